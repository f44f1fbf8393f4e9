"""`hwcal verify`: whether the store is whole."""

from hwcal.cli.flags import Config, Date, OneMarket, RunName, StoreFlag, open_store
from hwcal.cli.output import say
from hwlib.errors import InputError
from hwlib.text import plural


def verify(
    run: RunName = None,
    /,
    *,
    market: OneMarket = None,
    date: Date = None,
    store: StoreFlag = None,
    config: Config = None,
) -> int:
    """Check every digest of the store, or of one run, and name what is damaged."""
    from hwcal.jobs.run_names import find_run

    opened = open_store(store, config)
    chosen = [find_run(opened, run, market, date)] if run or market or date else None
    problems = opened.verify(chosen)
    count = len(chosen or opened.runs(on_damage=lambda error: None))
    if not (count or problems):
        raise InputError(f"There are no runs in {opened.location}.")
    say("\n".join(problems) or f"{plural(count, 'run')} and the input files match their digests, in {opened.location}.")
    return int(bool(problems))

"""`hwcal backfill`: calibrate a range of dates."""

import contextlib
import json
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter, validators

from hwcal.cli.flags import (
    Config,
    Direct,
    Files,
    From,
    Json,
    Markets,
    Reading,
    StoreFlag,
    To,
    stated,
)
from hwcal.cli.output import say
from hwlib.errors import InputError
from hwlib.text import aligned, first_of

if TYPE_CHECKING:
    from hwcal.jobs.backlog import Backlog
    from hwcal.jobs.outcomes import Outcome


@contextlib.contextmanager
def _progress(backlog: "Backlog") -> Iterator[None]:
    from rich import console, progress

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "days",
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with progress.Progress(*columns, console=console.Console(stderr=True), refresh_per_second=2) as bar:
        task = bar.add_task("", total=backlog.days_to_do)
        backlog.progress = lambda days: bar.advance(task, days)
        yield


def _tell_backfill(outcomes: list["Outcome"], where: str, as_json: bool) -> int:
    bad = [outcome for outcome in outcomes if outcome.exit_code]
    if as_json:
        print(json.dumps([outcome.as_json() for outcome in outcomes], indent=1))
    else:
        counts = Counter(outcome.status for outcome in outcomes)
        old = sum(outcome.message == "already stored" for outcome in outcomes)
        say(
            f"Days: {', '.join(f'{count:,} {status}' for status, count in counts.items()) or 'none'}; "
            f"{old:,} were already stored in {where}."
        )
        for why in dict.fromkeys(outcome.message for outcome in outcomes if outcome.status == "skipped"):
            days = [outcome.name for outcome in outcomes if outcome.message == why]
            say(f"Skipped {first_of(days, 6)}. {why}")
        if bad:
            say(
                "\n"
                + aligned(
                    [
                        ("Market", "Date", "Status", "Why"),
                        *((o.market, o.date or "", o.status, " ".join(o.message.split("\n")[:3])) for o in bad),
                    ]
                )
            )
    return max((outcome.exit_code if outcome.date is None else 1 for outcome in bad), default=0)


def backfill(
    *files: Files,
    start: From,
    end: To,
    market: Markets = None,
    store: StoreFlag = None,
    config: Config = None,
    workers: Annotated[int | None, Parameter(validator=validators.Number(gte=1))] = None,
    dask: str | None = None,
    direct: Direct = False,
    as_json: Json = False,
    reading: Reading = None,
) -> int:
    """Calibrate a range of dates in parallel. Days that are already stored are not done again.

    Args:
        workers: The number of processes. Default: one for each core.
        dask: The address of a Dask scheduler to run on, such as tcp://host:8786.
    """
    from concurrent.futures import as_completed

    from hwcal.jobs.backlog import find_backlog, run_chunk
    from hwcal.jobs.outcomes import outcomes_of
    from hwcal.jobs.plan import Plan
    from hwcal.jobs.workers import cores, import_stages, process_pool
    from hwlib.store import Store

    assert start is not None
    assert end is not None
    if direct and dask:
        raise InputError("--dask runs through Prefect, so it cannot go with --direct.")
    plan = Plan(files, market, store, config, stated(reading))
    backlog, where = find_backlog(plan, start, end, workers), Store(plan.store).location
    if not backlog.chunks:
        return _tell_backfill(backlog.collect([]), where, as_json)
    with contextlib.nullcontext() if dask else process_pool(workers) as pool:
        if direct and pool:
            futures = {pool.submit(run_chunk, chunk): chunk for chunk in backlog.chunks}
            with _progress(backlog):
                outcomes = backlog.collect((futures[future], future.result) for future in as_completed(futures))
            return _tell_backfill(outcomes, where, as_json)
        for _ in range(min(workers or cores(), len(backlog.chunks)) if pool else 0):
            assert pool is not None
            pool.submit(import_stages)
        from hwcal.flows.backfill import backfill as flow
        from hwcal.flows.backfill import work_off
        from hwcal.orchestration import runtime

        backlog.pool = pool
        parameters: dict[str, Any] = {"start": start, "end": end, "markets": market, "files": list(files) or None}
        parameters.update(store=store, config=config, reading=stated(reading) or None, workers=workers, dask=dask)
        work = partial(work_off, backlog, start, end, workers, dask)
        with runtime.session(), _progress(backlog):
            outcomes = outcomes_of(lambda: runtime.as_run_of(flow, parameters, work))
    return _tell_backfill(outcomes, where, as_json)

"""`hwcal approve` and `hwcal withdraw`: a person's decisions."""

import datetime as dt
from typing import Annotated, Literal

from cyclopts import Parameter

from hwcal.cli.flags import Config, Date, OneMarket, RunName, StoreFlag, Who
from hwcal.cli.output import say

Why = Annotated[str, Parameter(help="The reason, which is kept with the run.")]
Direct = Annotated[bool, Parameter(help="Do not tell the configured Prefect server now.", show_default=False)]


def _decide(
    kind: Literal["approved", "withdrawn"],
    run: tuple[str | None, str | None, dt.date | None],
    why: str,
    who: str | None,
    store: str | None,
    config: str | None,
    direct: bool,
) -> None:
    """With no server configured a temporary one is not worth its wait: `serve` or the next flow emits the event."""
    from hwcal.jobs.decisions import decide
    from hwcal.jobs.run_names import run_to_act_on, store_location
    from hwlib.store.writer import StoreWriter

    store = store_location(store, config)
    writer = StoreWriter(store)
    found = run_to_act_on(writer, *run)
    if not direct:
        from hwcal.orchestration import runtime

        if runtime.configured_server():
            from hwcal.flows import decisions

            flow = decisions.approve if kind == "approved" else decisions.withdraw
            with runtime.session():
                return say(flow(found.run_id, why, who, store, config))
    return say(decide(writer, found, kind, why, who))


def approve(
    run: RunName = None,
    /,
    *,
    why: Why,
    who: Who = None,
    market: OneMarket = None,
    date: Date = None,
    store: StoreFlag = None,
    config: Config = None,
    direct: Direct = False,
) -> None:
    """Make a run its day's model, and keep it so whatever is run later."""
    _decide("approved", (run, market, date), why, who, store, config, direct)


def withdraw(
    run: RunName = None,
    /,
    *,
    why: Why,
    who: Who = None,
    market: OneMarket = None,
    date: Date = None,
    store: StoreFlag = None,
    config: Config = None,
    direct: Direct = False,
) -> None:
    """Stop serving a run, even if its quotes come again. Nothing is deleted."""
    _decide("withdrawn", (run, market, date), why, who, store, config, direct)

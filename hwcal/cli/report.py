"""`hwcal report`: a run, or a history, as a page."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING

from hwcal.cli.flags import (
    Config,
    Date,
    From,
    OneMarket,
    Output,
    RunName,
    StoreFlag,
    To,
    open_store,
    warn_of_a_later_day,
)
from hwcal.cli.output import caution, complain, write_file

if TYPE_CHECKING:
    from hwlib.store import Store


def _history(store: "Store", config: str | None, market: str | None, start: dt.date | None, end: dt.date | None) -> str:
    from hwcal.jobs.status import market_status
    from hwcal.schemas.settings import load_settings
    from hwlib.report.history import Mark, history_page
    from hwlib.store.models import history_of

    days, settings, marks = store.days(market, start, end), load_settings(config), []
    for name in dict.fromkeys(day.market for day in days):
        own = [day for day in days if day.market == name]
        troubles = market_status(settings, name, own, own[0].date, own[-1].date).troubles
        marks += [Mark(name, t.date, t.kind, t.why) for t in troubles if t.kind not in ("suspect", "withdrawn")]
        withdrawn = [run for day in own for run in day.runs if run.withdrawn]
        marks += [Mark(name, run.date, "withdrawn", f"Run {run.run_id} was {run.decision}.") for run in withdrawn]
    for error in (error for day in days for error in day.damage):
        complain(f"warning: {error}")
    return history_page(history_of(days), marks)


def report(
    run: RunName = None,
    /,
    *,
    market: OneMarket = None,
    date: Date = None,
    start: From = None,
    end: To = None,
    output: Output = None,
    store: StoreFlag = None,
    config: Config = None,
) -> None:
    """Write a run's report as one HTML page; with --from or --to, α, σ and fit error through time."""
    from hwcal.jobs.run_names import find_run
    from hwcal.jobs.summary import previous_run
    from hwlib.report import run_page

    opened = open_store(store, config)
    if start or end:
        name = find_run(opened, run, market).market if run or market else None
        page, stem = _history(opened, config, name, start, end), f"{name or 'markets'}-history"
    else:
        found = find_run(opened, run, market, date)
        warn_of_a_later_day(opened, found, run, market, date)
        caution(found)
        page, stem = run_page(found, previous_run(opened, found)), f"{found.market}-{found.date}"
    write_file(output or Path(f"{stem}.html"), page.encode())

"""`hwcal runs` and `hwcal show`: what is in the store."""

import json
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from hwcal.cli.flags import Config, Date, From, Json, OneMarket, RunName, StoreFlag, To, open_store
from hwcal.cli.output import complain, say
from hwlib.text import aligned

if TYPE_CHECKING:
    from hwlib.store import Run, Store


def standing_of(store: "Store", run: "Run") -> str:
    current = store.current(run.market, run.date)
    if run.status == "rejected":
        return "It was rejected, so it is never served."
    return f"It is superseded by {current.run_id}." if current and current.run_id != run.run_id else "It is current."


def runs(
    *,
    market: Annotated[str | None, Parameter(help="Only this market.")] = None,
    date: Date = None,
    start: From = None,
    end: To = None,
    store: StoreFlag = None,
    config: Config = None,
    as_json: Json = False,
) -> int:
    """List the stored runs, oldest first."""
    from hwcal.jobs.outcomes import Outcome
    from hwlib.store.store import current_runs

    opened, damage = open_store(store, config), list[Exception]()
    found = [
        run
        for run in opened.runs(market, date, on_damage=damage.append)
        if (start or run.date) <= run.date <= (end or run.date)
    ]
    current = {run.run_id for run in current_runs(found).values()}
    if as_json:
        print(
            json.dumps(
                [Outcome.of_run(run, "").as_json() | {"current": run.run_id in current} for run in found], indent=1
            )
        )
    elif found:
        rows = [("Run", "Market", "Date", "Status", "α", "σ, bp", "RMS, bp", "")]
        for run in found:
            s = run.manifest["summary"]
            figures = (f"{s['alpha']:.5f}", f"{s['sigma'] * 1e4:.2f}", f"{s['rmse_bp']:.2f}") if s else ("", "", "")
            standing = "current" if run.run_id in current else "superseded" * (run.status != "rejected")
            rows.append((run.run_id, run.market, str(run.date), run.status, *figures, standing))
        say(aligned(rows))
    else:
        say(f"There are no such runs in {opened.location}.")
    for error in damage:
        complain(str(error))
    return int(bool(damage))


def show(
    run: RunName = None,
    /,
    *,
    market: OneMarket = None,
    date: Date = None,
    table: str | None = None,
    store: StoreFlag = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Show a run's summary and checks, one of its tables, or its manifest.

    Args:
        table: Print this table as CSV, such as sigma or swaptions.
    """
    from hwcal.jobs.run_names import find_run
    from hwcal.jobs.summary import findings, summarise

    opened = open_store(store, config)
    found = find_run(opened, run, market, date)
    if table:
        from hwlib.report.export import to_csv

        say(to_csv(found.table(table)).rstrip("\n"))
    elif as_json:
        print(json.dumps(found.manifest, indent=1))
    else:
        say(summarise(found, findings(found, None, every_check=True)))
        say(f"  {standing_of(opened, found)} Its tables are {', '.join(found.tables)}.")

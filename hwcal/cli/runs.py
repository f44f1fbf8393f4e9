"""`hwcal runs` and `hwcal show`: what is in the store."""

import json
from typing import Annotated

from cyclopts import Parameter

from hwcal.cli.flags import Config, Date, From, Json, OneMarket, RunName, StoreFlag, To, open_store, warn_of_a_later_day
from hwcal.cli.output import caution, complain, say
from hwlib.text import aligned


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

    opened = open_store(store, config)
    days = opened.days(market, date or start, date or end)
    found, damage = [(day, run) for day in days for run in day.runs], [error for day in days for error in day.damage]
    if as_json:
        outcomes = [Outcome.of_run(day, run, "") for day, run in found]
        print(json.dumps([each.as_json() | {"current": each.standing == "current"} for each in outcomes], indent=1))
    elif found:
        rows = [("Run", "Market", "Date", "Status", "α", "σ, bp", "RMS, bp", "")]
        for day, run in found:
            s = run.manifest["summary"]
            figures = (f"{s['alpha']:.5f}", f"{s['sigma'] * 1e4:.2f}", f"{s['rmse_bp']:.2f}") if s else ("", "", "")
            marks = [day.standing(run)]
            if run.suspect:
                marks.append("suspect")
            if run.decision and not run.withdrawn:
                marks.append(run.decision.kind)
            rows.append((run.run_id, run.market, str(run.date), run.status, *figures, ", ".join(marks)))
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
) -> int:
    """Show a run's summary and checks, one of its tables, or its manifest.

    Args:
        table: Print this table as CSV, such as sigma or swaptions.
    """
    from hwcal.jobs.run_names import find_run
    from hwcal.jobs.summary import summarise

    opened = open_store(store, config)
    found = find_run(opened, run, market, date)
    warn_of_a_later_day(opened, found, run, market, date)
    if table:
        from hwlib.report.export import to_csv

        say(to_csv(found.table(table)).rstrip("\n"))
    elif as_json:
        print(json.dumps(found.manifest, indent=1))
    else:
        say(summarise(opened.day(found.market, found.date), found))
        say(f"  Its tables are {', '.join(found.tables)}.")
    if table or as_json:
        caution(found)
    damage = opened.verify([found], inputs=False)
    for problem in damage:
        complain(problem)
    return int(bool(damage))

"""`hwcal export`: a run for another system."""

import sys
from pathlib import Path
from typing import Any, Literal

from hwcal.cli.flags import Config, Date, OneMarket, Output, RunName, StoreFlag, open_store, warn_of_a_later_day
from hwcal.cli.output import caution, complain


def export(
    run: RunName = None,
    /,
    *,
    market: OneMarket = None,
    date: Date = None,
    format: Literal["json", "csv", "xlsx"] | None = None,
    output: Output = None,
    store: StoreFlag = None,
    config: Config = None,
) -> None:
    """Write a run as JSON, as a folder of CSV files, or as an Excel workbook.

    Args:
        format: Default: by the output's suffix, or json. JSON with no output goes to standard output.
    """
    from hwcal.jobs.run_names import find_run
    from hwlib.report.export import export_run, to_json

    opened = open_store(store, config)
    found = find_run(opened, run, market, date)
    warn_of_a_later_day(opened, found, run, market, date)
    if found.status == "rejected":
        complain(f"warning: run {found.run_id} was rejected.")
    caution(found)
    kind: Any = format or (output.suffix.lower().lstrip(".") or "csv" if output else "json")
    if kind == "json" and not output:
        sys.stdout.write(to_json(found))
        return
    target = output or Path(f"{found.market}-{found.date}{'.xlsx' if kind == 'xlsx' else ''}")
    export_run(found, target, kind)
    complain(f"Wrote {target}{'/' if kind == 'csv' else ''}")

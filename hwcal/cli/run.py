"""`hwcal run`: calibrate one day."""

import importlib
from pathlib import Path
from typing import Any

from hwcal.cli.flags import Config, Date, Direct, Files, Json, Markets, Reading, StoreFlag, stated
from hwcal.cli.output import tell


def run(
    *files: Files,
    market: Markets = None,
    date: Date = None,
    store: StoreFlag = None,
    config: Config = None,
    direct: Direct = False,
    as_json: Json = False,
    reading: Reading = None,
) -> int:
    """Calibrate one day. With no file and no config, the synthetic sample."""
    from hwcal.jobs.outcomes import Outcome, outcomes_of
    from hwcal.jobs.plan import Plan

    plan = Plan(files, market, store, config, stated(reading))
    if direct:
        from hwcal.jobs.direct import run_direct

        return tell(run_direct(plan, date), as_json)
    from hwcal.orchestration import runtime

    def prepare() -> None:
        from hwcal.jobs.direct import refuse_bad_input

        # Nobody watches a temporary server, so bad input need not wait for it. A pipe can be read only once.
        if not any(Path(file).is_fifo() for file in files):
            refuse_bad_input(plan, date)
        importlib.import_module("hwcal.flows.end_of_day")
        importlib.import_module("hwlib.report.run_figures")

    def through_prefect() -> list[Outcome]:
        with runtime.session(meanwhile=prepare):
            from hwcal.flows.end_of_day import end_of_day

            given: Any = stated(reading) or None
            return end_of_day(market, date, list(files) or None, store, config, given)

    return tell(outcomes_of(through_prefect), as_json)

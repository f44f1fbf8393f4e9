"""`hwcal rerun`: repeat a stored run."""

import importlib
from typing import Annotated, Any

from cyclopts import Parameter

from hwcal.cli.flags import Date, Direct, Files, Json, OneMarket, Reading, RunName, StoreFlag, Who, stated
from hwcal.cli.output import tell


def rerun(
    run: RunName = None,
    /,
    *files: Files,
    market: OneMarket = None,
    date: Date = None,
    settings: Annotated[list[str] | None, Parameter(name="--set")] = None,
    why: str | None = None,
    who: Who = None,
    store: StoreFlag = None,
    config: str | None = None,
    direct: Direct = False,
    as_json: Json = False,
    reading: Reading = None,
) -> int:
    """Recompute a run from the store alone, and compare. With changes, store a new run that stays in force.

    A corrected FILE replaces the input of the same name; under another name its quotes override.

    Args:
        settings: A change such as best_fit.alpha=0.03; repeat the flag for several.
        why: The reason for a change, which is kept with the new run.
        config: A config whose calibration keys change the run's. ./hwcal.toml alone changes nothing.
    """
    from hwcal.jobs.run_names import run_to_act_on, store_location
    from hwlib.store.writer import StoreWriter

    if run and market:
        files, run = (run, *files), None
    store = store_location(store, config)
    name = run_to_act_on(StoreWriter(store), run, market, date).run_id
    if direct:
        from hwcal.jobs.rerun import Rerun

        return tell([Rerun(name, store, files, config, settings or (), stated(reading), why, who).run()], as_json)
    from hwcal.jobs.outcomes import outcomes_of
    from hwcal.orchestration import runtime

    with runtime.session(meanwhile=lambda: importlib.import_module("hwcal.flows.rerun")):
        from hwcal.flows.rerun import rerun as flow

        given: Any = stated(reading) or None
        return tell(
            outcomes_of(lambda: flow(name, list(files) or None, settings, store, config, given, why, who)), as_json
        )

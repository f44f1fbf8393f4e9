"""The rerun flow."""

from hwcal.flows.runtime import flow, name_flow_run  # isort: skip
from hwcal.flows import artifacts
from hwcal.flows.naming import store_location
from hwcal.flows.outcomes import Outcome, concluded
from hwcal.flows.repeat import Repeat
from hwcal.flows.steps import stage_tasks, store_task
from hwcal.flows.telling import announce
from hwcal.schemas.settings import Reading
from hwcal.tasks.day import Day


@flow("rerun")
def rerun(
    run: str,
    files: list[str] | None = None,
    settings: list[str] | None = None,
    store: str | None = None,
    config: str | None = None,
    reading: Reading | None = None,
) -> list[Outcome]:
    """Recompute a run from the store alone and compare it. With changes, store a new run linked to it.

    Args:
        run: The start of a run's id, or MARKET@DATE.
        files: Corrected quotes. A file replaces the input of its name; otherwise its quotes override.
        settings: Changes such as best_fit.alpha=0.03.
        store: The store's folder or URL.
        config: A config whose calibration keys change the run's.
        reading: What the files do not say about themselves.
    """
    repeat = Repeat(
        run, store_location(store, config), files or (), config, settings or (), reading.stated() if reading else {}
    )
    old = repeat.old
    record = name_flow_run(f"{old.market} {old.date} rerun of {old.run_id[:8]}")

    def keep(day: Day) -> Day:
        parcel.value = day
        stored = store_task(parcel)
        assert stored.run is not None
        artifacts.publish(repeat.job.store, stored.run)
        return stored

    try:
        parcel = stage_tasks(old.market, old.date, lambda: repeat.job, record)
        outcome = repeat.conclude(parcel.value, keep)
    except Exception as error:
        outcome = Outcome.of_error(old.market, old.date, error)
    announce(outcome)
    return concluded([outcome])

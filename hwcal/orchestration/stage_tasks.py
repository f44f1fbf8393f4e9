"""The stages as Prefect tasks, with their names, logs, retries and assets."""

import inspect
from pathlib import Path
from typing import Any
from urllib.parse import quote

from hwcal.orchestration.runtime import Parcel  # isort: skip
from prefect import Task, get_run_logger
from prefect.assets import Asset, AssetProperties
from prefect.cache_policies import NO_CACHE
from prefect.tasks import MaterializingTask

from hwcal.schemas.operations import Schedule
from hwcal.tasks.ingest import DayQuotes, ingest_quotes
from hwcal.tasks.job import Job
from hwcal.tasks.stage import Gives, Result, Runner, Stage
from hwcal.tasks.store import Stored, store_run
from hwlib.columns import row_count
from hwlib.errors import MissingInput, StoreUnavailable, Unavailable
from hwlib.store import Store
from hwlib.store.runs import run_folder, sha256

_LONGEST_KEY = 512


def _log(result: Result) -> None:
    logger = get_run_logger()
    for note in result.notes:
        logger.info(note.text)
    for check in result.checks:
        logger.log({"ok": 20, "warning": 30, "rejected": 40}[check.status], "%s: %s", check.name, check.message)
    if made := [f"{name} ({row_count(table)} rows)" for name, table in result.tables.items()]:
        logger.info("Validated %s.", ", ".join(made))
    if isinstance(result, Stored):
        logger.info("Run %s is %s at %s", result.run.run_id, result.action, result.run.path)


def _asset(store: str, path: str, name: str) -> Asset:
    location = Store(store).location
    url = location if "://" in location else f"file://{Path(location).as_posix()}"
    key = quote(f"{url}/{path}", safe=":/=").replace("%", "~")  # Prefect bars %
    if len(key) > _LONGEST_KEY:
        key = f"hwcal://{sha256(url.encode())[:16]}/{path}"
    return Asset(key=key, properties=AssetProperties(name=name[-200:]))


def _assets(job: Job, quotes: DayQuotes) -> dict[str, Any]:
    """The run as an asset whose upstream assets are its input files."""
    folder = run_folder(job.market.name, job.date, quotes.run_id)
    return {
        "assets": [_asset(job.store, folder, f"{job.market.name} {job.date} run {quotes.run_id}")],
        "asset_deps": [_asset(job.store, f"inputs/{entry['sha256']}", entry["name"]) for entry in quotes.files[:50]],
        "materialized_by": "hwcal",
    }


def _may_mend(task: object, task_run: object, state: Any) -> bool:
    return isinstance(state.data, MissingInput | Unavailable | StoreUnavailable)


class TaskPerStage(Runner):
    """Calls each stage as a task. With `waiting`, late or incomplete files are retried."""

    def __init__(self, waiting: Schedule | None = None) -> None:
        self._waiting = waiting
        # Prefect draws an edge where a task is given the very object that another returned.
        self._parcels: dict[Result, Parcel] = {}

    def call(self, stage: Stage[..., Gives], job: Job, *taken: Any) -> Gives:
        def step(**upstream: Parcel) -> Parcel:
            result = Runner.call(self, stage, job, *taken)
            _log(result)
            return Parcel(result)

        kind: Any = Task
        options: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
        if stage is ingest_quotes and self._waiting:
            options.update(
                retries=self._waiting.retries,
                retry_delay_seconds=self._waiting.retry_seconds,
                retry_condition_fn=_may_mend,
            )
        if stage is store_run:
            kind = MaterializingTask
            options.update(_assets(job, taken[0]))
        task = kind(step, name=stage.name, task_run_name=f"{stage.name}: {job.market.name} {job.date}", **options)
        _, *names = inspect.signature(stage.function).parameters
        parcel = task(**{name: self._parcels[result] for name, result in zip(names, taken, strict=True)})
        given: Gives = parcel.value
        self._parcels[given] = parcel
        return given

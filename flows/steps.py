"""The stages as Prefect tasks, with their names, logs, retries and assets."""

import dataclasses
import datetime as dt
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from hwcal.flows import runtime  # noqa: F401  # isort: skip
from prefect import Task, get_run_logger
from prefect.assets import Asset, AssetProperties
from prefect.cache_policies import NO_CACHE
from prefect.tasks import MaterializingTask

from hwcal.flows.telling import Parcel
from hwcal.schemas.settings import Schedule
from hwcal.tasks.day import Day, Stage
from hwcal.tasks.job import Job
from hwcal.tasks.stages import STAGES
from hwlib.columns import row_count
from hwlib.errors import MissingInput
from hwlib.store import Store
from hwlib.store.runs import run_folder


def _logged(stage: Stage, before: Day) -> Parcel:
    day, logger = stage(before), get_run_logger()
    for note in day.notes[len(before.notes) :]:
        logger.info(note.text)
    for check in day.checks[len(before.checks) :]:
        logger.log({"ok": 20, "warning": 30, "rejected": 40}[check.status], "%s: %s", check.name, check.message)
    if made := [f"{name} ({row_count(t)} rows)" for name, t in day.tables.items() if before.tables.get(name) is not t]:
        logger.info("Validated %s.", ", ".join(made))
    if day.run:
        logger.info("Run %s is %s at %s", day.run_id, day.action or "already stored", day.run.path)
    return Parcel(day)


def _asset(store: str, path: str, name: str) -> Asset:
    location = Store(store).location
    key = f"{location if '://' in location else 'file://' + Path(location).as_posix()}/{path}"
    return Asset(key=quote(key, safe=":/=").replace("%", "~"), properties=AssetProperties(name=name))  # Prefect bars %


def _may_mend(task: object, task_run: object, state: Any) -> bool:
    return isinstance(state.data, MissingInput)


def _task(stage: Stage, label: str, function: Callable[..., Parcel], kind: Any = Task, **options: Any) -> Any:
    return kind(
        function,
        name=stage.name,
        task_run_name=f"{stage.name}: {label}",
        cache_policy=NO_CACHE,
        persist_result=False,
        **options,
    )


def stage_tasks(
    market: str, date: dt.date, job: Callable[[], Job], record: dict[str, str], *, waiting: Schedule | None = None
) -> Parcel:
    """Run all but the last stage, each as a task. With `waiting`, late or incomplete files are retried."""
    (first, *middle, _), label = STAGES, f"{market} {date}"
    retries = (
        {"retries": waiting.retries, "retry_delay_seconds": waiting.retry_seconds, "retry_condition_fn": _may_mend}
        if waiting
        else {}
    )
    parcel: Parcel = _task(
        first, label, lambda: _logged(first, Day(dataclasses.replace(job(), flow_run=record))), **retries
    )()
    for stage in middle:
        parcel = _task(stage, label, _step(stage))(parcel)
    return parcel


def _step(stage: Stage) -> Callable[[Parcel], Parcel]:
    def step(previous: Parcel) -> Parcel:
        return _logged(stage, previous.value)

    return step


def store_task(parcel: Parcel) -> Day:
    """The last stage, which materialises the run as an asset whose upstream assets are its input files."""
    day: Day = parcel.value
    stage, job, label = STAGES[-1], day.job, f"{day.job.market.name} {day.job.date}"
    output = _asset(job.store, run_folder(job.market.name, job.date, day.run_id), f"{label} run {day.run_id}")
    inputs = [_asset(job.store, f"inputs/{entry['sha256']}", entry["name"]) for entry in day.inputs[:50]]
    stored: Day = _task(
        stage, label, _step(stage), MaterializingTask, assets=[output], asset_deps=inputs, materialized_by="hwcal"
    )(parcel).value
    return stored

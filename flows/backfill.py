"""The backfill flow: one flow run for the whole range, and one task for each chunk of days."""

import contextlib
import datetime as dt
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from typing import Any

from hwcal.orchestration.runtime import Parcel, flow, name_flow_run  # isort: skip
from prefect import Task, get_run_logger
from prefect.artifacts import create_markdown_artifact, create_progress_artifact, update_progress_artifact
from prefect.cache_policies import NO_CACHE
from prefect.futures import as_completed
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from hwcal.jobs.backlog import Backlog, find_backlog, run_chunk
from hwcal.jobs.outcomes import Outcome, concluded
from hwcal.jobs.plan import Plan
from hwcal.jobs.workers import cores, process_pool, require_dask
from hwcal.orchestration.artifacts import markdown_table
from hwcal.orchestration.events import announce
from hwcal.schemas.inputs import Reading


def _calibrate_days(chunk: Parcel, record: dict[str, str], pool: Parcel) -> Parcel:
    executor: Executor | None = pool.value
    return Parcel(
        executor.submit(run_chunk, chunk.value, record).result() if executor else run_chunk(chunk.value, record)
    )


@contextlib.contextmanager
def _workers(
    backlog: Backlog, dask: str | None, workers: int | None
) -> Iterator[tuple[TaskRunner[Any], Executor | None]]:
    """Dask's workers run the tasks themselves. Here, each task hands its chunk to a process and waits."""
    if dask:
        require_dask(dask)
        from prefect_dask.task_runners import DaskTaskRunner

        with DaskTaskRunner(address=dask) as runner:
            yield runner, None
    else:
        threads: TaskRunner[Any] = ThreadPoolTaskRunner(max_workers=(workers or cores()) + 1)
        with threads, contextlib.nullcontext(backlog.pool) if backlog.pool else process_pool(workers) as pool:
            yield threads, pool


def _run_chunks(backlog: Backlog, record: dict[str, str], dask: str | None, workers: int | None) -> list[Outcome]:
    bar: Any = create_progress_artifact(0.0, description=f"{backlog.days_to_do} days to calibrate")
    with _workers(backlog, dask, workers) as (runner, pool):
        futures = {}
        for chunk in backlog.chunks:
            name = f"{chunk.market.name} {chunk.dates[0]} to {chunk.dates[-1]}"
            task = Task(
                _calibrate_days, name="calibrate days", task_run_name=name, cache_policy=NO_CACHE, persist_result=False
            )
            futures[runner.submit(task, {"chunk": Parcel(chunk), "record": record, "pool": Parcel(pool)})] = chunk

        def finished() -> Iterator[Any]:
            for count, future in enumerate(as_completed(list(futures)), 1):
                update_progress_artifact(bar, 100 * count / len(futures))
                yield futures[future], partial(lambda done: done.result().value, future)

        return backlog.collect(finished())


@flow("backfill")
def backfill(
    start: dt.date,
    end: dt.date,
    markets: list[str] | None = None,
    files: list[str] | None = None,
    store: str | None = None,
    config: str | None = None,
    reading: Reading | None = None,
    workers: int | None = None,
    dask: str | None = None,
) -> list[Outcome]:
    """Calibrate every business day of a range that is not already stored.

    Args:
        start: The first date.
        end: The last date.
        markets: Markets such as USD-SOFR. Default: the config's, or those that the files show.
        files: Quote files, folders, globs or URLs, in place of the config's. They may hold {date}.
        store: The store's folder or URL.
        config: The path of hwcal.toml.
        reading: What the files do not say about themselves.
        workers: The number of processes. Default: one for each core.
        dask: The address of a Dask scheduler to run on, such as tcp://host:8786.
    """
    plan = Plan(files, markets, store, config, reading.stated() if reading else None)
    return work_off(find_backlog(plan, start, end, workers), start, end, workers, dask)


def work_off(backlog: Backlog, start: dt.date, end: dt.date, workers: int | None, dask: str | None) -> list[Outcome]:
    """The flow, once the backlog is known."""
    names = {chunk.market.name for chunk in backlog.chunks} | {outcome.market for outcome in backlog.settled}
    record = name_flow_run(f"{', '.join(sorted(names))} {start} to {end}")
    outcomes = _run_chunks(backlog, record, dask, workers) if backlog.chunks else backlog.settled
    counts = ", ".join(f"{count} {status}" for status, count in Counter(outcome.status for outcome in outcomes).items())
    get_run_logger().info("Days: %s. %d needed work.", counts, backlog.days_to_do)
    bad = [outcome for outcome in outcomes if outcome.exit_code]
    for outcome in bad[:200]:
        announce(outcome)
    table = markdown_table(["Day", "Status", "Why"], [[o.name, o.status, o.message] for o in bad[:200]]) if bad else ""
    create_markdown_artifact(f"Days: {counts}.\n\n{table}", key="backfill-summary", description=record["name"])
    return concluded(outcomes)

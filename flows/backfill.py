"""The backfill flow: one flow run for the whole range, and one task for each chunk of days."""

import contextlib
import datetime as dt
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from typing import Any

from hwcal.orchestration.runtime import Parcel, flow, name_flow_run  # isort: skip
from prefect import Task, get_run_logger
from prefect.artifacts import create_markdown_artifact, create_progress_artifact, update_progress_artifact
from prefect.cache_policies import NO_CACHE
from prefect.futures import as_completed
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from hwcal.jobs.backlog import Backlog, find_backlog
from hwcal.jobs.chunks import collect, run_chunk
from hwcal.jobs.outcomes import VERDICTS, Outcome
from hwcal.jobs.plan import Plan
from hwcal.jobs.summary import day_counts
from hwcal.jobs.workers import process_pool, require_dask
from hwcal.orchestration.artifacts import markdown_table
from hwcal.orchestration.events import announce, concluded, failure_announced
from hwcal.orchestration.store_news import publish_news
from hwcal.schemas.inputs import Reading
from hwlib.errors import HwcalError
from hwlib.store.writer import StoreWriter

_MOST_TOLD = 200


def _calibrate_days(chunk: Parcel, record: dict[str, str], pool: Parcel, token: str | None) -> Parcel:
    """On Dask a task does its own chunk. Here it hands the chunk to a process, and waits."""
    executor: Executor | None = pool.value
    if executor is None:
        return Parcel(run_chunk(chunk.value, record, token))
    return Parcel(executor.submit(run_chunk, chunk.value, record).result())


def _run_chunks(
    backlog: Backlog, record: dict[str, str], pool: Executor | None, dask: str | None, progress: Callable[[int], object]
) -> list[Outcome]:
    with contextlib.ExitStack() as stack:
        runner: TaskRunner[Any] = ThreadPoolTaskRunner(max_workers=backlog.workers + 1)
        token = None
        if dask:
            token = stack.enter_context(StoreWriter(backlog.plan.store).token())
            require_dask(dask, backlog.plan.store, token)
            from prefect_dask.task_runners import DaskTaskRunner

            runner = DaskTaskRunner(address=dask)
        stack.enter_context(runner)
        if not (dask or pool):
            pool = stack.enter_context(process_pool(backlog.workers))
        bar: Any = create_progress_artifact(0.0, description=f"{backlog.days_to_do} days to calibrate")
        futures = {}
        for chunk in backlog.chunks:
            name = f"{chunk.market} {chunk.dates[0]} to {chunk.dates[-1]}"
            task = Task(
                _calibrate_days, name="calibrate days", task_run_name=name, cache_policy=NO_CACHE, persist_result=False
            )
            parameters = {"chunk": Parcel(chunk), "record": record, "pool": Parcel(pool), "token": token}
            futures[runner.submit(task, parameters)] = chunk

        def finished() -> Iterator[Any]:
            for count, future in enumerate(as_completed(list(futures)), 1):
                update_progress_artifact(bar, 100 * count / len(futures))
                yield futures[future], partial(lambda done: done.result().value, future)

        try:
            return collect(backlog, finished(), progress)
        except HwcalError:  # the store has failed: leaving the runner would first wait for every chunk to find that out
            if pool:
                pool.shutdown(wait=False, cancel_futures=True)
            for future in futures if dask else ():
                future.wrapped_future.cancel()
            raise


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
    recompute: bool = False,
) -> list[Outcome]:
    """Calibrate every business day of a range that is missing, or whose quotes or settings have changed.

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
        recompute: Also do the days that another version of the code has stored.
    """
    with failure_announced(markets):
        plan = Plan(files, markets, store, config, reading.stated() if reading else None)
        backlog = find_backlog(plan, start, end, workers, recompute=recompute)
    return work_off(backlog, dask)


def work_off(
    backlog: Backlog,
    dask: str | None,
    pool: Executor | None = None,
    progress: Callable[[int], object] = lambda days: None,
) -> list[Outcome]:
    """The flow, once the backlog is known. A command brings a `pool` that has started, and its progress bar."""
    record = name_flow_run(f"{', '.join(backlog.markets)} {backlog.start} to {backlog.end}")
    with failure_announced(backlog.markets):
        outcomes = _run_chunks(backlog, record, pool, dask, progress) if backlog.chunks else collect(backlog)
    counts = f"Days: {day_counts(outcomes)}."
    get_run_logger().info("%s %d needed work.", counts, backlog.days_to_do)
    bad = [outcome for outcome in outcomes if VERDICTS.index(outcome.verdict) >= VERDICTS.index("suspect")]
    # A day that was stored before has been announced before; its failure is still news, as the flow run fails.
    for outcome in [each for each in bad if each.message != "already stored"][:_MOST_TOLD]:
        announce(outcome)
    rows = [[outcome.name, outcome.verdict, outcome.finding or outcome.message] for outcome in bad[:_MOST_TOLD]]
    table = markdown_table(["Day", "Status", "Why"], rows) if rows else ""
    create_markdown_artifact(f"{counts}\n\n{table}", key="backfill-summary", description=record["name"])
    publish_news(backlog.plan.store, backlog.plan.settings)
    return concluded(outcomes, counts)

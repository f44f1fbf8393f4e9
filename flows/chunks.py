"""A backfill's work: which days are still to do, in chunks, on a pool of processes. No Prefect here."""

import contextlib
import dataclasses
import datetime as dt
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, field

from hwcal.flows.outcomes import Outcome
from hwcal.flows.plan import Plan
from hwcal.flows.startup import streamline
from hwcal.tasks.job import Job
from hwlib.errors import HwcalError, InputError
from hwlib.readers.quote_set import MissingDate
from hwlib.store.store import current_runs
from hwlib.store.writer import StoreWriter

_CHUNK_DAYS = 50


@dataclass
class Backlog:
    """`settled` are the days that need no work, and `chunks` the others' jobs, each with only its own quotes."""

    settled: list[Outcome] = field(default_factory=list)
    chunks: list[list[Job]] = field(default_factory=list)
    progress: Callable[[int], object] = lambda days: None
    pool: Executor | None = None

    @property
    def days_to_do(self) -> int:
        return sum(map(len, self.chunks))

    def collect(self, finished: Iterable[tuple[list[Job], Callable[[], list[Outcome]]]]) -> list[Outcome]:
        """All outcomes in order, from each chunk and the getter of its result."""
        outcomes = list(self.settled)
        for chunk, result in finished:
            try:
                outcomes += result()
            except Exception as error:
                lost = HwcalError(f"Its worker was lost ({type(error).__name__}: {error}). Run the backfill again.")
                outcomes += [Outcome.of_error(job.market.name, job.date, lost) for job in chunk]
            self.progress(len(chunk))
        return sorted(outcomes, key=lambda outcome: (outcome.date or dt.date.min, outcome.market))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def find_backlog(plan: Plan, start: dt.date, end: dt.date, workers: int | None) -> Backlog:
    """Read the files, and store those that the days still to do will need."""
    if not 0 <= (end - start).days <= 36_600:
        raise InputError(f"The range from {start} to {end} is empty, or longer than 100 years.")
    backlog, writer = Backlog(), StoreWriter(plan.store)
    dates = [start + dt.timedelta(days) for days in range((end - start).days + 1)]
    for market in plan.markets(dates):
        try:
            whole = plan.job(market, start, read=dates)
            assert whole.quotes is not None
            if not (quoted := set(whole.quotes.dates(market))) and start != end:
                whole.quotes.select(market, None)
                raise InputError(
                    f"The {market.name} quotes have no dates. Put them in a column, or in the files' names."
                )
            if quoted and quoted.isdisjoint(dates):
                whole.quotes.select(market, start)
        except HwcalError as error:
            backlog.settled.append(Outcome.of_error(market.name, None, error))
            continue
        runs = writer.runs(market.name, on_damage=lambda error: None)
        done = {
            run.manifest["request_sha256"]: run
            for run in [*current_runs(runs).values(), *(r for r in runs if r.status == "rejected")]
        }
        days_stored, jobs = {run.date for run in runs}, []
        for date, is_open in zip(dates, market.calendar.is_business_day(dates), strict=True):
            job = dataclasses.replace(whole, date=date, files={})
            if not is_open:
                holiday = Outcome(market.name, date, "skipped", "It has quotes, but is not a business day.")
                backlog.settled += [holiday] * (date in quoted)
            elif quoted and date not in quoted:
                backlog.settled.append(Outcome(market.name, date, "skipped", "The files have no quotes for it."))
            elif date in days_stored and (run := done.get(job.request_digest())):
                backlog.settled.append(Outcome.of_run(run, "already stored"))
            else:
                jobs.append(job)
        size = min(max(len(jobs) // (4 * (workers or cores())), 4), _CHUNK_DAYS)
        needed = set[str]()
        for part in (jobs[i : i + size] for i in range(0, len(jobs), size)):
            quotes = whole.quotes.subset([market, *whole.fx_markets], [job.date for job in part])
            backlog.chunks.append([dataclasses.replace(job, quotes=quotes) for job in part])
            needed |= quotes.digests()
        for digest in needed:
            writer.put_input(digest, whole.files[digest])
    plan.forget()
    return backlog


def run_chunk(chunk: list[Job], record: dict[str, str] | None = None) -> list[Outcome]:
    """Calibrate and store a chunk's days. This is all that a worker does."""
    from hwcal.tasks.stages import run_many

    outcomes = []
    for job, result in zip(chunk, run_many([dataclasses.replace(job, flow_run=record) for job in chunk]), strict=True):
        if isinstance(result, MissingDate):
            outcomes.append(Outcome(job.market.name, job.date, "skipped", "The files have no quotes for it."))
        elif isinstance(result, Exception):
            outcomes.append(Outcome.of_error(job.market.name, job.date, result))
        else:
            assert result.run is not None
            outcomes.append(Outcome.of_run(result.run, result.action))
    return outcomes


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and end with it however it ends."""

    def outlive_no_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    streamline()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=outlive_no_parent, daemon=True).start()


@contextlib.contextmanager
def process_pool(workers: int | None) -> Iterator[Executor]:
    """Fresh interpreters: a fork would copy the locks of Prefect's and fsspec's threads."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers or cores(), multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()  # a run appears whole or not at all, so nothing is half done
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def require_dask(address: str) -> None:
    try:
        import prefect_dask  # noqa: F401
        from distributed import Client
    except ImportError:
        raise InputError("Dask is not installed. Install hwcal with its extra: pip install '.[dask]'.") from None
    try:
        with Client(address, timeout=10) as client:  # type: ignore[no-untyped-call]
            client.wait_for_workers(1, timeout=60)
    except (OSError, ValueError, TimeoutError) as error:
        raise HwcalError(f"The Dask scheduler at {address} cannot be reached, or has no worker: {error}") from None

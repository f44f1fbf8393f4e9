"""A backfill's work: which days are still to do, in chunks."""

import dataclasses
import datetime as dt
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field

from hwcal.jobs.outcomes import Outcome
from hwcal.jobs.plan import Plan
from hwcal.jobs.workers import cores
from hwcal.schemas.calibration import Calibration
from hwcal.tasks.job import Inputs, Job
from hwlib.errors import HwcalError, InputError
from hwlib.markets import Market
from hwlib.readers import MissingDate
from hwlib.store.store import current_runs
from hwlib.store.writer import StoreWriter

_CHUNK_DAYS = 50


@dataclass(frozen=True, eq=False)
class Chunk:
    """Days of one market for one worker. `inputs` has only their quotes, and the files are stored already."""

    market: Market
    dates: list[dt.date]
    calibration: Calibration
    store: str
    inputs: Inputs

    def jobs(self, record: dict[str, str] | None) -> list[Job]:
        return [Job(self.market, day, self.calibration, self.store, lambda: self.inputs, record) for day in self.dates]


@dataclass
class Backlog:
    """`settled` are the days that need no work, and `chunks` the others."""

    settled: list[Outcome] = field(default_factory=list)
    chunks: list[Chunk] = field(default_factory=list)
    progress: Callable[[int], object] = lambda days: None
    pool: Executor | None = None

    @property
    def days_to_do(self) -> int:
        return sum(len(chunk.dates) for chunk in self.chunks)

    def collect(self, finished: Iterable[tuple[Chunk, Callable[[], list[Outcome]]]]) -> list[Outcome]:
        """All outcomes in order, from each chunk and the getter of its result."""
        outcomes = list(self.settled)
        for chunk, result in finished:
            try:
                outcomes += result()
            except Exception as error:
                lost = HwcalError(f"Its worker was lost ({type(error).__name__}: {error}). Run the backfill again.")
                outcomes += [Outcome.of_error(chunk.market.name, date, lost) for date in chunk.dates]
            self.progress(len(chunk.dates))
        return sorted(outcomes, key=lambda outcome: (outcome.date or dt.date.min, outcome.market))


def find_backlog(plan: Plan, start: dt.date, end: dt.date, workers: int | None) -> Backlog:
    """Read the files, and store those that the days still to do will need."""
    if not 0 <= (end - start).days <= 36_600:
        raise InputError(f"The range from {start} to {end} is empty, or longer than 100 years.")
    backlog, writer = Backlog(), StoreWriter(plan.store)
    dates = [start + dt.timedelta(days) for days in range((end - start).days + 1)]
    for market in plan.markets(dates):
        try:
            whole = plan.inputs(market, dates)
            first = plan.job(market, start)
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
            job = dataclasses.replace(first, date=date)
            if not is_open:
                if date in quoted:
                    why = "It has quotes, but is not a business day."
                    backlog.settled.append(Outcome(market.name, date, "skipped", why))
            elif quoted and date not in quoted:
                backlog.settled.append(Outcome(market.name, date, "skipped", "The files have no quotes for it."))
            elif date in days_stored and (run := done.get(job.request_digest(whole))):
                backlog.settled.append(Outcome.of_run(run, "already stored"))
            else:
                jobs.append(date)
        size = min(max(len(jobs) // (4 * (workers or cores())), 4), _CHUNK_DAYS)
        needed = set[str]()
        for part in (jobs[i : i + size] for i in range(0, len(jobs), size)):
            quotes = whole.quotes.subset([market, *whole.fx_markets], part)
            backlog.chunks.append(
                Chunk(market, part, first.calibration, plan.store, Inputs(quotes, {}, whole.fx_markets))
            )
            needed |= quotes.digests()
        for digest in needed:
            writer.put_input(digest, whole.files[digest])
    plan.forget()
    return backlog


def run_chunk(chunk: Chunk, record: dict[str, str] | None = None) -> list[Outcome]:
    """Calibrate and store a chunk's days. This is all that a worker does."""
    from hwcal.tasks.batch import run_batch

    outcomes = []
    for date, result in zip(chunk.dates, run_batch(chunk.jobs(record)), strict=True):
        if isinstance(result, MissingDate):
            outcomes.append(Outcome(chunk.market.name, date, "skipped", "The files have no quotes for it."))
        elif isinstance(result, Exception):
            outcomes.append(Outcome.of_error(chunk.market.name, date, result))
        else:
            outcomes.append(Outcome.of_run(result.run, result.action))
    return outcomes

"""A backfill's chunks: what a worker does with one, and what is made of their results."""

import dataclasses
import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from hwcal.jobs.backlog import NO_QUOTES, Backlog, Chunk
from hwcal.jobs.conclusion import record_failures
from hwcal.jobs.evidence import Evidence, evidence_of
from hwcal.jobs.outcomes import Outcome
from hwcal.jobs.review import review_days, unreviewed
from hwcal.jobs.workers import require_token
from hwlib.errors import HwcalError, StoreUnavailable
from hwlib.store.days import StoredDay
from hwlib.store.writer import StoreWriter

LEFT = "left as decided"


@dataclass(frozen=True)
class Done:
    """A day whose run is in the store. A new run comes with the `evidence` for its review."""

    market: str
    date: dt.date
    run_id: str
    action: str
    evidence: Evidence | None = None


def run_chunk(chunk: Chunk, record: Mapping[str, str] | None = None, token: str | None = None) -> list[Done | Outcome]:
    """Calibrate and store a chunk's days. With a `token`, the worker first proves that it sees the right store."""
    from hwcal.tasks.batch import run_batch
    from hwlib.readers import MissingDate

    if token:
        require_token(chunk.job.store, token)
    jobs = [dataclasses.replace(chunk.job, date=date, flow_run=record) for date in chunk.dates]
    results: list[Done | Outcome] = []
    for date, result in zip(chunk.dates, run_batch(jobs), strict=True):
        if isinstance(result, MissingDate):
            results.append(Outcome(chunk.market, date, "skipped", NO_QUOTES))
        elif isinstance(result, Exception):
            results.append(Outcome.of_error(chunk.market, date, result))
        else:
            evidence = evidence_of(result.run.manifest, result.draft.tables) if result.draft else None
            results.append(Done(chunk.market, date, result.run.run_id, result.action, evidence))
    return results


def _outcome(day: StoredDay, done: Done) -> Outcome:
    """Where a person has decided the day, it is their run that counts."""
    run = day.get(done.run_id)
    assert run is not None
    if day.current and day.current.decision and day.current.run_id != run.run_id:
        return Outcome.of_run(day, day.current, LEFT)
    if run.withdrawn:
        return Outcome.of_run(day, day.current or run, LEFT)
    return Outcome.of_run(day, run, done.action)


def collect(
    backlog: Backlog,
    finished: Iterable[tuple[Chunk, Callable[[], list[Done | Outcome]]]] = (),
    progress: Callable[[int], object] = lambda days: None,
) -> list[Outcome]:
    """Every day's outcome in order, from each chunk and the getter of its result.

    The reviews are made here, once all the runs are stored, so they cannot depend on the chunks.
    """
    results: list[Done | Outcome] = list(backlog.settled)
    for chunk, result in finished:
        try:
            results += result()
        except StoreUnavailable as error:
            raise StoreUnavailable(f"{error} The backfill is stopped; run it again to resume.") from None
        except Exception as error:
            lost = HwcalError(f"Its worker was lost ({type(error).__name__}: {error}). Run the backfill again.")
            failures = (Outcome.of_error(chunk.market, date, lost) for date in chunk.dates)
            results += [dataclasses.replace(failure, may_mend=True) for failure in failures]
        progress(len(chunk.dates))

    writer, done = StoreWriter(backlog.plan.store), [result for result in results if isinstance(result, Done)]
    changed = {(each.market, each.date) for each in done}
    days = {}
    for day, run in backlog.found:
        days[day.market, day.date], action = writer.arrive_again(day, run)
        done.append(Done(day.market, day.date, run.run_id, action))
        if action != "already stored" or unreviewed(day):
            changed.add((day.market, day.date))
    evidence = {each.run_id: each.evidence for each in done if each.evidence}
    for market in {each.market for each in done}:
        reviewed = review_days(writer, market, {date for name, date in changed if name == market}, evidence)
        days.update({(market, date): day for date, day in reviewed.items()})

    outcomes = [result for result in results if isinstance(result, Outcome)]
    worked = {each.market for each in done}
    record_failures(backlog.plan, [each for each in outcomes if each.market in worked], since=backlog.start)
    record_failures(backlog.plan, [each for each in outcomes if each.market not in worked])
    for market in worked:
        writer.refresh_index(market)
    outcomes += [_outcome(days[each.market, each.date], each) for each in done]
    return sorted(outcomes, key=lambda outcome: (outcome.date or dt.date.min, outcome.market))

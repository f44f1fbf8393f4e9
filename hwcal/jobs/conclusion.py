"""What follows a day's stages: its review and its outcome, or the record of its failure."""

import contextlib
import datetime as dt
from collections.abc import Sequence
from typing import TYPE_CHECKING

from hwcal.jobs.evidence import evidence_of
from hwcal.jobs.outcomes import Outcome
from hwcal.jobs.plan import Plan
from hwcal.jobs.review import review_days
from hwcal.jobs.summary import summarise
from hwlib.errors import HwcalError, StoreError
from hwlib.store.days import StoredDay
from hwlib.store.writer import StoreWriter, new_record

if TYPE_CHECKING:
    from hwcal.tasks.store import Stored


def outcome_on(day: StoredDay, run_id: str, action: str) -> Outcome:
    """The outcome of a run that was just stored or found, with its summary."""
    run = day.get(run_id)
    assert run is not None
    return Outcome.of_run(day, run, action, summarise(day, run, action))


def conclude(store: str, stored: "Stored") -> Outcome:
    """Review a stored day."""
    writer, run = StoreWriter(store), stored.run
    known = {run.run_id: evidence_of(run.manifest, stored.draft.tables)} if stored.draft else {}
    day = review_days(writer, run.market, [run.date], known)[run.date]
    writer.refresh_index(run.market)
    return outcome_on(day, run.run_id, stored.action)


def _files_digest(plan: Plan, outcome: Outcome) -> str | None:
    """What the files were when they failed, so that a corrected one is tried and the same one is not."""
    if outcome.date and not outcome.may_mend:
        with contextlib.suppress(HwcalError):
            return plan.day_files(plan.settings.get_market(outcome.market), outcome.date).digest
    return None


def record_failures(plan: Plan, outcomes: Sequence[Outcome], *, since: dt.date | None = None) -> None:
    """Log the days that failed, for `status`. A mistyped command must leave nothing behind, so that is only
    from `since`, or else from the market's first stored day, and not for a day to come.
    """
    failed = [outcome for outcome in outcomes if outcome.status == "failed" and outcome.date]
    with contextlib.suppress(StoreError):  # the failure is reported all the same, and may be the store's own
        writer, records = StoreWriter(plan.store), []
        for market in {outcome.market for outcome in failed}:
            stored = writer.dates(market)
            first = since or (stored[0] if stored else dt.date.max)
            for outcome in (outcome for outcome in failed if outcome.market == market):
                if outcome.date and first <= outcome.date <= dt.date.today() + dt.timedelta(1):
                    day = writer.day(market, outcome.date)
                    facts = {"why": outcome.message[:2000], "files_sha256": _files_digest(plan, outcome)}
                    repeated = day.failure and all(day.failure.facts.get(key) == facts[key] for key in facts)
                    if not (day.current or day.damage or repeated):
                        records.append((day, new_record(day, "failed", "", **facts)))
        writer.append(records)

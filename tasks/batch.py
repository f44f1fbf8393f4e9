"""Many days at once. pandera's cost is per call and the disk's per flush, so a batch shares both."""

import dataclasses
from collections.abc import Sequence

from hwcal.schemas.rules import Table
from hwcal.tasks.job import Job
from hwcal.tasks.pipeline import market_day
from hwcal.tasks.stage import Runner, validate
from hwcal.tasks.store import Draft, Stored, draft_run, publish, store_run
from hwlib.columns import Columns, frame
from hwlib.errors import StoreUnavailable


class _Collector(Runner):
    """Keeps a day's tables, for the batch to validate."""

    def __init__(self) -> None:
        self.tables: list[tuple[type[Table], Columns]] = []

    def validate(self, schema: type[Table], table: Columns, stage: str) -> None:
        self.tables.append((schema, table))


def _together(jobs: Sequence[Job]) -> dict[Job, Stored]:
    """Compute each day, validate all their tables, and only then store them. A day that fails is left out."""
    results: dict[Job, Draft | Stored] = {}
    batches: dict[type[Table], list[Columns]] = {}
    for job in jobs:
        collector = _Collector()
        try:
            results[job] = market_day(dataclasses.replace(job, runner=collector), draft_run)
        except StoreUnavailable:
            raise
        except Exception:
            continue
        for schema, table in collector.tables:
            batches.setdefault(schema, []).append(table)
    for schema, tables in batches.items():
        validate(schema, frame(*tables), "backfill")
    drafts = {job: result for job, result in results.items() if isinstance(result, Draft)}
    published = dict(zip(drafts, publish(list(drafts.values())), strict=True))
    return {job: result for job, result in results.items() if isinstance(result, Stored)} | published


def run_batch(jobs: Sequence[Job]) -> list[Stored | Exception]:
    """Each job's stored run, or why it failed. If the store itself fails, StoreUnavailable ends the batch.

    A day that fails, or every day if the batch does, is done again alone to say exactly why.
    """
    results: dict[Job, Stored | Exception]
    try:
        results = dict(_together(jobs))
    except StoreUnavailable:
        raise
    except Exception:
        results = {}
    for job in (job for job in jobs if job not in results):
        try:
            results[job] = market_day(job, store_run)
        except StoreUnavailable:
            raise
        except Exception as error:  # one day's fault, of any kind, must not cost the others
            results[job] = error
    return [results[job] for job in jobs]

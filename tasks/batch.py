"""Many days at once. pandera's cost is per call, not per row, so their tables are validated together."""

import contextlib
import dataclasses
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from hwcal.schemas.rules import Table
from hwcal.tasks.job import Job
from hwcal.tasks.pipeline import market_day
from hwcal.tasks.stage import Runner, validate
from hwcal.tasks.store import Draft, Stored, draft_run, publish, store_run
from hwlib.columns import Columns, frame
from hwlib.errors import HwcalError

_WRITERS = 3


class _Collector(Runner):
    """Keeps a day's tables, for the batch to validate."""

    def __init__(self) -> None:
        self.tables: list[tuple[type[Table], Columns]] = []

    def validate(self, schema: type[Table], table: Columns, stage: str) -> None:
        self.tables.append((schema, table))


def _valid_drafts(jobs: Sequence[Job]) -> dict[Job, Draft | Stored]:
    """The days that got as far as the store. There are none if any table breaks its schema."""
    drafts: dict[Job, Draft | Stored] = {}
    batches: dict[type[Table], list[Columns]] = {}
    for job in jobs:
        collector = _Collector()
        with contextlib.suppress(Exception):  # the day is done again alone
            drafts[job] = market_day(dataclasses.replace(job, runner=collector), draft_run)
            for schema, table in collector.tables:
                batches.setdefault(schema, []).append(table)
    try:
        for schema, tables in batches.items():
            validate(schema, frame(*tables), "backfill")
    except (HwcalError, ValueError):
        return {}
    return drafts


def run_batch(jobs: Sequence[Job]) -> list[Stored | Exception]:
    """Each job's stored run, or why it failed.

    A day that fails, or every day if the batch does, is done again alone to say exactly why.
    """
    drafts = _valid_drafts(jobs)

    def finish(job: Job) -> Stored | Exception:
        try:
            draft = drafts.get(job) or market_day(job, store_run)
            return publish(job, draft) if isinstance(draft, Draft) else draft
        except Exception as error:  # one day's fault, of any kind, must not cost the others
            return error

    with ThreadPoolExecutor(_WRITERS) as writers:  # storing is mostly waiting for the disk or the network
        stored = dict(zip(drafts, writers.map(finish, drafts), strict=True))
    return [stored[job] if job in stored else finish(job) for job in jobs]

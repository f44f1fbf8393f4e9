"""Many days at once. They share the search for the curve fits, pandera's cost per call, and the disk's flushes."""

import dataclasses
from collections.abc import Sequence
from typing import Any, cast

from hwcal.schemas.rules import Table
from hwcal.tasks.curve_fits import fit_curves, fit_many
from hwcal.tasks.job import Job
from hwcal.tasks.pipeline import market_day
from hwcal.tasks.stage import Gives, Result, Runner, Stage, validate
from hwcal.tasks.store import Stored, draft_run, publish, store_run
from hwlib.columns import Columns, frame
from hwlib.errors import StoreUnavailable


class _Batched(Runner):
    """Keeps the tables for the batch to validate, and leaves the curve fits, which only the store needs, to it."""

    def __init__(self) -> None:
        self.tables: dict[type[Table], list[Columns]] = {}

    def validate(self, schema: type[Table], table: Columns, stage: str) -> None:
        self.tables.setdefault(schema, []).append(table)

    def call(self, stage: Stage[..., Gives], job: Job, *taken: Any) -> Gives:
        return cast(Gives, Result()) if stage is fit_curves else super().call(stage, job, *taken)


def _together(jobs: Sequence[Job]) -> dict[Job, Stored]:
    """Compute each day, validate all their tables, and only then store them. A day that fails is left out."""
    runner, stored, computed = _Batched(), {}, {}
    for job in jobs:
        try:
            day = market_day(dataclasses.replace(job, runner=runner), lambda *arguments: arguments)
        except StoreUnavailable:
            raise
        except Exception:
            continue
        if isinstance(day, Stored):
            stored[job] = day
        else:
            computed[job] = day
    all_fits = fit_many([(job, curves) for job, _, curves, *_ in computed.values()])
    drafts = [
        draft_run(job, quotes, curves, runner.checked(fit_curves, fits), *later)
        for (job, quotes, curves, _, *later), fits in zip(computed.values(), all_fits, strict=True)
    ]
    for schema, tables in runner.tables.items():
        validate(schema, frame(*tables), "backfill")
    return stored | dict(zip(computed, publish(drafts), strict=True))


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

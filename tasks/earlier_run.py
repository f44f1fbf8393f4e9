"""Whether the store already has the run that a job would make."""

from collections.abc import Mapping, Sequence
from typing import Any

from hwcal.tasks.job import Job
from hwlib.columns import Columns
from hwlib.markets import Market
from hwlib.store import Run, Store


def earlier_run(
    job: Job, run_id: str, quotes: Columns, files: Sequence[Mapping[str, Any]], partners: tuple[Market, ...]
) -> Run | None:
    """The stored run that makes this job needless. A rerun is always computed."""
    return None if job.repeats else Store(job.store).get(job.market.name, job.date, run_id)

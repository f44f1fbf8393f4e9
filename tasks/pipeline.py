"""A market's day. The flow, the backfill, a rerun and `--direct` all run this."""

from collections.abc import Callable
from typing import TypeVar

from hwcal.tasks.best_fit import best_fit_alpha
from hwcal.tasks.bootstrap import bootstrap_sigma
from hwcal.tasks.curve_fits import fit_curves
from hwcal.tasks.curves import build_curves
from hwcal.tasks.ingest import ingest_quotes
from hwcal.tasks.job import Job
from hwcal.tasks.store import Stored, reuse_run
from hwcal.tasks.vols import normal_vols

Last = TypeVar("Last")


def market_day(job: Job, store_run: Callable[..., Last]) -> Last | Stored:
    """`store_run` is the stage of that name, or `draft_run` for a caller that looks before it stores.

    The job's runner says how each stage is called: as it is, as a Prefect task, or as part of a batch.
    """
    quotes = ingest_quotes(job)
    if quotes.stored_run:
        return reuse_run(job, quotes)
    curves = build_curves(job, quotes)
    fits = fit_curves(job, curves)
    vols = normal_vols(job, quotes, curves)
    fit = best_fit_alpha(job, vols)
    model = bootstrap_sigma(job, vols, fit)
    return store_run(job, quotes, curves, fits, vols, fit, model)

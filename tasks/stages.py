"""The order of the stages, which serves the flow, the backfill and `--direct`."""

import contextlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from hwcal.schemas.curves import CurveFits, Curves, FittedCurves, ForwardPrices, FxForwards
from hwcal.schemas.model import AlphaProfile, BestFit, Hjm, Sigma
from hwcal.schemas.quotes import Quotes
from hwcal.schemas.vols import FittedSwaptions, NormalVols, StationaryVols, Swaptions
from hwcal.tasks import best_fit, bootstrap, curve_fits, curves, ingest, store, vols
from hwcal.tasks.day import Day, Deferred, Stage, validate
from hwcal.tasks.job import Job
from hwlib.columns import frame
from hwlib.errors import HwcalError

_WRITERS = 3


def _unless_stored(function: Callable[[Day], Day]) -> Callable[[Day], Day]:
    return lambda day: day if day.run else function(day)


STAGES = (
    Stage("ingest quotes", ingest.ingest_quotes, gives=[Quotes]),
    Stage("build curves", _unless_stored(curves.build_curves), [Quotes], [Quotes, Curves, FxForwards, ForwardPrices]),
    Stage("fit Nelson-Siegel and Svensson", _unless_stored(curve_fits.fit_curves), [Curves], [CurveFits, FittedCurves]),
    Stage("compute normal vols", _unless_stored(vols.normal_vols), [Quotes, Curves], [Quotes, NormalVols, Swaptions]),
    Stage(
        "best-fit α",
        _unless_stored(best_fit.fit_alpha),
        [Swaptions, NormalVols],
        [FittedSwaptions, AlphaProfile, BestFit, StationaryVols],
    ),
    Stage(
        "bootstrap σ",
        _unless_stored(bootstrap.bootstrap_sigma),
        [FittedSwaptions, BestFit],
        [FittedSwaptions, Sigma, Hjm],
    ),
    Stage("store Parquet", store.store_run, [Quotes, Curves, CurveFits, FittedSwaptions, AlphaProfile, BestFit, Sigma]),
)


def run_stages(day: Day, stages: Sequence[Stage] = STAGES, later: Deferred | None = None) -> Day:
    for stage in stages:
        day = stage(day, later)
    return day


def run_many(jobs: Sequence[Job]) -> list[Day | Exception]:
    """Each job's stored day, or why it failed.

    pandera's cost is per call, not per row, so all the days' tables are validated together before any is
    stored. A day that fails, or every day if the batch does, is done again alone to say exactly why.
    """
    ready: dict[int, Day] = {}
    batch: Deferred = {}
    for i, job in enumerate(jobs):
        with contextlib.suppress(Exception):
            own: Deferred = {}
            ready[i] = run_stages(Day(job), STAGES[:-1], own)
            for schema, tables in own.items():
                batch.setdefault(schema, []).extend(tables)
    try:
        for schema, tables in batch.items():
            validate(schema, frame(*tables), "backfill")
    except (HwcalError, ValueError):
        ready.clear()

    def finish(i: int) -> Day | Exception:
        try:
            return STAGES[-1](ready[i]) if i in ready else run_stages(Day(jobs[i]))
        except Exception as error:  # one day's fault, of any kind, must not cost the others
            return error

    with ThreadPoolExecutor(_WRITERS) as writers:  # storing is mostly waiting for the disk or the network
        stored = dict(zip(ready, writers.map(finish, ready), strict=True))
    return [stored[i] if i in stored else finish(i) for i in range(len(jobs))]

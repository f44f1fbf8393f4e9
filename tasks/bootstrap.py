"""Stage 6: the σ strip, and the finished model in HJM form."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwcal.schemas.model import BestFit, Hjm, Sigma
from hwcal.schemas.vols import FittedSwaptions
from hwcal.tasks import checks
from hwcal.tasks.basket import Basket
from hwcal.tasks.best_fit import AlphaFit
from hwcal.tasks.forwards import grid_times
from hwcal.tasks.job import Job
from hwcal.tasks.stage import Result, as_tables, stage
from hwcal.tasks.vols import DayVols
from hwlib import hullwhite
from hwlib.columns import Columns
from hwlib.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(Result):
    """The finished model, of a day that has vols."""

    hull_white: hullwhite.HullWhite | None = None


def _with_strip(job: Job, basket: Basket, best: hullwhite.BestFit, swaptions: Columns) -> Model:
    calibration, settings = job.calibration, job.calibration.bootstrap
    chosen = np.flatnonzero(basket.in_strip & ~np.isnan(basket.vols))
    if not len(chosen):
        if settings.instruments or settings.bermudan:
            raise InputError(f"No swaption of the bootstrap strip in the settings has a vol on {job.date}.")
        text = (
            "The default strip needs vols into the 10Y swap, and there are none, so σ is the best fit's constant. "
            "List a strip under [[bootstrap.instruments]], or set bootstrap.enabled = false."
        )
        return Model(checks=[checks.Check("bootstrap_miss_bp", "warning", text)], hull_white=best.model)
    strip = basket.swaptions.take(chosen)
    found = hullwhite.bootstrap_sigma(
        strip,
        basket.vols[chosen],
        alpha=best.alpha,
        min_premium=settings.min_premium_bp * 1e-4,
        min_vega=settings.min_vega_bp * 1e-4,
        lower_factor=settings.lower_factor,
        upper_factor=settings.upper_factor,
        solver=calibration.solver,
    )
    statuses, reasons = swaptions["status"].tolist(), swaptions["reason"].tolist()
    for i, status, reason in zip(chosen, found.statuses, found.reasons, strict=True):
        statuses[i], reasons[i] = status, reason
    vols, steps = hullwhite.model_vols(found.model, basket.swaptions), chosen[found.used]
    sigma = {
        "expiry": [basket.expiries[i] for i in steps],
        "tenor": [basket.tenors[i] for i in steps],
        "end_date": strip.expiry_date[found.used],
        "time": strip.expiry[found.used],
        "sigma": found.model.sigmas,
        "first_guess": found.guesses,
        "miss_bp": (vols - basket.vols)[steps] * 1e4,
        "status": [statuses[i] for i in steps],
    }
    judged = checks.of_bootstrap(found, [basket.label(i) for i in chosen], calibration.checks)
    judged.append(checks.of_model(vols, basket, calibration.checks))
    repriced = {**swaptions, "model_vol": vols, "status": statuses, "reason": reasons}
    return Model(tables=as_tables(swaptions=repriced, sigma=sigma), checks=judged, hull_white=found.model)


@stage("bootstrap σ", takes=[FittedSwaptions, BestFit], gives=[FittedSwaptions, Sigma, Hjm])
def bootstrap_sigma(job: Job, vols: DayVols, fit: AlphaFit) -> Model:
    if vols.basket is None or fit.best is None:
        return Model()
    if job.calibration.bootstrap.enabled:
        model = _with_strip(job, vols.basket, fit.best, fit.tables["swaptions"])
    else:
        model = Model(hull_white=fit.best.model)
    assert model.hull_white is not None
    tenors, times = grid_times(job.calibration.curve_fits.grid)
    hjm = hullwhite.HjmModel.from_hull_white(model.hull_white)
    table = {
        "tenor": tenors,
        "time": times,
        "shape": hjm.shape.value(times),
        "normalised_vol": hjm.normalised_vol(times),
    }
    return dataclasses.replace(model, tables={**model.tables, **as_tables(hjm=table)})


def summary_of(fit: AlphaFit, model: Model) -> dict[str, Any]:
    """The headline figures, which the manifest holds so that a list of runs opens no table."""
    if fit.best is None:
        return {}
    strip = model.tables.get("sigma")
    return {
        "alpha": fit.best.alpha,
        "sigma": fit.best.sigma,
        "rmse_bp": fit.best.rmse * 1e4,
        "strip": {} if strip is None else dict(zip(strip["expiry"].tolist(), strip["sigma"].tolist(), strict=True)),
        "miss_bp": None if strip is None else float(abs(strip["miss_bp"]).max()),
    }

"""Stage 5: the α and constant σ that best fit the basket, and the stationary fit of each tenor's vols."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwcal.schemas.model import AlphaProfile, BestFit
from hwcal.schemas.vols import FittedSwaptions, NormalVols, StationaryVols, Swaptions
from hwcal.tasks import checks
from hwcal.tasks.job import Job
from hwcal.tasks.stage import Result, as_tables, stage
from hwcal.tasks.vols import DayVols
from hwlib import hullwhite
from hwlib.columns import Columns, rows_of
from hwlib.errors import InputError
from hwlib.hullwhite import alpha_grid, best_fit, model_vols
from hwlib.readers import Note
from hwlib.readers.cells import years
from hwlib.vols import fit_stationary_vol


@dataclass(frozen=True, eq=False, kw_only=True)
class AlphaFit(Result):
    """The best fit, of a day that has vols."""

    best: hullwhite.BestFit | None = None


def _stationary(vols: Columns, decay: float) -> dict[str, Any]:
    points: dict[str, list[tuple[float, float]]] = {}
    for expiry, tenor, offset, vol in rows_of(vols, ("expiry", "tenor", "strike_offset", "normal_vol")):
        if not offset:
            points.setdefault(tenor, []).append((years(expiry), vol))
    tenors = sorted(points, key=years)
    fits = [fit_stationary_vol(*np.array(points[tenor]).T, decay=decay) for tenor in tenors]
    table = {
        "tenor": tenors,
        "decay": [decay] * len(fits),
        "kappa": [fit.kappa for fit in fits],
        "kappa_error": [math.nan if fit.covariance is None else math.sqrt(fit.covariance[0, 0]) for fit in fits],
        "chi_squared": [fit.chi_squared for fit in fits],
        "rmse_bp": [fit.rmse * 1e4 for fit in fits],
        "points": [len(fit.residuals) for fit in fits],
    }
    return {"stationary_vols": table} if fits else {}


@stage("best-fit α", takes=[Swaptions, NormalVols], gives=[FittedSwaptions, AlphaProfile, BestFit, StationaryVols])
def best_fit_alpha(job: Job, vols: DayVols) -> AlphaFit:
    if (basket := vols.basket) is None:
        return AlphaFit()
    calibration, settings = job.calibration, job.calibration.best_fit
    chosen = np.flatnonzero(basket.in_best_fit & ~np.isnan(basket.vols))
    if not len(chosen):
        raise InputError(
            f"No swaption of the best-fit basket has a vol on {job.date}. List those that are quoted under "
            "[[best_fit.instruments]], or give best_fit.alpha."
        )
    fit = best_fit(
        basket.swaptions.take(chosen),
        basket.vols[chosen],
        alpha=settings.alpha,
        alphas=alpha_grid(settings.alpha_min, settings.alpha_max, settings.alpha_points),
        sigma_bounds=(settings.sigma_min, settings.sigma_max),
        solver=calibration.solver,
    )
    fitted = np.empty(len(basket.vols)) if len(chosen) == len(basket.vols) else model_vols(fit.model, basket.swaptions)
    fitted[chosen] = fit.model_vols
    known = fit.standard_error is not None and math.isfinite(fit.standard_error)
    decay = calibration.vols.stationary_decay
    tables = {
        "swaptions": {**vols.tables["swaptions"], "best_fit_vol": fitted, "model_vol": fitted},
        "best_fit": {
            "alpha": [fit.alpha],
            "sigma": [fit.sigma],
            "error": [fit.error],
            "rmse_bp": [fit.rmse * 1e4],
            "alpha_standard_error": [fit.standard_error if known else math.nan],
            "status": [fit.status],
        },
        **_stationary(vols.tables["normal_vols"], max(fit.alpha, 0.0) if decay is None else decay),
    }
    if len(fit.profile_alphas):
        tables["alpha_profile"] = {
            "alpha": fit.profile_alphas,
            "sigma": fit.profile_sigmas,
            "error": fit.profile_errors,
        }
    found = checks.of_best_fit(fit, [basket.label(i) for i in chosen], calibration)
    quiet = [Note(c.message) for c in found if c.name == "negative_alpha" and c.status == "ok" and fit.alpha < 0]
    return AlphaFit(tables=as_tables(**tables), checks=found, notes=quiet, best=fit)

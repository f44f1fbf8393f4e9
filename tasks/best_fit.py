"""Stage 5: the α that best fits the basket, and the stationary fit of each tenor's swaption vols."""

import dataclasses
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hwcal.schemas.calibration import Calibration
from hwcal.schemas.model import AlphaProfile, BestFit
from hwcal.schemas.vols import Caps, FittedCaps, FittedSwaptions, NormalVols, StationaryVols, Swaptions
from hwcal.tasks import checks
from hwcal.tasks.basket import Basket
from hwcal.tasks.job import Job
from hwcal.tasks.stage import Result, as_tables, stage
from hwcal.tasks.vols import DayVols
from hwlib import hullwhite
from hwlib.arrays import Floats
from hwlib.columns import Columns
from hwlib.errors import InputError
from hwlib.hullwhite.quoted import nominal_years
from hwlib.readers import Note
from hwlib.vols.stationary import fit_stationary_vols


@dataclass(frozen=True, eq=False, kw_only=True)
class AlphaFit(Result):
    """The best fit, of a day that has vols. `basket` is `swaptions` or `caps`."""

    best: hullwhite.BestFit | None = None
    basket: str = ""


def strip_rules(calibration: Calibration) -> dict[str, Any]:
    """The arguments that the bootstrap and the joint fit share."""
    settings = calibration.bootstrap
    return {
        "min_premium": settings.min_premium_bp * 1e-4,
        "min_vega": settings.min_vega_bp * 1e-4,
        "lower_factor": settings.lower_factor,
        "upper_factor": settings.upper_factor,
        "solver": calibration.solver,
    }


def _fit(calibration: Calibration, basket: Basket, strip: Basket | None) -> hullwhite.BestFit:
    """A joint fit needs an α to fit, and a strip. With no strip the finished model is the constant one."""
    settings, quotes = calibration.best_fit, basket.at(basket.fitted)
    alphas = hullwhite.alpha_grid(settings.alpha_min, settings.alpha_max, settings.alpha_points)
    bounds = (settings.sigma_min, settings.sigma_max)
    if settings.method == "joint" and settings.alpha is None and strip:
        steps = strip.at(strip.strip)
        return hullwhite.joint_fit(*quotes, *steps, alphas=alphas, sigma_bounds=bounds, **strip_rules(calibration))
    constant = partial(hullwhite.best_fit, *quotes, sigma_bounds=bounds, solver=calibration.solver)
    fit = constant(alpha=settings.alpha, alphas=alphas)
    by_default = basket.noun == "cap" and basket.wanted[basket.fitted[0]].group.default
    if by_default and settings.alpha is None and fit.alpha < 0 <= settings.alpha_max:
        # Cap vols usually rise with maturity. A constant σ reads that as a very negative α, under which
        # the strip then cannot reach the long caps.
        profile = {name: getattr(fit, name) for name in ("profile_alphas", "profile_sigmas", "profile_errors")}
        return dataclasses.replace(constant(alpha=0.0), status="at_edge", standard_error=fit.standard_error, **profile)
    return fit


def _fitted_vols(fit: hullwhite.BestFit, basket: Basket) -> Floats:
    if len(basket.fitted) == len(basket.vols):
        return fit.model_vols
    vols = basket.model_vols(fit.model)
    if len(basket.fitted):
        vols[basket.fitted] = fit.model_vols
    return vols


def _stationary(table: Columns | None, decay: float) -> dict[str, Any] | None:
    if not table or not len(rows := np.flatnonzero(table["strike_offset"] == 0)):
        return None
    tenors, times = table["tenor"][rows], nominal_years(table["expiry"][rows].tolist())
    _, first, curve, points = np.unique(nominal_years(tenors.tolist()), True, True, True)
    kappa, kappa_error, chi_squared = fit_stationary_vols(times, table["normal_vol"][rows], curve, decay)
    return {
        "tenor": tenors[first],
        "decay": np.full(len(kappa), decay),
        "kappa": kappa,
        "kappa_error": kappa_error,
        "chi_squared": chi_squared,
        "rmse_bp": np.sqrt(chi_squared / points) * 1e4,
        "points": points,
    }


@stage(
    "best-fit α",
    takes=[Swaptions, Caps, NormalVols],
    gives=[FittedSwaptions, FittedCaps, AlphaProfile, BestFit, StationaryVols],
)
def best_fit_alpha(job: Job, vols: DayVols) -> AlphaFit:
    if not vols.baskets:
        return AlphaFit()
    calibration = job.calibration
    if (basket := vols.for_best_fit) is None:
        kind = "cap" if all(group.caps for group in calibration.best_fit.instruments) else "swaption"
        raise InputError(
            f"No {kind} of the best-fit basket has a vol on {job.date}. List those that are quoted under "
            "[[best_fit.instruments]], or give best_fit.alpha."
        )
    fit, tables = _fit(calibration, basket, vols.for_strip), dict[str, Any]()
    for one in vols.baskets:
        fitted = _fitted_vols(fit, one)
        tables[one.table] = {**vols.tables[one.table], "best_fit_vol": fitted, "model_vol": fitted}
    known = fit.standard_error is not None and math.isfinite(fit.standard_error)
    tables["best_fit"] = {
        "alpha": [fit.alpha],
        "sigma": [fit.sigma],
        "error": [fit.error],
        "rmse_bp": [fit.rmse * 1e4],
        "alpha_standard_error": [fit.standard_error if known else math.nan],
        "status": [fit.status],
        "method": ["joint" if fit.bootstrap else "constant"],
    }
    decay = calibration.vols.stationary_decay
    tables["stationary_vols"] = _stationary(
        vols.tables.get("normal_vols"), max(fit.alpha, 0.0) if decay is None else decay
    )
    if len(fit.profile_alphas):
        tables["alpha_profile"] = {
            "alpha": fit.profile_alphas,
            "sigma": fit.profile_sigmas,
            "error": fit.profile_errors,
        }
    found = checks.of_best_fit(fit, basket, calibration.checks)
    quiet = [Note(c.message) for c in found if c.name == "negative_alpha" and c.status == "ok" and fit.alpha < 0]
    return AlphaFit(tables=as_tables(**tables), checks=found, notes=quiet, best=fit, basket=basket.table)

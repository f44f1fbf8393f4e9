"""Stage 6: the σ strip, and the finished model in HJM form."""

import numpy as np

from hwcal.tasks import checks
from hwcal.tasks.day import Day
from hwcal.tasks.forwards import grid_times
from hwlib import hullwhite
from hwlib.errors import InputError


def _with_strip(day: Day) -> Day:
    assert day.basket is not None
    assert day.fit is not None
    basket, calibration, settings = day.basket, day.job.calibration, day.job.calibration.bootstrap
    chosen = np.flatnonzero(basket.in_strip & ~np.isnan(basket.vols))
    if not len(chosen):
        if settings.instruments or settings.bermudan:
            raise InputError(f"No swaption of the bootstrap strip in the settings has a vol on {day.job.date}.")
        text = (
            "The default strip needs vols into the 10Y swap, and there are none, so σ is the best fit's constant. "
            "List a strip under [[bootstrap.instruments]], or set bootstrap.enabled = false."
        )
        return day.adding(checks.Check("bootstrap_miss_bp", "warning", text))
    strip = basket.swaptions.take(chosen)
    found = hullwhite.bootstrap_sigma(
        strip,
        basket.vols[chosen],
        alpha=day.fit.alpha,
        min_premium=settings.min_premium_bp * 1e-4,
        min_vega=settings.min_vega_bp * 1e-4,
        lower_factor=settings.lower_factor,
        upper_factor=settings.upper_factor,
        solver=calibration.solver,
    )
    swaptions = day.tables["swaptions"]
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
    tables = {"swaptions": {**swaptions, "model_vol": vols, "status": statuses, "reason": reasons}, "sigma": sigma}
    return day.adding(*judged, tables=tables, model=found.model)


def bootstrap_sigma(day: Day) -> Day:
    if day.fit is None:
        return day
    day = _with_strip(day) if day.job.calibration.bootstrap.enabled else day
    assert day.model is not None
    tenors, times = grid_times(day.job.calibration.curve_fits.grid)
    hjm = hullwhite.HjmModel.from_hull_white(day.model)
    table = {
        "tenor": tenors,
        "time": times,
        "shape": hjm.shape.value(times),
        "normalised_vol": hjm.normalised_vol(times),
    }
    return day.adding(tables={"hjm": table})

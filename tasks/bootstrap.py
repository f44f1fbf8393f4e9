"""Stage 6: the σ strip, and the finished model in HJM form."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwcal.schemas.model import BestFit, Hjm, Sigma
from hwcal.schemas.vols import FittedCaps, FittedSwaptions
from hwcal.tasks import checks
from hwcal.tasks.basket import Basket
from hwcal.tasks.best_fit import AlphaFit, strip_rules
from hwcal.tasks.forwards import grid_times
from hwcal.tasks.job import Job
from hwcal.tasks.stage import Result, as_tables, stage
from hwcal.tasks.vols import DayVols
from hwlib import hullwhite
from hwlib.errors import InputError
from hwlib.readers import Note


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(Result):
    """The finished model, of a day that has vols."""

    hull_white: hullwhite.HullWhite | None = None


def _without_strip(job: Job, best: hullwhite.BestFit) -> Model:
    settings = job.calibration.bootstrap
    if not settings.enabled:
        return Model(hull_white=best.model)
    if settings.instruments or settings.bermudan:
        kind = "cap" if settings.instruments and settings.instruments[0].caps else "swaption"
        raise InputError(f"No {kind} of the bootstrap strip in the settings has a vol on {job.date}.")
    text = (
        "The default strip needs vols into the 10Y swap, and there are none, so σ is the best fit's constant. "
        "List a strip under [[bootstrap.instruments]], or set bootstrap.enabled = false."
    )
    return Model(checks=[checks.Check("bootstrap_miss_bp", "warning", text)], hull_white=best.model)


def _with_strip(job: Job, vols: DayVols, strip: Basket, fit: AlphaFit, best: hullwhite.BestFit) -> Model:
    limits, rules = job.calibration.checks, strip_rules(job.calibration)
    found = best.bootstrap or hullwhite.bootstrap_sigma(*strip.at(strip.strip), alpha=best.alpha, **rules)
    tables = {one.table: {**fit.tables[one.table], "model_vol": one.model_vols(found.model)} for one in vols.baskets}
    own, steps = tables[strip.table], strip.strip[found.used]
    for column, values in (("status", found.statuses), ("reason", found.reasons)):
        own[column] = own[column].copy()
        own[column][strip.strip] = values
    sigma = {
        "expiry": [strip.wanted[i].terms[0] for i in steps],
        "tenor": own["tenor"][steps] if "tenor" in own else ["cap"] * len(steps),
        "end_date": own["expiry_date"][steps],
        "time": strip.options.expiry[steps],
        "sigma": found.model.sigmas,
        "first_guess": found.guesses,
        "miss_bp": (own["model_vol"] - strip.vols)[steps] * 1e4,
        "status": own["status"][steps],
    }
    judged = checks.of_bootstrap(found, strip, limits)
    judged += [checks.of_model(tables[one.table]["model_vol"], one, limits) for one in vols.baskets if len(one.fitted)]
    return Model(tables=as_tables(**tables, sigma=sigma), checks=judged, hull_white=found.model)


@stage("bootstrap σ", takes=[FittedSwaptions, FittedCaps, BestFit], gives=[FittedSwaptions, FittedCaps, Sigma, Hjm])
def bootstrap_sigma(job: Job, vols: DayVols, fit: AlphaFit) -> Model:
    if fit.best is None:
        return Model()
    strip = vols.for_strip
    model = _with_strip(job, vols, strip, fit, fit.best) if strip else _without_strip(job, fit.best)
    assert model.hull_white is not None
    priced = {**fit.tables, **model.tables}
    watched = [one for one in vols.baskets if not (len(one.fitted) or len(one.strip) or np.isnan(one.vols).all())]
    judged = [checks.of_watched(priced[one.table]["model_vol"], one, job.calibration.checks) for one in watched]
    tenors, times = grid_times(job.calibration.curve_fits.grid)
    hjm = hullwhite.HjmModel.from_hull_white(model.hull_white)
    table = {
        "tenor": tenors,
        "time": times,
        "shape": hjm.shape.value(times),
        "normalised_vol": hjm.normalised_vol(times),
    }
    notes = [Note(check.message) for check in judged if check.status == "ok"]  # a run prints only findings and notes
    tables = {**model.tables, **as_tables(hjm=table)}
    return dataclasses.replace(model, tables=tables, checks=[*model.checks, *judged], notes=notes)


def summary_of(fit: AlphaFit, model: Model) -> dict[str, Any]:
    """The headline figures, which the manifest holds so that a list of runs opens no table."""
    if fit.best is None:
        return {}
    strip = model.tables.get("sigma")
    return {
        "alpha": fit.best.alpha,
        "sigma": fit.best.sigma,
        "rmse_bp": fit.best.rmse * 1e4,
        "method": "joint" if fit.best.bootstrap else "constant",
        "basket": fit.basket,
        "strip": {} if strip is None else dict(zip(strip["expiry"].tolist(), strip["sigma"].tolist(), strict=True)),
        "miss_bp": None if strip is None else float(abs(strip["miss_bp"]).max()),
    }

"""Checks of the best fit, of the strip, and of the model that they make."""

import math

import numpy as np

from hwcal.schemas.calibration import Checks
from hwcal.tasks.basket import Basket
from hwcal.tasks.checks.grading import graded
from hwlib.arrays import Floats, Ints
from hwlib.hullwhite import BestFit, Shape, SigmaBootstrap
from hwlib.store import Check
from hwlib.text import plural


def _misses(vols: Floats, basket: Basket, positions: Ints) -> tuple[float, str]:
    """The RMS of the misses at some positions, in bp, and words for it and for the worst."""
    misses = (vols - basket.vols[positions]) * 1e4
    rmse, worst = math.sqrt(misses @ misses / len(misses)), int(np.abs(misses).argmax())
    return rmse, f"by {rmse:.1f} bp RMS, and {basket.label(positions[worst])} by {abs(misses[worst]):.1f} bp"


def _from_caps(fit: BestFit, limits: Checks) -> Check:
    """A bootstrap keeps the short rate's variance, and a 10Y rate's vol is that times B(10) / 10."""
    if fit.status == "flat":
        found = f"they do not determine it, and it is {fit.alpha:.4f}"
    elif fit.status == "at_edge":
        found = f"the slope of their vols in maturity would take it past {fit.alpha:g}, where it is held"
    else:
        found = f"{fit.alpha:.4f} ± {fit.standard_error:.4f} reflects only the slope of their vols in maturity"
    own, higher = (float(Shape([alpha]).value(10.0)) for alpha in (fit.alpha, fit.alpha + 0.01))
    text = (
        f"α is fitted to caps alone, and they say little about it: {found}. With σ(t) free, other values reprice "
        f"them as well, yet each 0.01 more lowers the vol of a 10Y swap by about {1 - higher / own:.0%}; "
        "for swaptions or Bermudans, add swaption vols or give best_fit.alpha."
    )
    return Check("alpha_from_caps", limits.alpha_from_caps, text)


def _at_edge(fit: BestFit, limits: Checks) -> Check:
    low, high = fit.profile_alphas[[0, -1]]
    if fit.status != "at_edge" or low < fit.alpha < high:
        return Check("alpha_at_edge", "ok", f"α is within its grid, from {low:g} to {high:g}.")
    text = (
        f"α stops at {fit.alpha:g}, the edge of its grid, and the vols would take it further; check them, "
        "widen best_fit.alpha_min and alpha_max, or give best_fit.alpha."
    )
    return Check("alpha_at_edge", limits.alpha_at_edge, text)


def _standard_error(alpha: float, error: float, limits: Checks) -> Check:
    found = f"α is {alpha:.4f} with a standard error of {error:.4f}"
    advice = (
        "the basket says little about mean reversion, "
        "so add swaptions of other tenors and expiries, or give best_fit.alpha"
    )
    return graded(
        "alpha_standard_error", limits, error, found if error < math.inf else "The vols do not determine α", advice
    )


def _sign(alpha: float, limits: Checks) -> Check:
    if alpha >= 0:
        return Check("negative_alpha", "ok", "α is not negative, so long yields move no more than short ones.")
    ratio = float(Shape([alpha]).value(30.0)) / 30
    found = (
        f"α is {alpha:.4f}, "
        f"an implausible shape in which the 30Y yield moves {ratio:.2f} times as much as the short rate"
    )
    advice = (
        "vols that rise with tenor or expiry do this, as when short rates are pinned, "
        "so fit longer expiries only, or give best_fit.alpha"
    )
    return graded("negative_alpha", limits, -alpha, found, advice)


def of_best_fit(fit: BestFit, basket: Basket, limits: Checks) -> list[Check]:
    rmse, missed = _misses(fit.model_vols, basket, basket.fitted)
    found = f"The {'joint' if fit.bootstrap else 'best'} fit misses its {len(basket.fitted)} vols {missed}"
    if basket.noun == "cap":
        advice = "their vols change more with maturity than one σ can follow, so check them and keep the bootstrap"
    elif fit.status == "given":
        advice = f"the given α of {fit.alpha:g} may not suit these vols, so try fitting it"
    else:
        advice = (
            "one factor cannot follow this matrix, so check its quotes or narrow the basket to the book's swaptions"
        )
    checks = [graded("best_fit_rmse_bp", limits, rmse, found, advice)]
    if fit.standard_error is not None:
        checks.append(_at_edge(fit, limits))
        if basket.noun == "cap":
            checks.append(_from_caps(fit, limits))
        else:
            checks.append(_standard_error(fit.alpha, fit.standard_error, limits))
    return [*checks, _sign(fit.alpha, limits)]


def of_bootstrap(found: SigmaBootstrap, basket: Basket, limits: Checks) -> list[Check]:
    def label(i: int) -> str:
        return basket.label(basket.strip[i])

    misses = np.abs(found.residuals[found.used]) * 1e4
    worst, beyond = int(found.used[misses.argmax()]), found.statuses.count("unreachable")
    text = f"σ reprices the {plural(len(misses), basket.noun)} of the strip within {misses.max():.0e} bp"
    if beyond:
        others = f", the worst of {beyond}" if beyond > 1 else ""
        text = f"σ misses {label(worst)} by {misses.max():.1f} bp{others}: {found.reasons[worst]}"
    advice = "check that quote and the one before it, drop one from the strip, or give a higher best_fit.alpha"
    checks = [graded("bootstrap_miss_bp", limits, float(misses.max()), text, advice)]
    if small := [i for i, status in enumerate(found.statuses) if status == "left_out"]:
        text = (
            f"{len(small)} of the strip's {len(basket.strip)} {basket.table} are left out: {label(small[0])}, "
            f"for one, because {found.reasons[small[0]]}; check their vols, or move the strip nearer the money."
        )
        checks.append(Check("strip_coverage", "warning", text))
    if len(sigmas := found.model.sigmas) > 1 and not beyond:  # a σ that is held at a bound is told of above
        moves = np.abs(np.diff(np.log(sigmas)))
        i = int(moves.argmax())
        text = (
            f"σ's largest step is from {sigmas[i] * 1e4:.1f} bp to {sigmas[i + 1] * 1e4:.1f} bp, "
            f"between {label(found.used[i])} and {label(found.used[i + 1])}"
        )
        advice = "a few bp in one vol can do this, so check those two quotes or drop one from the strip"
        if basket.noun == "cap":
            advice = "a fraction of a bp in one flat vol can do this, so check those quotes or list fewer maturities"
        checks.append(graded("sigma_step_ratio", limits, math.exp(moves[i]), text, advice))
    return checks


def of_model(vols: Floats, basket: Basket, limits: Checks) -> Check:
    """The finished model on the best-fit basket, which the bootstrap does not look at."""
    rmse, missed = _misses(vols[basket.fitted], basket, basket.fitted)
    advice = "the strip disagrees with the basket, so check its vols, and that a smile is whole vols and not spreads"
    return graded("model_rmse_bp", limits, rmse, f"With the strip's σ the model misses the basket {missed}", advice)


def of_watched(vols: Floats, basket: Basket, limits: Checks) -> Check:
    """The finished model on the kind of option that it was not calibrated to."""
    quoted = np.flatnonzero(~np.isnan(basket.vols))
    rmse, missed = _misses(vols[quoted], basket, quoted)
    found = f"The model is not calibrated to {basket.table}, and misses {len(quoted)} of them {missed}"
    advice = f"one factor seldom fits both kinds, so make {basket.table} the strip if it is to price them"
    return graded(f"{basket.noun}_rmse_bp", limits, rmse, found, advice)

"""Checks of the best fit, of the strip, and of the model that they make."""

import math
from collections.abc import Sequence

import numpy as np

from hwcal.schemas.calibration import Calibration, Checks
from hwcal.tasks.basket import Basket
from hwcal.tasks.checks.grading import graded
from hwlib.arrays import Floats
from hwlib.hullwhite import BestFit, Shape, SigmaBootstrap
from hwlib.store import Check


def of_best_fit(fit: BestFit, labels: Sequence[str], calibration: Calibration) -> list[Check]:
    limits, worst, rmse = calibration.checks, int(np.abs(fit.residuals).argmax()), fit.rmse * 1e4
    found = (
        f"The best fit misses its {len(labels)} vols by {rmse:.1f} bp RMS, "
        f"and {labels[worst]} by {abs(fit.residuals[worst]) * 1e4:.1f} bp"
    )
    advice = "one factor cannot follow this matrix, so check its quotes or narrow the basket to the book's swaptions"
    if fit.status == "given":
        advice = f"the given α of {fit.alpha:g} may not suit these vols, so try fitting it"
    checks = [graded("best_fit_rmse_bp", limits, rmse, found, advice)]
    if fit.standard_error is not None:
        low, high = fit.profile_alphas[[0, -1]]
        if fit.status == "at_edge":
            text = (
                f"α stops at {fit.alpha:g}, the edge of its grid, and the vols would take it further; check them, "
                "widen best_fit.alpha_min and alpha_max, or give best_fit.alpha."
            )
            checks.append(Check("alpha_at_edge", limits.alpha_at_edge, text))
        else:
            checks.append(Check("alpha_at_edge", "ok", f"α is within its grid, from {low:g} to {high:g}."))
        known = math.isfinite(fit.standard_error)
        found = (
            f"α is {fit.alpha:.4f} with a standard error of {fit.standard_error:.4f}"
            if known
            else "The vols do not determine α"
        )
        advice = (
            "the basket says little about mean reversion, "
            "so add swaptions of other tenors and expiries, or give best_fit.alpha"
        )
        checks.append(graded("alpha_standard_error", limits, fit.standard_error, found, advice))
    if Shape([fit.alpha]).plausible:
        return [
            *checks,
            Check("negative_alpha", "ok", "α is not negative, so long yields move no more than short ones."),
        ]
    ratio = float(Shape([fit.alpha]).value(30.0)) / 30
    found = (
        f"α is {fit.alpha:.4f}, "
        f"an implausible shape in which the 30Y yield moves {ratio:.2f} times as much as the short rate"
    )
    advice = (
        "vols that rise with tenor or expiry do this, as when short rates are pinned, "
        "so fit longer expiries only, or give best_fit.alpha"
    )
    return [*checks, graded("negative_alpha", limits, -fit.alpha, found, advice)]


def of_bootstrap(found: SigmaBootstrap, labels: Sequence[str], limits: Checks) -> list[Check]:
    misses = np.abs(found.residuals[found.used]) * 1e4
    worst, beyond = int(found.used[misses.argmax()]), found.statuses.count("unreachable")
    text = f"σ reprices the {len(misses)} swaptions of the strip within {misses.max():.0e} bp"
    if beyond:
        others = f", the worst of {beyond}" if beyond > 1 else ""
        text = f"σ misses {labels[worst]} by {misses.max():.1f} bp{others}: {found.reasons[worst]}"
    advice = "check that quote and the one before it, drop one from the strip, or give a higher best_fit.alpha"
    checks = [graded("bootstrap_miss_bp", limits, float(misses.max()), text, advice)]
    if small := [i for i, status in enumerate(found.statuses) if status == "left_out"]:
        text = (
            f"{len(small)} of the strip's {len(labels)} swaptions are left out: {labels[small[0]]}, for one, because "
            f"{found.reasons[small[0]]}; check their vols, or move the strip nearer the money."
        )
        checks.append(Check("strip_coverage", "warning", text))
    if len(sigmas := found.model.sigmas) > 1 and not beyond:  # a σ that is held at a bound is told of above
        moves = np.abs(np.diff(np.log(sigmas)))
        i = int(moves.argmax())
        text = (
            f"σ's largest step is from {sigmas[i] * 1e4:.1f} bp to {sigmas[i + 1] * 1e4:.1f} bp, "
            f"between {labels[found.used[i]]} and {labels[found.used[i + 1]]}"
        )
        advice = "a few bp in one vol can do this, so check those two quotes or drop one from the strip"
        checks.append(graded("sigma_step_ratio", limits, math.exp(moves[i]), text, advice))
    return checks


def of_model(vols: Floats, basket: Basket, limits: Checks) -> Check:
    """The finished model on the best-fit basket, which the bootstrap does not look at."""
    chosen = np.flatnonzero(basket.in_best_fit & ~np.isnan(basket.vols))
    misses = (vols - basket.vols)[chosen] * 1e4
    rmse, worst = float(np.sqrt(np.mean(misses**2))), int(np.abs(misses).argmax())
    found = (
        f"With the strip's σ the model misses the basket by {rmse:.1f} bp RMS, "
        f"and {basket.label(chosen[worst])} by {abs(misses[worst]):.1f} bp"
    )
    advice = "the strip disagrees with the basket, so check its vols, and that a smile is whole vols and not spreads"
    return graded("model_rmse_bp", limits, rmse, found, advice)

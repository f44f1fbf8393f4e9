"""How far to trust a run. Each check says in market terms what it found and, if not ok, what to try."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from hwlib._arrays import Floats
from hwlib._outliers import rate_spikes, vol_spikes
from hwlib.curves import BuiltCurve, RateQuote
from hwlib.hullwhite import BestFit, Shape, SigmaBootstrap
from hwlib.store import Check
from hwlib.store.runs import Status
from schemas.calibration import Calibration, Checks, Limits
from tasks.basket import Basket

__all__ = ["Check", "of_best_fit", "of_bootstrap", "of_curves", "of_vols", "overall"]
_ORDER: tuple[Status, ...] = ("ok", "warning", "rejected")


def overall(checks: Iterable[Check]) -> Status:
    return max((check.status for check in checks), key=_ORDER.index, default="ok")


def _graded(name: str, limits: Checks, value: float, found: str, advice: str) -> Check:
    """The check whose thresholds the settings hold under `name`. A value that is NaN passes none."""
    own: Limits = getattr(limits, name)
    levels = [i for i, limit in ((1, own.warn), (2, own.reject)) if limit is not None and not value <= limit]
    status = _ORDER[max(levels, default=0)]
    return Check(name, status, f"{found}." if status == "ok" else f"{found}; {advice}.")


def _outliers(name: str, limits: Checks, what: str, labels: Sequence[str], spikes: Floats, advice: str) -> Check:
    sizes = np.abs(spikes) * 1e4
    worst = float(sizes.max(initial=0.0))
    limit = min((x for x in getattr(limits, name).model_dump().values() if x is not None), default=math.inf)
    if worst <= limit:
        most = f"; the furthest is {labels[int(sizes.argmax())]}, by {worst:.0f} bp" if worst >= 1 else ""
        return Check(name, "ok", f"No {what} is far from its neighbours{most}.")
    named = [
        f"{labels[i]} is {sizes[i]:.0f} bp {'above' if spikes[i] > 0 else 'below'}"
        for i in np.argsort(-sizes)[:4]
        if sizes[i] > limit
    ]
    return _graded(name, limits, worst, f"Against the neighbouring {what}s, {' and '.join(named)}", advice)


def of_curves(
    built: Mapping[str, BuiltCurve], pillars: Mapping[str, Sequence[RateQuote]], limits: Checks
) -> list[Check]:
    labels = [f"the {name} {quote.label}" for name, quotes in pillars.items() for quote in quotes]
    errors = np.abs(np.concatenate([one.errors for one in built.values()])) * 1e4
    spikes = []
    for name, one in built.items():
        # Forward-starting rates are not on the line of par rates, so each kind has its own.
        kinds = np.array([q.instrument in ("fra", "future", "overnight_future") for q in pillars[name]])
        factors = pillars[name][0].instrument == "discount_factor"
        rates, own = -np.log(one.discount_factors) / one.times if factors else one.rates, np.zeros(len(kinds))
        for members in (kinds, ~kinds):
            own[members] = rate_spikes(one.times[members], rates[members]) if members.any() else 0.0
        spikes.append(own)
    found = f"The curves reprice their {len(errors)} quotes within {errors.max():.0e} bp"
    advice = f"the worst is {labels[int(errors.argmax())]}, so check it or use linear interpolation"
    return [
        _graded("curve_repricing_bp", limits, float(errors.max()), found, advice),
        _outliers(
            "rate_outlier_bp", limits, "rate", labels, np.concatenate(spikes), "check for a stale or mistyped quote"
        ),
    ]


def of_vols(table: Mapping[str, Any], expiries: Floats, tenors: Floats, basket: Basket, limits: Checks) -> list[Check]:
    """Only quotes that the basket or the strip can depend on are judged."""
    money = np.flatnonzero(table["strike_offset"] == 0)
    spikes = vol_spikes(expiries[money], tenors[money], table["normal_vol"][money]) if len(money) else np.zeros(0)
    labels = [f"{table['expiry'][i]} x {table['tenor'][i]}" for i in money]
    if not basket.interpolated.any():
        used = {f"{expiry} x {tenor}" for expiry, tenor in zip(basket.expiries, basket.tenors, strict=True)}
        spikes = spikes * [label in used for label in labels]
    advice = "check for a stale or mistyped quote, or list it under vols.exclude"
    high, typical = float(np.nanmax(basket.vols)) * 1e4, float(np.nanmedian(basket.vols)) * 1e4
    forward = float(np.median(basket.swaptions.forward))
    found = f"The normal vols are near {typical:.0f} bp and reach {high:.0f} bp, with forwards near {forward:.2%}"
    level = _graded(
        "highest_vol_bp", limits, high, found, "few markets have been so volatile, so check the vols' type and unit"
    )
    if level.status == "ok" and typical < 40 and forward > 0.03:
        level = Check(
            level.name, "warning", f"{found}; that is low for such rates, so check that they are not lognormal vols."
        )
    checks = [_outliers("vol_outlier_bp", limits, "vol", labels, spikes, advice), level]
    if len(money) == len(expiries) and (away := int((basket.swaptions.strike != basket.swaptions.forward).sum())):
        text = f"No smile is quoted, so {away} swaptions away from the money take the ATM normal vol; add smile quotes."
        checks.append(Check("smile", "warning", text))
    lost = [i for i, reason in enumerate(basket.reasons) if reason and reason != "the settings exclude it"]
    if lost:
        first = f"{basket.label(lost[0])}, for one, because {basket.reasons[lost[0]]}"
        text = (
            f"{len(lost)} of the {len(basket.reasons)} swaptions are left out: {first}; "
            "add their quotes, or change the basket."
        )
        checks.append(Check("coverage", "warning", text))
    return checks


def of_best_fit(fit: BestFit, labels: Sequence[str], calibration: Calibration) -> list[Check]:
    limits, worst, rmse = calibration.checks, int(np.abs(fit.residuals).argmax()), fit.rmse * 1e4
    found = (
        f"The best fit misses its {len(labels)} vols by {rmse:.1f} bp RMS, "
        f"and {labels[worst]} by {abs(fit.residuals[worst]) * 1e4:.1f} bp"
    )
    advice = "one factor cannot follow this matrix, so check its quotes or narrow the basket to the book's swaptions"
    if fit.status == "given":
        advice = f"the given α of {fit.alpha:g} may not suit these vols, so try fitting it"
    checks = [_graded("best_fit_rmse_bp", limits, rmse, found, advice)]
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
        checks.append(_graded("alpha_standard_error", limits, fit.standard_error, found, advice))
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
    return [*checks, _graded("negative_alpha", limits, -fit.alpha, found, advice)]


def of_bootstrap(found: SigmaBootstrap, labels: Sequence[str], limits: Checks) -> Check:
    misses = np.abs(found.residuals[found.used]) * 1e4
    worst, beyond = int(found.used[misses.argmax()]), found.statuses.count("unreachable")
    text = f"σ reprices the {len(misses)} swaptions of the strip within {misses.max():.0e} bp"
    if beyond:
        others = f", the worst of {beyond}" if beyond > 1 else ""
        text = f"σ misses {labels[worst]} by {misses.max():.1f} bp{others}: {found.reasons[worst]}"
    if small := found.statuses.count("left_out"):
        text += f", leaving out {small} whose premium or vega is too small"
    advice = "check that quote and the one before it, drop one from the strip, or give a higher best_fit.alpha"
    return _graded("bootstrap_miss_bp", limits, float(misses.max()), text, advice)

"""The piecewise-constant σ that reprices a strip of swaptions, one per expiry."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Floats, Ints, finite
from hwlib.errors import CalibrationError, InputError
from hwlib.hullwhite import fast, reference
from hwlib.hullwhite.alpha_fit import Solver, checked_vols
from hwlib.hullwhite.model import HullWhite
from hwlib.hullwhite.swaptions import SwaptionPricer, Swaptions, model_vols
from hwlib.vols.bachelier import bachelier_price, bachelier_vega

__all__ = ["SigmaBootstrap", "bootstrap_sigma"]

_LEAST_SIGMA = 1e-7


@dataclass(frozen=True, eq=False)
class SigmaBootstrap:
    """The result of `bootstrap_sigma`.

    `used` gives, for each of the model's σ, the position of its swaption, and `guesses` its first guess.
    The rest have one entry per swaption. A status is `ok`, `left_out` or `unreachable`, and the last two
    have a reason. An unreachable swaption's model vol is the nearest that σ's bounds allow.
    """

    model: HullWhite
    used: Ints
    guesses: Floats
    statuses: tuple[str, ...]
    reasons: tuple[str, ...]
    model_vols: Floats
    residuals: Floats


def _too_small(strip: Swaptions, vols: Floats, min_premium: float, min_vega: float) -> list[str]:
    """Why each swaption says too little about σ to be used, or an empty string."""
    terms = (strip.forward, strip.strike, vols, strip.expiry)
    premiums = bachelier_price(*terms, annuity=strip.annuity, payer=strip.payer)
    vegas = bachelier_vega(*terms, annuity=strip.annuity) * 1e-4
    reasons = [""] * len(strip)
    for i in np.flatnonzero(vegas < min_vega):
        reasons[i] = f"its vega, {vegas[i] * 1e4:.2g} bp per bp of vol, is under {min_vega * 1e4:g} bp"
    for i in np.flatnonzero(premiums < min_premium):
        reasons[i] = f"its premium, {premiums[i] * 1e4:.2g} bp of notional, is under {min_premium * 1e4:g} bp"
    return reasons


def bootstrap_sigma(
    swaptions: Swaptions,
    market_vols: ArrayLike,
    *,
    alpha: float,
    min_premium: float = 1e-5,
    min_vega: float = 1e-7,
    lower_factor: float = 0.1,
    upper_factor: float = 10.0,
    solver: Solver = "fast",
) -> SigmaBootstrap:
    """Solve, expiry by expiry, for the σ at which the model has each swaption's normal vol.

    A swaption whose premium, or vega per bp of vol, is under its minimum (per unit of notional) is left
    out. The first σ lies in `[1e-7, upper_factor · guess]`; later ones between `lower_factor` times the
    largest earlier σ and `upper_factor` times the last. A swaption beyond those gets the nearer bound,
    and the next goes on from the variance that really accumulated. A σ held at its lower bound does not
    set the next one's upper bound, or one low quote would spoil the step after it too.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve, MarketCurves
    >>> from hwlib.hullwhite import make_swaptions
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("USD-SOFR"), dt.date(2026, 3, 18), FlatCurve(0.03), FlatCurve(0.03))
    >>> strip = make_swaptions(curves, ["1Y", "2Y", "3Y"], ["5Y", "4Y", "3Y"])
    >>> bootstrap_sigma(strip, [0.010, 0.005, 0.010], alpha=0.03).statuses
    ('ok', 'unreachable', 'ok')
    """
    vols, alpha = checked_vols(swaptions, market_vols, solver), float(finite(alpha, "alpha"))
    everything = swaptions._out_of_the_money()
    reasons = _too_small(everything, vols, min_premium, min_vega)
    statuses = ["left_out" if reason else "ok" for reason in reasons]
    used = np.array([i for i in np.argsort(everything.expiry, kind="stable") if not reasons[i]], dtype=np.intp)
    if not len(used):
        raise CalibrationError(f"No swaption of the strip can be used: of the first, {reasons[0]}.")
    strip, targets = everything.take(used), vols[used]
    if len(same := np.flatnonzero(np.diff(strip.expiry) == 0)):
        raise InputError(f"Two swaptions of the strip expire on {strip.expiry_date[same[0]]}; σ takes one per expiry.")

    pricer = SwaptionPricer(strip)
    factors = pricer.factors(np.array([alpha]))
    normal_variances = targets**2 * strip.expiry / pricer.rate_loading(factors)[:, 0] ** 2
    variances = fast.state_variances(pricer, targets, factors) if solver == "fast" else None
    spans = np.diff(strip.expiry, prepend=0.0)
    decays, gains = np.exp(-2 * alpha * spans), HullWhite(alpha, [1.0]).variance(spans)

    sigmas: list[float] = []
    guesses: list[float] = []
    variance = last_reached = 0.0
    for i, position in enumerate(used):
        carried, gain = variance * decays[i], gains[i]
        missing = normal_variances[i] - carried
        guesses.append(math.sqrt(missing / gain) if missing > 0 else guesses[-1])
        low = lower_factor * max(sigmas) if sigmas else _LEAST_SIGMA
        high = max(upper_factor * max((sigmas or guesses)[-1], last_reached), low)
        if variances is None:
            start = (sigmas or guesses)[-1]
            wanted = reference.next_sigma(strip.take([i]), targets[i], alpha, carried, gain, start, (low, high))
        else:
            wanted = math.sqrt(max(variances[i] - carried, 0.0) / gain)
        if not low <= wanted <= high:
            statuses[position], reasons[position] = "unreachable", "lowest" if wanted < low else "highest"
        sigmas.append(min(max(wanted, low), high))
        last_reached = sigmas[-1] if sigmas[-1] == wanted else last_reached
        variance = carried + sigmas[-1] ** 2 * gain

    model = HullWhite(alpha, sigmas, strip.expiry[:-1])
    fitted = (model_vols if solver == "fast" else reference.model_vols)(model, everything)
    for i in used:
        if reasons[i]:
            nearest = f"its {reasons[i]} reachable vol is {fitted[i] * 1e4:.1f} bp"
            reasons[i] = f"it is quoted at {vols[i] * 1e4:.1f} bp, and {nearest}"
    return SigmaBootstrap(model, used, np.array(guesses), tuple(statuses), tuple(reasons), fitted, fitted - vols)

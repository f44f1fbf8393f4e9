"""Bermudan swaptions under Hull-White, as problems for `rollback`.

The state is scaled to a Gaussian martingale `y` with variance `ζ(t) = v(t) exp(2αt)`. In units of one
numeraire a bond is then `P(0,T) exp(-H y - H² ζ / 2)`, with `H = A(T)` less a constant. A fall `x` in today's
short rate is the same as a start from `y = -x`, so one rollback serves every shift.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from hwlib.arrays import Floats, Ints, finite
from hwlib.errors import CalibrationError, InputError
from hwlib.hullwhite import rollback
from hwlib.hullwhite.model import HullWhite
from hwlib.hullwhite.swaptions import Swaptions

__all__ = ["bermudan_price"]

_MOST_TILT = 12.0  # the deviation of a bond's logarithm beyond which its prices overflow the grid
_FARTHEST_START = 500  # grid steps; a state that barely moves is rolled back once for each shift
_ONLY = np.zeros(1, dtype=np.intp)


def _shape(alpha: float, times: ArrayLike, horizon: Floats) -> Floats:
    """`A(t) - A(horizon)`, which keeps its digits however large α is."""
    rest = horizon - np.asarray(times)
    return np.asarray(-np.exp(-alpha * np.asarray(times)) * rest * exprel(-alpha * rest))


@dataclass(frozen=True, eq=False)
class _Scaled:
    """Bermudans in terms of the martingale. Each swaption has its `variance`, and is one of the `exercises`.

    Each term has its loading `H`, and its `scale`, `exp(-H² ζ / 2)`. `origin` is each Bermudan's `H(0)`.
    """

    variance: Floats
    exercises: list[rollback.Exercise]
    loadings: Floats
    scale: Floats
    origin: Floats

    @classmethod
    def of(cls, alpha: float, variances: Floats, swaptions: Swaptions, first: Ints) -> "_Scaled":
        times, variance = swaptions.times, np.maximum(variances * np.exp(2 * alpha * swaptions.expiry), 1e-30)
        first_terms = swaptions.first[first]
        owner = np.arange(len(first)).repeat(np.add.reduceat(swaptions.counts, first))
        horizon = np.maximum.reduceat(times, first_terms)
        shape, deviation = _shape(alpha, times, horizon[owner]), np.sqrt(variance)[swaptions.owner]
        # Of the last payment's bond and one half way to it, the numeraire is that in which bonds spread least.
        middle = np.minimum.reduceat(shape, first_terms) / 2
        plain, centred = np.maximum.reduceat(np.abs([shape, shape - middle[owner]]) * deviation, first_terms, axis=1)
        if np.minimum(plain, centred).max() > _MOST_TILT:
            raise CalibrationError(f"At α = {alpha:g} this Bermudan's bond prices spread too far to value it.")
        centre = np.where(centred < plain, middle, 0.0)
        loadings = shape - centre[owner]
        scale = np.exp(-0.5 * (loadings * deviation) ** 2)
        steepness = np.maximum.reduceat(np.abs(loadings), swaptions.first).tolist()
        amounts, slopes, edges = swaptions.weights * scale, -loadings, [*swaptions.first.tolist(), len(times)]
        exercises = [
            rollback.Exercise(at_expiry, steepest, amounts[start:stop], slopes[start:stop])
            for at_expiry, steepest, (start, stop) in zip(variance.tolist(), steepness, pairwise(edges), strict=True)
        ]
        return cls(variance, exercises, loadings, scale, _shape(alpha, 0.0, horizon) - centre)


def bermudan_prices(
    alpha: float, variances: Floats, swaptions: Swaptions, first: Ints, shifts: Floats, refine: int = 1
) -> Floats:
    """The prices of many Bermudans, across, at each shift, down.

    Each one's swaptions start at its `first`. `variances` has `v(T)` at each expiry, so each can have its own σ.
    """
    scaled, widest = _Scaled.of(alpha, variances, swaptions, first), float(np.abs(shifts).max(initial=0.0))
    today = swaptions.expiry[first] == 0
    prices, numeraires = np.zeros((len(first), len(shifts))), np.exp(-scaled.origin[:, None] * shifts)
    for row, (start, stop) in enumerate(zip((first + today).tolist(), [*first[1:], len(swaptions)], strict=True)):
        if not (exercises := scaled.exercises[start:stop]):
            continue
        grids = rollback.plan_grids(exercises, widest, refine)
        if widest <= _FARTHEST_START * refine * min(grid.spacing for grid in grids):
            prices[row] = rollback.values(exercises, grids, -shifts) * numeraires[row]
            continue
        own, at_expiries = swaptions.take(np.arange(start, stop)), variances[start:stop]
        for column, shift in enumerate(shifts):
            alone = bermudan_prices(alpha, at_expiries, own.shifted(alpha, shift), _ONLY, np.zeros(1), refine)
            prices[row, column] = alone.item()
    if today.any():
        now = swaptions.take(first[today])
        for column, shift in enumerate(shifts):
            at_once = np.add.reduceat(now.shifted(alpha, shift).weights, now.first)
            prices[today, column] = np.maximum(prices[today, column], at_once)
    return prices.T


def _check_order(swaptions: Swaptions) -> None:
    if (np.diff(swaptions.expiry) <= 0).any():
        raise InputError("A Bermudan's swaptions need rising expiries.")


def bermudan_price(model: HullWhite, swaptions: Swaptions, *, shift: ArrayLike = 0.0, refine: int = 1) -> Floats:
    """The value of the right to exercise one of these swaptions, whose expiries rise. The first may be today.

    The grid follows the model and the dates, for an error of about 1e-8 of notional; `refine` multiplies
    it. The result has the shape of `shift`, the fall in today's short rate.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve, MarketCurves
    >>> from hwlib.hullwhite import make_coterminals
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("USD-SOFR"), dt.date(2026, 3, 18), FlatCurve(0.04), FlatCurve(0.04))
    >>> round(float(bermudan_price(HullWhite(0.03, [0.01]), make_coterminals(curves, "1Y", "10Y"))), 3)
    0.046
    """
    _check_order(swaptions)
    if refine < 1:
        raise InputError(f"refine must be 1 or more; got {refine}.")
    shifts = finite(shift, "The shift")
    variances = model.variance(swaptions.expiry)
    return bermudan_prices(model.alpha, variances, swaptions, _ONLY, shifts.ravel(), refine).reshape(shifts.shape)


@dataclass(frozen=True, eq=False)
class Gradient:
    """A `price`, and its derivatives: in each term's weight, in `v(T)` at each expiry, and in α with those held."""

    price: float
    weights: Floats
    variances: Floats
    alpha: float


def bermudan_gradient(model: HullWhite, swaptions: Swaptions) -> Gradient:
    """The price of `bermudan_price` with all its derivatives, from one rollback and one pass forward."""
    _check_order(swaptions)
    scaled, later = _Scaled.of(model.alpha, model.variance(swaptions.expiry), swaptions, _ONLY), swaptions.expiry > 0
    of_later = later[swaptions.owner]
    price, by_variance = 0.0, np.zeros(len(swaptions))
    by_amount, by_slope = np.zeros((2, len(swaptions.times)))
    if exercises := scaled.exercises[np.count_nonzero(~later) :]:
        found = rollback.derivatives(exercises, rollback.plan_grids(exercises, 0.0, 1))
        price, by_amount[of_later], by_slope[of_later], by_variance[later] = found
    if (at_once := float(swaptions.weights[~of_later].sum())) > price:
        return Gradient(at_once, (~of_later).astype(np.float64), np.zeros(len(swaptions)), 0.0)

    by_weight = by_amount * scaled.scale
    by_loading = -by_slope - by_weight * swaptions.weights * scaled.loadings * scaled.variance[swaptions.owner]
    alpha, step = model.alpha, 1e-6
    higher, lower = (_shape(alpha + move, swaptions.times, swaptions.times.max()) for move in (step, -step))
    by_alpha = by_loading @ (higher - lower) / (2 * step) + by_variance @ (2 * swaptions.expiry * scaled.variance)
    return Gradient(price, by_weight, by_variance * np.exp(2 * alpha * swaptions.expiry), float(by_alpha))

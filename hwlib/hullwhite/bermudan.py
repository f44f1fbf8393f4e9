"""Bermudan swaptions, by backward induction on the model's state.

The state is scaled to a Gaussian martingale `y` with variance `ζ(t) = v(t) exp(2αt)`. In units of one
numeraire a bond is then `P(0,T) exp(-H y - H² ζ / 2)`, with `H = A(T)` less a constant. Where the holder
exercises, the expectation over a step is in closed form. Where the holder waits the value is smooth, and
a spline of it is integrated by Gauss-Legendre. No rule ever crosses the kink between the two.
"""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from hwlib.arrays import Floats
from hwlib.curves.legs import swap_legs
from hwlib.curves.market_curves import MarketCurves
from hwlib.errors import CalibrationError, InputError
from hwlib.hullwhite.model import HullWhite
from hwlib.hullwhite.shift import over_shifts
from hwlib.hullwhite.swaptions import Swaptions, When, as_tenor_or_date, from_spot, make_swaptions
from hwlib.vols.bachelier import density

__all__ = ["bermudan_price", "make_coterminals"]

_REACH = 6.5  # standard deviations


def coterminal_dates(curves: MarketCurves, first_exercise: When, maturity: When) -> tuple[list[dt.date], dt.date]:
    """A Bermudan's exercise dates, and its swap's unrolled maturity."""
    market, calendar = curves.market, curves.market.calendar
    start, end = from_spot(curves, [first_exercise, maturity])
    if isinstance(as_tenor_or_date(first_exercise), dt.date):
        start = calendar.add_business_days(calendar.roll(start), market.spot_lag)
    starts = swap_legs(market, [start], [end]).fixed.start
    return calendar.add_business_days(starts, -market.spot_lag).tolist(), end.item()


def make_coterminals(
    curves: MarketCurves,
    first_exercise: When,
    maturity: When,
    *,
    strike: float | None = None,
    payer: bool = True,
) -> Swaptions:
    """The Europeans that a Bermudan chooses among: one into each remaining fixed period of one swap.

    Tenors count from spot, so a 10Y non-call 1Y is `("1Y", "10Y")`; either may be a date. Each exercise is
    the spot lag before its period starts. The default strike is the first swaption's forward.

    >>> from hwlib.curves import FlatCurve
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("USD-SOFR"), dt.date(2026, 3, 18), FlatCurve(0.04), FlatCurve(0.04))
    >>> make_coterminals(curves, "1Y", "4Y").expiry_date.astype(str).tolist()
    ['2027-03-18', '2028-03-16', '2029-03-16']
    """
    expiries, end = coterminal_dates(curves, first_exercise, maturity)
    batch = make_swaptions(curves, expiries, [end] * len(expiries))
    return batch.struck(batch.forward[0] if strike is None else strike, payer=payer)


@cache
def _legendre(count: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(count)


def _spline(grid: Floats, values: Floats) -> Callable[[Floats], Floats]:
    """The natural cubic spline on an even grid, flat outside it. scipy's costs more than a whole step."""
    from scipy.linalg import solve_banded

    bands = np.ones((3, len(grid) - 2))
    bands[1] = 4
    bends = np.zeros(len(grid))
    bends[1:-1] = solve_banded((1, 1), bands, np.diff(values, 2), check_finite=False)
    cubic, linear = np.diff(bends), np.diff(values) - 2 * bends[:-1] - bends[1:]

    def at(y: Floats) -> Floats:
        position = np.clip((y - grid[0]) / (grid[1] - grid[0]), 0, len(grid) - 1.000001)
        i = position.astype(np.intp)
        x = position - i
        return np.asarray(values[i] + x * (linear[i] + x * (3 * bends[i] + x * cubic[i])))

    return at


@dataclass(frozen=True)
class _Exercise:
    """One exercise date: the swap's terms, the value of waiting, and the state's regions of each."""

    weights: Floats
    loadings: Floats
    variance: float
    waiting: Callable[[Floats], Floats] | None
    edges: list[float]
    exercised_first: bool

    def expected(self, y: Floats, variance: float, reach: float, nodes: int) -> Floats:
        """The value at the states `y` of an earlier date, where the state's variance is `variance`."""
        step, states = math.sqrt(max(self.variance - variance, 1e-24 * self.variance)), y[:, None]
        bonds, value = _bonds(self.loadings, y, variance), np.zeros(len(y))
        for region in range(len(self.edges) - 1):
            low, high = ((edge - states) / step for edge in self.edges[region : region + 2])
            if (region % 2 == 0) == self.exercised_first:
                tilt = self.loadings * step
                share = ndtr(-low - tilt) if region else ndtr(high + tilt)
                if region and region + 2 < len(self.edges):
                    share -= ndtr(-high - tilt)
                value += (bonds * share) @ self.weights
            elif self.waiting:
                points, weights = _legendre(nodes)
                low, high = np.clip(low, -reach, reach), np.clip(high, -reach, reach)
                z = (high + low) / 2 + (high - low) / 2 * points
                value += (self.waiting(states + step * z) * density(z)) @ weights * (high - low)[:, 0] / 2
        return value


def _bonds(loadings: Floats, y: Floats, variance: float) -> Floats:
    return np.asarray(np.exp(-loadings * (y[:, None] + loadings * (variance / 2))))


def _decide(weights: Floats, loadings: Floats, variance: float, grid: Floats, later: Floats | None) -> _Exercise:
    """Find where exercising beats waiting. A boundary's error enters the price only as its square."""
    waiting = None if later is None else _spline(grid, later)
    gain = _bonds(loadings, grid, variance) @ weights - (0.0 if later is None else later)
    cross = np.flatnonzero((gain[1:] > 0) != (gain[:-1] > 0))
    left, right, at_left, at_right = grid[cross], grid[cross + 1], gain[cross], gain[cross + 1]
    slope = (at_right - at_left) / (right - left)
    edges = left - at_left / slope
    miss = _bonds(loadings, edges, variance) @ weights - (waiting(edges) if waiting else 0.0)
    edges = np.clip(edges - miss / slope, left, right)
    return _Exercise(weights, loadings, variance, waiting, [-math.inf, *edges.tolist(), math.inf], bool(gain[0] > 0))


def bermudan_price(model: HullWhite, swaptions: Swaptions, *, shift: ArrayLike = 0.0, refine: int = 1) -> Floats:
    """The value of the right to exercise one of these swaptions, whose expiries rise.

    The grid follows the model and the dates, for an error of about 1e-7 of notional; `refine` multiplies
    it. The result has the shape of `shift`, the fall in today's short rate.

    >>> from hwlib.curves import FlatCurve
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("USD-SOFR"), dt.date(2026, 3, 18), FlatCurve(0.04), FlatCurve(0.04))
    >>> round(float(bermudan_price(HullWhite(0.03, [0.01]), make_coterminals(curves, "1Y", "10Y"))), 3)
    0.046
    """
    if (np.diff(swaptions.expiry) <= 0).any() or refine < 1:
        raise InputError("A Bermudan's swaptions need rising expiries, and refine must be 1 or more.")
    variances = np.maximum(model.variance(swaptions.expiry) * np.exp(2 * model.alpha * swaptions.expiry), 1e-30)
    # Measured from the last payment, the shape keeps its digits however large α is.
    horizon, deviations = swaptions.times.max(), np.sqrt(variances)
    shape = -np.exp(-model.alpha * swaptions.times) * model.bond_factor(swaptions.times, horizon)
    loadings = min((shape, shape - shape.min() / 2), key=lambda h: np.abs(h * deviations[swaptions.owner]).max())
    tilt = float(np.abs(loadings * deviations[swaptions.owner]).max())
    if tilt > 12:
        raise CalibrationError(f"At α = {model.alpha:g} this Bermudan's bond prices spread too far to value it.")
    reach = _REACH + tilt
    next_steps = np.sqrt(np.maximum(np.diff(variances, append=np.inf), 0.0) / variances)
    spacings = np.clip(0.4 * next_steps, 0.02, 0.14 / max(tilt, 1.0)) / refine
    terms = np.append(swaptions.first, len(shape))

    def value(factors: Floats) -> float:
        weights, following = swaptions.weights * factors, None
        for k in reversed(range(len(swaptions))):
            grid = np.linspace(-reach, reach, int(2 * reach / spacings[k]) + 1) * deviations[k]
            later = (
                None if following is None else following.expected(grid, variances[k], reach, int(4.5 * reach) * refine)
            )
            own = slice(terms[k], terms[k + 1])
            following = _decide(weights[own], loadings[own], variances[k], grid, later)
        assert following is not None
        return max(float(following.expected(np.zeros(1), 0.0, reach, 160 * refine)[0]), 0.0)

    return over_shifts(model, swaptions.times, shift, value)

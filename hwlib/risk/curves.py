"""How a run's curves move with their quotes.

A curve reprices its instruments, `rates(ln D at the pillars, discount curve) = targets(quotes)`. Differentiating
that gives the pillars' slopes in every quote from one linear solve.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwlib.arrays import Floats, Ints
from hwlib.columns import Columns
from hwlib.curves.equations import CurveEquations
from hwlib.curves.interpolated import pillar_slopes
from hwlib.curves.market_curves import MarketCurves
from hwlib.curves.points import point_discount, point_discounts
from hwlib.curves.quotes import POINTS, RateQuote, curve_quotes
from hwlib.dates import model_time
from hwlib.errors import CalibrationError
from hwlib.markets import Market


@dataclass(frozen=True, eq=False)
class LogSlopes:
    """One curve's pillars, and the `slopes` of their ln D. Called with times, it gives the slopes of ln D there."""

    times: Floats
    discount_factors: Floats
    interpolation: str
    slopes: Floats

    def __call__(self, at: Floats) -> Floats:
        distinct, position = np.unique(at, return_inverse=True)
        weights = pillar_slopes(self.times, self.discount_factors, self.interpolation, distinct)
        return np.asarray((weights @ self.slopes)[position])


@dataclass(frozen=True, eq=False)
class CurveSlopes:
    """A market's `curves`, and the slopes of their ln D. The last axis is the rate quotes, in `rows` of the table."""

    curves: MarketCurves
    discount: LogSlopes
    projection: LogSlopes
    rows: Ints


def _of_points(market: Market, as_of: dt.date, quotes: list[RateQuote]) -> Floats:
    """The slopes of pillars that are each one quote."""
    times = model_time(as_of, point_discounts(market, as_of, quotes)[0])
    slopes = [point_discount(quote, time)[1] for quote, time in zip(quotes, times.tolist(), strict=True)]
    return np.diag(slopes)[np.argsort(times)]


def curve_slopes(curves: MarketCurves, quotes: Columns, pillars: Columns, settings: Mapping[str, Any]) -> CurveSlopes:
    """The slopes of a run's curves, from its tables `quotes` and `curves` and its `[curves]` settings."""
    markets, interpolation = curves.market.curve_markets, settings["interpolation"]
    by_curve = [curve_quotes(quotes, market.name) for market in markets]
    rows = np.concatenate([own.rows for own in by_curve])
    found: list[LogSlopes] = []
    for market, own in zip(markets, by_curve, strict=True):
        times, factors = (pillars[name][pillars["curve"] == market.name] for name in ("time", "discount_factor"))
        columns = np.equal.outer(own.rows, rows)
        if own.quotes[0].instrument in POINTS:
            slopes = _of_points(market, curves.as_of, own.quotes) @ columns
        else:
            discount, vol = curves.discount if found else None, settings["futures_convexity_vol_bp"] * 1e-4
            equations = CurveEquations(market, curves.as_of, own.quotes, discount, own.fixings, vol)
            if not np.array_equal(equations.times, times):
                raise CalibrationError(
                    f"The quotes of {market.name} on {curves.as_of} no longer come to the run's pillar dates, as "
                    "after a change of holidays. Calibrate the day again with `hwcal rerun`."
                )
            moved, logs = equations.target_slopes() @ columns, np.log(factors)
            if found:
                moved -= equations.discount_slopes(logs, interpolation, found[0])
            slopes = np.linalg.solve(equations.linearised(logs, interpolation)[1], moved)
        found.append(LogSlopes(times, factors, interpolation, slopes))
    return CurveSlopes(curves, found[0], found[-1], rows)

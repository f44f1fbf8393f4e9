"""Caps and floors, on a term rate or on a compounded overnight rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Days, Floats, finite
from hwlib.curves.legs import keeps_to_month_end
from hwlib.curves.market_curves import MarketCurves
from hwlib.dates import backward_periods, model_time, year_fraction
from hwlib.errors import InputError
from hwlib.hullwhite.model import HullWhite
from hwlib.hullwhite.shift import over_shifts
from hwlib.hullwhite.swaptions import When, from_spot
from hwlib.vols.bachelier import bachelier_price
from hwlib.vols.black import black_price

__all__ = ["Caplets", "cap_normal_vol", "caplet_prices", "make_caplets"]


@dataclass(frozen=True, eq=False)
class Caplets:
    """The periods of one cap or floor on today's curves, one entry each. See `make_caplets`.

    `times` and `discounts` have three rows: the period's start, its end, and its payment.
    """

    start_date: Days
    end_date: Days
    fixing: Floats
    accrual: Floats
    forward: Floats
    times: Floats
    discounts: Floats
    compounded: bool

    @property
    def annuities(self) -> Floats:
        return np.asarray(self.accrual * self.discounts[2])

    @property
    def at_the_money(self) -> float:
        """The strike at which the cap and the floor are worth the same."""
        return float(self.annuities @ self.forward / self.annuities.sum())


def make_caplets(curves: MarketCurves, maturity: When, *, start: When | None = None) -> Caplets:
    """The periods from `start` (default spot) to `maturity`; each is a date, or a tenor from spot.

    A term rate's periods have its tenor, and one that has fixed by today is left out, as the market does.
    An overnight rate is compounded in arrears over three months.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("EUR-EURIBOR-6M"), dt.date(2026, 3, 18), FlatCurve(0.02), FlatCurve(0.02))
    >>> make_caplets(curves, "2Y").start_date.astype(str).tolist()
    ['2026-09-21', '2027-03-22', '2027-09-20']
    """
    market, calendar, as_of = curves.market, curves.market.calendar, curves.as_of
    first, last = from_spot(curves, [start or "0D", maturity])
    months = 3 if market.overnight else market.float_tenor.months
    periods = backward_periods(first, last, months, calendar, month_end=keeps_to_month_end(market, first, last))
    fixing = model_time(as_of, calendar.add_business_days(periods.start, 0 if market.overnight else -market.spot_lag))
    if fixing[0] < 0:
        raise InputError(f"The period from {periods.start[0]} fixed before {as_of}; start the cap at its next period.")
    live = np.full(len(fixing), True) if market.overnight else fixing > 0
    if not live.any():
        raise InputError(f"A cap to {last} has no period left once the first has fixed.")
    begin, end = periods.start[live], periods.end[live]
    times = model_time(as_of, np.array([begin, end, calendar.add_business_days(end, market.payment_lag)]))
    accrual = year_fraction(begin, end, market.float_day_count)
    forward = (curves.projection.discount(times[0]) / curves.projection.discount(times[1]) - 1) / accrual
    return Caplets(begin, end, fixing[live], accrual, forward, times, curves.discount.discount(times), market.overnight)


def caplet_prices(
    model: HullWhite, caplets: Caplets, *, strike: ArrayLike, floor: bool = False, shift: ArrayLike = 0.0
) -> Floats:
    """Each period's price per unit of notional; their sum is the cap's or the floor's.

    Each is an option on the period's growth `P(start) / P(end)`, with the basis frozen. A compounded rate
    keeps moving through its period, which adds `V(start, end, end)` to the variance. `shift` is the fall in
    today's short rate; an array of them adds leading axes.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("USD-SOFR"), dt.date(2026, 3, 18), FlatCurve(0.04), FlatCurve(0.04))
    >>> round(float(caplet_prices(HullWhite(0.03, [0.01]), make_caplets(curves, "5Y"), strike=0.04).sum()), 3)
    0.024
    """
    start, end, _ = caplets.times
    loading = np.exp(-model.alpha * (start - caplets.fixing)) * model.bond_factor(start, end)
    variance = loading**2 * model.variance(caplets.fixing)
    if caplets.compounded:
        variance = variance + model.bond_variance(start, end, end)
    today = caplets.discounts
    hurdle = today[0] / today[1] + caplets.accrual * (finite(strike, "The strike") - caplets.forward)

    def value(factors: Floats) -> Floats:
        at_start, at_end, at_payment = today * factors
        return black_price(at_start / at_end, hurdle, np.sqrt(variance), 1.0, annuity=at_payment, payer=not floor)

    return over_shifts(model, caplets.times, shift, value)


def cap_normal_vol(price: float, caplets: Caplets, *, strike: float, floor: bool = False) -> float | None:
    """The one normal vol for all periods that gives this price, or None if it has no time value.

    A compounded rate's option runs to a third of the way through its period.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("USD-SOFR"), dt.date(2026, 3, 18), FlatCurve(0.04), FlatCurve(0.04))
    >>> round(cap_normal_vol(0.025, make_caplets(curves, "5Y"), strike=0.04), 3)
    0.01
    """
    from scipy.optimize import brentq

    expiry = caplets.fixing + caplets.compounded * (caplets.times[1] - caplets.times[0]) / 3

    def miss(vol: float) -> float:
        prices = bachelier_price(caplets.forward, strike, vol, expiry, annuity=caplets.annuities, payer=not floor)
        return float(prices.sum()) - price

    if miss(0.0) >= -1e-13 * price or miss(10.0) <= 0:
        return None
    return float(brentq(miss, 0.0, 10.0, xtol=1e-15, maxiter=300))

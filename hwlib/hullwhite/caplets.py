"""The periods of a cap or floor, on a term rate or on a compounded overnight rate."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Days, Floats, Ints, finite
from hwlib.curves.legs import keeps_to_month_end
from hwlib.curves.market_curves import MarketCurves
from hwlib.dates import backward_periods, model_time, year_fraction
from hwlib.dates.tenors import When
from hwlib.errors import InputError
from hwlib.hullwhite.model import HullWhite
from hwlib.hullwhite.shift import over_shifts
from hwlib.hullwhite.swaptions import spans_from_spot
from hwlib.vols.black import black_price

__all__ = ["Caplets", "caplet_prices", "make_caplets"]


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

    @property
    def expiries(self) -> Floats:
        """The time over which a quoted vol acts: to the fixing, or a third of the way through a compounded period."""
        return self.fixing + (self.times[1] - self.times[0]) / 3 if self.compounded else self.fixing

    def take(self, positions: Ints) -> "Caplets":
        """The periods at these positions."""
        names = ("start_date", "end_date", "fixing", "accrual", "forward", "times", "discounts")
        return dataclasses.replace(self, **{name: getattr(self, name)[..., positions] for name in names})


def periods_of(curves: MarketCurves, starts: Sequence[When], maturities: Sequence[When]) -> tuple[Caplets, Ints]:
    """The periods of several caps, end to end, and the position of each cap's first."""
    market, calendar, as_of = curves.market, curves.market.calendar, curves.as_of
    first, last = spans_from_spot(curves, starts, maturities)
    months = 3 if market.overnight else market.float_tenor.months
    periods = backward_periods(first, last, months, calendar, month_end=keeps_to_month_end(market, first, last))
    fixing = model_time(as_of, calendar.add_business_days(periods.start, 0 if market.overnight else -market.spot_lag))
    if fixing.min() < 0:
        fixed = periods.start[fixing.argmin()]
        raise InputError(f"The period from {fixed} fixed before {as_of}; start the cap at its next period.")
    live = np.full(len(fixing), True) if market.overnight else fixing > 0
    counts = np.bincount(periods.leg[live], minlength=len(last))
    if not counts.all():
        raise InputError(f"A cap to {last[counts.argmin()]} has no period left once the first has fixed.")
    begin, end = periods.start[live], periods.end[live]
    times = model_time(as_of, np.array([begin, end, calendar.add_business_days(end, market.payment_lag)]))
    accrual = year_fraction(begin, end, market.float_day_count)
    forward = (curves.projection.discount(times[0]) / curves.projection.discount(times[1]) - 1) / accrual
    discounts = curves.discount.discount(times)
    caplets = Caplets(begin, end, fixing[live], accrual, forward, times, discounts, market.overnight)
    return caplets, np.cumsum(counts) - counts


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
    return periods_of(curves, [start or "0D"], [maturity])[0]


def growth_variances(model: HullWhite, caplets: Caplets) -> Floats:
    """The variance of the logarithm of each period's growth."""
    start, end, _ = caplets.times
    loading = np.exp(-model.alpha * (start - caplets.fixing)) * model.bond_factor(start, end)
    variance = loading**2 * model.variance(caplets.fixing)
    if caplets.compounded:
        variance = variance + model.bond_variance(start, end, end)
    return np.asarray(variance)


def valuer(caplets: Caplets, deviations: Floats, strike: ArrayLike, floor: ArrayLike) -> Callable[[Floats], Floats]:
    """The periods' prices, as a function of the factors by which their discount factors have moved."""
    today, call = caplets.discounts, np.logical_not(floor)
    hurdle = today[0] / today[1] + caplets.accrual * (finite(strike, "The strike") - caplets.forward)

    def value(factors: Floats) -> Floats:
        at_start, at_end, at_payment = today * factors
        return black_price(at_start / at_end, hurdle, deviations, 1.0, annuity=at_payment, payer=call)

    return value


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
    deviations = np.sqrt(growth_variances(model, caplets))
    return over_shifts(model, caplets.times, shift, valuer(caplets, deviations, strike, floor))

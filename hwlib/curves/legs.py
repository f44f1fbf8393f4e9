"""The dates and present values of the legs of many swaps at once."""

from dataclasses import dataclass

import numpy as np

from hwlib.arrays import Bools, Days, Floats, Ints
from hwlib.curves.market_curves import MarketCurves
from hwlib.dates import Periods, backward_periods, model_time, year_fraction
from hwlib.dates.tenors import as_days
from hwlib.markets import Market


@dataclass(frozen=True, eq=False)
class SwapLegs:
    """Both legs of several swaps, swap after swap.

    `first` and `last` index each swap's fixed periods. `fixed_period` gives, for each floating
    coupon, the fixed period in which it falls.
    """

    fixed: Periods
    fixed_payment: Days
    accrual: Floats
    floating: Periods
    floating_payment: Days
    fixed_period: Ints
    first: Ints
    last: Ints

    @property
    def start(self) -> Days:
        return self.fixed.start[self.first]

    @property
    def end(self) -> Days:
        return self.fixed.end[self.last]


def keeps_to_month_end(market: Market, first_days: Days, last_days: Days) -> Bools:
    """Whether each schedule's dates are all month ends, as they are from one where the market has that rule."""
    if not market.end_of_month:
        return np.zeros((), dtype=bool)
    at_month_end = (last_days + np.timedelta64(1, "D")).astype("datetime64[M]") > last_days
    return np.asarray(market.calendar.is_month_end(first_days) & at_month_end)


def swap_legs(market: Market, starts: object, ends: object) -> SwapLegs:
    """The schedules of the market's swaps from `starts` to the unrolled `ends`."""
    calendar = market.calendar
    first_days, last_days = as_days(starts), as_days(ends)
    month_end = keeps_to_month_end(market, first_days, last_days)

    def leg(months: int) -> tuple[Periods, Days]:
        periods = backward_periods(first_days, last_days, months, calendar, month_end=month_end)
        lag = market.payment_lag
        return periods, calendar.add_business_days(periods.end, lag) if lag else periods.end

    def key(periods: Periods) -> Ints:
        return periods.leg * 1_000_000 + periods.end.astype(np.intp)

    fixed, fixed_payment = leg(market.fixed_frequency.months)
    floating, floating_payment = (fixed, fixed_payment) if market.overnight else leg(market.float_tenor.months)
    edges = np.searchsorted(fixed.leg, np.arange(fixed.leg[-1] + 2))
    return SwapLegs(
        fixed=fixed,
        fixed_payment=fixed_payment,
        accrual=year_fraction(fixed.start, fixed.end, market.fixed_day_count),
        floating=floating,
        floating_payment=floating_payment,
        fixed_period=np.arange(len(fixed.leg)) if floating is fixed else np.searchsorted(key(fixed), key(floating)),
        first=edges[:-1],
        last=edges[1:] - 1,
    )


@dataclass(frozen=True, eq=False)
class LegValues:
    """Per fixed period: its payment's discount factor, and its floating coupons' present value.

    Per swap: its annuity and its forward rate.
    """

    discount: Floats
    floating_value: Floats
    annuity: Floats
    forward: Floats


def value_legs(curves: MarketCurves, legs: SwapLegs) -> LegValues:
    """Value swaps that start on or after the as-of date. A floating coupon projects over its own period."""
    as_of, discount, projection = curves.as_of, curves.discount.discount, curves.projection.discount
    growth = projection(model_time(as_of, legs.floating.start)) / projection(model_time(as_of, legs.floating.end))
    coupons = (growth - 1) * discount(model_time(as_of, legs.floating_payment))
    floating_value = np.bincount(legs.fixed_period, coupons, len(legs.accrual)).astype(np.float64, copy=False)
    factors = discount(model_time(as_of, legs.fixed_payment))
    annuity = np.add.reduceat(legs.accrual * factors, legs.first)
    forward = np.add.reduceat(floating_value, legs.first) / annuity
    return LegValues(factors, floating_value, annuity, forward)

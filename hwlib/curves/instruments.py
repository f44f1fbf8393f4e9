"""Rate quotes, and the cash flows through which each one constrains a curve.

Every instrument comes to one form: its rate is the present value of its floating coupons,
`weight · (growth · D(start) / D(end) - 1)`, over the present value of its fixed accruals.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from hwlib.arrays import Days, Floats, Ints, finite
from hwlib.curves.legs import swap_legs
from hwlib.dates import Tenor, add_months, model_time, year_fraction
from hwlib.dates.tenors import as_days, days_ahead
from hwlib.errors import InputError
from hwlib.markets import Market

__all__ = ["RateQuote"]

# In order of precedence, where two instruments end on the same day.
INSTRUMENTS = ("deposit", "ois", "swap", "fra", "overnight_future", "future")
POINTS = ("discount_factor", "zero_rate")
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class RateQuote:
    """One quote: a decimal rate, a futures price such as 96.3, or a discount factor.

    | `instrument` | `start` | `tenor` |
    |---|---|---|
    | deposit, ois, swap, basis | lag in business days, such as `0D`; empty for spot | length |
    | fra | period from spot, such as `3M` | length |
    | future, overnight_future | `YYYY-MM`, the month in which the period starts | length |
    | discount_factor, zero_rate | empty | from the as-of date, an ISO date, or calendar days as `T+368` |

    A swap whose `float_tenor` is not the market's needs a `basis` quote of the same tenor, with
    `float_tenor` such as `3M/6M`: the longer tenor's swap rate less the shorter's. A zero rate is
    ACT/365F with the given `compounding`.

    >>> RateQuote("fra", "6M", 0.0356, start="3M").label
    'fra 3M+6M'
    """

    instrument: str
    tenor: str
    value: float
    start: str = field(default="", kw_only=True)
    float_tenor: str = field(default="", kw_only=True)
    compounding: str = field(default="continuous", kw_only=True)

    def __post_init__(self) -> None:
        if self.instrument not in (known := (*INSTRUMENTS, "basis", *POINTS)):
            raise InputError(f"{self.instrument!r} is not an instrument; use one of {', '.join(known)}.")
        if self.instrument.endswith("future"):
            low, high, kind = 0.0, 110.0, "a futures price such as 96.3"
        elif self.instrument == "discount_factor":
            low, high, kind = 0.0, 5.0, "a discount factor"
        else:
            low, high, kind = -0.5, 1.0, "a rate as a decimal, such as 0.035 for 3.5%"
        if not low < self.value < high:
            raise InputError(f"The {self.label} is {self.value:g}, which is not {kind}.")

    @property
    def label(self) -> str:
        """The instrument in a few words."""
        dated = self.instrument == "fra" or self.instrument.endswith("future")
        return f"{self.instrument.replace('_', ' ')} {f'{self.start}+' if dated else ''}{self.tenor}"


@dataclass(frozen=True, eq=False)
class CashFlows:
    """The flows of several instruments. `coupon_of` and `accrual_of` say whose each one is."""

    coupon_of: Ints
    start: Days
    end: Days
    payment: Days
    growth: Floats
    weight: Floats
    accrual_of: Ints
    accrual_payment: Days
    accrual: Floats

    @staticmethod
    def join(parts: Sequence["CashFlows"]) -> "CashFlows":
        return CashFlows(*(np.concatenate(columns) for columns in zip(*(vars(p).values() for p in parts), strict=True)))

    def renumbered(self, numbers: Ints) -> "CashFlows":
        """The flows of instrument `i` as those of `numbers[i]`, or dropped where that is negative."""
        coupons, accruals = numbers[self.coupon_of] >= 0, numbers[self.accrual_of] >= 0
        return CashFlows(
            numbers[self.coupon_of[coupons]],
            self.start[coupons],
            self.end[coupons],
            self.payment[coupons],
            self.growth[coupons],
            self.weight[coupons],
            numbers[self.accrual_of[accruals]],
            self.accrual_payment[accruals],
            self.accrual[accruals],
        )


def _one_period(market: Market, owners: Ints, start: Days, end: Days, growth: Floats) -> CashFlows:
    accrual = year_fraction(start, end, market.float_day_count)
    return CashFlows(owners, start, end, end, growth, np.ones(len(owners)), owners, end, accrual)


def _starts(market: Market, as_of: dt.date, quotes: Sequence[RateQuote]) -> Days:
    """Spot, or the quote's own lag; a start further off counts from spot."""
    zero = Tenor()
    offsets = [Tenor.parse(q.start) if q.start else zero for q in quotes]
    lagged = [
        bool(q.start) and q.instrument != "fra" and not o.months + o._calendar_days
        for q, o in zip(quotes, offsets, strict=True)
    ]
    lags = [o.days if own else market.spot_lag for o, own in zip(offsets, lagged, strict=True)]
    forward = [zero if own else o for o, own in zip(offsets, lagged, strict=True)]
    spots = market.calendar.add_business_days(as_of, lags)
    if all(o == zero for o in forward):
        return spots
    return market.calendar.roll(market.calendar.add_tenors(spots, forward, end_of_month=True))


def _third_wednesday(month: Days) -> Days:
    return np.asarray(np.busday_offset(month, 2, "forward", weekmask="Wed"))


class _LeftOut(Exception):
    """A quote that cannot be used on this date, with the reason."""


def _future(
    market: Market, as_of: dt.date, quote: RateQuote, owner: int, fixings: Mapping[dt.date, float], vol: float
) -> CashFlows:
    """A futures contract, with the Ho-Lee convexity of normal vol `vol` as extra growth."""
    calendar, today, tenor = market.calendar, np.datetime64(as_of, "D"), Tenor.parse(quote.tenor)
    try:
        month = np.array([np.datetime64(dt.datetime.strptime(quote.start, "%Y-%m").date())])
    except ValueError:
        raise InputError(f"The start of the {quote.label} is not a month such as 2026-03.") from None
    owners = np.array([owner])
    if quote.instrument == "future":
        start = _third_wednesday(month)
        if start[0] < calendar.add_business_days(today, market.spot_lag):
            raise _LeftOut("its rate is already fixed")
        end = calendar.roll(calendar.add_tenors(start, [tenor]))
        t1, t2 = model_time(today, start), model_time(today, end)
        return _one_period(market, owners, start, end, np.exp(vol**2 * t1 * (t2 - t1) * (t2 - t1 / 2)))

    averaged = tenor.months == 1  # one-month contracts average the calendar month's rates
    start, end = month, add_months(month, tenor.months)
    if not averaged:
        start, end = _third_wednesday(start), _third_wednesday(end)
    if end[0] <= calendar.add_business_days(today, 0):
        raise _LeftOut("its period is over")
    accrual = year_fraction(start, end, market.float_day_count)
    t1, t2 = np.maximum(model_time(today, start), 0.0), model_time(today, end)
    drift = vol**2 * (t2**3 - t1**3) / 6

    # Each fixing applies from its day to the next business day, as far as that is within the period.
    days = np.arange(start[0] - 10 * _DAY, end[0] + 10 * _DAY)
    days = days[calendar.is_business_day(days)]
    inside = (days[1:] > start) & (days[:-1] < end)
    fixed_on, until = days[:-1][inside], days[1:][inside]
    part = year_fraction(np.maximum(fixed_on, start), np.minimum(until, end), market.float_day_count)
    past = fixed_on < today
    if missing := [day for day in fixed_on[past].tolist() if day not in fixings]:
        raise _LeftOut(
            f"it has been accruing since {start[0]}, and {len(missing)} fixings from {missing[0]} on are not given"
        )
    accrued = finite([fixings[day] for day in fixed_on[past].tolist()], "A fixing") * part[past]
    if not averaged:
        variance = vol**2 * (t2 - t1) ** 2 * (t1 + (t2 - t1) / 3)
        growth = np.prod(1 + accrued) * np.exp(drift + variance / 2)
        open_from = fixed_on[~past][:1] if past.any() else start
        return CashFlows(owners, open_from, end, end, growth, np.ones(1), owners, end, accrual)
    count = int((~past).sum()) + 1  # the first coupon carries the past and the convexity
    return CashFlows(
        np.full(count, owner),
        np.append(today, fixed_on[~past]),
        np.append(today, until[~past]),
        np.repeat(end, count),
        np.append(1 + accrued.sum() + drift, np.ones(count - 1)),
        np.append(1.0, (part / year_fraction(fixed_on, until, market.float_day_count))[~past]),
        owners,
        end,
        accrual,
    )


@dataclass(frozen=True)
class ParRates:
    """By position in the quotes: each rate, the basis quote and sign that went into it, and why one has no rate."""

    rates: dict[int, float]
    bases: dict[int, tuple[int, float]]
    left_out: dict[int, str]


def par_rates(market: Market, quotes: Sequence[RateQuote]) -> ParRates:
    """Each instrument's rate, with swaps on another tenor turned into the market's by their basis."""
    quoted_bases = {
        (Tenor.parse(q.tenor), frozenset(map(Tenor.parse, q.float_tenor.split("/")))): i
        for i, q in enumerate(quotes)
        if q.instrument == "basis"
    }
    left_out = {i: "no swap goes with this basis" for i, q in enumerate(quotes) if q.instrument == "basis"}
    rates, bases, own = {}, {}, market.float_tenor
    for i, quote in enumerate(quotes):
        if quote.instrument == "swap" and quote.float_tenor and (other := Tenor.parse(quote.float_tenor)) != own:
            basis = quoted_bases.get((Tenor.parse(quote.tenor), frozenset((other, own))))
            if basis is None:
                left_out[i] = f"it floats on {other}, and no basis to {own} is quoted"
                continue
            left_out.pop(basis, None)
            sign = 1.0 if other.years < own.years else -1.0
            rates[i], bases[i] = quote.value + sign * quotes[basis].value, (basis, sign)
        elif quote.instrument != "basis":
            rates[i] = (100 - quote.value) / 100 if quote.instrument.endswith("future") else quote.value
    return ParRates(rates, bases, left_out)


def instrument_flows(
    market: Market,
    as_of: dt.date,
    quotes: Sequence[RateQuote],
    par: ParRates,
    fixings: Mapping[dt.date, float],
    convexity_vol: float,
) -> tuple[CashFlows, dict[int, str]]:
    """The flows of the usable quotes, and the reasons of the others, by position in `quotes`."""
    rates, left_out = par.rates, dict(par.left_out)
    calendar, parts = market.calendar, []
    for kinds in (("deposit", "fra"), ("ois", "swap")):
        owners = np.array([i for i in rates if quotes[i].instrument in kinds], dtype=np.intp)
        if not len(owners):
            continue
        chosen = [quotes[i] for i in owners]
        starts, tenors = _starts(market, as_of, chosen), [Tenor.parse(q.tenor) for q in chosen]
        if Tenor() in tenors:
            raise InputError(f"{market.name}: the {chosen[tenors.index(Tenor())].label} has no length.")
        if "deposit" in kinds:
            ends = calendar.roll(calendar.add_tenors(starts, tenors, end_of_month=True))
            parts.append(_one_period(market, owners, starts, ends, np.ones(len(owners))))
        else:
            legs = swap_legs(market, starts, calendar.add_tenors(starts, tenors, end_of_month=market.end_of_month))
            floating, ones = legs.floating, np.ones(len(legs.floating.leg))
            coupons = (owners[floating.leg], floating.start, floating.end, legs.floating_payment, ones, ones)
            parts.append(CashFlows(*coupons, owners[legs.fixed.leg], legs.fixed_payment, legs.accrual))
    for i in [i for i in rates if quotes[i].instrument.endswith("future")]:
        try:
            parts.append(_future(market, as_of, quotes[i], i, fixings, convexity_vol))
        except _LeftOut as reason:
            left_out[i] = str(reason)
    if not parts:
        reasons = "".join(f" The {quotes[i].label}: {why}." for i, why in left_out.items())
        raise InputError(f"There is no usable quote for the {market.name} curve on {as_of}.{reasons}")
    return CashFlows.join(parts), left_out


def point_discounts(market: Market, as_of: dt.date, quotes: Sequence[RateQuote]) -> tuple[Days, Floats]:
    """The dates and discount factors that a table of discount factors or zero rates states.

    A point that falls within a day moves to the nearest date, and keeps its zero rate.
    """
    dates, factors = [], []
    for quote in quotes:
        if (days := days_ahead(quote.tenor)) is not None:
            date = as_days(as_of) + round(days) * _DAY
        elif "-" in quote.tenor:
            date = as_days(quote.tenor)
        else:
            tenor = Tenor.parse(quote.tenor)
            date = (
                market.calendar.roll(market.calendar.add_tenors(as_of, [tenor]))[0] if tenor.years else as_days(as_of)
            )
        time, rate = float(model_time(as_of, date)), quote.value
        by_compounding = {
            "continuous": np.exp(-rate * time),
            "annual": (1 + rate) ** -time,
            "semiannual": (1 + rate / 2) ** (-2 * time),
            "simple": 1 / max(1 + rate * time, 1e-300),
        }
        if quote.compounding not in by_compounding:
            raise InputError(f"{quote.compounding!r} is not a compounding; use {', '.join(by_compounding)}.")
        dates.append(date)
        stretch = round(days) / days if days else 1.0
        factors.append(rate**stretch if quote.instrument == "discount_factor" else by_compounding[quote.compounding])
    return as_days(dates), np.array(factors)

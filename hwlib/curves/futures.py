"""The cash flows of futures on a term rate or an overnight rate, with Ho-Lee convexity as extra growth."""

import datetime as dt
import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from hwlib.arrays import Days, Floats, finite
from hwlib.curves.cash_flows import CashFlows
from hwlib.curves.quotes import RateQuote
from hwlib.dates import Calendar, Tenor, add_months, year_fraction
from hwlib.dates.tenors import as_days
from hwlib.errors import InputError
from hwlib.markets import Market

_MARGIN = dt.timedelta(10)  # more than any run of holidays


@dataclass(frozen=True, eq=False)
class _Nights:
    """A period's overnight rates, each from its day `until` the next. `part` of its `whole` accrual is inside."""

    fixed_on: Days
    until: Days
    part: Floats
    whole: Floats


@dataclass(frozen=True, eq=False)
class _Contract:
    """A contract's period. An `averaged` one is on the mean of a calendar month's overnight rates."""

    calendar: Calendar
    day_count: str
    start: dt.date
    end: dt.date
    overnight: bool
    averaged: bool

    @cached_property
    def accrual(self) -> float:
        return float(year_fraction(self.start, self.end, self.day_count))

    @cached_property
    def nights(self) -> _Nights:
        start, end = as_days(self.start), as_days(self.end)
        days = np.arange(np.datetime64(self.start - _MARGIN), np.datetime64(self.end + _MARGIN))
        days = days[self.calendar.is_business_day(days)]
        inside = (days[1:] > start) & (days[:-1] < end)
        fixed_on, until = days[:-1][inside], days[1:][inside]
        part = year_fraction(np.maximum(fixed_on, start), np.minimum(until, end), self.day_count)
        return _Nights(fixed_on, until, part, year_fraction(fixed_on, until, self.day_count))

    @cached_property
    def _fixing_days(self) -> list[dt.date]:
        return list(self.nights.fixed_on.tolist())

    def fixed_before(self, day: dt.date) -> list[dt.date]:
        """The days of an overnight contract's rates that fix before this one."""
        return self._fixing_days[: bisect_left(self._fixing_days, day)]

    def convexity(self, as_of: dt.date, vol: float) -> float:
        """What the futures rate exceeds the forward by: in ln(growth), or in interest if it is averaged."""
        t1, t2 = max((self.start - as_of).days / 365, 0.0), (self.end - as_of).days / 365
        if not self.overnight:
            return vol**2 * t1 * (t2 - t1) * (t2 - t1 / 2)
        drift = vol**2 * (t2**3 - t1**3) / 6
        variance = vol**2 * (t2 - t1) ** 2 * (t1 + (t2 - t1) / 3)
        return drift if self.averaged else drift + variance / 2


def _third_wednesday(month: Days) -> Days:
    return np.asarray(np.busday_offset(month, 2, "forward", weekmask="Wed"))


@lru_cache(maxsize=4096)
def _contract(calendar: Calendar, day_count: str, instrument: str, month: str, length: str) -> _Contract | None:
    """The contract that starts in a month such as 2026-03, or None if that is not a month."""
    tenor, overnight = Tenor.parse(length), instrument == "overnight_future"
    try:
        start = as_days([dt.datetime.strptime(month, "%Y-%m").date()])
    except ValueError:
        return None
    averaged = overnight and tenor.months == 1
    if averaged:
        end = add_months(start, 1)
    elif overnight:
        start, end = _third_wednesday(start), _third_wednesday(add_months(start, tenor.months))
    else:
        start = _third_wednesday(start)
        end = calendar.roll(calendar.add_tenors(start, [tenor]))
    return _Contract(calendar, day_count, start[0].item(), end[0].item(), overnight, averaged)


def _averaged(owner: int, contract: _Contract, as_of: dt.date, past: int, known: float) -> CashFlows:
    """A coupon for each night still to come, after one that carries the `known` interest."""
    nights, today = contract.nights, as_days([as_of])
    count = len(nights.fixed_on) - past + 1
    return CashFlows(
        np.full(count, owner),
        np.concatenate([today, nights.fixed_on[past:]]),
        np.concatenate([today, nights.until[past:]]),
        np.full(count, as_days(contract.end)),
        np.append(1 + known, np.ones(count - 1)),
        np.append(1.0, nights.part[past:] / nights.whole[past:]),
        np.array([owner]),
        as_days([contract.end]),
        np.array([contract.accrual]),
    )


def _unusable(contract: _Contract, next_open: dt.date, spot: dt.date, fixings: Mapping[dt.date, float]) -> str:
    """Why a contract says nothing about the curve, or an empty text. `next_open` is today, if it is a business day."""
    if not contract.overnight:
        return "its rate is already fixed" if contract.start < spot else ""
    if contract.end <= next_open:
        return "its period is over"
    if missing := [day for day in contract.fixed_before(next_open) if day not in fixings]:
        since = f"it has been accruing since {contract.start}"
        return f"{since}, and {len(missing)} fixings from {missing[0]} on are not given"
    return ""


def _accrued(contract: _Contract, as_of: dt.date, fixings: Mapping[dt.date, float]) -> list[float]:
    """The interest of each night that has fixed."""
    rates = [fixings[day] for day in contract.fixed_before(as_of)]
    return list(finite(rates, "A fixing") * contract.nights.part[: len(rates)]) if rates else []


def futures_flows(
    market: Market, as_of: dt.date, quotes: Mapping[int, RateQuote], fixings: Mapping[dt.date, float], vol: float
) -> tuple[list[CashFlows], dict[int, str]]:
    """The flows of the contracts that can be used on this date, and the reasons of the others, by their keys.

    `vol` is the normal vol of the convexity adjustment.
    """
    next_open, spot = market.calendar.add_business_days(as_of, [0, market.spot_lag]).tolist()
    parts, periods, left_out = [], [], {}
    for owner, quote in quotes.items():
        contract = _contract(market.calendar, market.float_day_count, quote.instrument, quote.start, quote.tenor)
        if contract is None:
            raise InputError(f"The start of the {quote.label} is not a month such as 2026-03.")
        if reason := _unusable(contract, next_open, spot, fixings):
            left_out[owner] = reason
            continue
        convexity = contract.convexity(as_of, vol)
        if not contract.overnight:
            periods.append((owner, contract.start, contract.end, contract.accrual, math.exp(convexity)))
            continue
        accrued = _accrued(contract, as_of, fixings)
        if contract.averaged:
            parts.append(_averaged(owner, contract, as_of, len(accrued), sum(accrued) + convexity))
        else:
            start = contract.nights.fixed_on[len(accrued)].item() if accrued else contract.start
            growth = math.prod(1 + interest for interest in accrued) * math.exp(convexity)
            periods.append((owner, start, contract.end, contract.accrual, growth))
    if periods:
        owners, starts, ends, accruals, growths = map(np.array, zip(*periods, strict=True))
        parts.append(CashFlows.of_periods(owners, as_days(starts), as_days(ends), accruals, growths))
    return parts, left_out

"""The rate that each quote states, and the cash flows through which it constrains a curve."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hwlib.arrays import Days
from hwlib.curves.cash_flows import CashFlows
from hwlib.curves.futures import futures_flows
from hwlib.curves.legs import swap_legs
from hwlib.curves.quotes import RateQuote
from hwlib.dates import Tenor, year_fraction
from hwlib.errors import InputError
from hwlib.markets import Market

__all__ = ["RateQuote"]


@lru_cache(maxsize=1024)
def _start_of(instrument: str, start: str, spot_lag: int) -> tuple[int, Tenor | None]:
    """A start as business days from today, and then perhaps a tenor. A start of a few days is the quote's own lag."""
    if not start:
        return spot_lag, None
    offset = Tenor.parse(start)
    if instrument != "fra" and offset.days == offset._business_days and not (offset.months or offset.weeks):
        return offset.days, None
    return spot_lag, offset if offset.years else None


def _starts(market: Market, as_of: dt.date, quotes: Sequence[RateQuote]) -> Days:
    lags, offsets = zip(*(_start_of(q.instrument, q.start, market.spot_lag) for q in quotes), strict=True)
    starts = market.calendar.add_business_days(as_of, lags)
    if later := {i: offset for i, offset in enumerate(offsets) if offset}:
        unrolled = market.calendar.add_tenors(starts[list(later)], list(later.values()), end_of_month=True)
        starts[list(later)] = market.calendar.roll(unrolled)
    return starts


def _dated_flows(
    market: Market, as_of: dt.date, quotes: Sequence[RateQuote], periods: list[int], swaps: list[int]
) -> list[CashFlows]:
    """The flows of the deposits and FRAs at the positions `periods`, and of the swaps."""
    chosen, calendar, count, parts = [quotes[i] for i in periods + swaps], market.calendar, len(periods), []
    starts, tenors = _starts(market, as_of, chosen), [Tenor.parse(q.tenor) for q in chosen]
    if empty := [quote for quote, tenor in zip(chosen, tenors, strict=True) if not tenor.years]:
        raise InputError(f"{market.name}: the {empty[0].label} has no length.")
    ends = calendar.add_tenors(starts, tenors, end_of_month=True)
    if periods:
        start, end = starts[:count], calendar.roll(ends[:count])
        accruals = year_fraction(start, end, market.float_day_count)
        parts.append(CashFlows.of_periods(np.array(periods), start, end, accruals, np.ones(count)))
    if swaps:
        ends = ends[count:] if market.end_of_month else calendar.add_tenors(starts[count:], tenors[count:])
        legs, owners = swap_legs(market, starts[count:], ends), np.array(swaps)
        floating, ones = legs.floating, np.ones(len(legs.floating.leg))
        coupons = (owners[floating.leg], floating.start, floating.end, legs.floating_payment, ones, ones)
        parts.append(CashFlows(*coupons, owners[legs.fixed.leg], legs.fixed_payment, legs.accrual))
    return parts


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
    periods = [i for i in rates if quotes[i].instrument in ("deposit", "fra")]
    swaps = [i for i in rates if quotes[i].instrument in ("ois", "swap")]
    parts = _dated_flows(market, as_of, quotes, periods, swaps) if periods or swaps else []
    if futures := {i: quotes[i] for i in rates if quotes[i].instrument.endswith("future")}:
        contracts, unusable = futures_flows(market, as_of, futures, fixings, convexity_vol)
        parts += contracts
        left_out |= unusable
    if not parts:
        reasons = "".join(f" The {quotes[i].label}: {why}." for i, why in left_out.items())
        raise InputError(f"There is no usable quote for the {market.name} curve on {as_of}.{reasons}")
    return CashFlows.join(parts), left_out

"""The rate that each quote states, and the cash flows through which it constrains a curve."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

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
            accruals = year_fraction(starts, ends, market.float_day_count)
            parts.append(CashFlows.of_periods(owners, starts, ends, accruals, np.ones(len(owners))))
        else:
            legs = swap_legs(market, starts, calendar.add_tenors(starts, tenors, end_of_month=market.end_of_month))
            floating, ones = legs.floating, np.ones(len(legs.floating.leg))
            coupons = (owners[floating.leg], floating.start, floating.end, legs.floating_payment, ones, ones)
            parts.append(CashFlows(*coupons, owners[legs.fixed.leg], legs.fixed_payment, legs.accrual))
    if futures := {i: quotes[i] for i in rates if quotes[i].instrument.endswith("future")}:
        contracts, unusable = futures_flows(market, as_of, futures, fixings, convexity_vol)
        parts += contracts
        left_out |= unusable
    if not parts:
        reasons = "".join(f" The {quotes[i].label}: {why}." for i, why in left_out.items())
        raise InputError(f"There is no usable quote for the {market.name} curve on {as_of}.{reasons}")
    return CashFlows.join(parts), left_out

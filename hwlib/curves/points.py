"""Curves that are given as discount factors or zero rates."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from hwlib.arrays import Days, Floats
from hwlib.curves.quotes import RateQuote
from hwlib.dates import Tenor, model_time
from hwlib.dates.tenors import as_days, days_ahead
from hwlib.errors import InputError
from hwlib.markets import Market

_COMPOUNDINGS = ("continuous", "annual", "semiannual", "simple")


def _date(market: Market, as_of: dt.date, when: str) -> Days:
    if (days := days_ahead(when)) is not None:
        return as_days(as_of + dt.timedelta(round(days)))
    if "-" in when:
        return as_days(when)
    tenor = Tenor.parse(when)
    return as_days(market.calendar.roll(market.calendar.add_tenors(as_of, [tenor]))[0] if tenor.years else as_of)


def point_discount(quote: RateQuote, time: float) -> tuple[float, float]:
    """The discount factor that a point at this time states, and the derivative of its logarithm in the point's rate.

    The rate of a discount factor is its continuous zero rate. One that falls within a day keeps that rate on the
    nearest date.
    """
    if quote.compounding not in _COMPOUNDINGS:
        raise InputError(f"{quote.compounding!r} is not a compounding; use {', '.join(_COMPOUNDINGS)}.")
    rate = quote.value
    if quote.instrument == "discount_factor":
        days = days_ahead(quote.tenor)
        return rate ** (round(days) / days if days else 1.0), -time
    if quote.compounding == "continuous":
        return float(np.exp(-rate * time)), -time
    if quote.compounding == "simple":
        growth = max(1 + rate * time, 1e-300)
        return 1 / growth, -time / growth
    frequency = 1 if quote.compounding == "annual" else 2
    growth = 1 + rate / frequency
    return growth ** (-frequency * time), -time / growth


def point_discounts(market: Market, as_of: dt.date, quotes: Sequence[RateQuote]) -> tuple[Days, Floats]:
    """The dates and discount factors that a table of discount factors or zero rates states."""
    dates = as_days([_date(market, as_of, quote.tenor) for quote in quotes])
    times = model_time(as_of, dates).tolist()
    return dates, np.array([point_discount(quote, time)[0] for quote, time in zip(quotes, times, strict=True)])

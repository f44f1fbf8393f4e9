"""A curve's quotes, out of a table with the columns of a run's `quotes`."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwlib.curves.instruments import INSTRUMENTS, POINTS, RateQuote


@dataclass(frozen=True, eq=False)
class CurveQuotes:
    """The `quotes` of one curve, the `rows` of the table that hold them, and its rate's past `fixings`."""

    quotes: list[RateQuote]
    rows: list[int]
    fixings: dict[dt.date, float]


def curve_quotes(table: Mapping[str, NDArray[Any]], curve: str) -> CurveQuotes:
    """The rows in use that feed the curve of this name."""
    rows = np.flatnonzero(table["used"] & (table["curve"] == curve))
    names = ("instrument", "start", "tenor", "float_tenor", "quote_type", "value")
    found = CurveQuotes([], [], {})
    for row, instrument, start, tenor, floats, kind, value in zip(
        rows.tolist(), *(table[name][rows].tolist() for name in names), strict=True
    ):
        if instrument == "fixing":
            found.fixings[dt.date.fromisoformat(tenor)] = value
        elif instrument in INSTRUMENTS or instrument in POINTS or instrument == "basis":
            compounding = kind or "continuous"
            found.quotes.append(
                RateQuote(instrument, tenor, value, start=start, float_tenor=floats, compounding=compounding)
            )
            found.rows.append(row)
    return found

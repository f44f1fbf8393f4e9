"""Coupon periods of many legs at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Days, Ints
from hwlib.dates.calendars import Calendar
from hwlib.dates.tenors import add_months, as_days
from hwlib.errors import InputError


@dataclass(frozen=True, eq=False)
class Periods:
    """Rolled accrual periods, leg after leg and in time order; `leg` says whose each one is."""

    leg: Ints
    start: Days
    end: Days


def backward_periods(
    starts: object, ends: object, months: int, calendar: Calendar, *, month_end: ArrayLike = False
) -> Periods:
    """Periods of `months`, counted back from each unrolled end, so that a short stub comes first.

    Dates roll modified following. Legs marked `month_end` keep to the last day of the month.

    >>> periods = backward_periods(["2024-06-12"], ["2025-12-12"], 12, Calendar("TARGET"))
    >>> periods.end.astype(str).tolist()
    ['2024-12-12', '2025-12-12']
    """
    first, last = np.broadcast_arrays(np.atleast_1d(as_days(starts)), np.atleast_1d(as_days(ends)))
    span = (last.astype("datetime64[M]") - first.astype("datetime64[M]")).astype(np.intp)
    counts = np.maximum(span, 0) // months + 1
    leg = np.repeat(np.arange(len(first)), counts)
    steps_back = np.cumsum(counts)[leg] - 1 - np.arange(len(leg))
    to_end = np.broadcast_to(month_end, first.shape)[leg]
    end = calendar.roll(add_months(last[leg], -months * steps_back, to_month_end=to_end))
    rolled_first = calendar.roll(first)
    keep = end > rolled_first[leg]
    leg, end = leg[keep], end[keep]
    opens = np.flatnonzero(np.diff(leg, prepend=-1))
    if len(opens) < len(first):
        empty = np.setdiff1d(np.arange(len(first)), leg)[0]
        raise InputError(f"A leg from {first[empty]} to {last[empty]} has no accrual period.")
    start = np.roll(end, 1)
    start[opens] = rolled_first
    return Periods(leg, start, end)

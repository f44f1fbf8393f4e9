"""Where schedules start and end, and their coupon periods, for many legs at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Bools, Days, Ints
from hwlib.dates.calendars import Calendar
from hwlib.dates.tenors import Tenor, When, add_months, as_days, as_tenor_or_date, months_between
from hwlib.errors import InputError

_BEFORE_DAY_ONE = np.datetime64("0000-12-31")  # the origin of `date.toordinal`


@dataclass(frozen=True, eq=False)
class Periods:
    """Rolled accrual periods, leg after leg and in time order; `leg` says whose each one is."""

    leg: Ints
    start: Days
    end: Days


def are_dates(whens: Sequence[When]) -> Bools:
    """Which are dates, and not tenors."""
    return np.array([not isinstance(as_tenor_or_date(when), Tenor) for when in whens], dtype=bool)


def dates_after(origins: object, whens: Sequence[When], calendar: Calendar, *, end_of_month: bool = False) -> Days:
    """Each origin plus its tenor, unrolled, or the date that is given in place of a tenor.

    >>> dates_after("2026-03-20", ["1Y", "2028-01-03"], Calendar("TARGET")).astype(str).tolist()
    ['2027-03-20', '2028-01-03']
    """
    parsed, no_time = [as_tenor_or_date(when) for when in whens], Tenor()
    tenors = [when if isinstance(when, Tenor) else no_time for when in parsed]
    later = calendar.add_tenors(origins, tenors, end_of_month=end_of_month)
    if dates := {i: when.toordinal() for i, when in enumerate(parsed) if not isinstance(when, Tenor)}:
        later[list(dates)] = _BEFORE_DAY_ONE + np.array(list(dates.values()), dtype="timedelta64[D]")
    return later


def unrolled(origins: object, dates: Days, calendar: Calendar, *, end_of_month: bool = False) -> tuple[Days, Bools]:
    """Each date as its origin plus whole months, if that rolls to it, or else as it is; and which do.

    A confirmation gives a maturity as it was rolled. Periods counted back from that would all end a day or two
    late, and leave a stub of those days at the start.

    >>> dates, regular = unrolled("2026-03-20", as_days(["2027-03-22", "2027-03-23"]), Calendar("TARGET"))
    >>> dates.astype(str).tolist(), regular.tolist()
    (['2027-03-20', '2027-03-23'], [True, False])
    """
    first = as_days(origins)
    months = months_between(first, dates)
    to_end = calendar.is_month_end(first) & (months > 0) if end_of_month else False
    whole = add_months(first, months, to_month_end=to_end)
    regular = (whole == dates) | (calendar.roll(whole) == dates)
    return np.where(regular, whole, dates), regular


def unrolled_spans(
    spot: object, starts: Days, ends: Days, calendar: Calendar, *, end_of_month: bool = False
) -> tuple[Days, Days]:
    """The unrolled starts and ends of schedules: both whole months from spot, or else the end from the start."""
    first, first_regular = unrolled(spot, starts, calendar, end_of_month=end_of_month)
    last, last_regular = unrolled(spot, ends, calendar, end_of_month=end_of_month)
    from_start, _ = unrolled(starts, ends, calendar, end_of_month=end_of_month)
    both = first_regular & last_regular
    return np.where(both, first, starts), np.where(both, last, from_start)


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
    counts = np.maximum(months_between(first, last), 0) // months + 1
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

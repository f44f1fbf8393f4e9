"""Where schedules start and end, and their coupon periods, for many legs at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Bools, Days, Ints
from hwlib.dates.calendars import Calendar
from hwlib.dates.tenors import (
    Lengths,
    Tenor,
    When,
    add_months,
    as_days,
    as_tenor_or_date,
    months_and_days,
    months_between,
    months_of,
    on_day,
)
from hwlib.errors import InputError

_BEFORE_DAY_ONE = np.datetime64("0000-12-31")  # the origin of `date.toordinal`


@dataclass(frozen=True, eq=False)
class Periods:
    """Rolled accrual periods, leg after leg and in time order; `leg` says whose each one is."""

    leg: Ints
    start: Days
    end: Days


@lru_cache(maxsize=64)
def _parsed(whens: tuple[When, ...]) -> tuple[Lengths, Bools, Days]:
    """The tenors, with no length for a date; which are dates; and those dates."""
    parsed, no_time = [as_tenor_or_date(when) for when in whens], Tenor()
    dated = np.array([not isinstance(when, Tenor) for when in parsed], dtype=bool)
    ordinals = np.array([when.toordinal() for when in parsed if not isinstance(when, Tenor)], dtype="timedelta64[D]")
    dated.flags.writeable = False
    return (
        Lengths.of([when if isinstance(when, Tenor) else no_time for when in parsed]),
        dated,
        _BEFORE_DAY_ONE + ordinals,
    )


def are_dates(whens: Sequence[When]) -> Bools:
    """Which are dates, and not tenors."""
    return _parsed(tuple(whens))[1]


def in_months(whens: Sequence[When]) -> bool:
    """Whether all are tenors in months, whose dates are whole months from their origin and so already `unrolled`."""
    return bool(np.count_nonzero(_parsed(tuple(whens))[0].months) == len(whens))


def dates_after(origins: object, whens: Sequence[When], calendar: Calendar, *, end_of_month: bool = False) -> Days:
    """Each origin plus its tenor, unrolled, or the date that is given in place of a tenor.

    >>> dates_after("2026-03-20", ["1Y", "2028-01-03"], Calendar("TARGET")).astype(str).tolist()
    ['2027-03-20', '2028-01-03']
    """
    tenors, dated, dates = _parsed(tuple(whens))
    later = calendar.add_tenors(origins, tenors, end_of_month=end_of_month)
    if len(dates):
        later[dated] = dates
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
    (first, last), regular = unrolled(spot, np.array([starts, ends]), calendar, end_of_month=end_of_month)
    both = regular[0] & regular[1]
    if np.count_nonzero(both) == both.size:
        return first, last
    from_start, _ = unrolled(starts, ends, calendar, end_of_month=end_of_month)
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
    first, last = as_days(starts).ravel(), as_days(ends).ravel()
    if len(first) != len(last):
        first, last = np.broadcast_arrays(first, last)
    month, day = months_and_days(last)
    counts = np.maximum(month - months_of(first), 0) // months + 1
    if np.count_nonzero(month_end):
        day = np.where(month_end, 31, day)
    leg = np.arange(len(first)).repeat(counts)
    end_months = (month - counts.cumsum() * months)[leg] + np.arange(months, (len(leg) + 1) * months, months)
    end, rolled_first = calendar.roll(on_day(end_months, day[leg])), calendar.roll(first)
    keep = end > rolled_first[leg]
    leg, end = leg[keep], end[keep]
    kept = np.bincount(leg, minlength=len(first))
    if np.count_nonzero(kept) < len(kept):
        raise InputError(f"A leg from {first[kept.argmin()]} to {last[kept.argmin()]} has no accrual period.")
    start = np.empty_like(end)
    start[1:] = end[:-1]
    start[kept.cumsum() - kept] = rolled_first
    return Periods(leg, start, end)

"""Lengths of time as the market writes them."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Days, Ints
from hwlib.errors import InputError

MAX_YEARS = 100

# Made once: numpy takes longer to parse one of these than to apply it to a schedule.
_DAYS, _MONTHS = np.dtype("datetime64[D]"), np.dtype("datetime64[M]")
# The calendar repeats every 400 years. Looking up the day before each month is far quicker than numpy's conversion.
_CYCLE_MONTHS, _CYCLE_DAYS = 4800, 146_097
_MONTH_EVES = np.arange(_CYCLE_MONTHS + 1).astype(_MONTHS).astype(_DAYS).view(np.int64) - 1

_UNITS = {
    **dict.fromkeys(("D", "DY", "DAY", "DAYS"), (0, 1, 0)),
    **dict.fromkeys(("W", "WK", "WKS", "WEEK", "WEEKS"), (0, 0, 1)),
    **dict.fromkeys(("M", "MO", "MOS", "MON", "MTH", "MTHS", "MONTH", "MONTHS"), (1, 0, 0)),
    **dict.fromkeys(("Y", "YR", "YRS", "YEAR", "YEARS"), (12, 0, 0)),
}
_PART = r"(\d{1,6}(?:\.\d{1,6})?)[\s-]*([A-Z]+)\s*"


@dataclass(frozen=True)
class Tenor:
    """A number of months, of weeks or of days; never a mix, and at most 100 years.

    Up to five days are business days, as in a lag of `2D`. More are calendar days, as in a `90D` deposit.

    >>> Tenor.parse("1Y6M") == Tenor.parse("18 MO") == Tenor(months=18)
    True
    >>> str(Tenor.parse("360M")), Tenor.parse("2 Years").years
    ('30Y', 2.0)
    """

    months: int = 0
    days: int = 0
    weeks: int = 0

    def __post_init__(self) -> None:
        counts = (self.months, self.days, self.weeks)
        if min(counts) < 0 or sum(map(bool, counts)) > 1:
            raise InputError(f"A tenor is a count of months, weeks or days; got {self!r}.")
        if self.years > MAX_YEARS:
            raise InputError(f"The tenor {self} is over the limit of {MAX_YEARS} years.")

    @staticmethod
    @lru_cache(maxsize=4096)
    def parse(text: str) -> "Tenor":
        """Read `10Y`, `1Y6M`, `1.5Y`, `18 MO`, `1 WK`, `2 Years` or `3D`, in any letter case."""
        cleaned = text.strip().upper()
        parts = re.findall(_PART, cleaned) if re.fullmatch(f"(?:{_PART}){{1,2}}", cleaned) else []
        units = [_UNITS.get(unit) for _, unit in parts]
        if (len(units) == 1 and units[0]) or units == [_UNITS["Y"], _UNITS["M"]]:  # 5Y5Y is a forward, not 10Y
            counts = [sum(float(n) * _UNITS[unit][i] for n, unit in parts) for i in range(3)]
            if all(count % 1 == 0 for count in counts) and sum(map(bool, counts)) <= 1:
                return Tenor(*map(int, counts))
        raise InputError(f"{text[:40]!r} is not a tenor such as 1W, 6M, 18M or 10Y.")

    @property
    def years(self) -> float:
        """The nominal length, for sorting and for interpolating between quotes."""
        return self.months / 12 + (self.days + 7 * self.weeks) / 365

    @property
    def _business_days(self) -> int:
        return self.days if self.days <= 5 else 0

    @property
    def _calendar_days(self) -> int:
        return 7 * self.weeks + self.days - self._business_days

    def __str__(self) -> str:
        if self.months:
            return f"{self.months // 12}Y" if self.months % 12 == 0 else f"{self.months}M"
        return f"{self.weeks}W" if self.weeks else f"{self.days}D"


class Lengths(NamedTuple):
    """Several tenors as arrays: each is so many `months`, `business_days` or `calendar_days`."""

    months: Ints
    business_days: Ints
    calendar_days: Ints

    @classmethod
    def of(cls, tenors: Sequence[Tenor]) -> "Lengths":
        counts = np.array([(t.months, t._business_days, t._calendar_days) for t in tenors], np.intp).reshape(-1, 3)
        counts.flags.writeable = False
        return cls(*counts.T)


When: TypeAlias = Tenor | str | dt.date


@lru_cache(maxsize=65536)
def as_tenor_or_date(when: When) -> Tenor | dt.date:
    """Text as the ISO date or the tenor that it spells.

    >>> as_tenor_or_date("2027-03-22"), as_tenor_or_date("1y").months
    (datetime.date(2027, 3, 22), 12)
    """
    if not isinstance(when, str):
        return when
    try:
        return dt.date.fromisoformat(when)
    except ValueError as error:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", when):
            raise InputError(f"{when} is not a date: {error}.") from None
        return Tenor.parse(when)


def days_ahead(text: str) -> float | None:
    """The calendar days in `T+368`, which no calendar rolls, or None for any other text.

    >>> days_ahead("T+368"), days_ahead("1Y")
    (368.0, None)
    """
    return float(text[2:]) if re.fullmatch(r"T\+\d{1,5}(\.\d{1,6})?", text) else None


def as_days(dates: object) -> Days:
    """Dates, ISO strings or arrays of them as `datetime64[D]`."""
    return np.asarray(dates, dtype=_DAYS)


def add_months(dates: object, months: ArrayLike, *, to_month_end: ArrayLike = False) -> Days:
    """The same day of the month `months` later, or that month's last day if it is shorter.

    Where `to_month_end` is true the result is the month's last day. No calendar is applied.

    >>> str(add_months("2024-01-31", 1))
    '2024-02-29'
    """
    month, day = months_and_days(as_days(dates))
    if to_month_end is not False:
        day = np.where(to_month_end, 31, day)
    return on_day(month + np.asarray(months, dtype=np.int64), day)


def months_of(dates: Days) -> Ints:
    """Each date's month, counted from 1970."""
    return dates.astype(_MONTHS).view(np.int64)


def months_between(first: Days, last: Days) -> Ints:
    """The calendar months from each first date's month to each last date's."""
    return np.asarray(months_of(last) - months_of(first))


def months_and_days(dates: Days) -> tuple[Ints, Ints]:
    """Each date's month, counted from 1970, and its day of that month."""
    months = months_of(dates)
    cycles, month = np.divmod(months, _CYCLE_MONTHS)
    return months, dates.view(np.int64) - _MONTH_EVES[month] - cycles * _CYCLE_DAYS


def on_day(months: Ints, days: Ints) -> Days:
    """The inverse of `months_and_days`. A day that its month lacks is that month's last."""
    cycles, month = np.divmod(months, _CYCLE_MONTHS)
    return np.asarray(np.minimum(_MONTH_EVES[month] + days, _MONTH_EVES[1:][month]) + cycles * _CYCLE_DAYS).view(_DAYS)

"""Tenors that are bare numbers: counts of years, months, weeks or days, or a curve's year fractions."""

import re
from collections.abc import Iterable, Mapping

from hwlib.dates.tenors import MAX_YEARS, Tenor
from hwlib.readers.cells import parse_number
from hwlib.readers.keys import POINTS
from hwlib.readers.labels.vocabulary import meaning, plain, says
from hwlib.readers.options import Unreadable


def time_unit(label: str) -> str:
    """The unit that a label gives the bare tenors under it."""
    unit = meaning("time_unit", label)
    return "year-fractions" if unit == "years" and says("year_fraction", plain(label)) else unit


def _is_whole_months(months: float) -> bool:
    return abs(months - round(months)) <= 0.05


def _months_in(days: float) -> int:
    """Whole months of 30 days, or of the calendar with a few days for the spot lag and the roll; else 0."""
    month = 30.4375 if days % 180 else 30
    months = round(days / month)
    return months if -4 <= days - months * month <= 9 and months <= 12 * MAX_YEARS else 0


def bare_numbers(texts: Iterable[str]) -> dict[str, float]:
    return {text: number.value for text in texts if (number := parse_number(text)) and abs(number.value) < 1e5}


def _days_a_year(numbers: Mapping[str, float]) -> int | None:
    """365 or 360, if the year fractions are whole days over that, to the digits that they show."""
    digits = max((len(match[1]) for text in numbers if (match := re.fullmatch(r"\d*[.,](\d+)", text))), default=0)
    rounding = 0.51 * 10.0 ** -min(max(digits, 4), 7)
    fits = (n for n in (365, 360) if all(abs(v - round(v * n) / n) <= rounding for v in numbers.values()))
    return next(fits, None)


class BareTenors:
    """Spells one axis's bare numbers in its unit. Years that are not all whole months are year fractions."""

    def __init__(self, texts: Iterable[str], unit: str, role: str) -> None:
        self._role = role
        self._numbers, self._unit = bare_numbers(texts), unit[:1].upper()
        if unit == "days/360":
            self._numbers = {text: round(value * 360) for text, value in self._numbers.items()}
        uneven = [value for value in self._numbers.values() if not _is_whole_months(12 * value) or 0 < value < 0.04]
        self._fractions = unit == "year-fractions" or (unit == "years" and bool(uneven))
        self._year = _days_a_year(self._numbers) if self._fractions and uneven else None
        self._act_360 = self._year == 360 and any(v > 1 and round(v, 2) != v for v in uneven)
        self.note = ""

    def _point(self, text: str, value: float) -> str:
        if self._unit == "Y":
            if self._act_360:
                raise Unreadable('the year fractions look like days over 360. If so, declare tenor_unit = "days/360".')
            self.note = "Its year fractions are read as ACT/365F from the as-of date."
            days = round(value * 365) if self._year == 365 else value * 365
        else:
            self.note, days = "Its days are read as calendar days from the as-of date.", value
        if not 0 <= days <= 366 * MAX_YEARS or 0 < days <= 0.5:
            raise Unreadable(f"the maturity {text} is not from one day to {MAX_YEARS} years.")
        return f"T+{days:.4f}".rstrip("0").rstrip(".")

    def spell(self, text: str, instrument: str) -> str:
        """The text as a tenor. A discount factor or a zero rate may be on any day."""
        if (value := self._numbers.get(text)) is None or (value > 10_000 and self._unit != "D"):
            return text
        if self._role == "start" and not value:
            return "0D"
        if self._role == "start" and not self._unit:
            raise Unreadable(f"the start {text} has no unit. Declare start_unit.")
        if instrument in POINTS and (self._fractions or self._unit == "D"):
            return self._point(text, value)
        if self._unit == "D" and value >= 360 and instrument and (count := _months_in(value)):
            self.note = "From a year on, its days are read as the whole months that they come to."
            return str(Tenor(months=count))
        if self._unit in ("D", "W"):
            if value % 1 or not 0 <= value < (360 if self._unit == "D" else 52):
                raise Unreadable(
                    f"the tenor {text} is in days or weeks, but is not a whole number of them under a year. "
                    "Write a tenor such as 1W or 10Y, or give --instrument swap or --instrument zero_rate."
                )
            return f"{value:.0f}{self._unit}"
        if not self._unit and value * 4 % 1 == 0:
            raise Unreadable(
                f"the {self._role} has no unit. Give --tenor-unit years or months, or declare {self._role}_unit."
            )
        if self._unit == "Y" and abs(value * 365 - 1) < 0.1:
            return "1D"
        if self._unit == "Y" and (weeks := round(value * 52)) in (1, 2, 3) and abs(value - weeks / 52) < 0.0025:
            return f"{weeks}W"
        months = value * (12 if self._unit == "Y" else 1)
        # A vendor's years are days over 365 or 365.25, so 29.98 is 30Y.
        whole = _is_whole_months(months) or (months > 11 and abs(months - round(months)) < 0.15 + months / 1000)
        if not (self._unit and 0 <= months <= 12 * MAX_YEARS and whole) or 0 < months < 0.5:
            raise Unreadable(
                f"the tenor {text} is not a whole number of months up to {MAX_YEARS} years. Write a tenor such as 1W "
                "or, if these are discount factors or zero rates, give --instrument and --tenor-unit."
            )
        return str(Tenor(months=round(months)))

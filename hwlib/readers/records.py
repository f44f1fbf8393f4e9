"""Records: a date, a key and a value in decimals or the reason why not, and what they point to."""

import datetime as dt
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from hwlib.arrays import Bools
from hwlib.readers.options import ReadOptions

UNDATED = np.iinfo(np.int32).min
# `day` counts from 1970. `row` counts from 1 and `column` from 0; -1 is the whole table, or the whole row.
RECORD = np.dtype(
    [("day", "i4"), ("key", "i4"), ("value", "f8"), ("origin", "i4"), ("row", "i4"), ("column", "i2"), ("remark", "i4")]
)
Item = TypeVar("Item", bound=Hashable)


class Note(NamedTuple):
    """Something that was inferred or passed over. A `warning` should make the user look; a `routine` one need not.

    >>> Note("rates.csv: Each quote is the mid of its bid and ask.").warning
    False
    """

    text: str
    warning: bool = False
    routine: bool = False


class Remark(NamedTuple):
    """Why a record has no value. It is `missing`, `bad`, `incomplete`, in a bad `table`, or of another `type`."""

    text: str = ""
    kind: str = ""


@dataclass
class Origin:
    """A table's place, how it was read, and what was inferred."""

    file: str
    sha256: str
    sheet: str
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    skipped: str = ""  # the sheet's rows that are in no table
    rank: int = 0  # the file's place among those given
    ore: bool = False
    rate_unit_inferred: bool = False
    doubt: str = ""
    other_rates: str = ""
    conventions: set[str] = field(default_factory=set)
    mixed_dates: bool = False
    updated: dt.date | None = None
    latest_start: dt.date | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def reading(self) -> tuple[object, ...]:
        """All that can change a selection, and nothing about where the table is."""
        doubts = (bool(self.doubt), self.other_rates, sorted(self.conventions), self.mixed_dates, self.updated)
        return (self.options, self.ore, self.rate_unit_inferred, *doubts, self.latest_start, *self.warnings)


class Numbered(Generic[Item]):
    """Distinct items, each known by its position."""

    def __init__(self, first: Item) -> None:
        self.items, self._numbers = [first], {first: 0}

    def number(self, item: Item) -> int:
        if (number := self._numbers.setdefault(item, len(self.items))) == len(self.items):
            self.items.append(item)
        return number


def mark(remarks: Numbered[Remark], records: NDArray[Any], where: Bools | np.bool_, text: str, kind: str) -> None:
    records["remark"][where & (records["remark"] == 0)] = remarks.number(Remark(text, kind))

"""Records: a date, a key and a value in decimals or the reason why not, and what they point to."""

import datetime as dt
import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from hwlib.arrays import Bools
from hwlib.readers.declarations import Declaration, Proposal
from hwlib.readers.grids.grid import column_letters
from hwlib.readers.keys import Key
from hwlib.readers.labels.facts import Facts
from hwlib.readers.options import ReadOptions

UNDATED = 0
# `day` is an ordinal. `row` counts from 1 and `column` from 0; -1 is the whole table, or the whole row.
FIELDS = ("day", "key", "value", "origin", "row", "column", "remark")
RECORD = np.dtype(list(zip(FIELDS, ("i4", "i4", "f8", "i4", "i4", "i2", "i4"), strict=True)))
Item = TypeVar("Item", bound=Hashable)
Member = TypeVar("Member")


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
class Cautions:
    """What a table shows that deserves a warning, or a refusal, only for some markets or dates."""

    small_rates: str = ""
    rate_unit_inferred: bool = False
    conventions: tuple[str, ...] = ()
    dated: list[tuple[str, dt.date, dt.date]] = field(default_factory=list)  # each holds between its two dates
    may_hold_fras: bool = False
    by_name: tuple[tuple[Key, Key], ...] = ()
    mentions: tuple[tuple[str, Facts], ...] = ()  # the indices that are named in places that are not read


@dataclass(eq=False)
class Origin:
    """A table's place, and how it was read. `proposals` are those of its whole file, if that was recognised."""

    file: str
    sha256: str
    sheet: str
    options: ReadOptions
    rank: int = 0  # the file's place among those given
    proposals: list[Proposal] | None = None
    declaration: Declaration | None = None
    number: int = 0  # its place among all the tables
    declared: bool = False  # by a person
    notes: list[Note] = field(default_factory=list)
    cautions: Cautions = field(default_factory=Cautions)

    @cached_property
    def ore(self) -> bool:
        return self.declaration is not None and self.declaration.shape == "ore"

    @cached_property
    def in_pairs(self) -> bool:
        """Whether its quotes are each a bid or an ask, whose other side is a quote too."""
        return self.declaration is not None and self.declaration.two_way == "rows"

    @cached_property
    def keys(self) -> dict[str, Any]:
        """The declaration as a manifest holds it."""
        return self.declaration.to_dict() if self.declaration else {}

    @property
    def reading(self) -> tuple[object, ...]:
        """All that can change a selection but the records themselves, and nothing about where the table is."""
        cautions = vars(self.cautions) | {"small_rates": bool(self.cautions.small_rates)}
        warnings = (note.text for note in self.notes if note.warning)
        return self.options.stated(), self.ore, self.in_pairs, *cautions.values(), *warnings

    def warn(self, text: str) -> None:
        self.notes.append(Note(text, warning=True))

    def place(self, row: int = -1, column: int = -1) -> str:
        """File, sheet, and cell or row, as a message names them."""
        sheet = f", sheet {self.sheet}" if self.sheet else ""
        if row < 0:
            return self.file + sheet
        if column < 0 or self.ore:
            return f"{self.file}{sheet}, row {row}"
        return f"{self.file}{sheet or f', row {row}'}, cell {column_letters(column)}{row}"


def numbering(*first: Item) -> defaultdict[Item, int]:
    """Gives each item that is looked up for the first time the next number."""
    return defaultdict(itertools.count(len(first)).__next__, dict.fromkeys(first, 0))


def grouped(pairs: Iterable[tuple[Item, Member]]) -> defaultdict[Item, list[Member]]:
    """The items under each name, in their order."""
    groups = defaultdict(list)
    for name, item in pairs:
        groups[name].append(item)
    return groups


class Ledger:
    """The records of all the tables that are read, with the keys, remarks and origins that they point into."""

    def __init__(self) -> None:
        self.keys, self.remarks = numbering(Key()), numbering(Remark())
        self.origins: list[Origin] = []
        self.parts: list[NDArray[Any]] = []
        self.passed_over: dict[str, list[Note]] = {}
        self.known_keys: dict[Hashable, Any] = {}  # a folder of daily files has the same keys in each

    def add(self, origin: Origin, records: NDArray[Any]) -> None:
        records["origin"] = origin.number = len(self.origins)
        self.origins.append(origin)
        self.parts.append(records)

    def refuse(self, origin: Origin, remark: Remark, day: int = UNDATED, currency: str = "", row: int = -1) -> None:
        """Record that a whole file or table cannot be read, for the day and the currency that it is known to be of."""
        record = (day, self.keys[Key(currency)], np.nan, 0, row, -1, self.remarks[remark])
        self.add(origin, np.array([record], dtype=RECORD))

    def mark(self, records: NDArray[Any], where: Bools, text: str, kind: str = "bad") -> None:
        """Give a remark to those of some records that have none."""
        if where.any():
            records["remark"][where & (records["remark"] == 0)] = self.remarks[Remark(text, kind)]

"""A sheet of cells. Each distinct text is parsed once, so a long history costs little more than its bytes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlib.arrays import Floats, Ints
from hwlib.readers.cells import CELL, Kind, read_cell
from hwlib.readers.labels.vocabulary import pattern, spaced
from hwlib.readers.options import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Unreadable


def check_shape(rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise Unreadable(f"it has {count:,} {what}, which is over the limit of {limit:,}. Split it.")


@cache
def column_letters(column: int) -> str:
    """A spreadsheet's name for a column counted from 0."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_number(letters: str) -> int:
    """The position from 1 of a column that a spreadsheet names."""
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(letters.upper()[::-1]))


@dataclass(frozen=True, eq=False)
class Grid:
    """`codes` has the sheet's shape, and points into the four lists that describe each distinct text."""

    name: str
    codes: NDArray[np.int32]
    texts: list[str]
    kinds: NDArray[np.int8]
    values: Floats
    scales: Floats
    notes: tuple[str, ...] = ()
    summaries: dict[range, Any] = field(default_factory=dict, init=False)  # of its rows, for each span of columns

    @classmethod
    def of(
        cls, name: str, blocks: Iterable[NDArray[Any]], decimal_mark: str | None, notes: tuple[str, ...] = ()
    ) -> "Grid":
        """The grid of blocks of rows, each a two-dimensional array of strings."""
        known: dict[str, int] = {}
        parts = []
        for block in blocks:
            codes, distinct = pd.factorize(block.ravel(order="F"))
            numbers = np.array([known.setdefault(text, len(known)) for text in distinct.tolist()], dtype=np.int32)
            parts.append(numbers[codes].reshape(block.shape, order="F"))
        cells = np.fromiter(map(read_cell, known), CELL, len(known))
        values, doubtful = cells["value"].copy(), cells["doubtful"]
        points, commas = cells["mark"] == ".", cells["mark"] == ","
        comma = decimal_mark == "comma"
        if not decimal_mark and commas.any():  # by the numbers that leave no doubt, and then by all
            comma = ((commas & ~doubtful).sum(), commas.sum()) > ((points & ~doubtful).sum(), points.sum())
            notes += ("Commas in numbers are read as decimal marks.",) if comma else ()
        values[doubtful & (points if comma else commas)] *= 1000
        texts, kinds, scales = cells["text"].tolist(), cells["kind"].copy(), cells["scale"].copy()
        return cls(name, np.concatenate(parts), texts, kinds, values, scales, notes)

    @property
    def columns(self) -> range:
        return range(self.codes.shape[1])

    def row(self, row: int) -> list[str]:
        return [self.texts[code] for code in self.codes[row].tolist()]

    def filled_down(self, codes: Ints) -> Ints:
        """A column's codes, with that of the last filled cell above in place of each blank."""
        return codes[np.maximum.accumulate(np.arange(len(codes)) * (self.kinds[codes] != Kind.EMPTY))]

    def line(self, row: int, span: range) -> str:
        """Some of a row's cells as one text, for a title."""
        return " ".join(filter(None, self.row(row)[span.start : span.stop]))[:400]

    def header(self, row: int, height: int, span: range) -> list[str]:
        """Each column's header, which ends at `row`. A merged cell above covers the columns under it."""
        names = self.row(row)
        for upper in map(self.row, range(row - 1, max(row - height, -1), -1)):
            above = ""
            for c in span:
                above = upper[c] or (above if names[c] else "")
                names[c] = f"{above} {names[c]}".strip()
        return [name if c in span and row >= 0 else "" for c, name in enumerate(names)]


def is_remark(text: str) -> bool:
    """Whether a row that starts with this cell is a comment, a total or the like."""
    return text.startswith(("#", "//")) or (text[:1].isalpha() and bool(pattern("summary").match(spaced(text))))

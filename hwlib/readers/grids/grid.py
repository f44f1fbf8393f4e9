"""A sheet of cells. Each distinct text is parsed once, so a long history costs little more than its bytes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlib.arrays import Floats, Ints
from hwlib.readers.cells import Kind, clean, kind_of, parse_number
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
    _rows: dict[range, "Rows"] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls, name: str, blocks: Iterable[NDArray[Any]], decimal_mark: str | None, notes: tuple[str, ...] = ()
    ) -> "Grid":
        """The grid of blocks of rows, each a two-dimensional array of strings."""
        known: dict[str, int] = {}
        parts = []
        for block in blocks:
            codes, distinct = pd.factorize(block.ravel(order="F"))
            numbers = np.array([known.setdefault(text, len(known)) for text in distinct], dtype=np.int32)
            parts.append(numbers[codes].reshape(block.shape, order="F"))
        texts = [clean(text) for text in known]
        del known
        cells = [parse_number(text) if len(text) < 60 else None for text in texts]
        kinds = np.array([Kind.NUMBER if n else kind_of(text) for n, text in zip(cells, texts, strict=True)], np.int8)
        parsed = np.array([(n[0], n[1], ord(n[2] or " "), n[3]) if n else (np.nan, 0, 0, 0) for n in cells]).T
        values, scales, marks, doubtful = parsed[0].copy(), parsed[1].copy(), parsed[2], parsed[3] > 0

        def evidence(mark: str) -> tuple[int, int]:
            shown = marks == ord(mark)
            return int((shown & ~doubtful).sum()), int(shown.sum())

        mark = {"point": ".", "comma": ",", None: max(".,", key=evidence)}[decimal_mark]
        values[doubtful & (marks != ord(mark))] *= 1000
        if mark == "," and not decimal_mark:
            notes += ("Commas in numbers are read as decimal marks.",)
        return cls(name, np.concatenate(parts), texts, kinds, values, scales, notes)

    def row(self, row: int) -> list[str]:
        return [self.texts[code] for code in self.codes[row]]

    def distinct(self, rows: Ints, column: int) -> list[str]:
        """The different texts that a column has in these rows."""
        return [self.texts[code] for code in np.flatnonzero(np.bincount(self.codes[rows, column]))]

    @property
    def columns(self) -> range:
        return range(self.codes.shape[1])

    def rows(self, columns: range) -> "Rows":
        if columns not in self._rows:
            self._rows[columns] = Rows(self, columns)
        return self._rows[columns]


def is_remark(text: str) -> bool:
    """Whether a row that starts with this cell is a comment, a total or the like."""
    return text.startswith(("#", "//")) or (text[:1].isalpha() and bool(pattern("summary").match(spaced(text))))


class Rows:
    """What each row of a sheet holds within some columns. A `quoted` row has numbers, or a tenor or date and one."""

    def __init__(self, grid: Grid, columns: range) -> None:
        self.grid, self.columns = grid, columns
        self.codes = grid.codes[:, columns.start : columns.stop]
        self.kinds = kinds = grid.kinds[self.codes]
        self.numbers = (kinds == Kind.NUMBER).sum(axis=1)
        filled = (kinds != Kind.EMPTY) & (kinds != Kind.MISSING)
        self.cells = filled.sum(axis=1)
        leads = self.codes[np.arange(len(kinds)), filled.argmax(axis=1)]
        marked = np.zeros(len(grid.texts), dtype=bool)
        marked[leads] = True
        marked &= grid.kinds == Kind.TEXT
        marked[marked] = [is_remark(grid.texts[code]) for code in np.flatnonzero(marked)]
        self.remark = marked[leads]
        keyed = ((kinds == Kind.TENOR) | (kinds == Kind.DATE)).any(axis=1)
        self.quoted = ((self.numbers > 1) | (keyed & (self.numbers == 1))) & ~self.remark

    def line(self, row: int) -> str:
        """A row's cells as one text, for a title."""
        return " ".join(filter(None, (self.grid.texts[code] for code in self.codes[row])))[:400]

    def footers(self, last: int) -> list[str]:
        """The lines under the last row of quotes."""
        return [self.line(row) for row in (last + 1 + np.flatnonzero(self.cells[last + 1 :]))[:20]]

    def header(self, row: int, height: int = 1) -> list[str]:
        """Each of the sheet's columns' header, which ends at `row`. A merged cell above covers the columns under it."""
        names = self.grid.row(row)
        for upper in map(self.grid.row, range(row - 1, max(row - height, -1), -1)):
            above = ""
            for c in self.columns:
                above = upper[c] or (above if names[c] else "")
                names[c] = f"{above} {names[c]}".strip()
        return [name if c in self.columns else "" for c, name in enumerate(names)]

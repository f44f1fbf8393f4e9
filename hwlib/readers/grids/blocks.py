"""Runs of quotes under a header, with their titles and footers. Recognising and reading sort rows by these rules."""

import dataclasses
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hwlib.arrays import Bools, Ints
from hwlib.readers.cells import TENOR, Kind
from hwlib.readers.grids.grid import Grid, is_remark
from hwlib.readers.labels.lexicon import Lexicon


class Line(IntEnum):
    QUOTE = 0
    ODD = 1  # it has a number among the quotes, but does not say of what
    WORDS = 2  # it has words among the quotes: a mistyped row, or another table's header
    TITLE = 3
    REMARK = 4


@dataclass(eq=False)
class Block:
    """Rows within a `span` of columns, under a header that ends at `header_row` (-1 if there is none).

    Titles run from the nearest up, and `loose` are the rows under the header that hold no quote.
    """

    grid: Grid
    span: range
    header_row: int
    height: int
    rows: Ints
    title_rows: Sequence[int] = ()
    footer_rows: Sequence[int] = ()
    loose: Sequence[int] = ()

    @cached_property
    def header(self) -> list[str]:
        return self.grid.header(self.header_row, self.height, self.span)

    @cached_property
    def titles(self) -> list[str]:
        return [self.grid.line(row, self.span) for row in self.title_rows[:50]]

    @property
    def subtitles(self) -> list[str]:
        """The titles that lie under the header, and so among the quotes."""
        return [text for row, text in zip(self.title_rows, self.titles, strict=False) if row > self.header_row >= 0]

    @cached_property
    def footers(self) -> list[str]:
        return [self.grid.line(row, self.span) for row in self.footer_rows]

    @property
    def corner(self) -> str:
        return next(filter(None, self.header), "")

    @cached_property
    def corner_heads_numbers(self) -> bool:
        """Whether the corner may be about its own column of quotes, and not about the whole table."""
        return bool(self.corner) and Kind.NUMBER in self.kinds(self.header.index(self.corner))

    def codes(self, column: int) -> Ints:
        return np.asarray(self.grid.codes[self.rows, column])

    def kinds(self, column: int) -> Ints:
        return np.asarray(self.grid.kinds[self.codes(column)])

    def distinct(self, column: int) -> list[str]:
        """The different texts in a column."""
        return [self.grid.texts[code] for code in np.flatnonzero(np.bincount(self.codes(column)))]

    def split(self, lines: Ints, sheet: "Sheet") -> list[Self]:
        """The runs of quotes, given what each row is, as far as they go. A title starts another run."""
        quotes = lines == Line.QUOTE
        if not quotes.any():
            return []
        last = max(self.rows[np.flatnonzero(quotes)[-1]], np.flatnonzero(sheet.quoted).max(initial=0))
        footers = (last + 1 + np.flatnonzero(sheet.cells[last + 1 :]))[:20].tolist()
        titled = lines == Line.TITLE
        titled[: quotes.argmax()] = True
        found, titles, loose = [], list(self.title_rows), []
        for start, stop in itertools.pairwise(sorted({0, *np.flatnonzero(titled), len(lines)})):
            rows, own = self.rows[start:stop], quotes[start:stop]
            titles[:0] = rows[titled[start:stop]].tolist()
            loose += rows[~own].tolist()
            if own.any():
                run = dataclasses.replace(self, rows=rows[own], title_rows=titles, footer_rows=footers, loose=loose)
                found.append(run)
                titles, loose = [], []
        return found


class Sheet:
    """What each row holds within a span of columns. A `quoted` row has numbers, or a tenor or a date and one."""

    def __init__(self, grid: Grid, span: range, lexicon: Lexicon) -> None:
        self.grid, self.span, self.lexicon = grid, span, lexicon
        if span not in grid.summaries:
            codes = grid.codes[:, span.start : span.stop]
            kinds = grid.kinds[codes]
            numbers, filled = (kinds == Kind.NUMBER).sum(axis=1), (kinds != Kind.EMPTY) & (kinds != Kind.MISSING)
            leads = codes[np.arange(len(kinds)), filled.argmax(axis=1)]
            words = np.unique(leads[grid.kinds[leads] == Kind.TEXT]).tolist()
            remark = np.isin(leads, [code for code in words if is_remark(grid.texts[code])])
            quoted = ((numbers > 1) | (is_key(kinds).any(axis=1) & (numbers == 1))) & ~remark
            grid.summaries[span] = kinds, numbers, filled.sum(axis=1), remark, quoted
        self.kinds, self.numbers, self.cells, self.remark, self.quoted = grid.summaries[span]

    def line(self, row: int) -> str:
        return self.grid.line(row, self.span)

    def candidates(self) -> list[int]:
        """The rows that can be headers. One of numbers looks like quotes, but is at the top of them."""
        deep = np.convolve(self.quoted, [1, 1, 1, 1])[: len(self.quoted)] == 4
        return list(map(int, np.flatnonzero((self.cells > 0) & ~deep)))

    def sort(self, row: int, values: Ints, *, keyed: bool, dates_down: bool) -> Line:
        """What a row is that is not plainly a quote. `values` are the kinds of its cells where the quotes are."""
        line, cells = self.line(row), self.cells[row]
        if self.remark[row]:
            return Line.REMARK
        if keyed:
            heading = self.lexicon.is_an_index(line) or (Kind.DATE in self.kinds[row] and not dates_down)
            return Line.TITLE if cells == 1 and heading else Line.QUOTE
        facts = self.lexicon.facts(line)
        if Kind.NUMBER in values:
            stating = facts.offset is not None or facts.shift is not None or facts.date
            return Line.TITLE if stating and (cells <= 2 or not self.quoted[row]) else Line.ODD
        if re.fullmatch(rf"{TENOR}[ ;,|]+[-+]?[\d.,]+ ?%?", line, re.I):  # in one cell, by a wrong delimiter
            return Line.QUOTE
        return Line.WORDS if cells > 1 and (values > Kind.MISSING).any() and not facts.date else Line.TITLE

    def titles_above(self, row: int, floor: int) -> list[int]:
        """The lines between a row and the table above, whose header is at `floor`. With none, two may hold numbers."""
        above = [r for r in range(max(row - 60, floor + 1), row) if self.cells[r]]
        quoted = [r for r in above if self.quoted[r]]
        history = Kind.DATE in self.kinds[quoted, 0] and quoted[0] != above[0]
        if floor >= 0 or row >= 60 or len(quoted) > 2 or Kind.TENOR in self.kinds[quoted] or history:
            above = list(itertools.dropwhile(self._trails, (r for r in above if r > max(quoted, default=floor))))
        return above[::-1]

    def _trails(self, row: int) -> bool:
        """Whether a line belongs to the table above it, as a total or a quote with no value does."""
        kinds = self.kinds[row]
        keyed = Kind.TENOR in kinds and Kind.TEXT not in kinds
        return self.sort(row, kinds, keyed=keyed, dates_down=False) not in (Line.TITLE, Line.WORDS)


def is_key(kinds: NDArray[np.integer[Any]]) -> Bools:
    """Which cells can say what a row quotes."""
    return np.asarray((kinds == Kind.TENOR) | (kinds == Kind.DATE))

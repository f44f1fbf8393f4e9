"""Where the tables are in a sheet: each one's titles, header and rows."""

import dataclasses
import re
from dataclasses import dataclass, field

import numpy as np

from hwlib.arrays import Ints
from hwlib.readers.cells import TENOR, Kind
from hwlib.readers.grid import Grid
from hwlib.readers.headers import EXPIRY_WORDS, SWAP_WORDS, stacked, terms_in, with_corner
from hwlib.readers.hints import read_hints
from hwlib.readers.ore import ORE_KEY

_SUMMARY = re.compile(
    r"(?:sub|grand )?(?:total|sum|average|avg|mean|median|min|max|count|rows?|page|source|note)s?\b", re.I
)


@dataclass(frozen=True, eq=False)
class Table:
    """`header` has a text for each column of the sheet, or is None. `titles` run from the nearest up."""

    columns: Ints
    header: list[str] | None
    header_row: int
    rows: Ints
    titles: list[str]
    footers: list[str] = field(default_factory=list)


class _Scanner:
    """Walks the rows that hold no quote, which are few, and takes the runs between them whole."""

    def __init__(self, grid: Grid, columns: Ints) -> None:
        self.grid, self.columns = grid, columns
        self.kinds = kinds = (
            grid.kinds[grid.codes[:, columns]] if len(columns) < grid.codes.shape[1] else grid.kinds[grid.codes]
        )
        self.numbers = (kinds == Kind.NUMBER).sum(axis=1)
        filled = (kinds != Kind.EMPTY) & (kinds != Kind.MISSING)
        self.filled, lead = filled.any(axis=1), grid.codes[np.arange(len(kinds)), columns[filled.argmax(axis=1)]]
        marked = np.array(
            [
                text[:1] == "#" or text[:2] == "//" or bool(text[:1].isalpha() and _SUMMARY.match(text))
                for text in grid.texts
            ]
        )
        self.remark = (marked & (grid.kinds == Kind.TEXT))[lead]
        keyed = ((kinds == Kind.TENOR) | (kinds == Kind.DATE)).any(axis=1)
        self.quoted = ((self.numbers > 1) | (keyed & (self.numbers == 1))) & ~self.remark
        self.quoted_rows = np.flatnonzero(self.quoted)

    def line(self, row: int) -> str:
        return self.grid.line(row, self.columns)

    def _is_header(self, row: int, current: bool) -> bool:
        """Whether a row has labels over the numbers that come next."""
        if not len(self.quoted_rows) or self.quoted_rows[-1] < row or self.numbers[row]:
            return False
        kinds, below = self.kinds[row], self.kinds[self._like(row, before=False)]
        numeric, keyed = below == Kind.NUMBER, (below == Kind.TENOR) | (below == Kind.DATE)
        if (keyed & (kinds == below)).any() and (current or not (kinds[numeric] == Kind.TENOR).any()):
            return False  # a quote whose value is missing or is not a number
        labelled = kinds > Kind.MISSING
        over_numbers = (labelled & numeric).sum()
        return bool(
            over_numbers
            and (labelled.sum() > 1 or not numeric[numeric.argmax() + 1 :].any())
            and 2 * labelled.sum() >= numeric[1:].sum()  # the first may be a date, as a serial number
        )

    def _is_data(self, row: int, example: int, in_table: bool) -> bool:
        """Whether a row that holds no readable quote was meant as one, like the row `example`."""
        if self.remark[row]:
            return False
        kinds, like = self.kinds[row], self.kinds[example]
        keyed = (like == Kind.TENOR) | (like == Kind.DATE)
        if (keyed & (kinds == like)).any():  # a date alone above rows of tenors is their title
            return bool(
                (kinds != Kind.EMPTY).sum() > 1 or (kinds == Kind.TENOR).any() or (in_table and Kind.TENOR not in like)
            )
        if not in_table and example != row + 1:
            return False
        if re.fullmatch(rf"{TENOR}[ ;,|]+[-+]?[\d.,]+ ?%?", self.line(row), re.I):  # in one cell, by a wrong delimiter
            return True
        hints = read_hints(self.line(row))
        if hints.offset is not None or hints.shift is not None or hints.date:
            return False
        return bool(((like == Kind.NUMBER) & ((kinds == Kind.NUMBER) | (kinds == Kind.MISSING))).any())

    def _numbered_header(self, row: int) -> bool:
        """Whether a row with numbers is a header: it names the expiry, or its numbers rise from a matrix's corner."""
        keyed = self.columns[self.kinds[self._like(row + 1, before=False)] == Kind.TENOR]
        names = [self.grid.texts[code] for code in self.grid.codes[row, keyed]]
        if len(names) == 2 and all(re.search(f"{EXPIRY_WORDS}|{SWAP_WORDS}", name, re.I) for name in names):
            return not (self.kinds[row] == Kind.TENOR).any()
        if row + 1 >= len(self.kinds) or not self.quoted[row + 1]:
            return False
        corner = int(np.isin(self.kinds[row + 1], (Kind.TENOR, Kind.NUMBER, Kind.DATE)).argmax())
        values = self.grid.values[self.grid.codes[row, self.columns[corner + 1 :]]]
        values = values[~np.isnan(values)]
        if (np.abs(values) > 1e6).any():
            return False
        free = self.kinds[row, corner] in (Kind.EMPTY, Kind.TEXT)
        if self.kinds[row + 1, corner] == Kind.DATE:  # not a history's first row, with its date missing
            free = self.kinds[row, corner] == Kind.TEXT and not re.search(
                r"\d", self.grid.row(row)[self.columns[corner]]
            )
        in_bp = (values * 1e4).round(6)
        even = (values % 0.25 == 0).all() or ((in_bp % 12.5 == 0).all() and (in_bp == -in_bp[::-1]).all())
        return bool(free and len(values) > 1 and (np.diff(values) > 0).all() and even)

    def _is_dressing(self, runs: list[Ints]) -> bool:
        """Whether rows that looked like quotes, above the first header, are titles that hold numbers."""
        rows = np.concatenate(runs)
        return len(rows) <= 2 and not (self.kinds[rows] == Kind.TENOR).any()

    def tables(self) -> tuple[list[Table], list[int]]:
        """The tables, and the rows that are in none."""
        found: list[Table] = []
        loose: list[int] = []
        titles: list[str] = []
        runs: list[Ints] = []
        header, header_row, position = None, -1, 0

        def close() -> None:
            nonlocal titles, runs
            if runs:
                found.append(Table(self.columns, header, header_row, np.concatenate(runs), titles[::-1]))
                titles, runs = [], []

        for row in [*np.flatnonzero(self.filled & ~self.quoted).tolist(), len(self.kinds)]:
            run = self.quoted_rows[slice(*np.searchsorted(self.quoted_rows, [position, row]))]
            if len(run) and not runs and self._numbered_header(int(run[0])):
                header, header_row, run = self.grid.row(run[0]), int(run[0]), run[1:]
            runs += [run] * bool(len(run))
            position = row + 1
            if row == len(self.kinds):
                break
            if self._is_header(row, bool(runs)):
                if header is None and not found and runs and self._is_dressing(runs):
                    loose += np.concatenate(runs).tolist()
                    titles, runs = titles + [self.line(r) for r in np.concatenate(runs)], []
                unused, cells = (
                    header is not None and not runs and not (found and found[-1].header_row == header_row),
                    self.grid.row(row),
                )
                close()
                numeric, first = np.zeros(len(cells), dtype=bool), self.kinds[self._like(row, before=False)]
                numeric[self.columns] = first == Kind.NUMBER
                if Kind.TENOR in first:
                    cells = with_corner(cells, numeric, int(self.columns[(first == Kind.TENOR).argmax()]))
                over = header if unused and header_row == row - 1 else None
                if over and (both := stacked(over, cells, numeric, dated=Kind.TENOR not in first)):
                    cells = both
                elif unused:
                    titles.append(self.line(header_row))
                    loose.append(header_row)
                header, header_row = cells, row
            elif len(self.quoted_rows) and self._is_data(row, self._like(row, bool(runs)), bool(runs or header)):
                runs.append(np.array([row]))
            else:
                if not self.remark[row] or not (runs or self.numbers[row]):
                    close()
                    titles.append(self.line(row))
                loose.append(row)
        close()
        last = found[-1].rows[-1] if found else len(self.kinds)
        below = [(self.line(row), self.numbers[row]) for row in loose[-20:] if row > last]
        footers = [line for line, numbers in below if not numbers or read_hints(line).shift is not None]
        return [dataclasses.replace(table, footers=footers) for table in found], sorted(loose)

    def is_one_history(self) -> bool:
        """Whether these columns are dates and values under a title that names their tenor."""
        dated = (self.kinds[self.quoted, 0] == Kind.DATE).any()
        return bool(dated and any(terms_in(self.line(row)) for row in range(min(self.quoted_rows[0], 10))))

    def _like(self, row: int, before: bool) -> int:
        """The nearest row that holds a quote, before this one or after it, as far as there is one."""
        return int(
            self.quoted_rows[np.clip(np.searchsorted(self.quoted_rows, row) - before, 0, len(self.quoted_rows) - 1)]
        )


def _ore_table(grid: Grid) -> tuple[list[Table], list[int]] | None:
    """An ORE file as one table: every row that is not a comment, less any titles before the first key."""
    is_key = np.array([bool(ORE_KEY.match(text)) if "/" in text else False for text in grid.texts])
    if not is_key.any():
        return None
    keyed, filled = np.asarray(is_key[grid.codes].any(axis=1)), grid.kinds[grid.codes] != Kind.EMPTY
    lead = grid.codes[np.arange(len(filled)), filled.argmax(axis=1)]
    comment = np.array([text.startswith(("#", "//")) for text in grid.texts])[lead]
    started = np.arange(len(keyed)) >= (keyed & ~comment).argmax()
    data = (keyed | (grid.kinds[lead] == Kind.DATE) | (grid.kinds[lead] == Kind.NUMBER)) & ~comment & started
    if not data.any() or 2 * keyed[data].sum() < data.sum():
        return None
    table = Table(np.arange(grid.codes.shape[1]), None, -1, np.flatnonzero(data), [])
    return [table], np.flatnonzero(filled.any(axis=1) & ~data).tolist()


def find_tables(grid: Grid) -> tuple[list[Table], list[int]]:
    """The sheet's tables, stacked or side by side with an empty column between, and the rows in none."""
    used = np.flatnonzero([(grid.kinds[column] != Kind.EMPTY).any() for column in grid.codes.T])
    if not len(used):
        return [], []
    if ore := _ore_table(grid):
        return ore
    groups = np.split(used, np.flatnonzero(np.diff(used) > 1) + 1)
    if len(groups) > 1:
        scanners = [_Scanner(grid, group) for group in groups if len(group) > 1]
        keyed = [s for s in scanners if (s.kinds[s.quoted] == Kind.TENOR).any() or s.is_one_history()]
        if len(keyed) > 1 and all(s in keyed or not s.quoted.any() for s in scanners):
            parts = [scanner.tables() for scanner in keyed]
            if all(tables and tables[0].header for tables, _ in parts):
                return [table for tables, _ in parts for table in tables], sorted(
                    {r for _, rows in parts for r in rows}
                )
    return _Scanner(grid, np.arange(grid.codes.shape[1])).tables()

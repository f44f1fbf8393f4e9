"""Where the tables seem to be in a sheet: each one's titles, header and rows."""

import dataclasses
import itertools
import re
from dataclasses import dataclass, field

import numpy as np

from hwlib.arrays import Bools, Ints
from hwlib.readers.cells import TENOR, Kind, kind_of
from hwlib.readers.grids.grid import Grid
from hwlib.readers.labels.context import Surroundings
from hwlib.readers.labels.dates import contract_month
from hwlib.readers.labels.lexicon import Lexicon
from hwlib.readers.labels.ore import ORE_KEY
from hwlib.readers.labels.vocabulary import meaning, plain, says

_KEYS = (Kind.TENOR, Kind.DATE)


@dataclass(frozen=True, eq=False)
class Block:
    """Rows under one header, which ends at `header_row` (-1 if there is none) and is `height` rows high.

    `skip` are the labels of rows between the header and the quotes.
    """

    columns: range
    header_row: int
    height: int
    rows: Ints
    around: Surroundings
    first: bool = True  # under its header
    skip: list[str] = field(default_factory=list)


def with_named_rows(grid: Grid, lexicon: Lexicon) -> Grid:
    """In a sheet with no plain tenor, a column of names such as `SOFR OIS 5Y` or `Jun26` is taken for the tenors."""
    words = np.flatnonzero(grid.kinds == Kind.TEXT).tolist()
    if (grid.kinds == Kind.TENOR).any() or len(words) > 5000:
        return grid
    numbered = (grid.kinds[grid.codes] == Kind.NUMBER).any(axis=1)
    for column in grid.codes.T:
        if not (quoted := np.unique(column[numbered & (grid.kinds[column] == Kind.TEXT)]).tolist()):
            continue
        terms = {
            i: lexicon.terms(grid.texts[i])
            for i in np.unique(column).tolist()
            if grid.kinds[i] == Kind.TEXT and len(grid.texts[i]) <= 80
        }
        terms = {
            i: found for i, found in terms.items() if found and (i in quoted or not lexicon.is_an_index(grid.texts[i]))
        }
        names = [grid.texts[i] for i in quoted if i in terms]
        coded = any(lexicon.in_words(name) != name or contract_month(name) for name in names)
        if len({str(lexicon.terms(name)) for name in names}) >= (1 if coded else 3):
            kinds = grid.kinds.copy()
            kinds[list(terms)] = Kind.TENOR
            return dataclasses.replace(grid, kinds=kinds)
    return grid


class _Scanner:
    """Walks the rows that hold no quote, which are few, and takes the runs between them whole."""

    def __init__(self, grid: Grid, columns: range, lexicon: Lexicon) -> None:
        self.grid, self.columns, self.lexicon, self.sheet = grid, columns, lexicon, grid.rows(columns)
        self.kinds, self.quoted_rows = self.sheet.kinds, np.flatnonzero(self.sheet.quoted)
        self.found: list[Block] = []
        self.titles: list[str] = []
        self.runs: list[Ints] = []
        self.skip: list[str] = []
        self.header_row, self.height = -1, 1

    def cells(self, row: int) -> list[str]:
        return self.grid.row(row)[self.columns.start : self.columns.stop]

    def _like(self, row: int, before: bool = False) -> int:
        """The nearest row that holds a quote, before this one or after it, as far as there is one."""
        position = int(np.searchsorted(self.quoted_rows, row)) - before
        return int(self.quoted_rows[min(max(position, 0), len(self.quoted_rows) - 1)])

    def _is_header(self, row: int) -> bool:
        """Whether a row has labels over the numbers that come next."""
        if self.quoted_rows[-1] < row or (self.sheet.numbers[row] and "ATM" not in map(str.upper, self.cells(row)[1:])):
            return False
        kinds, below = self.kinds[row], self.kinds[self._like(row)]
        numeric, keyed = below == Kind.NUMBER, (below == Kind.TENOR) | (below == Kind.DATE)
        if (keyed & (kinds == below)).any() and (self.runs or not (kinds[numeric] == Kind.TENOR).any()):
            return False  # a quote whose value is missing or is not a number
        labelled = (kinds > Kind.MISSING) | (kinds == Kind.NUMBER)
        return bool(
            (labelled & numeric).any()
            and (labelled.sum() > 1 or numeric.sum() == 1)
            and 2 * labelled.sum() >= numeric[1:].sum()  # the first may be a date, as a serial number
        )

    def _is_numbered_header(self, row: int) -> bool:
        """Whether a row with numbers is a header: it names the axes, or its numbers rise from a matrix's corner."""
        if row == self.quoted_rows[-1] or np.isin(self.kinds[row], _KEYS).any():
            return False
        cells, below = self.cells(row), self.kinds[self._like(row + 1)]
        names = [cells[c] for c in np.flatnonzero((below == Kind.TENOR) | (below == Kind.DATE))]
        axes = [meaning("role", plain(name)) or says("expiry", name) or says("swap", name) for name in names]
        if (names and all(axes)) or plain(next(filter(None, cells))) in ("years", "months"):
            return True
        corner = int(np.isin(below, (*_KEYS, Kind.NUMBER)).argmax())
        if cells[corner].upper().startswith("ATM") and self._unused_header():  # the first row of strikes down
            return False
        values = self.grid.values[self.sheet.codes[row, corner + 1 :]]
        values = values[~np.isnan(values)]
        if len(values) < 2 or (np.diff(values) <= 0).any() or (np.abs(values) > 1e6).any():
            return False
        serial = self.grid.values[self.sheet.codes[self._like(row + 1), corner]] > 20_000
        if below[corner] == Kind.DATE or serial:  # not a history's first row, with its date missing
            return self.kinds[row, corner] == Kind.TEXT and not re.search(r"\d", cells[corner])
        even = (values % 0.125 == 0).all() or ((values * 1e4).round(6) % 12.5 == 0).all()
        return self.kinds[row, corner] in (Kind.EMPTY, Kind.TEXT) and bool(even or "ATM" in map(str.upper, cells))

    def _is_data(self, row: int) -> bool:
        """Whether a row that holds no readable quote was meant as one."""
        example, in_table = self._like(row, before=bool(self.runs)), bool(self.runs) or self.header_row >= 0
        kinds, like = self.kinds[row], self.kinds[example]
        if self.sheet.remark[row]:
            return False
        if (np.isin(like, _KEYS) & (kinds == like)).any():  # a date alone above rows of tenors is their title
            return (kinds != Kind.EMPTY).sum() > 1 or Kind.TENOR in kinds or (in_table and Kind.TENOR not in like)
        if not in_table and example != row + 1:
            return False
        line = self.sheet.line(row)
        if re.fullmatch(rf"{TENOR}[ ;,|]+[-+]?[\d.,]+ ?%?", line, re.I):  # in one cell, by a wrong delimiter
            return True
        facts = self.lexicon.facts(line)
        if not line.lower().startswith("atm ") and (facts.offset is not None or facts.shift is not None or facts.date):
            return False
        return bool(((like == Kind.NUMBER) & ((kinds == Kind.NUMBER) | (kinds == Kind.MISSING))).any())

    def _is_unit(self, cell: str) -> bool:
        return cell.lower() in ("", "-", "years") or (len(cell) < 16 and bool(self.lexicon.facts(cell).unit))

    def _stacks(self, upper: list[str], lower: list[str], below: Bools, dated: bool) -> bool:
        """Whether two rows are one header, and not a title above one. `below` marks the columns of numbers."""
        over = np.flatnonzero(below).tolist()
        beside = [bool(says("beside_a_tenor", cell)) and len(cell) < 8 for cell in lower]
        if all(side or self._is_unit(cell) for cell, side in zip(lower, beside, strict=True)):
            return True
        if all(beside[c] for c in over) and kind_of(upper[over[0]]) == Kind.TENOR:
            return True
        labelled = [c for c in over if upper[c] or (beside[c] and beside[c - 1] and upper[c - 1])]
        names = {upper[c] for c in labelled} - {""}
        indices = {self.lexicon.facts(name).rate for name in names}
        if len(indices - {""}) > 1 and upper[over[0]]:  # merged cells that name a curve each
            return True
        return dated and len(names) > 1 and len(labelled) >= len(over) - 1

    def _close(self) -> None:
        if self.runs:
            header = [""] * len(self.grid.columns)
            if self.header_row >= 0:
                header = self.sheet.header(self.header_row, self.height)
            around, rows = Surroundings(header, self.titles[::-1], []), np.concatenate(self.runs)
            first = self._unused_header()
            self.found.append(Block(self.columns, self.header_row, self.height, rows, around, first, self.skip))
            self.titles, self.runs, self.skip = [], [], []

    def _unused_header(self) -> bool:
        return self.header_row >= 0 and not (self.found and self.found[-1].header_row == self.header_row)

    def _start(self, row: int) -> None:
        """Take a row for a header. One that has had no quotes under it is part of it, or a title."""
        if self.header_row < 0 and not self.found and self.runs:
            above = np.concatenate(self.runs)
            if len(above) <= 2 and Kind.TENOR not in self.kinds[above]:  # titles that hold numbers
                self.titles, self.runs = self.titles + [self.sheet.line(r) for r in above], []
        self._close()
        below, height = self.kinds[self._like(row + 1)], 1
        if self._unused_header() and not self.sheet.numbers[self.header_row]:
            upper = self.sheet.header(self.header_row, self.height)[self.columns.start : self.columns.stop]
            lower, dated = self.cells(row), Kind.TENOR not in below
            named = sum(bool(self.lexicon.terms(cell)) for cell in upper)
            if dated and self.sheet.numbers[row] and named >= self.sheet.numbers[row] and lower[0]:
                self.skip.append(lower[0])  # years under the codes that already give them
                return
            if self.header_row == row - 1 and self._stacks(upper, lower, below == Kind.NUMBER, dated):
                height = self.height + 1
            else:
                self.titles += [self.sheet.line(self.header_row - up) for up in reversed(range(self.height))]
        self.header_row, self.height = row, height

    def blocks(self) -> list[Block]:
        if not len(self.quoted_rows):
            return []
        position, end = 0, len(self.kinds)
        for row in [*np.flatnonzero((self.sheet.cells > 0) & ~self.sheet.quoted).tolist(), end]:
            run = self.quoted_rows[slice(*np.searchsorted(self.quoted_rows, [position, row]))]
            while len(run) and not self.runs and self._is_numbered_header(int(run[0])):
                self._start(int(run[0]))
                run = run[1:]
            if len(run):
                self.runs.append(run)
            position = row + 1
            if row == end:
                break
            under_numbers = not self.runs and self._unused_header() and self.sheet.numbers[self.header_row]
            if under_numbers and all(map(self._is_unit, self.cells(row))):
                self.titles.append(self.sheet.line(row))
            elif self._is_header(row):
                self._start(row)
            elif self._is_data(row):
                self.runs.append(np.array([row]))
            elif not self.sheet.remark[row] or not (self.runs or self.sheet.numbers[row]):
                self._close()
                self.titles.append(self.sheet.line(row))
        self._close()
        for block in self.found:
            block.around.footers.extend(self.sheet.footers(int(self.found[-1].rows[-1])))
        return self.found

    def has_own_keys(self) -> bool:
        """Whether these columns have tenors, or are dates and values under a title that names their tenor."""
        kinds = self.kinds[self.sheet.quoted]
        titled = (self.lexicon.terms(self.sheet.line(row)) for row in range(min(self.quoted_rows[0], 10)))
        return Kind.TENOR in kinds or (Kind.DATE in kinds[:, 0] and any(titled))


def _ore_block(grid: Grid) -> Block | None:
    """An ORE file as one table, from its first key to its last row."""
    is_key = np.array([bool(ORE_KEY.match(text)) if "/" in text else False for text in grid.texts])
    if not is_key.any():
        return None
    sheet = grid.rows(grid.columns)
    keyed = np.flatnonzero(is_key[grid.codes].any(axis=1) & ~sheet.remark)
    if 2 * sheet.quoted[keyed].sum() <= sheet.quoted.sum():
        return None
    rows = np.union1d(keyed, keyed[0] + np.flatnonzero(sheet.quoted[keyed[0] :]))
    return Block(grid.columns, -1, 1, rows, Surroundings([""] * len(grid.columns), [], []))


def _side_by_side(grid: Grid, groups: list[range], lexicon: Lexicon) -> list[Block]:
    """The tables in groups of columns, if each group has its own header and its own tenors or dates."""
    scanners = [_Scanner(grid, group, lexicon) for group in groups if len(group) > 1 and len(groups) > 1]
    scanners = [scanner for scanner in scanners if len(scanner.quoted_rows)]
    if len(scanners) < 2 or not all(scanner.has_own_keys() for scanner in scanners):
        return []
    parts = [scanner.blocks() for scanner in scanners]
    headed = all(blocks and blocks[0].header_row >= 0 for blocks in parts)
    return [block for blocks in parts for block in blocks] if headed else []


def _repeats(grid: Grid, block: Block) -> list[range]:
    """The groups of columns in a header that starts again, as `Date, Last, Date, Last` does."""
    words = [plain(name).rpartition(" ")[2] for name in grid.row(block.header_row)]
    first = next(filter(None, words), "")
    starts = [c for c, word in enumerate(words) if word == first and meaning("role", word) in ("date", "tenor")]
    groups = [range(start, stop) for start, stop in itertools.pairwise([*starts, len(words)])]
    kinds = grid.kinds[grid.codes[block.rows[0]]]
    return groups if all(len(group) > 1 and kinds[group[1]] == Kind.NUMBER for group in groups) else []


def find_blocks(grid: Grid, lexicon: Lexicon) -> tuple[Grid, list[Block]]:
    """The sheet, with any names that stand for tenors marked so, and its tables: stacked, or side by side."""
    if ore := _ore_block(grid):
        return grid, [ore]
    grid = with_named_rows(grid, lexicon)
    used = np.flatnonzero((grid.rows(grid.columns).kinds != Kind.EMPTY).any(axis=0))
    apart = [range(run[0], run[-1] + 1) for run in np.split(used, np.flatnonzero(np.diff(used) > 1) + 1) if len(run)]
    blocks = _side_by_side(grid, apart, lexicon) or _Scanner(grid, grid.columns, lexicon).blocks()
    if len(blocks) == 1 and blocks[0].header_row >= 0:
        blocks = _side_by_side(grid, _repeats(grid, blocks[0]), lexicon) or blocks
    return grid, blocks

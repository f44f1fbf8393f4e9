"""Which rows of a sheet are headers, and so where its tables seem to be: stacked, or side by side."""

import dataclasses
import itertools
import re

import numpy as np

from hwlib.arrays import Ints
from hwlib.readers.cells import Kind, kind_of
from hwlib.readers.grids.blocks import Block, Line, Sheet, is_key
from hwlib.readers.grids.grid import Grid
from hwlib.readers.labels.dates import contract_month
from hwlib.readers.labels.lexicon import Lexicon
from hwlib.readers.labels.ore import ORE_KEY
from hwlib.readers.labels.vocabulary import meaning, plain, says


def _as_tenors(grid: Grid, codes: list[int]) -> Grid:
    kinds = grid.kinds.copy()
    kinds[codes] = Kind.TENOR
    return dataclasses.replace(grid, kinds=kinds)


def _with_named_rows(grid: Grid, lexicon: Lexicon) -> Grid:
    """In a sheet with no plain tenor, a column of names such as `SOFR OIS 5Y` or `Jun26` is taken for the tenors."""
    if Kind.TENOR in grid.kinds or (grid.kinds == Kind.TEXT).sum() > 5000:
        return grid
    numbered = (grid.kinds[grid.codes] == Kind.NUMBER).any(axis=1)
    for column in grid.codes.T:
        words = {i: grid.texts[i] for i in np.unique(column[grid.kinds[column] == Kind.TEXT]).tolist()}
        words = {i: text for i, text in words.items() if len(text) <= 80 and lexicon.terms(text)}
        names = {words[i] for i in np.unique(column[numbered]).tolist() if i in words}
        coded = any(lexicon.in_words(name) != name or contract_month(name) for name in names)
        all_rows = np.isin(column[numbered], list(words)).all()
        if len({str(lexicon.terms(name)) for name in names}) >= (1 if coded else 2 if all_rows else 3):
            return _as_tenors(grid, [i for i, text in words.items() if text in names or not lexicon.is_an_index(text)])
    return grid


class _Scanner(Sheet):
    """Looks at the rows that could be headers, which are few, and takes the runs between them whole."""

    def __init__(self, grid: Grid, span: range, lexicon: Lexicon) -> None:
        super().__init__(grid, span, lexicon)
        self.quotes, self.lines = np.flatnonzero(self.quoted), np.full(len(self.quoted), Line.QUOTE)
        self.headers = {-1: 1}  # each one's last row, and its height
        self.fresh = False  # whether the last header has had no quote under it yet

    def _texts(self, row: int, height: int = 1) -> list[str]:
        return self.grid.header(row, height, self.span)[self.span.start : self.span.stop]

    def _near(self, row: int, before: bool = False) -> int:
        """The nearest row that holds a quote, before this one or after it, as far as there is one."""
        return int(self.quotes[np.clip(np.searchsorted(self.quotes, row) - before, 0, len(self.quotes) - 1)])

    def _is_header(self, row: int, among_quotes: bool) -> bool:
        """Whether a row has labels over the numbers that come next."""
        if self.quotes[-1] < row or (self.numbers[row] and "ATM" not in map(str.upper, self._texts(row)[1:])):
            return False
        kinds, below = self.kinds[row], self.kinds[self._near(row)]
        numeric, labelled = below == Kind.NUMBER, (kinds > Kind.MISSING) | (kinds == Kind.NUMBER)
        if (is_key(below) & (kinds == below)).any() and (among_quotes or Kind.TENOR not in kinds[numeric]):
            return False  # a quote whose value is missing or is not a number
        enough = 2 * labelled.sum() >= numeric[1:].sum()  # the first may be a date, as a serial number
        return bool(enough and (labelled & numeric).any() and (labelled.sum() > 1 or numeric.sum() == 1))

    def _is_numbered_header(self, row: int) -> bool:
        """Whether a row with numbers is a header: it names the axes, or its numbers rise from a matrix's corner."""
        if row == self.quotes[-1] or is_key(self.kinds[row]).any():
            return False
        texts, below = self._texts(row), self.kinds[self._near(row + 1)]
        names = [texts[c] for c in np.flatnonzero(is_key(below))]
        axes = [meaning("role", plain(name)) or says("expiry", name) or says("swap", name) for name in names]
        if (names and all(axes)) or plain(next(filter(None, texts))) in ("years", "months"):
            return True
        corner = int((is_key(below) | (below == Kind.NUMBER)).argmax())
        values = self.grid.values[self.grid.codes[row, self.span[corner] + 1 : self.span.stop]]
        values = values[~np.isnan(values)]
        first_strike = self.fresh and texts[corner].upper().startswith("ATM")
        if first_strike or len(values) < 2 or (np.diff(values) <= 0).any() or (np.abs(values) > 1e6).any():
            return False
        serial = self.grid.values[self.grid.codes[self._near(row + 1), self.span[corner]]] > 20_000
        if below[corner] == Kind.DATE or serial:  # not a history's first row, with its date missing
            return self.kinds[row, corner] == Kind.TEXT and not re.search(r"\d", texts[corner])
        even = (values % 0.125 == 0).all() or ((values * 1e4).round(6) % 12.5 == 0).all()
        return self.kinds[row, corner] in (Kind.EMPTY, Kind.TEXT) and bool(even or "ATM" in map(str.upper, texts))

    def _sort(self, row: int, among_quotes: bool) -> Line:
        """What a row is that holds no readable quote, by its likeness to the nearest one that does."""
        near = self._near(row, before=among_quotes)
        kinds, like = self.kinds[row], self.kinds[near]
        keyed = (is_key(like) & (kinds == like)).any() or (self.numbers[row] and self.line(row)[:4].upper() == "ATM ")
        in_table = among_quotes or len(self.headers) > 1
        line = self.sort(row, kinds[like == Kind.NUMBER], keyed=keyed, dates_down=in_table and Kind.TENOR not in like)
        if line == Line.ODD and (in_table or near == row + 1):
            return Line.QUOTE
        return Line.TITLE if line in (Line.ODD, Line.WORDS) else line

    def _is_unit(self, text: str) -> bool:
        return text.lower() in ("", "-", "years") or (len(text) < 16 and bool(self.lexicon.facts(text).unit))

    def _stacks(self, upper: list[str], lower: list[str], below: Ints) -> bool:
        """Whether two rows are one header, and not a title above one. `below` are the kinds of a row of quotes."""
        if upper == lower:
            return False
        over = np.flatnonzero(below == Kind.NUMBER).tolist()
        beside = [bool(says("beside_a_tenor", text)) and len(text) < 8 for text in lower]
        if all(side or self._is_unit(text) for text, side in zip(lower, beside, strict=True)):
            return True
        if all(beside[c] for c in over) and kind_of(upper[over[0]]) == Kind.TENOR:
            return True
        merged = [kind_of(upper[over[0]]), *(kind_of(text) for c in over for text in (upper[c], lower[c]) if text)]
        if Kind.TENOR not in below and set(merged) == {Kind.TENOR}:  # each expiry once, above its tenors
            return True
        labelled = [c for c in over if upper[c] or (beside[c] and beside[c - 1] and upper[c - 1])]
        names = {upper[c] for c in labelled} - {""}
        if len({self.lexicon.facts(name).rate for name in names} - {""}) > 1 and upper[over[0]]:  # a curve each
            return True
        return Kind.TENOR not in below and len(names) > 1 and len(labelled) >= len(over) - 1

    def _take_header(self, row: int) -> None:
        """A header that has had no quotes under it is part of the next one, or is its title."""
        last, below, lower, height = max(self.headers), self.kinds[self._near(row + 1)], self._texts(row), 1
        if self.fresh:
            upper, worded = self._texts(last, self.headers[last]), not self.numbers[last]
            named = sum(bool(self.lexicon.terms(text)) for text in upper)
            years = worded and Kind.TENOR not in below and 0 < self.numbers[row] <= named and lower[0]
            if years or (not worded and all(map(self._is_unit, lower))):  # it says again what the header does
                self.lines[row] = Line.TITLE
                return
            stacked = worded and last == row - 1 and self._stacks(upper, lower, below)
            height += self.headers[last] if stacked else 0
            del self.headers[last]
        self.headers[row], self.fresh = height, True

    def blocks(self) -> list[Block]:
        if not len(self.quotes):
            return []
        among_quotes = False
        for row in self.candidates():
            if self.fresh and self.remark[row] and not self.remark[max(self.headers)]:
                header, self.lines[row] = False, Line.REMARK
            elif self.quoted[row]:
                header = not among_quotes and self._is_numbered_header(row)
            elif not (header := self._is_header(row, among_quotes)):
                self.lines[row] = self._sort(row, among_quotes)
            if header:
                self._take_header(row)
            if self.lines[row] != Line.REMARK:
                among_quotes = not header and self.lines[row] == Line.QUOTE
                self.fresh = self.fresh and not among_quotes
        found, tops = list[Block](), [row - height + 1 for row, height in self.headers.items()]
        titles = {top: self.titles_above(top, floor) for top, floor in zip(tops[1:], self.headers, strict=False)}
        for (row, height), top, stop in zip(self.headers.items(), tops, [*tops[1:], len(self.lines)], strict=True):
            rows = np.arange(row + 1, min([stop, *titles.get(stop, ())]))
            rows = rows[self.cells[rows] > 0]
            found += Block(self.grid, self.span, row, height, rows, titles.get(top, ())).split(self.lines[rows], self)
        return found

    def has_own_keys(self) -> bool:
        """Whether these columns have tenors, or are dates and values under a title that names their tenor."""
        kinds, titles = self.kinds[self.quoted], map(self.line, range(min(self.quotes[0], 10)))
        return Kind.TENOR in kinds or (Kind.DATE in kinds[:, 0] and any(map(self.lexicon.terms, titles)))


def _ore_block(grid: Grid, lexicon: Lexicon) -> Block | None:
    """An ORE file as one table, from its first key to its last row."""
    is_ore = np.array(["/" in text and bool(ORE_KEY.match(text)) for text in grid.texts])
    if not is_ore.any():
        return None
    sheet = Sheet(grid, grid.columns, lexicon)
    keyed = np.flatnonzero(is_ore[grid.codes].any(axis=1) & ~sheet.remark)
    if 2 * sheet.quoted[keyed].sum() <= sheet.quoted.sum():
        return None
    return Block(grid, grid.columns, -1, 1, np.union1d(keyed, keyed[0] + np.flatnonzero(sheet.quoted[keyed[0] :])))


def _side_by_side(grid: Grid, groups: list[range], lexicon: Lexicon) -> list[Block]:
    """The tables in groups of columns, if each group has its own header and its own tenors or dates."""
    scanners = [_Scanner(grid, group, lexicon) for group in groups if len(group) > 1 and len(groups) > 1]
    scanners = [scanner for scanner in scanners if len(scanner.quotes)]
    if len(scanners) < 2 or not all(scanner.has_own_keys() for scanner in scanners):
        return []
    parts = [scanner.blocks() for scanner in scanners]
    return list(itertools.chain(*parts)) if all(blocks and blocks[0].header_row >= 0 for blocks in parts) else []


def _repeats(block: Block) -> list[range]:
    """The groups of columns in a header that starts again, as `Date, Last, Date, Last` does."""
    words = [plain(name).rpartition(" ")[2] for name in block.grid.row(block.header_row)]
    first = next(filter(None, words), "")
    starts = [c for c, word in enumerate(words) if word == first and meaning("role", word) in ("date", "tenor")]
    groups = [range(start, stop) for start, stop in itertools.pairwise([*starts, len(words)])]
    kinds = block.grid.kinds[block.grid.codes[block.rows[0]]]
    return groups if all(len(group) > 1 and kinds[group[1]] == Kind.NUMBER for group in groups) else []


def find_blocks(grid: Grid, lexicon: Lexicon) -> list[Block]:
    """A sheet's tables. In their grid, any names that stand for tenors are marked so."""
    if ore := _ore_block(grid, lexicon):
        return [ore]
    whole = _Scanner(grid := _with_named_rows(grid, lexicon), grid.columns, lexicon)
    used = np.flatnonzero((whole.kinds != Kind.EMPTY).any(axis=0))
    apart = [range(run[0], run[-1] + 1) for run in np.split(used, np.flatnonzero(np.diff(used) > 1) + 1) if len(run)]
    blocks = _side_by_side(grid, apart, lexicon) or whole.blocks()
    if len(blocks) == 1 and blocks[0].header_row >= 0:
        return _side_by_side(grid, _repeats(blocks[0]), lexicon) or blocks
    return blocks


def column_of_numbers(grid: Grid) -> Block | None:
    """In a sheet of one column, the numbers, if there are several."""
    rows = np.flatnonzero(grid.kinds[grid.codes[:, 0]] == Kind.NUMBER)
    return Block(grid, grid.columns, -1, 1, rows) if len(grid.columns) == 1 and len(rows) > 2 else None


def block_of_names(grid: Grid, lexicon: Lexicon) -> Block | None:
    """In a sheet with no tenors, the longest run of rows that have a word and a number, if it has several."""
    kinds = grid.kinds[grid.codes]
    rows = np.flatnonzero((kinds == Kind.NUMBER).any(axis=1) & (kinds == Kind.TEXT).any(axis=1))
    names = grid.codes[rows, (kinds[rows] == Kind.TEXT).argmax(axis=1)]
    blocks = _Scanner(_as_tenors(grid, names.tolist()), grid.columns, lexicon).blocks()
    return max((block for block in blocks if len(block.rows) > 1), key=lambda block: len(block.rows), default=None)

"""Finds a declared table in a sheet: its header, its columns, and which rows are quotes. The rules are fixed."""

import dataclasses
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hwlib.arrays import Bools, Ints
from hwlib.readers.cells import Kind, essence, shown
from hwlib.readers.declarations import RANGE, TERMS, Column, Declaration, Values
from hwlib.readers.grids.blocks import Block, Line, Sheet, is_key
from hwlib.readers.grids.derived import with_cells, with_whole_dates
from hwlib.readers.grids.grid import Grid, column_number
from hwlib.readers.labels.facts import Facts
from hwlib.readers.labels.lexicon import Lexicon
from hwlib.readers.options import Incomplete, Unreadable
from hwlib.readers.records.ledger import Note
from hwlib.text import first_of, plural

_TERMS = {*TERMS, "key", "strike", "strike_offset"}


class Quoted(NamedTuple):
    """A column of quotes, or a bid and an ask. One of those across a matrix is not `declared` by itself."""

    columns: tuple[int, ...]
    declared: Values | None = None


@dataclass(eq=False, kw_only=True)
class Located(Block):
    """A block, with the columns that its declaration names. Those set `aside` are ignored, or choose its rows."""

    declaration: Declaration
    lexicon: Lexicon
    roles: dict[str, int]
    quoted: list[Quoted]
    aside: list[int]
    notes: list[Note] = dataclasses.field(default_factory=list)

    @property
    def value_columns(self) -> list[int]:
        return [c for quoted in self.quoted for c in quoted.columns]

    @property
    def headings(self) -> list[str]:
        """The header of each column of quotes."""
        return [self.header[quoted.columns[0]] for quoted in self.quoted]

    def with_listed_cells(self) -> "Located":
        """The table with a further column for each role that its declaration lists `down`."""
        if not self.declaration.down:
            return self
        grid, roles, rows = self.grid, dict(self.roles), self._with_missing_rows()
        for role, texts in self.declaration.down.items():
            if len(texts) != len(rows):
                raise Unreadable(f"it has {plural(len(rows), 'row')}, and down lists the {role} of {len(texts)}.")
            roles[role] = len(grid.columns)
            grid = with_cells(grid, rows, roles[role], texts)
        return dataclasses.replace(self, grid=grid, roles=roles, rows=rows)

    def _with_missing_rows(self) -> Ints:
        """Its rows, and those among or next to them that hold only N/A."""
        kinds = self.grid.kinds[self.grid.codes[:, self.span.start : self.span.stop]]
        missing = set(np.flatnonzero(kinds.max(axis=1) == Kind.MISSING).tolist())
        first, last = self.rows[0], self.rows[-1]
        while first - 1 in missing:
            first -= 1
        while last + 1 in missing:
            last += 1
        return np.array(sorted({*self.rows.tolist(), *(row for row in missing if first <= row <= last)}))

    @property
    def others(self) -> list[int]:
        """The columns that hold no quotes and have no role."""
        return sorted(set(self.span) - {*self.roles.values(), *self.value_columns})


class Locator:
    """One declaration on one sheet. `left_out` are the rows that its `only` and `skip` have passed over."""

    def __init__(self, grid: Grid, declaration: Declaration, lexicon: Lexicon) -> None:
        self.grid, self.declaration, self.lexicon = grid, declaration, lexicon
        left, top, right, bottom = RANGE.findall(declaration.range or ":")[0]
        height, width = grid.codes.shape
        self.bounded = bool(bottom)
        self.top, self.bottom = int(top or 1) - 1, min(int(bottom or height), height)
        self.span = range(min(column_number(left or "A"), width) - 1, min(column_number(right) or width, width))
        self.sheet = Sheet(grid, self.span, lexicon)
        self.wanted = {essence(name): name for name in declaration.names if isinstance(name, str)}
        self.header_rows, self.left_out = self._header_rows(), np.zeros(height, dtype=bool)

    def _headers_in(self, row: int) -> dict[int, str]:
        """A row's headers by column. One that is declared by position may hold a tenor, and has none."""
        header, taken = self.grid.header(row, self.declaration.header_rows, self.span), self.declaration.names
        return {c: name for c, name in enumerate(header) if name and c + 1 not in taken}

    def _matching(self, row: int) -> set[str]:
        """Those of the declared headers that a row has."""
        return self.wanted.keys() & map(essence, self._headers_in(row).values())

    def _heads_a_matrix(self, row: int) -> bool:
        last = max(map(int, self.declaration.columns.values()), default=0)
        kinds = self.grid.kinds[self.grid.codes[row, : self.span.stop]]
        figures = is_key(kinds) | (kinds == Kind.NUMBER)
        worded = sum(bool(self.lexicon.terms(text)) for text in self.grid.row(row)[last : self.span.stop])
        return not figures[:last].any() and bool(figures[last:].any() or worded > 1)

    def _header_rows(self) -> list[int]:
        """Each row that has the declared header; -1 stands for a table that has none."""
        if (row := self.declaration.header_row) is not None:
            return [row - 1] if row <= len(self.grid.codes) else []
        if self.wanted:
            return [row for row in self.sheet.candidates() if len(self._matching(row)) == len(self.wanted)]
        if not self.declaration.axis:
            return [-1]
        rows = list(filter(self._heads_a_matrix, self.sheet.candidates()))
        return rows if self.declaration.columns else rows[:1]  # with no column of labels, any row looks like a header

    def difference(self) -> tuple[int, str]:
        """How many of the declared headers the nearest row has, and how it differs."""
        rows, sheet = self.header_rows or self.sheet.candidates()[:2000], self.sheet
        if not (rows and self.wanted):
            return -1, "it has no header where the declaration needs one. Is header_row right?"
        row = max(rows, key=lambda r: (len(self._matching(r)), not sheet.numbers[r], sheet.cells[r]))
        found, known = self._matching(row), {*self.wanted, *(essence(str(c)) for c in self.declaration.ignore or ())}
        lacks = [shown(name) for key, name in self.wanted.items() if key not in found]
        new = [shown(name) for name in self._headers_in(row).values() if essence(name) not in known]
        has = f", and has {first_of(new, 8)}" if new else ""
        return len(found), f"row {row + 1} lacks the declared column {first_of(lacks, 8)}{has}."

    def _columns(self, row: int, names: Collection[Column]) -> list[int]:
        """The columns that have any of these positions or headers."""
        headers = {essence(name) for name in names if isinstance(name, str)}
        found = {c for c, name in self._headers_in(row).items() if essence(name) in headers}
        return sorted(found | {name - 1 for name in names if isinstance(name, int)})

    def _column(self, row: int, name: Column) -> int:
        found = self._columns(row, [name])
        if len(found) > 1:
            raise Unreadable(f"two columns are headed {shown(str(name))}. Declare the one to use by its position.")
        if not found:
            raise Unreadable(self.difference()[1])
        if found[0] not in self.grid.columns:
            raise Unreadable(f"it has {len(self.grid.columns)} columns, and column {name} is declared.")
        return found[0]

    def _under(self, row: int, rows: Ints) -> Located:
        """The rows under a header, with the columns that the declaration names in it."""
        declaration = self.declaration
        roles = {role: self._column(row, c) for role, c in declaration.columns.items() if role not in Values.SIDES}
        quoted = [Quoted(tuple(self._column(row, side) for side in v.sides), v) for v in declaration.listed_values]
        aside = self._columns(row, [*declaration.only, *(declaration.ignore or ())])
        if declaration.axis:
            across = [c for c in self._headers_in(row) if c not in (*roles.values(), *aside)]
            across = self._columns(row, declaration.headers) if declaration.headers else across
            quoted = [Quoted((c,)) for c in across]
            if not quoted:
                raise Unreadable(f"no header holds a {declaration.axis}. Is header_row right?")
        for name, texts in declaration.only.items():
            self.left_out[rows] |= ~self._have(rows, [self._column(row, name)], texts)
        if declaration.skip:
            self.left_out[rows] |= (self.sheet.cells[rows] > 1) & self._have(rows, self.span, declaration.skip)
        grid, rows = self.grid, rows[~self.left_out[rows]]
        if "year" in roles:
            year, month = roles.pop("year"), roles.pop("month")
            days = [roles[role] for role in ("date", "maturity") if role in roles]
            day = next((c for c in days if (grid.values[grid.codes[rows, c]] <= 31).any()), days[0])
            grid = with_whole_dates(grid, rows, year, month, day, bool({"year", "month"} & set(declaration.fill_down)))
            aside += [year, month]
        place = (grid, self.span, row, declaration.header_rows, rows)
        return Located(*place, declaration=declaration, lexicon=self.lexicon, roles=roles, quoted=quoted, aside=aside)

    def _have(self, rows: Ints, columns: Sequence[int], texts: Collection[str]) -> Bools:
        """For each row, whether one of these columns has one of these texts, in which a * is any text."""
        codes = self.grid.codes[rows[:, None], columns]
        wanted = re.compile("|".join(re.escape(text).replace(r"\*", ".*") for text in texts), re.I)
        found = [code for code in np.unique(codes).tolist() if wanted.fullmatch(self.grid.texts[code])]
        return np.asarray(np.isin(codes, found).any(axis=1))

    def _keyed(self, table: Located) -> Bools:
        """For each row, whether it says what it quotes. Where a table has no tenors down, its dates do."""
        roles = _TERMS & set(table.roles)
        if roles & TERMS:
            roles = (roles | {"curve", "currency"}) & set(table.roles) - {"strike", "strike_offset"}
        keyed = np.zeros(len(table.rows), dtype=bool)
        for role in roles or {"date"}:
            codes, kinds = table.codes(table.roles[role]), table.kinds(table.roles[role])
            labelled, numbers = is_key(kinds), kinds == Kind.NUMBER
            keyed |= labelled | (numbers & (numbers.sum() > labelled.sum()))
            if roles <= set(table.declaration.fill_down) and role in _TERMS:
                keyed |= (kinds == Kind.EMPTY) & (self.sheet.numbers[table.rows] > 0)
            words = np.unique(codes[kinds == Kind.TEXT]).tolist() if role in _TERMS else ()
            if keys := [code for code in words if self._is_key(role, self.grid.texts[code])]:
                keyed |= np.isin(codes, keys)
        if "date" in table.roles:
            keyed |= (table.kinds(table.roles["date"]) == Kind.DATE) & (self.sheet.cells[table.rows] > 1)
        return keyed

    def _is_key(self, role: str, text: str) -> bool:
        if role == "key":
            return "/" in text
        if role.startswith("strike"):
            return text.lower().startswith("atm")
        return bool(self.lexicon.terms(text)) and (role == "name" or self.lexicon.terms(text)["tenor"] == text)

    def _lines(self, table: Located) -> Ints:
        """What each row is, as far as the header of another table."""
        rows, values = table.rows, self.grid.kinds[self.grid.codes[table.rows[:, None], table.value_columns]]
        valued, dates_down = (values == Kind.NUMBER).any(axis=1), bool({"date", "maturity"} & set(table.roles))
        keyed = self._keyed(table) if {*_TERMS, "date"} & set(table.roles) else valued
        sure = keyed & valued & ~self.sheet.remark[rows]
        lines, started = np.full(len(rows), Line.QUOTE), False
        last = np.flatnonzero(sure)[-1] if sure.any() else len(rows)
        for i in np.flatnonzero(~sure).tolist():
            line = self.sheet.sort(rows[i], values[i], keyed=keyed[i], dates_down=dates_down)
            started = started or (i > 0 and lines[i - 1] == Line.QUOTE)
            apart = started and (lines[i - 1] == Line.TITLE or rows[i - 1] < rows[i] - 1)
            if line == Line.WORDS and apart and not self.bounded:
                return lines[:i]
            if line == Line.ODD or (line == Line.WORDS and started):
                touching = lines[i - 1] == Line.QUOTE and not apart
                meant = i < last or (line == Line.ODD and self._is_a_slip(table, rows[i], touching))
                line = Line.QUOTE if meant else Line.REMARK
            elif line == Line.TITLE and self.bounded and started and i < last:  # a range is one table
                line = Line.REMARK if self.lexicon.facts(self.sheet.line(rows[i])) == Facts() else Line.QUOTE
            lines[i] = line
        return lines

    def _is_a_slip(self, table: Located, row: int, touching: bool) -> bool:
        """Under the last quote, a row with no tenor is the desk's own, unless it looks like a mistyped one."""
        label = "".join(self.grid.row(row)[c] for role, c in table.roles.items() if role in (*_TERMS, "date"))
        if touching and re.search(r"\d|^\w\w?$", label):
            return True
        text = f"The row {shown(self.sheet.line(row))} has no tenor, and is passed over; skip declares that."
        table.notes.append(Note(text, warning=bool(touching)))
        return False

    @property
    def tops(self) -> list[int]:
        """The first row of each header."""
        return [row - self.declaration.header_rows + 1 for row in self.header_rows if row >= 0]

    def tables(self, other_headers: Collection[int] = ()) -> list[Located]:
        """Every run of quotes under the declared header. Each ends at the next header, of this table or another."""
        found, tops = list[Located](), np.array([*other_headers, *self.tops], dtype=int)
        for row in self.header_rows:
            first = max(row + 1, self.top)
            rows = np.arange(first, tops[tops >= first].min(initial=self.bottom))
            whole = self._under(row, rows[self.sheet.cells[rows] > 0])
            start = first if row < 0 or self.sheet.quoted[row + 1 : first].any() else row - whole.height + 1
            titles = self.sheet.titles_above(start, tops[tops < start].max(initial=-1))
            whole.title_rows = titles or (found[-1].title_rows if found else ())  # the header may be only repeated
            found += whole.split(self._lines(whole), self.sheet)
        return found

    def absence(self) -> Unreadable:
        """Why the declaration finds no table."""
        if not self.header_rows and self.sheet.numbers.any():
            return Unreadable(self.difference()[1])
        if self.declaration.title:
            titles = [shown(table.titles[0]) for table in self.tables() if table.titles]
            others = f"; there is {first_of(titles, 8)}" if titles else ""
            return Unreadable(f"it has no table titled {self.declaration.title!r}{others}.")
        return Incomplete("it has no quotes where they are declared to be.")

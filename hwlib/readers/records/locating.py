"""Finds a declared table in a sheet: its header, its columns, and which rows are quotes. The rules are fixed."""

import dataclasses
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hwlib.arrays import Bools, Ints
from hwlib.readers.cells import TENOR, Kind, clean, parse_number, shown
from hwlib.readers.declarations import RANGE, Column, Declaration, Values
from hwlib.readers.grids.grid import Grid, column_letters
from hwlib.readers.labels.context import Surroundings
from hwlib.readers.labels.dates import without_dates
from hwlib.readers.labels.facts import Facts
from hwlib.readers.labels.lexicon import Lexicon
from hwlib.readers.labels.vocabulary import meaning, plain, says
from hwlib.readers.options import Incomplete, Unreadable
from hwlib.text import first_of

_TERMS = ("tenor", "maturity", "expiry", "end", "name", "key", "strike", "strike_offset")
_SAME_ROLE = {"maturity": "tenor", "name": "tenor", "end": "tenor", "tenor_unit": "unit", "strike_offset": "strike"}


@lru_cache(maxsize=16384)
def essence(text: str) -> str:
    """What must stay the same in a header or a title: not its case, spacing, punctuation, dates or decimal mark."""
    if len(text) < 60 and (number := parse_number(clean(text))):
        return f"{number.value:g} {number.scale}"
    return re.sub(r"[^\w%+{}.-]|_|(?<=[a-z])[-.]", "", without_dates(clean(text).lower())) or text


class Quoted(NamedTuple):
    """A column of quotes, or a bid and an ask. `heading` is the role that its header has, across a matrix."""

    columns: tuple[int, ...]
    declared: Values | None = None
    heading: str = ""


@dataclass(eq=False)
class Located:
    """One run of rows under a header. A title among the rows starts another."""

    declaration: Declaration
    span: range  # of columns
    roles: dict[str, int]
    quoted: list[Quoted]
    rows: Ints
    around: Surroundings
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    loose: list[int] = field(default_factory=list)  # the rows around it that hold no quote, from 1
    first_row: int = 0
    last_row: int = 0

    @property
    def used(self) -> set[int]:
        return {*self.roles.values(), *(c for quoted in self.quoted for c in quoted.columns)}


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(letters.upper()[::-1]))


class Locator:
    """One declaration on one sheet."""

    def __init__(self, grid: Grid, declaration: Declaration, lexicon: Lexicon) -> None:
        self.grid, self.declaration, self.lexicon = grid, declaration, lexicon
        left, top, right, bottom = RANGE.findall(declaration.range or ":")[0]
        height, width = grid.codes.shape
        self.bounded = bool(bottom)
        self.top, self.bottom = int(top or 1) - 1, min(int(bottom or height), height)
        self.span = range(min(_column_number(left or "A"), width) - 1, min(_column_number(right) or width, width))
        self.sheet = grid.rows(self.span)
        sides = (side for v in declaration.values for side in (v.value, v.bid, v.ask))
        named = [*declaration.columns.values(), *sides, *declaration.only, *(declaration.headers or ())]
        self.names = [name for name in named if isinstance(name, str)]
        self.wanted = set(map(essence, self.names))
        self.positions = {name for name in named if isinstance(name, int)}
        self.header_rows = self._header_rows()

    def _header(self, row: int) -> list[str]:
        return self.sheet.header(row, self.declaration.header_rows) if row >= 0 else [""] * len(self.grid.columns)

    def _candidates(self) -> list[int]:
        """The rows that can be headers. One of numbers looks like quotes, but is at the top of them."""
        quoted = self.sheet.quoted
        deep = quoted & np.concatenate([[False] * 3, quoted[2:-1] & quoted[1:-2] & quoted[:-3]])[: len(quoted)]
        return np.flatnonzero((self.sheet.cells > 0) & ~deep)[: self.bottom].tolist()  # type: ignore[no-any-return]

    def _heads_a_matrix(self, row: int) -> bool:
        last = max((int(column) for column in self.declaration.columns.values()), default=0)
        kinds = self.grid.kinds[self.grid.codes[row, : self.span.stop]]
        keyed = np.isin(kinds[:last], (Kind.TENOR, Kind.NUMBER, Kind.DATE)).any()
        labels = [text for text in self.grid.row(row)[last : self.span.stop] if text]
        plain_labels = np.isin(kinds[last:], (Kind.TENOR, Kind.NUMBER, Kind.DATE)).any()
        return not keyed and bool(plain_labels or sum(bool(self.lexicon.terms(text)) for text in labels) > 1)

    def _header_rows(self) -> list[int]:
        """Each row that has the declared header; -1 stands for a table that has none."""
        if self.declaration.header_row is not None:
            return [row for row in [self.declaration.header_row - 1] if row < len(self.grid.codes)]
        if not self.names:
            return [row for row in self._candidates() if self._heads_a_matrix(row)] if self.declaration.axis else [-1]
        return [row for row in self._candidates() if self.wanted <= self._names_in(row).keys()]

    def _names_in(self, row: int) -> dict[str, str]:
        """A row's headers by their essence. A column that is declared by position may hold a tenor, and has none."""
        return {essence(name): name for c, name in enumerate(self._header(row)) if name and c + 1 not in self.positions}

    def difference(self) -> tuple[int, str]:
        """How many of the declared headers the nearest row has, and how it differs."""
        wanted = {essence(name): name for name in self.names}
        rows = self.header_rows or self._candidates()[:2000]
        if not (rows and wanted):
            return -1, "it has no header where the declaration needs one. Is header_row right?"
        row = max(
            rows, key=lambda r: (len(wanted.keys() & self._names_in(r)), not self.sheet.numbers[r], self.sheet.cells[r])
        )
        found = self._names_in(row)
        ignored = {essence(name) for name in self.declaration.ignore or () if isinstance(name, str)}
        lacks = [shown(name) for key, name in wanted.items() if key not in found]
        new = [shown(name) for key, name in found.items() if key not in wanted and key not in ignored]
        has = f", and has {first_of(new, 8)}" if new else ""
        return len(wanted) - len(lacks), f"row {row + 1} lacks the declared column {first_of(lacks, 8)}{has}."

    def _column(self, column: Column, places: dict[str, list[int]]) -> int:
        if isinstance(column, int):
            if column > len(self.grid.columns):
                raise Unreadable(f"it has {len(self.grid.columns)} columns, and column {column} is declared.")
            return column - 1
        found = places.get(essence(column), [])
        if len(found) > 1:
            raise Unreadable(f"two columns are headed {shown(column)}. Declare the one to use by its position.")
        if not found:
            raise Unreadable(self.difference()[1])
        return found[0]

    def _columns(self, header: list[str]) -> tuple[dict[str, int], list[Quoted], dict[str, list[int]]]:
        declaration, places = self.declaration, dict[str, list[int]]()
        for c, name in enumerate(header):
            if c + 1 not in self.positions:
                places.setdefault(essence(name), []).append(c)
        roles = {role: self._column(column, places) for role, column in declaration.columns.items()}
        roles = {role: c for role, c in roles.items() if role not in ("value", "bid", "ask")}
        quoted = [
            Quoted(tuple(self._column(side, places) for side in (v.value, v.bid, v.ask) if side), v)
            for v in declaration.listed_values
        ]
        if axis := declaration.axis:
            taken = {*roles.values(), *self._ignored(places), *(self._column(c, places) for c in declaration.only)}
            across = [c for c in self.span if header[c] and c not in taken]
            if declaration.headers is not None:
                across = sorted(c for name in declaration.headers for c in places.get(essence(name), ()))
            if not across:
                raise Unreadable(f"no header holds a {axis}. Is header_row right?")
            quoted = [Quoted((c,), heading=axis) for c in across]
        return roles, quoted, places

    def _ignored(self, places: dict[str, list[int]]) -> set[int]:
        ignore = self.declaration.ignore or ()
        return {c for name in ignore for c in ([name - 1] if isinstance(name, int) else places.get(essence(name), ()))}

    def _check_other_columns(self, table: Located, places: dict[str, list[int]]) -> None:
        """Refuse a column that the declaration does not name, if it could change what the quotes mean."""
        header, strict = table.around.header, self.declaration.ignore is not None
        filters = {self._column(name, places) for name in self.declaration.only}
        roles = {_SAME_ROLE.get(role, role) for role in table.roles}
        for c in sorted(set(self.span) - table.used - self._ignored(places) - filters):
            kinds = self.grid.kinds[self.grid.codes[table.rows, c]]
            if not header[c]:
                if c and header[c - 1] and c > max(table.used) and Kind.NUMBER in kinds:
                    raise Unreadable(
                        f"row {table.rows[(kinds == Kind.NUMBER).argmax()] + 1} has a number in column "
                        f"{column_letters(c)}, which has no header. Is a decimal comma splitting a number?"
                    )
                continue
            role = meaning("role", plain(header[c]))
            new_role = role and _SAME_ROLE.get(role, role) not in roles | {"tenor"}
            quotes = Kind.NUMBER in kinds and not says("not_a_value", header[c])
            stating = strict and any(self.lexicon.facts(t).rate for t in self.grid.distinct(table.rows[:500], c))
            if (kinds != Kind.EMPTY).any() and (new_role or stating or (strict and (role or quotes))):
                raise Unreadable(
                    f"it has a column {shown(header[c])} that its declaration does not name, and that could change "
                    "what the quotes are. Declare it, or list it under ignore."
                )
            if strict:
                table.notes.append(f"The column {shown(header[c])} is not declared, and is not used.")

    def _cells_where(self, rows: Ints, columns: Collection[int], texts: Collection[str]) -> Bools:
        """For each row, whether one of these columns has one of these texts, in which a * is any text."""
        codes = self.grid.codes[rows[:, None], list(columns)]
        wanted = re.compile("|".join(re.escape(text).replace(r"\*", ".*") for text in texts), re.I)
        found = [code for code in np.unique(codes).tolist() if wanted.fullmatch(self.grid.texts[code])]
        return np.asarray(np.isin(codes, found).any(axis=1))

    def _keyed(self, rows: Ints, roles: dict[str, int]) -> Bools:
        """For each row, whether it says what it quotes. Where a table has no tenors down, its dates do."""
        terms = {role: c for role, c in roles.items() if role in _TERMS}
        if {"tenor", "maturity", "expiry", "name"} & set(terms):
            terms = {role: c for role, c in roles.items() if role in (*_TERMS[:-2], "curve", "currency")}
        keyed = np.zeros(len(rows), dtype=bool)
        for role, c in (terms or {role: c for role, c in roles.items() if role == "date"}).items():
            codes = self.grid.codes[rows, c]
            kinds = self.grid.kinds[codes]
            labelled = (kinds == Kind.TENOR) | (kinds == Kind.DATE)
            bare = (kinds == Kind.NUMBER).sum() > labelled.sum()
            keyed |= labelled | ((kinds == Kind.NUMBER) & bare)
            if role in _TERMS:
                words = np.unique(codes[kinds == Kind.TEXT]).tolist()
                keyed |= np.isin(codes, [code for code in words if self._is_key(role, self.grid.texts[code])])
        return keyed

    def _is_key(self, role: str, text: str) -> bool:
        if role == "key":
            return "/" in text
        if role.startswith("strike"):
            return text.lower().startswith("atm")
        return bool(self.lexicon.terms(text)) and (role == "name" or self.lexicon.terms(text)["tenor"] == text)

    def _kind_of_row(self, row: int, keyed: bool, table: Located, after_gap: bool) -> str:
        """A row that is not plainly a quote is still `data`, or a `title`, another table's `header`, or `odd`."""
        line, cells, roles = self.sheet.line(row), self.sheet.cells[row], table.roles
        kinds = self.grid.kinds[self.grid.codes[row]]
        quotes = kinds[[c for quoted in table.quoted for c in quoted.columns]]
        if self.sheet.remark[row]:
            return "remark"
        if keyed:
            lone_date = cells == 1 and Kind.DATE in kinds and not {"date", "maturity"} & set(roles)
            return "title" if lone_date or (cells == 1 and self.lexicon.is_an_index(line)) else "data"
        if cells > 1 and "date" in roles and kinds[roles["date"]] == Kind.DATE:
            return "data"
        if Kind.NUMBER in quotes:
            facts = self.lexicon.facts(line)
            stating = facts.offset is not None or facts.shift is not None or facts.date
            return "title" if stating and cells <= 2 else "odd"
        if re.fullmatch(rf"{TENOR}[ ;,|]+[-+]?[\d.,]+ ?%?", line, re.I):  # in one cell, by a wrong delimiter
            return "data"
        if cells > 1 and (quotes > Kind.MISSING).any() and not self.lexicon.facts(line).date:
            return "header" if after_gap else "odd"
        return "title"

    def _sections(self, whole: Located) -> list[Located]:
        """Sorts the filled rows under one header into runs of quotes, each with the titles above it."""
        rows, values = whole.rows, [c for quoted in whole.quoted for c in quoted.columns]
        valued = (self.grid.kinds[self.grid.codes[rows[:, None], values]] == Kind.NUMBER).any(axis=1)
        keyed = self._keyed(rows, whole.roles) if {*_TERMS, "date"} & set(whole.roles) else valued
        data = keyed & valued & ~self.sheet.remark[rows]
        first, last = np.flatnonzero(data)[[0, -1]] if data.any() else (len(rows), len(rows))
        starts, stop, titled = {0: whole.around.titles}, len(rows), -2
        for i in np.flatnonzero(~data).tolist():
            row, started = int(rows[i]), i > first or data[:i].any()
            after_gap = titled == i - 1 or (i > 0 and rows[i - 1] < row - 1)
            kind = self._kind_of_row(row, bool(keyed[i]), whole, after_gap)
            if kind == "header" and started and not self.bounded:
                stop = i
                break
            if kind in ("odd", "header") and (valued[i] or started):
                data[i] = i < last or (valued[i] and self._is_a_slip(whole, row, data[i - 1] and not after_gap))
            elif kind == "data" or (kind == "title" and self.bounded and started and i < last):
                data[i] = kind == "data" or self.lexicon.facts(self.sheet.line(row)) != Facts()
            elif kind != "remark" or not started:
                start = max(starts) if titled == i - 1 or not started else i
                starts[start], titled = [self.sheet.line(row), *starts.get(start, ())], i
        found = []
        for start, end in zip(starts, [*list(starts)[1:], stop], strict=True):
            own = rows[start:end]
            if data[start:end].any():
                section = dataclasses.replace(whole, rows=own[data[start:end]], notes=list(whole.notes))
                section.around, section.warnings = whole.around._replace(titles=starts[start]), list(whole.warnings)
                section.loose = (own[~data[start:end]] + 1).tolist()
                section.first_row, section.last_row = whole.first_row if not start else own[0], own[-1]
                found.append(section)
        return found

    def _is_a_slip(self, table: Located, row: int, touching: bool) -> bool:
        """Under the last quote, a row with no tenor is the desk's own, unless it looks like a mistyped one."""
        label = "".join(self.grid.row(row)[c] for role, c in table.roles.items() if role in (*_TERMS, "date"))
        if touching and re.search(r"\d|^\w\w?$", label):
            return True
        told = table.warnings if touching else table.notes
        told.append(f"The row {shown(self.sheet.line(row))} has no tenor, and is passed over; skip declares that.")
        return False

    def _titles_above(self, row: int) -> list[str]:
        """The lines above a row, up to the quotes of another table. At a sheet's top, lines with numbers count."""
        quoted = np.flatnonzero(self.sheet.quoted[max(row - 60, 0) : row]) + max(row - 60, 0)
        kinds = self.sheet.kinds[quoted]
        dressing = row < 60 and len(quoted) <= 2 and Kind.TENOR not in kinds and Kind.DATE not in kinds[:, 0]
        top = max(row - 60, 0) if dressing or not len(quoted) else quoted[-1] + 1
        return [self.sheet.line(above) for above in range(row - 1, top - 1, -1) if self.sheet.cells[above]]

    def tables(self, other_headers: Collection[int]) -> list[Located]:
        """Every run of quotes under the declared header. Each ends at the next header, of this table or another."""
        declaration, found = self.declaration, list[Located]()
        ends = np.array(sorted({*other_headers, *(row - declaration.header_rows + 1 for row in self.header_rows)}))
        footers = self.sheet.footers(np.flatnonzero(self.sheet.quoted).max(initial=0))
        for header_row in self.header_rows:
            first = max(header_row + 1, self.top)
            stop = ends[ends >= first].min(initial=self.bottom)
            header = self._header(header_row)
            roles, quoted, places = self._columns(header)
            rows = np.arange(first, stop)[self.sheet.cells[first:stop] > 0]
            for name, texts in declaration.only.items():
                rows = rows[self._cells_where(rows, [self._column(name, places)], texts)]
            if declaration.skip:
                rows = rows[(self.sheet.cells[rows] == 1) | ~self._cells_where(rows, self.span, declaration.skip)]
            under = header_row < 0 or self.sheet.quoted[header_row + 1 : first].any()
            titles = self._titles_above(first if under else header_row - declaration.header_rows + 1)
            if found and not titles:  # the header is only repeated
                titles = found[-1].around.titles
            around = Surroundings(header, titles, footers)
            for table in self._sections(Located(declaration, self.span, roles, quoted, rows, around, first_row=first)):
                self._check_other_columns(table, places)
                found.append(table)
        return found

    def absence(self) -> Unreadable:
        """Why the declaration finds no table."""
        if not self.header_rows and self.sheet.numbers.any():
            return Unreadable(self.difference()[1])
        if self.declaration.title:
            titles = [shown(table.around.titles[0]) for table in self.tables(()) if table.around.titles]
            others = f"; there is {first_of(titles, 8)}" if titles else ""
            return Unreadable(f"it has no table titled {self.declaration.title!r}{others}.")
        return Incomplete("it has no quotes where they are declared to be.")

"""Reads one file by its declarations, and says how it differs from them if it does."""

import contextlib
import dataclasses
from collections.abc import Sequence

import numpy as np

from hwlib.readers.cells import essence, shown
from hwlib.readers.declarations import FIXED, Declaration, Proposal
from hwlib.readers.grids.blocks import Sheet
from hwlib.readers.grids.containers import no_sheet
from hwlib.readers.grids.derived import with_mids
from hwlib.readers.grids.grid import Grid
from hwlib.readers.keys import OPTIONS, OWN_COLUMNS
from hwlib.readers.labels.context import Context, contexts, name_facts, sheet_facts
from hwlib.readers.labels.dates import DateReader
from hwlib.readers.labels.facts import Facts, refines
from hwlib.readers.labels.lexicon import Lexicon, lexicon_of
from hwlib.readers.options import Incomplete, Unreadable
from hwlib.readers.records import cautions, units
from hwlib.readers.records.changes import check_columns, check_labels
from hwlib.readers.records.ledger import UNDATED, Ledger, Note, Origin, Remark
from hwlib.readers.records.locating import Located, Locator
from hwlib.readers.records.other_indices import TableRead
from hwlib.readers.records.table import Written
from hwlib.readers.sources import Source
from hwlib.text import first_of, plural


def _with_usual_columns(declaration: Declaration) -> Declaration:
    if declaration.columns or declaration.shape not in FIXED:
        return declaration
    columns = {"date": 1, "key": 2, "value": 3} if declaration.shape == "ore" else {n: n for n in OWN_COLUMNS}
    return dataclasses.replace(declaration, columns=dict(columns))


def _wanted(tables: list[Located], declaration: Declaration) -> list[Located]:
    """The tables that are declared by their order, or that have the title as a whole line or else within one."""
    if tables and declaration.occurrences not in (None, len(tables)):
        count = plural(len(tables), "table")
        raise Unreadable(f"it has {count} under one header, and is declared to have {declaration.occurrences}.")
    if declaration.occurrence:
        return [table for number, table in enumerate(tables, 1) if number in declaration.occurrence]
    title, lines = essence(declaration.title or ""), {t: list(map(essence, (t.corner, *t.titles))) for t in tables}
    whole = [table for table in tables if title and title in lines[table]]
    return whole or [table for table in tables if any(title in line for line in lines[table])]


class FileReader:
    """`named` is what the file's name says, and `file` adds the currency of quotes that name none."""

    def __init__(self, source: Source, rank: int, lexicon: Lexicon, ledger: Ledger) -> None:
        self.source, self.rank, self.lexicon, self.ledger = source, rank, lexicon, ledger
        self.options, self.named = source.options, name_facts(source.name, lexicon)
        self.file = self.named.over(Facts(currency=(self.options.currency or "").upper()))
        self.read: list[TableRead] = []

    def origin(self, grid: Grid | None, proposals: list[Proposal] | None = None) -> Origin:
        source = self.source
        origin = Origin(source.name, source.sha256, grid.name if grid else "", self.options, self.rank, proposals)
        origin.declared = bool(source.tables) and not source.recognised
        origin.notes += map(Note, grid.notes if grid else ())
        return origin

    def pass_over(self, grid: Grid, text: str, warning: bool = False) -> None:
        note = Note(f"{self.origin(grid).place()}: {text}", warning)
        self.ledger.passed_over.setdefault(self.source.name, []).append(note)

    def refuse(self, origin: Origin, error: Unreadable, facts: Facts, row: int = -1) -> None:
        """Only the day and the currency that a table is known to be of need to stop for it."""
        day, orders = UNDATED, (self.options.date_order, *(table.date_order for table in self.source.tables))
        with contextlib.suppress(Unreadable):
            day = DateReader([facts.date], next(filter(None, orders), None)).read(facts.date).toordinal()
        remark = Remark(str(error), "incomplete" if isinstance(error, Incomplete) else "bad")
        self.ledger.refuse(origin, remark, day, facts.currency, row)

    def record(self, written: Written, declaration: Declaration) -> None:
        """Put a table's records in the ledger, in decimals. `declaration` may add to the one that located it."""
        table, origin = written.table, written.origin
        if declaration.vol_type != table.declaration.vol_type:  # which is part of each key
            written = Written(dataclasses.replace(table, declaration=declaration), written.context, origin, self.ledger)
        origin.declaration = declaration
        origin.notes += [Note(text, warning=True) for text in declaration.warnings] + table.notes + written.keys.notes
        if any(family.kind == "vol" and not family.vol_type for family in written.families):
            raise Unreadable("nothing says what type its vols are. Declare vol_type, or give --vol-type.")
        if declaration.over_atm:
            for family in written.families:  # ORE's caps are never spreads
                units.add_the_money(family, ("swaption",) if origin.ore else OPTIONS)
        if declaration.shape not in FIXED:
            cautions.examine(written)
            for family in written.families:
                units.to_decimals(family, declaration, origin, self.ledger)
        written.records["value"] = units.rounded(written.records["value"])
        if loose := first_of([row + 1 for row in table.loose], 8):
            origin.notes.append(Note(f"Titles, comments or footers, which hold no quote: row {loose}.", routine=True))
        self.ledger.add(origin, written.records)
        self.read.append(TableRead(origin, table, written.keys.indices))

    def _with_flags(self, declarations: Sequence[Declaration], grids: list[Grid]) -> list[Declaration]:
        """`--sheet` and `--vol-type` choose among the declared tables, or override them if there is no choice."""
        tables, wanted = [_with_usual_columns(table) for table in declarations], self.options.vol_type
        if self.options.sheet and len(grids) == 1:
            on_sheet = [table for table in tables if essence(table.sheet or "") == essence(grids[0].name)]
            tables = on_sheet or [dataclasses.replace(table, sheet=None) for table in tables]
        types = {keys.vol_type for table in tables for keys in (table, *table.values) if keys.vol_type}
        by_row = any({"quote_type", "key"} & set(table.columns) for table in tables)
        if wanted and len(types) == 1 and not by_row and not refines(min(types), wanted):
            tables = [dataclasses.replace(table, vol_type=wanted) if table.vol_type else table for table in tables]
        codes = dict(self.lexicon.own_codes)
        return [dataclasses.replace(table, codes=codes | table.codes) if codes else table for table in tables]

    def _locator(self, grid: Grid, declaration: Declaration) -> Locator:
        """`--column` overrides the declared column of quotes, in a table that has the one that it names."""
        lexicon = lexicon_of(self.lexicon.markets, tuple(declaration.codes.items()) or self.lexicon.own_codes)
        if declaration.two_way == "cells":
            grid = with_mids(grid, self.options.decimal_mark)
        column, value = self.options.column, declaration.columns.get("value")
        if column and value and essence(column) not in (essence(str(c)) for c in declaration.columns.values()):
            stated = lexicon.facts(column).instrument
            changed = dataclasses.replace(
                declaration,
                columns=declaration.columns | {"value": column},
                ignore=None if declaration.ignore is None else (*declaration.ignore, value),
                instrument=declaration.instrument if stated in ("", "vol") else stated,
            )
            if (locator := Locator(grid, changed, lexicon)).header_rows and not declaration.header_row:
                return locator
        return Locator(grid, declaration, lexicon)

    def _read_sheet(self, grid: Grid, locators: list[Locator]) -> set[Locator]:
        """Read the declared tables of a sheet. Returns the locators that found one."""
        found, covered, strays = set(), np.zeros(len(grid.codes), dtype=bool), []
        for locator in locators:
            declaration = locator.declaration
            beside = [other for other in locators if set(other.span) & set(locator.span)]
            tops = [top for other in beside for top in other.tops]
            fuller = {row for one in beside if one.wanted.keys() > locator.wanted.keys() for row in one.header_rows}
            if declaration.header_row is None:  # a header belongs to the declaration that names most of it
                locator.header_rows = [row for row in locator.header_rows if row < 0 or row not in fuller]
            tables = locator.tables(tops)
            wanted = _wanted(tables, declaration)
            covered[[row for row in locator.header_rows if row >= 0]] = True
            covered |= locator.left_out
            for table, context in zip(tables, contexts(tables, self.file, locator.lexicon), strict=True):
                skipped = set(map(essence, table.titles)) & set(map(essence, declaration.skip))
                if table in wanted and not skipped:
                    found.add(locator)
                    if not self.source.recognised:
                        check_columns(table)
                    self._read_table(table, context)
                if table in wanted or skipped or declaration.occurrence:
                    covered[table.rows] = covered[list(table.loose)] = True
                elif declaration.labels is not None:
                    strays.append(table)
        if stray := next((table for table in strays if not covered[table.rows[0]]), None):
            title = shown(stray.titles[0]) if stray.titles else "nothing"
            raise Unreadable(
                f"row {stray.rows[0] + 1} starts a table that is titled {title}, which is not declared. "
                "Declare it, or list its title under skip."
            )
        if not self.source.recognised:
            unread = (np.flatnonzero(Sheet(grid, grid.columns, self.lexicon).quoted & ~covered) + 1).tolist()
            ends = {one.bottom + 1 for one in locators if one.bounded and one.declaration.labels is not None}
            if grown := ends.intersection(unread):
                raise Unreadable(f"row {min(grown)} holds quotes, just under the declared range. Correct the range.")
            if found and unread:
                self.pass_over(grid, f"No declared table has row {first_of(unread, 8)}.")
        return found

    def _read_table(self, table: Located, context: Context) -> None:
        origin = self.origin(table.grid)
        try:
            table = table.with_listed_cells()
            if not self.source.recognised:  # which were taken from these very labels, by the vocabulary of that day
                check_labels(table, context, origin)
            self.record(Written(table, context, origin, self.ledger), table.declaration)
        except Unreadable as error:
            date = self.file.date if "date" in table.roles else context.facts().date
            self.refuse(origin, error, Facts((table.declaration.currency or "").upper(), date=date), table.rows[0] + 1)

    def _is_on(self, sheet: str | None, grid: Grid, names: set[str]) -> bool:
        """A declared sheet has any date in its name, but a table that was recognised keeps to the sheet it was on."""
        if self.source.recognised and sheet in names:
            return sheet == grid.name
        return not (sheet and grid.name) or essence(sheet) == essence(grid.name)

    def follow(self, grids: list[Grid]) -> None:
        """Read the tables that the file is declared to have, and no others."""
        declarations = self.source.tables if self.source.recognised else self._with_flags(self.source.tables, grids)
        tried, found = {declaration: list[Locator]() for declaration in declarations}, set[Locator]()
        names = {grid.name for grid in grids}
        for grid in grids:
            here = [one for one in tried if self._is_on(one.sheet, grid, names)]
            for declaration in here:
                tried[declaration].append(self._locator(grid, declaration))
            locators = [tried[declaration][-1] for declaration in here]
            try:
                found |= self._read_sheet(grid, locators)
            except Unreadable as error:
                dated = all(one.date == "sheet" for one in here)  # then the other days' sheets can still be used
                day = Facts(date=sheet_facts(grid.name, self.lexicon).date if dated else "")
                self.refuse(self.origin(grid), error, day.over(self.file))
                found.update(locators)
        for declaration, locators in tried.items():
            if not locators:
                raise no_sheet(declaration.sheet, [grid.name for grid in grids])
            if found.isdisjoint(locators):
                nearest = max(locators, key=lambda locator: locator.difference()[0])
                self.refuse(self.origin(nearest.grid), nearest.absence(), self.file)

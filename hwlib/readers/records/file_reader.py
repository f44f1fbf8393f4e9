"""Reads one file by its declarations, and says how it differs from them if it does."""

import contextlib
import dataclasses
from collections.abc import Sequence

import numpy as np

from hwlib.readers.cells import shown
from hwlib.readers.declarations import FIXED, Declaration, Proposal
from hwlib.readers.grids.grid import Grid
from hwlib.readers.keys import OWN_COLUMNS
from hwlib.readers.labels.context import Context, contexts, footer_facts, name_facts, sheet_facts
from hwlib.readers.labels.dates import DateReader, day_number
from hwlib.readers.labels.facts import Facts, refines
from hwlib.readers.labels.lexicon import Lexicon, lexicon_of
from hwlib.readers.options import Incomplete, Unreadable
from hwlib.readers.records import cautions, units
from hwlib.readers.records.ledger import UNDATED, Ledger, Note, Origin, Remark
from hwlib.readers.records.locating import Located, Locator, essence
from hwlib.readers.records.meaning import check_labels, meanings_of
from hwlib.readers.records.table import Written, take
from hwlib.readers.sources import Source
from hwlib.text import first_of


def _with_usual_columns(declaration: Declaration) -> Declaration:
    if declaration.columns or declaration.shape not in FIXED:
        return declaration
    columns = {"date": 1, "key": 2, "value": 3} if declaration.shape == "ore" else {n: n for n in OWN_COLUMNS}
    return dataclasses.replace(declaration, columns=dict(columns))


def _titled(tables: list[Located], title: str | None) -> list[Located]:
    """The tables that have a title as a whole line, or failing that within one."""
    if title is None:
        return tables
    lines = [[essence(line) for line in (table.around.corner, *table.around.titles)] for table in tables]
    whole = [table for table, own in zip(tables, lines, strict=True) if essence(title) in own]
    return whole or [table for table, own in zip(tables, lines, strict=True) if any(essence(title) in t for t in own)]


class FileReader:
    """`named` is what the file's name says, and `file` adds the currency of quotes that name none."""

    def __init__(self, source: Source, rank: int, lexicon: Lexicon, ledger: Ledger) -> None:
        self.source, self.rank, self.lexicon, self.ledger = source, rank, lexicon, ledger
        self.named = name_facts(source.name, lexicon)
        self.file = self.named.over(Facts(currency=(source.options.currency or "").upper()))

        self.read: list[tuple[Origin, Located, set[Facts]]] = []

    def origin(self, grid: Grid | None, proposals: list[Proposal] | None = None) -> Origin:
        source = self.source
        origin = Origin(source.name, source.sha256, grid.name if grid else "", source.options, self.rank, proposals)
        origin.declared = bool(source.tables) and not source.recognised
        origin.notes += grid.notes if grid else ()
        return origin

    def pass_over(self, grid: Grid, text: str, warning: bool = False) -> None:
        where = f"{self.source.name}, sheet {grid.name}" if grid.name else self.source.name
        self.ledger.passed_over.setdefault(self.source.name, []).append(Note(f"{where}: {text}", warning))

    def refuse(self, origin: Origin, error: Unreadable, facts: Facts, row: int = -1) -> None:
        """Only the day and the currency that a table is known to be of need to stop for it."""
        day = UNDATED
        with contextlib.suppress(Unreadable):
            orders = (table.date_order for table in self.source.tables)
            order = self.source.options.date_order or next(filter(None, orders), None)
            day = day_number(DateReader([facts.date], order).read(facts.date))
        remark = Remark(str(error), "incomplete" if isinstance(error, Incomplete) else "bad")
        self.ledger.refuse(origin, remark, day, facts.currency, row)

    def _lexicon(self, declaration: Declaration) -> Lexicon:
        codes = dict(self.lexicon.own_codes) | declaration.codes
        return lexicon_of(self.lexicon.markets, tuple(codes.items())) if declaration.codes else self.lexicon

    def take(self, grid: Grid, table: Located, context: Context) -> Written:
        lexicon, options = self._lexicon(table.declaration), self.source.options
        return take(grid, table, meanings_of(grid, table, context, options, lexicon), options, lexicon, self.ledger)

    def record(self, grid: Grid, table: Located, written: Written, declaration: Declaration, origin: Origin) -> None:
        origin.declaration = declaration
        origin.notes += table.notes
        origin.warnings += dict.fromkeys([*declaration.warnings, *table.warnings])
        cautions.examine(grid, table, written, origin)
        units.to_decimals(written, declaration, origin, self.ledger)
        if table.loose:
            origin.skipped = f"Titles, comments or footers, which hold no quote: row {first_of(table.loose, 8)}."
        self.ledger.add(origin, written.records)
        self.read.append((origin, table, written.indices))

    def doubt_other_indices(self) -> None:
        """A label that names an index must be about some quote within its reach: its table, sheet or file."""
        if self.source.options.curve or self.source.options.float_tenor:
            return
        of_sheet: dict[str, set[Facts]] = {}
        for origin, _, indices in self.read:
            of_sheet.setdefault(origin.sheet, set()).update(indices)
        of_file = set().union(*of_sheet.values())
        for origin, table, indices in self.read:
            lexicon, around, sheet = self._lexicon(table.declaration), table.around, of_sheet[origin.sheet]
            headers = {around.corner, *(around.header[quoted.columns[0]] for quoted in table.quoted)}
            labels = [
                *(("header", facts, indices) for facts in map(lexicon.facts, headers) if facts.curve or facts.currency),
                *(("title", lexicon.facts(title), sheet) for title in around.titles[:50]),
                *(("footer", footer_facts(footer, lexicon), sheet) for footer in around.footers),
                ("sheet's name", sheet_facts(origin.sheet, lexicon), sheet),
                ("name", self.named, of_file),
            ]
            confirmed = {lexicon.facts(text).rate for text in table.declaration.labels or () if origin.declared}
            for what, named, within in labels if indices and not origin.ore else ():
                if named.rate not in ("", *confirmed) and all(map(named.contradicts, within)):
                    origin.warnings.append(
                        f"Its {what} says {named.rate}, but it is read as {min(indices).rate}. To confirm that, "
                        f"declare it with {named.rate!r} among its labels."
                    )

    def _with_flags(self, declarations: Sequence[Declaration], grids: list[Grid]) -> list[Declaration]:
        """`--sheet` and `--vol-type` choose among the declared tables, or override them if there is no choice."""
        options, tables = self.source.options, [_with_usual_columns(table) for table in declarations]
        if options.sheet and len(grids) == 1:
            on_sheet = [table for table in tables if essence(table.sheet or "") == essence(grids[0].name)]
            tables = on_sheet or [dataclasses.replace(table, sheet=None) for table in tables]
        types = {keys.vol_type for table in tables for keys in (table, *table.values)} - {None}
        by_row = any({"quote_type", "key"} & set(table.columns) for table in tables)
        if options.vol_type and len(types) == 1 and not by_row and not refines(str(min(types)), options.vol_type):  # type: ignore[type-var]
            tables = [dataclasses.replace(t, vol_type=options.vol_type) if t.vol_type else t for t in tables]
        if self.lexicon.own_codes:
            tables = [dataclasses.replace(t, codes=dict(self.lexicon.own_codes) | t.codes) for t in tables]
        return tables

    def _locator(self, grid: Grid, declaration: Declaration) -> Locator:
        """`--column` overrides the declared column of quotes, in a table that has the one that it names."""
        column, value = self.source.options.column, declaration.columns.get("value")
        if column and value and essence(column) not in (essence(str(c)) for c in declaration.columns.values()):
            ignore = None if declaration.ignore is None else (*declaration.ignore, value)
            stated = self.lexicon.facts(column).instrument or None
            changed = dataclasses.replace(
                declaration,
                columns=declaration.columns | {"value": column},
                ignore=ignore,
                instrument=stated if stated and stated != "vol" else declaration.instrument,
            )
            if (locator := Locator(grid, changed, self._lexicon(changed))).header_rows and not declaration.header_row:
                return locator
        return Locator(grid, declaration, self._lexicon(declaration))

    def _read_sheet(self, grid: Grid, locators: list[Locator]) -> set[Declaration]:
        """Read the declared tables of a sheet. Returns the declarations that found one."""
        found, covered, strays = set(), np.zeros(len(grid.codes), dtype=bool), []
        for locator in locators:
            declaration = locator.declaration
            beside = [other for other in locators if set(other.span) & set(locator.span)]
            tops = [
                row - other.declaration.header_rows + 1 for other in beside for row in other.header_rows if row >= 0
            ]
            fuller = {row for other in beside if other.wanted > locator.wanted for row in other.header_rows}
            if locator.declaration.header_row is None:  # a header belongs to the declaration that names most of it
                locator.header_rows = [row for row in locator.header_rows if row < 0 or row not in fuller]
            tables = locator.tables(tops)
            evidence = contexts([table.around for table in tables], grid.name, self.file, locator.lexicon)
            wanted = _titled(tables, declaration.title)
            covered[[row for row in locator.header_rows if row >= 0]] = True
            for table, context in zip(tables, evidence, strict=True):
                if {essence(title) for title in table.around.titles} & set(map(essence, declaration.skip)):
                    covered[table.rows[0] : table.rows[-1] + 1] = True
                elif table not in wanted:
                    strays.append(table)
                else:
                    found.add(declaration)
                    covered[table.first_row : table.last_row + 1] = True
                    self._read_table(grid, table, context, locator.lexicon)
        for table in strays:
            if not covered[table.rows[0]] and table.declaration.labels is not None:
                title = shown(table.around.titles[0]) if table.around.titles else "nothing"
                raise Unreadable(
                    f"row {table.rows[0] + 1} starts a table that is titled {title}, which is not declared. "
                    "Declare it, or list its title under skip."
                )
        unread = np.flatnonzero(grid.rows(grid.columns).quoted & ~covered) + 1
        ends = {
            locator.bottom + 1 for locator in locators if locator.bounded and locator.declaration.labels is not None
        }
        if self.source.recognised:
            return found
        if grown := ends.intersection(unread.tolist()):
            raise Unreadable(
                f"row {min(grown)} holds quotes, just under the range that is declared. Correct the range."
            )
        if found and len(unread):
            self.pass_over(grid, f"No declared table has row {first_of(unread.tolist(), 8)}.")
        return found

    def _read_table(self, grid: Grid, table: Located, context: Context, lexicon: Lexicon) -> None:
        origin = self.origin(grid)
        try:
            check_labels(table, context, lexicon)
            self.record(grid, table, self.take(grid, table, context), table.declaration, origin)
        except Unreadable as error:
            date = self.file.date if "date" in table.roles else context.facts().date
            facts = Facts(currency=(table.declaration.currency or "").upper(), date=date)
            self.refuse(origin, error, facts, int(table.rows[0]) + 1)

    def follow(self, grids: list[Grid]) -> None:
        """Read the tables that the file is declared to have, and no others."""
        declarations = self.source.tables if self.source.recognised else self._with_flags(self.source.tables, grids)
        locators, found = list[tuple[Declaration, Locator]](), set[Declaration]()
        for grid in grids:
            here = [d for d in declarations if not (d.sheet and grid.name) or essence(d.sheet) == essence(grid.name)]
            on_sheet = [self._locator(grid, declaration) for declaration in here]
            locators += zip(here, on_sheet, strict=True)
            try:
                found |= self._read_sheet(grid, on_sheet)
            except Unreadable as error:
                self.refuse(self.origin(grid), error, self.file)
                found |= {locator.declaration for locator in on_sheet}
        for declaration in declarations:
            tried = [locator for own, locator in locators if own is declaration]
            if not tried:
                sheets = first_of([shown(grid.name) for grid in grids], 20)
                raise Unreadable(f"it has no sheet {declaration.sheet!r}, which is declared; its sheets are {sheets}.")
            if not any(locator.declaration in found for locator in tried):
                nearest = max(tried, key=lambda locator: locator.difference()[0])
                self.refuse(self.origin(nearest.grid), nearest.absence(), self.file)

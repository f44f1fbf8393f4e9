"""Recognises a file's tables one by one, and has each read by the declaration that it gets."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hwlib.readers.cells import Kind, shown
from hwlib.readers.declarations import Proposal
from hwlib.readers.grids.grid import Grid
from hwlib.readers.labels.context import contexts, sheet_facts
from hwlib.readers.labels.dates import DateReader
from hwlib.readers.labels.facts import Facts
from hwlib.readers.options import Incomplete, Unreadable
from hwlib.readers.recognition import evidence, proposals
from hwlib.readers.recognition.blocks import find_blocks
from hwlib.readers.recognition.columns import NotQuotes, Table
from hwlib.readers.records.file_reader import FileReader
from hwlib.readers.records.ledger import Origin
from hwlib.readers.records.locating import Locator
from hwlib.readers.records.table import Written


class _Refused(NamedTuple):
    table: Table
    origin: Origin
    error: Unreadable
    position: int  # of its proposal


class Recogniser:
    """`names` reads the dates in the names of all the files, which may show whether the day or the month is first."""

    def __init__(self, reader: FileReader, grids: list[Grid], names: DateReader) -> None:
        self.reader, self.grids, self.names = reader, grids, names
        self.options, self.lexicon = reader.source.options, reader.lexicon
        self.proposals: list[Proposal] = []
        self.read: list[tuple[Origin, set[Facts]]] = []

    def _tables(self, sheet: Grid) -> Iterator[Table]:
        grid, blocks = find_blocks(sheet, self.lexicon)
        file = self.reader.file
        if len(self.grids) > 1 and file.instrument == "vol":  # a workbook of vols may have its curves too
            file = file._replace(instrument="", option="")
        found = contexts([block.around for block in blocks], grid.name, file, self.lexicon)
        name = re.split(r"[\\/]", self.reader.source.name)[-1]
        for block, context in zip(blocks, found, strict=True):
            yield Table(grid, block, context, self.options, self.lexicon, name)

    def _date_order(self, grid: Grid, tables: list[Table]) -> str | None:
        """From all the dates of a sheet and its labels. Where only the file's name has one, from the other files'."""
        spelt = [grid.texts[i] for i in np.flatnonzero((grid.kinds == Kind.DATE) | (grid.values > 1e6))]
        spelt += [table.around.date for table in tables]
        sheets = [sheet_facts(other.name, self.lexicon).date for other in self.grids]
        dates = DateReader(spelt + sheets, self.options.date_order)
        by_name_alone = dates.ambiguous and all(text in ("", self.reader.file.date) for text in spelt)
        if dates.order is None and by_name_alone:
            return self.names.order
        return dates.order if dates.ambiguous else None

    def _read(self, sheet: Grid, table: Table, origin: Origin, order: str | None) -> Written:
        """Read a table. The last of the file's proposals is, at each step, as much as is known of it."""
        layout = proposals.find_layout(table)
        if order and layout.shape != "ore":
            layout.keys["date_order"] = order
            table.inferred["date_order"] = "" if self.options.date_order else f"Its dates are read {order}."
        if self.lexicon.own_codes:
            layout.keys["codes"] = dict(self.lexicon.own_codes)
        try:
            if layout.shape not in ("ore", "hwcal"):
                evidence.settle_facts(table, layout)
                evidence.raise_objections(table, layout)
        finally:
            self.proposals.append(proposal := proposals.declare(table, layout))
        located = Locator(sheet, proposal.pinned, self.lexicon).tables(())
        if not located:
            raise NotQuotes("it has no row with a tenor and a number.")
        written = self.reader.take(sheet, located[0], table.context)
        self.proposals[-1] = proposal = proposals.complete(table, layout, proposal, located[0], written)
        origin.notes += dict.fromkeys(filter(None, proposal.inferred.values()))
        origin.cautions.rate_unit_inferred = "no unit" in proposal.inferred.get("rate_unit", "")
        self.reader.record(sheet, located[0], written, proposal.pinned, origin)
        return written

    def _doubt_names(self) -> None:
        """A sheet's or the file's name that gives an index should be about some of its quotes."""
        if self.options.curve or self.options.float_tenor:
            return
        for origin, indices in self.read:
            of_sheet = {index for other, own in self.read if other.sheet == origin.sheet for index in own}
            of_file = {index for _, own in self.read for index in own}
            sheet = sheet_facts(origin.sheet, self.lexicon)
            for what, named, within in (("sheet's name", sheet, of_sheet), ("name", self.reader.named, of_file)):
                if indices and all(named.contradicts(index) for index in within):
                    text = f"Its {what} says {named.rate}, but it is read as its table says, {min(indices).rate}."
                    origin.warnings.append(text)

    def recognise(self) -> None:
        sheets = [(grid, list(self._tables(grid))) for grid in self.grids]
        refused: list[_Refused] = []
        for grid, tables in sheets:
            order = self._date_order(grid, tables)
            if not tables:
                self.reader.pass_over(grid, "".join(grid.notes) or "It holds no table of quotes.")
            for table in tables:
                origin, position = self.reader.origin(grid, self.proposals), len(self.proposals)
                try:
                    self.read.append((origin, self._read(grid, table, origin, order).indices))
                except Unreadable as error:
                    if len(self.proposals) == position:
                        self.proposals.append(proposals.sketch(table))
                    refused.append(_Refused(table, origin, error, position))
        if not (self.read or refused):
            lines = (
                grid.rows(grid.columns).line(row) for grid in self.grids for row in range(min(len(grid.codes), 50))
            )
            first = next(filter(None, lines), "")
            raise Incomplete(f"it holds no row with a tenor and a number. It starts with {shown(first)}.")
        self._doubt_names()
        others = self.read or not all(isinstance(refusal.error, NotQuotes) for refusal in refused)
        for refusal in refused:
            self._set_aside(refusal, bool(others))

    def _set_aside(self, refusal: _Refused, others: bool) -> None:
        """Beside other tables, one that is not of quotes is passed over. So is one of caps, which a run can spare."""
        table, origin, error, position = refusal
        spare = bool(self.read) and table.around.option not in ("", "swaption")
        passed_over = others and (isinstance(error, NotQuotes) or spare)
        self.proposals[position] = self.proposals[position].refused(str(error), passed_over)
        if passed_over:
            unexplained = len(table.block.rows) > 3 and "labelled" not in str(error)
            self.reader.pass_over(table.grid, f"A table is passed over: {error}", warning=unexplained)
        else:
            row = table.block.header_row if table.block.header_row >= 0 else int(table.block.rows[0])
            self.reader.refuse(origin, error, table.around, row + 1)

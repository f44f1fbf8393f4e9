"""Recognises a file's tables one by one, and has each read by the declaration that it gets."""

import dataclasses
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hwlib.arrays import Bools
from hwlib.readers.cells import Kind, shown
from hwlib.readers.declarations import FIXED, Declaration, Proposal
from hwlib.readers.grids.grid import Grid
from hwlib.readers.labels.context import contexts, sheet_facts
from hwlib.readers.labels.dates import DateReader, without_dates
from hwlib.readers.labels.facts import Facts, in_order
from hwlib.readers.options import Incomplete, Unreadable
from hwlib.readers.recognition import evidence, proposals
from hwlib.readers.recognition.blocks import find_blocks
from hwlib.readers.recognition.columns import NotQuotes, Table
from hwlib.readers.recognition.units import value_units
from hwlib.readers.records.file_reader import FileReader
from hwlib.readers.records.ledger import Origin
from hwlib.readers.records.locating import Located, Locator
from hwlib.readers.records.table import Written


class _Refused(NamedTuple):
    table: Table
    origin: Origin
    error: Unreadable
    position: int  # of its proposal


class Precedent(NamedTuple):
    """A file of one table, as it was recognised. `draft` is its declaration before its numbers settled the `units`."""

    grid: Grid
    quoted: Bools  # its cells of quotes
    draft: Declaration
    units: dict[str, object]
    proposal: Proposal

    def fits(self, grid: Grid) -> bool:
        """Whether a sheet differs from this one in nothing but its quotes and its dates."""
        old, new = self.grid.codes, grid.codes
        if old.shape != new.shape or (self.grid.kinds[old] != grid.kinds[new]).any():
            return False
        count = len(grid.texts)
        pairs = (divmod(pair, count) for pair in np.unique((old.astype(np.int64) * count + new)[~self.quoted]).tolist())
        texts = [(self.grid.name, grid.name), *((self.grid.texts[a], grid.texts[b]) for a, b in pairs)]
        return all(a == b or without_dates(a) == without_dates(b) for a, b in texts)


class Recogniser:
    """`names` reads the dates in the names of all the files, which may show whether the day or the month is first.

    `precedents` are shared by the files of one call, so that a folder of daily files is recognised once.
    """

    def __init__(
        self, reader: FileReader, grids: list[Grid], names: DateReader, precedents: dict[object, Precedent]
    ) -> None:
        self.reader, self.grids, self.names, self.precedents = reader, grids, names, precedents
        self.options, self.lexicon = reader.source.options, reader.lexicon
        self.name = re.split(r"[\\/]", reader.source.name)[-1]
        self.series = (without_dates(self.name), reader.file._replace(date=""), bool(reader.file.date), self.options)
        self.proposals: list[Proposal] = []

    def _follows_precedent(self) -> bool:
        """Read a file as the last of its series was, if recognising it could come to nothing else."""
        grid, precedent = self.grids[0], self.precedents.get(self.series)
        if not (precedent and len(self.grids) == 1 and precedent.fits(grid)):
            return False
        origin, proposal = self.reader.origin(grid, [precedent.proposal]), precedent.proposal
        try:
            (located,) = Locator(grid, precedent.draft, self.lexicon).tables(())
            (context,) = contexts([located.around], grid.name, self.reader.file, self.lexicon)
            written = self.reader.take(grid, located, context)
            guesses = value_units(written, precedent.draft, self.options)
            same_units = {key: value for key, (value, _) in guesses.items()} == precedent.units
            if not same_units or self._date_order(grid, [in_order(context).date]) != precedent.draft.date_order:
                return False
            inferred = proposal.inferred | {key: reason for key, (_, reason) in guesses.items()}
            self._record(grid, located, written, proposal.pinned, inferred, origin)
        except Unreadable:
            return False
        return True

    def _record(
        self, grid: Grid, table: Located, written: Written, how: Declaration, inferred: dict[str, str], origin: Origin
    ) -> None:
        origin.notes += dict.fromkeys(text for text in inferred.values() if text not in ("", proposals.BY_NAME))
        origin.cautions.rate_unit_inferred = "no unit" in inferred.get("rate_unit", "")
        self.reader.record(grid, table, written, how, origin)

    def _tables(self, sheet: Grid) -> Iterator[Table]:
        grid, blocks = find_blocks(sheet, self.lexicon)
        file = self.reader.file
        if len(self.grids) > 1 and file.instrument == "vol":  # a workbook of vols may have its curves too
            file = file._replace(instrument="", option="")
        found = contexts([block.around for block in blocks], grid.name, file, self.lexicon)
        for block, context in zip(blocks, found, strict=True):
            yield Table(grid, block, context, self.options, self.lexicon, self.name)

    def _date_order(self, grid: Grid, titled: list[str]) -> str | None:
        """From all the dates of a sheet and its labels. Where only the file's name has one, from the other files'."""
        spelt = [grid.texts[i] for i in np.flatnonzero((grid.kinds == Kind.DATE) | (grid.values > 1e6))]
        spelt += titled
        sheets = [sheet_facts(other.name, self.lexicon).date for other in self.grids]
        dates = DateReader(spelt + sheets, self.options.date_order)
        by_name_alone = dates.ambiguous and all(text in ("", self.reader.file.date) for text in spelt)
        if dates.order is None and by_name_alone:
            return self.names.order
        return dates.order if dates.ambiguous else None

    def _read(self, sheet: Grid, table: Table, origin: Origin, order: str | None) -> Precedent:
        """Read a table. The last of the file's proposals is, at each step, as much as is known of it."""
        layout = proposals.find_layout(table)
        if order and layout.shape != "ore":
            layout.keys["date_order"] = order
            table.inferred["date_order"] = "" if self.options.date_order else f"Its dates are read {order}."
        if self.lexicon.own_codes:
            layout.keys["codes"] = dict(self.lexicon.own_codes)
        try:
            if layout.shape not in FIXED:
                evidence.settle_facts(table, layout)
                evidence.raise_objections(table, layout)
        finally:
            self.proposals.append(proposal := proposals.declare(table, layout))
        draft = proposal.pinned
        located = next(iter(Locator(sheet, draft, self.lexicon).tables(())), None)
        if not located:
            raise NotQuotes("it has no row with a tenor and a number.")
        written = self.reader.take(sheet, located, table.context)
        guesses = value_units(written, draft, self.options)
        self.proposals[-1] = proposal = proposals.complete(table, layout, proposal, located, written, guesses)
        self._record(sheet, located, written, proposal.pinned, proposal.inferred, origin)
        quoted = np.zeros(sheet.codes.shape, dtype=bool)
        quoted[located.rows[:, None], [c for pick in layout.picks for c in pick.columns]] = True
        units = {key: value for key, (value, _) in guesses.items()}
        return Precedent(sheet, quoted, draft, units, proposal)

    def recognise(self) -> None:
        if self._follows_precedent():
            return
        sheets = [(grid, list(self._tables(grid))) for grid in self.grids]
        refused: list[_Refused] = []
        for grid, tables in sheets:
            order = self._date_order(grid, [table.around.date for table in tables])
            if not tables:
                self.reader.pass_over(grid, "".join(grid.notes) or "It holds no table of quotes.")
            for table in tables:
                origin, position = self.reader.origin(grid, self.proposals), len(self.proposals)
                try:
                    precedent = self._read(grid, table, origin, order)
                    # The signs of ORE's spreads are inferred from its quotes, so each of its files is examined.
                    if len(sheets) == len(tables) == 1 and len(grid.codes) < 5000 and not origin.ore:
                        self.precedents[self.series] = precedent
                except Unreadable as error:
                    if len(self.proposals) == position:
                        self.proposals.append(proposals.sketch(table))
                    refused.append(_Refused(table, origin, error, position))
        if not (self.reader.read or refused):
            lines = (
                grid.rows(grid.columns).line(row) for grid in self.grids for row in range(min(len(grid.codes), 50))
            )
            first = next(filter(None, lines), "")
            raise Incomplete(f"it holds no row with a tenor and a number. It starts with {shown(first)}.")
        others = self.reader.read or not all(isinstance(refusal.error, NotQuotes) for refusal in refused)
        for refusal in refused:
            self._set_aside(refusal, bool(others))

    def _set_aside(self, refusal: _Refused, others: bool) -> None:
        """Beside other tables, one that is not of quotes is passed over. So is one of caps, which a run can spare."""
        table, origin, error, position = refusal
        spare = bool(self.reader.read) and table.around.option not in ("", "swaption")
        passed_over = others and (isinstance(error, NotQuotes) or spare)
        proposal = self.proposals[position]
        unfinished = dataclasses.replace(proposal.declaration, labels=None)  # so its titles may supply what it lacks
        self.proposals[position] = dataclasses.replace(proposal, declaration=unfinished).refused(
            str(error), passed_over
        )
        if passed_over:
            unexplained = bool(len(table.block.rows) > 3 or table.dated or table.terms) and "labelled" not in str(error)
            self.reader.pass_over(table.grid, f"A table is passed over: {error}", warning=unexplained)
        else:
            row = table.block.header_row if table.block.header_row >= 0 else int(table.block.rows[0])
            date = self.reader.file.date if table.dated else table.around.date  # a history's title is of no one day
            currencies = {table.around.currency, *(table.facts(c).currency for c in table.kind)} - {""}
            by_row = {"currency", "curve"} & set(table.roles) or "title says" in str(error)
            currency = min(currencies) if len(currencies) == 1 and not by_row else ""
            self.reader.refuse(origin, error, Facts(currency, date=date), row + 1)

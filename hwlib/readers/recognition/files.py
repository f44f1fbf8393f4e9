"""Recognises a file's tables one by one, and has each read by the declaration that it gets."""

import dataclasses
import re
from typing import NamedTuple

import numpy as np

from hwlib.readers.cells import Kind, shown
from hwlib.readers.declarations import FIXED, Proposal
from hwlib.readers.grids.derived import with_mids
from hwlib.readers.grids.grid import Grid
from hwlib.readers.labels.context import contexts, sheet_facts
from hwlib.readers.labels.dates import DateReader, without_dates
from hwlib.readers.labels.facts import Facts
from hwlib.readers.labels.vocabulary import says
from hwlib.readers.options import Incomplete, Unreadable
from hwlib.readers.recognition import evidence, proposals
from hwlib.readers.recognition.columns import Table
from hwlib.readers.recognition.errors import Contradiction, NotQuotes, OtherSubject
from hwlib.readers.recognition.headers import block_of_names, column_of_numbers, find_blocks
from hwlib.readers.recognition.units import Guesses, value_units
from hwlib.readers.records.changes import check_columns
from hwlib.readers.records.file_reader import FileReader
from hwlib.readers.records.ledger import Note
from hwlib.readers.records.locating import Located, Locator
from hwlib.readers.records.table import Written

_NO_TENOR = "it holds no row with a tenor and a number."


class Precedent(NamedTuple):
    """A file of one table, as it was recognised: where that lay, and what its numbers settled."""

    table: Located
    guesses: Guesses
    proposal: Proposal

    def fits(self, grid: Grid) -> bool:
        """Whether a sheet differs from this one in nothing but its quotes and its dates."""
        old = self.table.grid
        if old.codes.shape != grid.codes.shape or (old.kinds[old.codes] != grid.kinds[grid.codes]).any():
            return False
        pairs = old.codes.astype(np.int64) * len(grid.texts) + grid.codes
        pairs[self.table.rows[:, None], self.table.value_columns] = -1
        cells = (divmod(pair, len(grid.texts)) for pair in np.unique(pairs)[1:].tolist())
        texts = [(old.name, grid.name), *((old.texts[a], grid.texts[b]) for a, b in cells)]
        return all(a == b or without_dates(a) == without_dates(b) for a, b in texts)


class Recogniser:
    """`names` reads the dates in the names of all the files, which may show whether the day or the month is first.

    `precedents` are shared by the files of one call, so that a folder of daily files is recognised once.
    """

    def __init__(
        self, reader: FileReader, grids: list[Grid], names: DateReader, precedents: dict[object, Precedent]
    ) -> None:
        self.reader, self.grids, self.names, self.precedents = reader, grids, names, precedents
        self.options, self.lexicon, self.proposals = reader.options, reader.lexicon, list[Proposal]()
        self.name = re.split(r"[\\/]", reader.source.name)[-1]
        self.series = (without_dates(self.name), reader.file._replace(date=""), bool(reader.file.date), self.options)

    def _follows_precedent(self) -> bool:
        """Read a file as the last of its series was, if recognising it could come to nothing else."""
        grid, precedent = self.grids[0], self.precedents.get(self.series)
        if not (precedent and len(self.grids) == 1 and precedent.fits(grid)):
            return False
        table, proposal = dataclasses.replace(precedent.table, grid=grid), precedent.proposal
        if grid.name != proposal.sheet:
            proposal = dataclasses.replace(proposal, sheet=grid.name)
        (context,) = contexts([table], self.reader.file, self.lexicon)
        try:
            written = Written(table, context, self.reader.origin(grid, [proposal]), self.reader.ledger)
            guesses = value_units(written)
            now, before = ({key: guess[0] for key, guess in each.items()} for each in (guesses, precedent.guesses))
            if now != before or self._date_order(grid, [context.facts().date]) != table.declaration.date_order:
                return False
            self._record(written, proposal, guesses)
        except Unreadable:
            return False
        return True

    def _record(self, written: Written, proposal: Proposal, guesses: Guesses) -> None:
        inferred = proposal.inferred | {key: reason for key, (_, reason) in guesses.items()}
        written.origin.notes += [Note(text) for text in inferred.values() if text not in ("", proposals.BY_NAME)]
        written.origin.cautions.rate_unit_inferred = "rate_unit" in guesses and not self.options.rate_unit
        self.reader.record(written, proposal.pinned)

    def _tables(self, grid: Grid) -> list[Table]:
        blocks, file = find_blocks(grid, self.lexicon), self.reader.file
        if len(self.grids) > 1 and file.instrument == "vol":  # a workbook of vols may have its curves too
            file = file._replace(instrument="", option="")
        found = zip(blocks, contexts(blocks, file, self.lexicon), strict=True)
        return [Table(block, context, self.options, self.lexicon, self.name) for block, context in found]

    def _sheets(self) -> list[tuple[Grid, list[Table]]]:
        """Each sheet and its tables. In a file with no number that can be a quote, cells such as `4.10/4.12` are."""
        sheets = [(grid, self._tables(grid)) for grid in self.grids]
        headers = (table.header[c] for _, tables in sheets for table in tables for c in table.of_kind(Kind.NUMBER))
        has_quotes = not all(says("not_a_value", header) for header in headers)
        for i, grid in enumerate(self.grids):
            if (mids := with_mids(grid, self.options.decimal_mark)) is grid:
                continue
            two_way = self._tables(mids)
            if has_quotes and len(two_way) > len(sheets[i][1]):
                self.reader.pass_over(grid, 'Its cells of two numbers are read only if two_way = "cells" is declared.')
            elif two_way and not has_quotes:
                sheets[i] = mids, two_way
                for table in two_way:
                    table.infer("two_way", "cells", "Each cell is read as a bid and an ask, and their mid is used.")
        return sheets

    def _date_order(self, grid: Grid, titled: list[str]) -> str | None:
        """From all the dates of a sheet and its labels. Where only the file's name has one, from the other files'."""
        spelt = [grid.texts[i] for i in np.flatnonzero((grid.kinds == Kind.DATE) | (grid.values > 1e6))] + titled
        sheets = [sheet_facts(other.name, self.lexicon).date for other in self.grids]
        dates = DateReader(spelt + sheets, self.options.date_order)
        by_name_alone = all(text in ("", self.reader.file.date) for text in spelt)
        return (dates.order or (self.names.order if by_name_alone else None)) if dates.ambiguous else None

    def _read(self, grid: Grid, table: Table, order: str | None) -> Precedent:
        """Read a table. The last of the file's proposals is, at each step, as much as is known of it."""
        try:
            table.shape, table.roles, table.picks = proposals.find_layout(table)
        except Unreadable:
            self.proposals.append(proposals.sketch(table))
            raise
        if order and table.shape != "ore":
            table.infer("date_order", order, "" if self.options.date_order else f"Its dates are read {order}.")
        table.keys["codes"] = dict(self.lexicon.own_codes)
        try:
            if table.shape not in FIXED:
                evidence.settle_facts(table)
                evidence.raise_objections(table)
        finally:
            self.proposals.append(draft := proposals.declare(table))
        if not (located := Locator(grid, draft.pinned, self.lexicon).tables()):
            raise NotQuotes("it has no row with a tenor and a number.")
        check_columns(located[0])
        written = Written(located[0], table.context, self.reader.origin(grid, self.proposals), self.reader.ledger)
        guesses = value_units(written)
        self.proposals[-1] = proposal = proposals.complete(table, draft, written, guesses)
        self._record(written, proposal, guesses)
        return Precedent(located[0], guesses, proposal)

    def _refuses_unnamed_rows(self) -> bool:
        """Numbers beside names that hold no tenor need `codes`, and numbers alone need their tenors listed."""
        for grid in self.grids:
            named = block_of_names(grid, self.lexicon)
            if block := named or column_of_numbers(grid):
                (context,) = contexts([block], self.reader.file, self.lexicon)
                self.proposals.append(proposals.sketch(Table(block, context, self.options, self.lexicon)))
                advice = "If its rows are named by a vendor's codes, declare what those mean."
                error = Unreadable(f"{_NO_TENOR} {advice}" if named else _NO_TENOR)
                self.reader.refuse(self.reader.origin(grid, self.proposals), error, self.reader.file)
                return True
        return False

    def recognise(self) -> None:
        if self._follows_precedent():
            return
        refused: list[tuple[Table, Unreadable, int]] = []
        for grid, tables in self._sheets():
            order = self._date_order(grid, [table.around.date for table in tables])
            if not tables:
                self.reader.pass_over(grid, "".join(grid.notes) or "It holds no table of quotes.")
            for table in tables:
                try:
                    precedent = self._read(grid, table, order)
                    # The signs of ORE's spreads are inferred from its quotes, so each of its files is examined.
                    if len(self.grids) == len(tables) == 1 and len(grid.codes) < 5000 and table.shape != "ore":
                        self.precedents[self.series] = precedent
                except Unreadable as error:
                    refused.append((table, error, len(self.proposals) - 1))
        if not self.proposals and not self._refuses_unnamed_rows():
            lines = (grid.line(row, grid.columns) for grid in self.grids for row in range(min(len(grid.codes), 50)))
            raise Incomplete(f"{_NO_TENOR} It starts with {shown(next(filter(None, lines), ''))}.")
        others = bool(self.reader.read) or not all(isinstance(error, NotQuotes) for _, error, _ in refused)
        for refusal in refused:
            self._set_aside(*refusal, others)

    def _set_aside(self, table: Table, error: Unreadable, position: int, others: bool) -> None:
        """Beside other tables, one that is not of quotes is passed over. So is one of caps, which a run can spare."""
        spare = bool(self.reader.read) and table.around.option not in ("", "swaption")
        passed_over, block = others and (isinstance(error, NotQuotes) or spare), table.block
        proposal = self.proposals[position].refused(str(error), passed_over)
        unfinished = dataclasses.replace(proposal.declaration, labels=None)  # so its titles may supply what it lacks
        self.proposals[position] = dataclasses.replace(proposal, declaration=unfinished)
        if passed_over:
            like_quotes = bool(len(block.rows) > 3 or table.dated or table.terms)
            unexplained = like_quotes and not isinstance(error, OtherSubject)
            self.reader.pass_over(table.grid, f"A table is passed over: {error}", warning=unexplained)
            return
        date = self.reader.file.date if table.dated else table.around.date  # a history's title is of no one day
        currencies = {table.around.currency, *(table.facts(c).currency for c in table.kind)} - {""}
        by_row = {"currency", "curve"} & set(table.roles) or isinstance(error, Contradiction)
        facts = Facts(min(currencies) if len(currencies) == 1 and not by_row else "", date=date)
        row = block.header_row if block.header_row >= 0 else block.rows[0]
        self.reader.refuse(self.reader.origin(table.grid, self.proposals), error, facts, row + 1)

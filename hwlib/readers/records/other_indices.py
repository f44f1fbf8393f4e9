"""A label that names an index must be about some quote within its reach: its table, its sheet or its file."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hwlib.readers.cells import Kind, shown
from hwlib.readers.labels.context import footer_facts, sheet_facts
from hwlib.readers.labels.facts import Facts
from hwlib.readers.labels.vocabulary import says
from hwlib.readers.records.ledger import Origin
from hwlib.readers.records.locating import Located


class TableRead(NamedTuple):
    """A table that is in the ledger, and the indices that its quotes are on."""

    origin: Origin
    table: Located
    indices: set[Facts]


def _unread_texts(table: Located) -> Iterator[str]:
    """What decides no quote's index: the prose under a table, and the words in the columns that it does not use."""
    for text in table.footers:
        if not footer_facts(text, table.lexicon).rate:
            yield ",".join(clause for clause in re.split("[,;(]", text) if not says("collateral", clause))
    for column in table.others:
        header, kinds = table.header[column], table.kinds(column)
        if says("conventions", header) or says("collateral", header):
            continue
        if column and not table.header[column - 1] and (kinds == Kind.EMPTY).all():  # a remark beside the header
            yield header
        if Kind.TEXT in kinds:
            yield from table.distinct(column)[:200]


def _mentions(table: Located, known: set[str]) -> tuple[tuple[str, Facts], ...]:
    """An unread text for each index that is not `known`. Only a market can tell if that is not the quotes' own."""
    found: dict[Facts, str] = {}
    for text in _unread_texts(table):
        named = table.lexicon.facts(text).identity
        if (named.curve or named.float_tenor) and named.rate not in known:
            found.setdefault(named, shown(text))
    return tuple((text, named) for named, text in found.items())


def doubt_other_indices(tables: Sequence[TableRead], file_name: Facts) -> None:
    """Warn of each label of a file's tables that names an index which no quote is on."""
    of_sheet: dict[str, set[Facts]] = {}
    for origin, _, indices in tables:
        of_sheet.setdefault(origin.sheet, set()).update(indices)
    of_file = set().union(*of_sheet.values())
    for origin, table, indices in tables:
        if origin.options.curve or origin.options.float_tenor or origin.ore or not indices:
            continue
        lexicon, sheet = table.lexicon, of_sheet[origin.sheet]
        headers = map(lexicon.facts, {table.corner, *table.headings})
        labels = [
            *(("header", facts, indices) for facts in headers if facts.curve or facts.currency),
            *(("title", lexicon.facts(title), sheet) for title in table.titles),
            *(("footer", footer_facts(footer, lexicon), sheet) for footer in table.footers),
            ("sheet's name", sheet_facts(origin.sheet, lexicon), sheet),
            ("name", file_name, of_file),
        ]
        confirmed = {lexicon.facts(text).rate for text in table.declaration.labels or () if origin.declared}
        for what, named, within in labels:
            if named.rate not in ("", *confirmed) and all(map(named.contradicts, within)):
                origin.warn(
                    f"Its {what} says {named.rate}, but it is read as {min(indices).rate}. To confirm that, "
                    f"declare it with {named.rate!r} among its labels."
                )
        origin.cautions.mentions = _mentions(table, confirmed | {index.rate for index in sheet})

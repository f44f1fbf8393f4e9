"""One market's quotes on one date, used or not, as a table and as text."""

import csv
import datetime as dt
import io
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from hwlib.columns import Columns, as_columns, frame
from hwlib.readers.cells import as_text, years
from hwlib.readers.grids.grid import column_letters
from hwlib.readers.keys import CAPS, OPTIONS, OWN_COLUMNS, Key
from hwlib.readers.records.ledger import Note, Origin


@dataclass(slots=True)
class Quote:
    """A quote, where it is, and the `reason` why it is not used, if it is not.

    `stand_in` says what it is, if it is used only for want of the market's own. It is `unnamed` if it names no index.
    """

    key: Key
    value: float
    origin: Origin
    row: int
    column: int
    reason: str = ""
    stand_in: str = ""
    unnamed: bool = False

    @property
    def place(self) -> str:
        return self.origin.place(self.row, self.column)


@dataclass(frozen=True, eq=False)
class Selection:
    """The result of `QuoteSet.select`: the `quotes`, used or not, and the `notes` on how they were read."""

    date: dt.date | None
    quotes: list[Quote]
    notes: list[Note]

    def to_frame(self) -> pd.DataFrame:
        """The `quotes` table of a run."""
        return frame(self.columns())

    def columns(self) -> Columns:
        quotes = self.quotes
        keys = dict(zip(Key._fields, map(list, zip(*(q.key for q in quotes), strict=True)), strict=True))
        return as_columns(
            {
                **keys,
                "instrument": [name or "other" for name in keys["instrument"]],
                "value": [q.value for q in quotes],
                "file": [q.origin.file for q in quotes],
                "sha256": [q.origin.sha256 for q in quotes],
                "sheet": [q.origin.sheet for q in quotes],
                "row": [q.row for q in quotes],
                "cell": [f"{column_letters(q.column)}{q.row}" for q in quotes],
                "used": [not q.reason for q in quotes],
                "reason": [q.reason for q in quotes],
            }
        )


def to_csv(selections: Iterable[Selection]) -> str:
    """The used quotes in the product's own layout, which reads back to the same quotes.

    >>> to_csv([])
    'date,currency,curve,instrument,start,tenor,float_tenor,strike_offset,strike,quote_type,shift,value\\n'
    """
    lines, date, written = [",".join(OWN_COLUMNS)], "", set[Key]()
    for selection in selections:
        if str(selection.date or "") != date:
            date, written = str(selection.date or ""), set()
        for quote in sorted((q for q in selection.quotes if not q.reason), key=lambda q: sort_key(q.key)):
            if quote.key not in written:
                written.add(quote.key)
                lines.append(f"{date},{_cells(quote.key)},{quote.value!r}")
    return "\n".join(lines) + "\n"


@lru_cache(maxsize=65536)
def _cells(key: Key) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="").writerow((as_text(key.currency), as_text(key.curve), *key[2:]))
    return out.getvalue()


@lru_cache(maxsize=65536)
def sort_key(key: Key) -> tuple[object, ...]:
    """An order that does not depend on the files': rates, swaptions, then caps; curve by curve, then by maturity."""

    def length(text: str) -> float:
        return years(text) if (text[:1].isdigit() and "-" not in text) or text[:2] == "T+" else 0.0

    vol = key.instrument in OPTIONS
    times = (length(key.start), length(key.tenor)) if vol else (length(key.start) + length(key.tenor), 0.0)
    kind = (vol, key.instrument in CAPS, key.curve, key.instrument == "basis")
    return (*kind, *times, key.strike_offset or 0.0, key.strike or 0.0, repr(key))

"""Quote files as desks save them: bytes → grid → [recognise] → declaration → records → a market's day.

Each step is a sub-package: `grids`, `recognition`, `records` and `days`. `labels` reads the words of a file.
"""

from typing import TYPE_CHECKING

from hwlib._lazy import lazy_exports

if TYPE_CHECKING:
    from hwlib.readers.days.quote_set import MissingDate, QuoteSet
    from hwlib.readers.days.selection import Selection, to_csv
    from hwlib.readers.declarations import Declaration
    from hwlib.readers.options import ReadOptions
    from hwlib.readers.reading import read_quotes
    from hwlib.readers.records.ledger import Note
    from hwlib.readers.sources import Source, open_sources

__all__ = [
    "Declaration",
    "MissingDate",
    "Note",
    "QuoteSet",
    "ReadOptions",
    "Selection",
    "Source",
    "open_sources",
    "read_quotes",
    "to_csv",
]
__getattr__ = lazy_exports(
    __name__,
    declarations=["Declaration"],
    options=["ReadOptions"],
    reading=["read_quotes"],
    sources=["Source", "open_sources"],
    **{
        "days.quote_set": ["MissingDate", "QuoteSet"],
        "days.selection": ["Selection", "to_csv"],
        "records.ledger": ["Note"],
    },
)

"""Quote files as desks save them, with each layout recognised from its content."""

from typing import TYPE_CHECKING

from hwlib._lazy import lazy_exports

if TYPE_CHECKING:
    from hwlib.readers.options import ReadOptions
    from hwlib.readers.quote_set import MissingDate, QuoteSet
    from hwlib.readers.reading import read_quotes
    from hwlib.readers.records import Note
    from hwlib.readers.selection import Selection, to_csv
    from hwlib.readers.sources import Source, open_sources

__all__ = [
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
    sources=["Source", "open_sources"],
    options=["ReadOptions"],
    quote_set=["MissingDate", "QuoteSet"],
    reading=["read_quotes"],
    records=["Note"],
    selection=["Selection", "to_csv"],
)

"""From files to a `QuoteSet`: each is recognised unless it is declared, and read by its declarations."""

import dataclasses
import os
from collections.abc import Iterable, Mapping, Sequence

from hwlib.errors import InputError
from hwlib.markets import Market, get_market, market_names
from hwlib.readers.days.quote_set import QuoteSet
from hwlib.readers.declarations import Declaration
from hwlib.readers.grids.containers import read_sheets
from hwlib.readers.labels.dates import DateReader
from hwlib.readers.labels.lexicon import lexicon_of
from hwlib.readers.options import Ragged, ReadOptions, Unreadable
from hwlib.readers.recognition.files import Precedent, Recogniser
from hwlib.readers.records.file_reader import FileReader
from hwlib.readers.records.ledger import Ledger
from hwlib.readers.records.other_indices import doubt_other_indices
from hwlib.readers.sources import Source, open_sources


def _read_file(reader: FileReader, names: DateReader, precedents: dict[object, Precedent]) -> None:
    source = reader.source
    sheets = [table.sheet for table in source.tables if table.sheet]
    short_rows = next(filter(None, (table.short_rows for table in source.tables)), None)
    try:
        grids = read_sheets(source.data, source.options, sheets, short_rows)
    except Ragged as error:  # it is recognised only to draft its declarations
        scratch = FileReader(source, reader.rank, reader.lexicon, Ledger())
        draft = Recogniser(scratch, read_sheets(source.data, source.options, short_rows="end"), names, {})
        draft.recognise()
        proposals = [dataclasses.replace(p, wanted=("short_rows", *p.wanted)) for p in draft.proposals]
        reader.refuse(reader.origin(None, None if source.tables else proposals), error, reader.file)
        return
    if source.tables:
        reader.follow(grids)
    else:
        Recogniser(reader, grids, names, precedents).recognise()
    doubt_other_indices(reader.read, reader.named)


def read_quotes(
    files: Iterable[Source | str | os.PathLike[str]],
    options: ReadOptions | None = None,
    *,
    markets: Sequence[Market] = (),
    tables: Sequence[Declaration] = (),
    codes: Mapping[str, str] | None = None,
) -> QuoteSet:
    """Read files of any layout. `options` and `tables` serve those given by location.

    `markets` add to the presets, and `codes` to the vendors' codes that are known.

    >>> import datetime as dt
    >>> quotes = read_quotes([Source("sofr.csv", b"Tenor;Rate (%)\\n1 Yr;4,12\\n10 Yr;3,9")])
    >>> day = quotes.select(get_market("USD-SOFR"), dt.date(2026, 3, 18))
    >>> day.to_frame()[["instrument", "tenor", "value", "cell"]].values.tolist()
    [['ois', '1Y', 0.0412, 'B2'], ['ois', '10Y', 0.039, 'B3']]
    >>> quotes.declarations("sofr.csv")[0].columns
    {'tenor': 'Tenor', 'value': 'Rate (%)'}
    """
    known = tuple(({name: get_market(name) for name in market_names()} | {m.name: m for m in markets}).values())
    sources: list[Source] = []
    for file in [files] if isinstance(files, str | os.PathLike) else files:
        sources += [file] if isinstance(file, Source) else open_sources(file, options, tables)
    if not sources:
        raise InputError("No quote file is given.")
    lexicon, ledger = lexicon_of(known, tuple((codes or {}).items())), Ledger()
    readers = [FileReader(source, rank, lexicon, ledger) for rank, source in enumerate(sources)][::-1]
    names = DateReader([reader.file.date for reader in readers], None)
    precedents: dict[object, Precedent] = {}
    while readers:
        reader = readers.pop()  # so that its grids are let go
        try:
            _read_file(reader, names, precedents)
        except Unreadable as error:
            reader.refuse(reader.origin(None), error, reader.file)
    return QuoteSet.of(ledger, known)

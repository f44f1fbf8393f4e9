"""From files to a `QuoteSet`: containers, then tables, then layouts, then records."""

import contextlib
import dataclasses
import os
import re
from collections.abc import Iterable, Sequence

import numpy as np

from hwlib.errors import InputError
from hwlib.markets import Market, get_market, market_names
from hwlib.readers.cells import Kind, clean, shown
from hwlib.readers.containers import read_sheets
from hwlib.readers.dates import DateReader, day_number
from hwlib.readers.doubts import NotQuotes, examine, refuse_caps
from hwlib.readers.grid import Grid
from hwlib.readers.headers import with_named_rows
from hwlib.readers.hints import Hints, first_of, name_hints, read_hints
from hwlib.readers.keys import Key
from hwlib.readers.layouts import find_layout
from hwlib.readers.options import Incomplete, ReadOptions, Unreadable
from hwlib.readers.quote_set import QuoteSet
from hwlib.readers.recording import RecordMaker
from hwlib.readers.records import UNDATED, Note, Origin, Remark
from hwlib.readers.sources import Source, open_sources
from hwlib.readers.tables import Table, find_tables


def _day(text: str, dates: DateReader) -> int:
    with contextlib.suppress(Unreadable):
        return day_number(dates.read(text))
    return int(UNDATED)


def _title_hints(text: str, markets: tuple[Market, ...]) -> Hints:
    """A title that is about the strikes alone gives their unit, and not that of the vols."""
    said = read_hints(text, markets)
    of_strikes = re.match(r"(relative )?(strike|offset|moneyness)", text, re.I) and not said.instrument
    return said._replace(unit="") if of_strikes else said


def _footer_hints(text: str, one_kind: bool) -> Hints:
    """A footer can give the as-of date and a shift, and what the values are in a sheet whose tables are of one kind."""
    said = read_hints(text)
    always = Hints(date=said.date if re.search(r"as ?of|\bcob\b|^date", text, re.I) else "", shift=said.shift)
    if not one_kind:
        return always
    zero = said.instrument == "zero_rate" or said.compounding == "continuous"
    always = always._replace(instrument="zero_rate", compounding=said.compounding) if zero else always
    return always._replace(unit=said.unit, vol_type=said.vol_type, float_tenor=said.float_tenor)


def _contexts(tables: list[Table], outer: Hints, markets: tuple[Market, ...]) -> list[Hints]:
    """What is said about each table: by its titles, by those of a like table above, then by the sheet and file."""
    contexts: list[Hints] = []
    for i, table in enumerate(tables):
        corner = next(filter(None, table.header or ()), "")
        said = [_title_hints(text, markets) for text in table.titles[:50]]
        above = contexts[-1] if contexts else Hints()
        if not (i and table.header == tables[i - 1].header):
            above = Hints(currency=above.currency, date=above.date)
        elif table.titles:
            above = above._replace(offset=None)
        below = first_of(_footer_hints(text, tables[0].header == tables[-1].header) for text in table.footers[:20])
        own = first_of([read_hints(corner, markets)._replace(instrument="", float_tenor=""), *said])
        wider = first_of([above, outer, below])
        if own.curve or (own.currency and own.currency != wider.currency):
            wider = wider._replace(curve=own.curve, float_tenor=wider.float_tenor * (own.curve == wider.curve))
        context = first_of([own, wider])
        if context.vol_type == "lognormal" and any(h.vol_type == "shifted-lognormal" for h in (*said, outer, below)):
            context = context._replace(vol_type="shifted-lognormal")
        contexts.append(context)
    return contexts


def _read_sheet(
    maker: RecordMaker, source: Source, grid: Grid, outer: Hints, names: list[str], name_dates: DateReader
) -> bool:
    """Record a sheet's tables. Returns whether it has any."""
    grid = with_named_rows(grid)
    (tables, loose), options = find_tables(grid), source.options
    contexts, recorded = _contexts(tables, outer, maker.markets), len(maker.origins)
    spellings = [grid.texts[i] for i in np.flatnonzero((grid.kinds == Kind.DATE) | (grid.values > 1e6))] + [
        hints.date for hints in contexts
    ]
    dates = DateReader(spellings + names, source.options.date_order)
    if dates.order is None and name_dates.order and outer.date and all(text in ("", outer.date) for text in spellings):
        # Other files' names settled this one's date. The option lets it be read again alone.
        dates, options = name_dates, dataclasses.replace(options, date_order=name_dates.order)  # type: ignore[arg-type]
    notes = [*grid.notes, *[f"Its dates are read {dates.inferred}."] * bool(dates.inferred)]
    skipped = ""
    if loose:
        rows = ", ".join(str(row + 1) for row in loose[:8]) + (f" and {len(loose) - 8} more" if len(loose) > 8 else "")
        skipped = f"Titles, comments or footers, which hold no quote: row {rows}."
    for table, context in zip(tables, contexts, strict=True):
        origin = Origin(source.name, source.sha256, grid.name, options, list(notes), skipped)
        try:
            refuse_caps(grid, table, origin)
            layout = find_layout(grid, table, context, source.options, maker.markets)
            origin.notes += layout.notes
            origin.warnings += layout.warnings
            examine(grid, table, layout, context, origin, dates)
            maker.add(grid, table, layout, context, origin, dates)
        except Unreadable as error:
            if isinstance(error, NotQuotes) and len(names) * len(tables) > 1:
                maker.passed_over.append(
                    Note(f"{source.name}, sheet {grid.name or 1}: A table is passed over: {error}")
                )
                continue
            advice = " To read another sheet alone, give --sheet." * (len(names) > 1 and "not recognised" in str(error))
            row = table.header_row if table.header else int(table.rows[0])
            maker.refuse(
                origin, _day(context.date, dates), Remark(f"{error}{advice}", "bad"), row + 1, Key(context.currency)
            )
    return len(maker.origins) > recorded


def read_quotes(
    files: Iterable[Source | str | os.PathLike[str]],
    options: ReadOptions | None = None,
    *,
    markets: Sequence[Market] = (),
) -> QuoteSet:
    """Read files of any layout. `options` serve those given by location; `markets` add to the presets.

    >>> import datetime as dt
    >>> quotes = read_quotes([Source("sofr.csv", b"Tenor;Rate (%)\\n1 Yr;4,12\\n10 Yr;3,9")])
    >>> day = quotes.select(get_market("USD-SOFR"), dt.date(2026, 3, 18))
    >>> day.to_frame()[["instrument", "tenor", "value", "cell"]].values.tolist()
    [['ois', '1Y', 0.0412, 'B2'], ['ois', '10Y', 0.039, 'B3']]
    """
    known = tuple(({name: get_market(name) for name in market_names()} | {m.name: m for m in markets}).values())
    given = [files] if isinstance(files, str | os.PathLike) else files
    sources = [s for file in given for s in ([file] if isinstance(file, Source) else open_sources(file, options))]
    if not sources:
        raise InputError("No quote file is given.")
    maker = RecordMaker(known)
    named = [first_of([name_hints(s.name, known), Hints(currency=(s.options.currency or "").upper())]) for s in sources]
    orders = {source.options.date_order for source in sources}
    name_dates = {order: DateReader([hints.date for hints in named], order) for order in orders}
    for rank, (source, outer) in enumerate(zip(sources, named, strict=True)):
        dates, first_origin = name_dates[source.options.date_order], len(maker.origins)
        try:
            grids = read_sheets(source.data, source.options)
            # A sheet of swaps that is named 3M has those against 3M.
            sheets = [read_hints(re.sub(r"(?i)^([136]m)$", r"vs \1", clean(grid.name)), known) for grid in grids]
            names, found = [hints.date for hints in sheets], False
            for grid, hints in zip(grids, sheets, strict=True):
                file = outer._replace(instrument="") if len(grids) > 1 and outer.instrument == "swaption" else outer
                if _read_sheet(maker, source, grid, first_of([hints, file]), names, dates):
                    found = True
                else:
                    maker.passed_over.append(
                        Note(
                            f"{source.name}, sheet {grid.name}: {''.join(grid.notes) or 'It holds no table of quotes.'}"
                        )
                    )
            if not found:
                first = next(
                    (line for grid in grids for row in range(min(len(grid.codes), 50)) if (line := grid.line(row))), ""
                )
                raise Incomplete(f"it holds no row with a tenor and a number. It starts with {shown(first)}.")
        except Unreadable as error:
            origin = Origin(source.name, source.sha256, "", source.options)
            remark = Remark(str(error), "incomplete" if isinstance(error, Incomplete) else "bad")
            maker.refuse(origin, _day(outer.date, dates), remark, key=Key(outer.currency))
        for origin in maker.origins[first_origin:]:
            origin.rank = rank
    records = np.concatenate(maker.parts)
    maker.parts.clear()
    records = records[np.argsort(records["day"], kind="stable")]
    return QuoteSet(
        records, maker.keys.items, maker.remarks.items, dict(enumerate(maker.origins)), known, maker.passed_over
    )

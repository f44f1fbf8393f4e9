"""From the config's entries, and from a stored run's inputs, to quotes."""

import contextlib
import dataclasses
import datetime as dt
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from hwcal.schemas.inputs import InputFile
from hwlib.errors import MissingInput
from hwlib.locations import Fetcher
from hwlib.markets import Market
from hwlib.readers.declarations import Declaration
from hwlib.readers.options import ReadOptions
from hwlib.readers.sources import Source, open_sources
from hwlib.store import Run, Store

if TYPE_CHECKING:
    from hwlib.readers import QuoteSet


class QuoteFiles:
    """Each file is read once, when first needed, however many markets and dates use it.

    `general` are the options of `[input]`, and `flags` those of the command. A file's own options beat both,
    and its declared tables beat `general`.
    """

    def __init__(
        self, general: Mapping[str, Any], flags: Mapping[str, Any], markets: Sequence[Market], fetcher: Fetcher
    ) -> None:
        self._general = {key: value for key, value in general.items() if key != "codes"}
        self._codes, self._flags, self._markets, self._fetcher = general.get("codes"), flags, markets, fetcher
        self._quotes: dict[object, QuoteSet] = {}

    def _sources(self, entry: InputFile, dates: Sequence[dt.date | None]) -> list[Source]:
        declared = {key for table in entry.tables for part in (table, *table.values) for key in part.to_dict()}
        if entry.tables:
            declared |= {"sheet", "column", *(("rate_unit", "vol_unit") if "unit" in declared else ())}
        general = {key: value for key, value in self._general.items() if key not in declared}
        options = ReadOptions(**{**general, **self._flags, **entry.stated()})
        files = self._fetcher.files(entry.path, dates)
        return [Source(file.name, file.data, options, file.modified, entry.tables) for file in files]

    def read(
        self, entries: Sequence[InputFile], optional: Sequence[InputFile], dates: Sequence[dt.date | None]
    ) -> tuple["QuoteSet", list[Source]]:
        """The quotes in the files of `entries` and, as far as they are there, in those of `optional`."""
        from hwlib.readers import read_quotes

        found = [source for entry in entries for source in self._sources(entry, dates)]
        for entry in optional:
            with contextlib.suppress(MissingInput):
                found += self._sources(entry, dates)
        sources = {(source.name, source.options, id(source.tables)): source for source in found}
        key = tuple(sources)
        if key not in self._quotes:
            self._quotes[key] = read_quotes(list(sources.values()), markets=self._markets, codes=self._codes)
        return self._quotes[key], list(sources.values())


def _without_caps(source: Source) -> Source:
    """A file as the first release read it, whose manifests hold no declarations. It passed over all caps."""
    from hwlib.readers import read_quotes

    proposals = read_quotes([source]).proposals(source.name)
    tables = [proposal.pinned for proposal in proposals if not proposal.passed_over]
    kept = [table for table in tables if table.instrument not in ("cap", "floor", "cap/floor")]
    if kept == tables and all("key" not in table.columns for table in tables):
        return source
    kept = [dataclasses.replace(table, skip=(*table.skip, "CAPFLOOR/*")) for table in kept]
    return dataclasses.replace(source, tables=kept, recognised=True)


def _stored(store: Store, entry: Mapping[str, Any], reading: Mapping[str, Any]) -> Source:
    """An input, with the declarations that its run used. Under new flags, one that was recognised is so afresh."""
    source = Source(entry["name"], store.input_bytes(entry["sha256"]), ReadOptions(**{**entry["options"], **reading}))
    if "tables" not in entry:
        return _without_caps(source)
    if reading and not entry["declared"]:
        return source
    tables = [Declaration.from_dict(keys) for keys in entry["tables"]]
    return dataclasses.replace(source, tables=tables, recognised=not entry["declared"])


def stored_sources(store: Store, run: Run, files: Sequence[str], reading: Mapping[str, Any]) -> list[Source]:
    """The stored inputs. A new file replaces the one of its name; under any other name its quotes win over theirs."""
    stored = [_stored(store, entry, {} if files else reading) for entry in run.manifest["inputs"]]
    for new in (source for file in files for source in open_sources(file)):
        same = [i for i, old in enumerate(stored) if os.path.basename(old.name) == os.path.basename(new.name)]
        if len(same) == 1:
            old = stored[same[0]]
            options, tables = dataclasses.replace(old.options, **reading), () if old.recognised else old.tables
            stored[same[0]] = dataclasses.replace(new, options=options, tables=tables)
        else:
            stored.append(dataclasses.replace(new, options=ReadOptions(**{"duplicates": "last", **reading})))
    return stored

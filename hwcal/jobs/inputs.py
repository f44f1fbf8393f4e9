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
from hwlib.readers.options import ReadOptions
from hwlib.readers.sources import Source, open_sources
from hwlib.store import Run, Store

if TYPE_CHECKING:
    from hwlib.readers import QuoteSet


class QuoteFiles:
    """Each file is read once, when first needed, however many markets and dates use it.

    `general` are the options of `[input]`, and `flags` those of the command. A file's own options beat both.
    """

    def __init__(
        self, general: Mapping[str, Any], flags: Mapping[str, Any], markets: Sequence[Market], fetcher: Fetcher
    ) -> None:
        self._reading, self._markets, self._fetcher = {**general, **flags}, markets, fetcher
        self._quotes: dict[object, QuoteSet] = {}

    def _sources(self, entry: InputFile, dates: Sequence[dt.date | None]) -> list[Source]:
        options = ReadOptions(**self._reading | entry.stated())
        return [Source(file.name, file.data, options, file.modified) for file in self._fetcher.files(entry.path, dates)]

    def read(
        self, entries: Sequence[InputFile], optional: Sequence[InputFile], dates: Sequence[dt.date | None]
    ) -> tuple["QuoteSet", list[Source]]:
        """The quotes in the files of `entries` and, as far as they are there, in those of `optional`."""
        from hwlib.readers import read_quotes

        found = [source for entry in entries for source in self._sources(entry, dates)]
        for entry in optional:
            with contextlib.suppress(MissingInput):
                found += self._sources(entry, dates)
        sources = {(source.name, source.options): source for source in found}
        key = tuple(sources)
        if key not in self._quotes:
            self._quotes[key] = read_quotes(list(sources.values()), markets=self._markets)
        return self._quotes[key], list(sources.values())


def stored_sources(store: Store, run: Run, files: Sequence[str], reading: Mapping[str, Any]) -> list[Source]:
    """The stored inputs. A new file replaces the one of its name; under any other name its quotes win over theirs."""
    stored = [
        Source(
            entry["name"],
            store.input_bytes(entry["sha256"]),
            ReadOptions(**entry["options"] | ({} if files else reading)),
        )
        for entry in run.manifest["inputs"]
    ]
    for new in (source for file in files for source in open_sources(file)):
        same = [i for i, old in enumerate(stored) if os.path.basename(old.name) == os.path.basename(new.name)]
        if len(same) == 1:
            stored[same[0]] = dataclasses.replace(new, options=dataclasses.replace(stored[same[0]].options, **reading))
        else:
            stored.append(dataclasses.replace(new, options=ReadOptions(**{"duplicates": "last", **reading})))
    return stored

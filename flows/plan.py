"""From files, flags and a config to jobs: which markets, which dates, which quotes. No Prefect here."""

import contextlib
import datetime as dt
import time
import zoneinfo
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from hwcal.schemas.settings import InputFile, load_settings
from hwcal.tasks.job import Job
from hwlib.errors import InputError, MissingInput
from hwlib.locations import for_date, has_date_pattern
from hwlib.markets import Market, market_names
from hwlib.readers.options import ReadOptions
from hwlib.readers.sources import Source, open_sources
from hwlib.resources import SAMPLE, data_folder
from hwlib.store.writer import StoreWriter

if TYPE_CHECKING:
    from hwlib.readers import QuoteSet


class Plan:
    """Each file is read once, when first needed, however many markets and dates use it.

    Files on the command line replace the config's. A file's own options beat flags, which beat `[input]`.
    """

    def __init__(
        self,
        files: Sequence[str] | None = None,
        markets: Sequence[str] | None = None,
        store: str | None = None,
        config: str | None = None,
        reading: Mapping[str, Any] | None = None,
    ) -> None:
        self.settings = settings = load_settings(config)
        self.store = store or settings.store
        self._files = tuple(InputFile(path=path) for path in files or ())
        self.on_sample = not (files or config or settings.model_fields_set)
        if self.on_sample:
            self._files = (InputFile(path=str(data_folder() / "sample" / SAMPLE)),)
        elif not (files or settings.input.files or any(table.files for table in settings.market.values())):
            raise InputError("No quote file is given. Name one, or list it as files under [input] in the config.")
        self._reading = settings.input.stated() | dict(reading or {})
        self._named = [settings.get_market(name) for name in markets or settings.markets]
        self._narrow = bool(files and not markets)
        if not (self._named or files):
            self._named = [settings.get_market(name) for name, table in settings.market.items() if table.files]
        self.known = [settings.get_market(name) for name in {**dict.fromkeys(market_names()), **settings.market}]
        self._sources: dict[tuple[str, ReadOptions], list[Source]] = {}
        self._read: dict[tuple[Source, ...], QuoteSet] = {}

    def _entries(self, market: Market | None) -> tuple[InputFile, ...]:
        return self._files or (self.settings.files(market) if market else self.settings.input.files)

    def _open(self, entry: InputFile, dates: Sequence[dt.date | None], settle: float) -> list[Source]:
        """An entry's files. Of several dates' files, any may be absent."""
        options, found = ReadOptions(**self._reading | entry.stated()), []
        locations = dict.fromkeys(for_date(entry.path, date) for date in dates)
        for location in locations:
            with contextlib.suppress(*[MissingInput] * (len(locations) > 1)):
                if (location, options) not in self._sources:
                    self._sources[location, options] = _settled(location, options, settle)
                found += self._sources[location, options]
        if not found:
            open_sources(next(iter(locations)), options)
        return found

    def quotes(
        self, market: Market | None, dates: Sequence[dt.date | None], settle: float = 0.0
    ) -> tuple["QuoteSet", list[Source]]:
        """The quotes in a market's files and, as far as they are there, in those of its FX partners."""
        from hwlib.readers import read_quotes

        entries = self._entries(market)
        if not entries:
            raise InputError(
                f"The config lists no files for {market.name if market else 'every market'}. "
                "Add them, or give --market."
            )
        sources = [source for entry in entries for source in self._open(entry, dates, settle)]
        for partner in self._partners(market) if market else ():
            for entry in (entry for entry in self._entries(partner) if entry not in entries):
                with contextlib.suppress(InputError):
                    sources += self._open(entry, dates, settle)
        key = tuple({(source.name, source.options): source for source in sources}.values())
        if key not in self._read:
            self._read[key] = read_quotes(key, markets=self.known)
        return self._read[key], list(key)

    def forget(self) -> None:
        """Read the files afresh next time, as they may have arrived or grown."""
        self._sources.clear()
        self._read.clear()

    def markets(self, dates: Sequence[dt.date | None] = (None,), *, required: bool = True) -> list[Market]:
        """The markets that are named, or else those that the files show.

        Files on the command line narrow the config's markets to their own currencies.
        """
        if not self._named or self._narrow:
            quotes = self.quotes(None, dates)[0]
            shown = quotes.markets
            wanted = [m for m in self._named if not shown or m.currency in {other.currency for other in shown}]
            self._named, self._narrow = wanted or shown, False
            if not self._named and required:
                quotes.select(None, dates[-1] or max(quotes.dates(), default=None))  # says why, if a file is unreadable
                known = ", ".join(market.name for market in self.known)
                raise InputError(f"The files do not say which market they are for. Give --market: {known}.")
        return list(dict.fromkeys(self._named))

    def _partners(self, market: Market) -> list[Market]:
        """One market of each other currency, among this run's and the config's."""
        others = [*map(self.settings.get_market, self.settings.markets), *self._named]
        if self.on_sample:
            others = [self.settings.get_market(name) for name in ("EUR-ESTR", "USD-SOFR")]
        return sorted(
            {m.currency: m for m in others if m.currency != market.currency}.values(), key=lambda m: m.currency
        )

    def local_date(self, market: Market, moment: dt.datetime) -> dt.date:
        """The date in the market's time zone."""
        return moment.astimezone(zoneinfo.ZoneInfo(self.settings.timing(market.name)[1])).date()

    def default_date(self, market: Market) -> dt.date:
        """Today where paths have a date pattern, and otherwise the market's last date in the files."""
        if any(has_date_pattern(entry.path) for entry in self._entries(market)):
            return self.local_date(market, dt.datetime.now(dt.UTC))
        quotes = self.quotes(market, [None])[0]
        if not (dates := quotes.dates(market)):
            quotes.select(market, None)
            raise InputError(f"The {market.name} quotes have no date. Give --date, such as --date {dt.date.today()}.")
        return dates[-1]

    def job(self, market: Market, date: dt.date, *, read: Sequence[dt.date] = (), settle: float = 0.0) -> Job:
        """A day's job. `read` lists all the dates whose files are read together."""
        StoreWriter(self.store).check_format()
        quotes, sources = self.quotes(market, read or [date], settle)
        partners = tuple(partner.discount_market for partner in self._partners(market))
        if bare := quotes.without_currency:
            if len({m.currency for m in self._named}) > 1:
                raise InputError(
                    f"{bare[0]} names no currency, and the markets have several. "
                    "Put the currency in its name or title, "
                    "list it under [market.NAME] in the config, or run one market at a time."
                )
            partners = ()
        files = {source.sha256: source.data for source in sources}
        return Job(market, date, self.settings.calibration(market.name), self.store, quotes, files, partners)


def _settled(location: str, options: ReadOptions, seconds: float) -> list[Source]:
    """A location's files, which must have stood unchanged for `seconds`."""
    sources = open_sources(location, options)
    age = time.time() - max(source.modified or 0.0 for source in sources)
    if not seconds or age >= seconds:
        return sources
    time.sleep(min(seconds - age, seconds))
    again = open_sources(location, options)
    if [(s.name, s.sha256) for s in again] != [(s.name, s.sha256) for s in sources]:
        raise MissingInput(f"{max(again, key=lambda s: s.modified or 0.0).name} is still being written.")
    return again

"""From files, flags and a config to jobs: which markets, which dates, which quotes."""

import datetime as dt
import os
import zoneinfo
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hwcal.jobs.inputs import QuoteFiles
from hwcal.schemas.inputs import InputFile
from hwcal.schemas.settings import load_settings
from hwcal.tasks.job import Inputs, Job, settings_digest
from hwlib.errors import InputError, MissingInput
from hwlib.locations import Fetcher, File, for_date, has_date_pattern
from hwlib.markets import Market, market_names
from hwlib.resources import SAMPLE, data_folder
from hwlib.store.runs import json_digest, sha256
from hwlib.store.writer import StoreWriter

if TYPE_CHECKING:
    from hwlib.readers import QuoteSet, Source


def absolute(store: str) -> str:
    """A store's location as any process on this machine would find it, whatever its working folder."""
    return store if "://" in store else os.path.abspath(os.path.expanduser(store))


@dataclass(frozen=True)
class DayFiles:
    """A day's files, fetched and not parsed.

    `digest` covers their bytes, how they are to be read, and the settings. `hashes` are those of the market's own
    files that are there, and `complete` says whether all are.
    """

    digest: str
    hashes: tuple[str, ...]
    complete: bool


class Plan:
    """What a command or a flow is asked to do. Files on the command line replace the config's."""

    def __init__(
        self,
        files: Sequence[str] | None = None,
        markets: Sequence[str] | None = None,
        store: str | None = None,
        config: str | None = None,
        reading: Mapping[str, Any] | None = None,
    ) -> None:
        self.settings = settings = load_settings(config)
        self.store = absolute(store or settings.store)
        self._files = tuple(settings.input.entry_for(path) for path in files or ())
        self.on_sample = not (files or config or settings.model_fields_set)
        if self.on_sample:
            self._files = (InputFile(path=str(data_folder() / "sample" / SAMPLE)),)
        elif not (files or settings.input.files or any(table.files for table in settings.market.values())):
            raise InputError("No quote file is given. Name one, or list it as files under [input] in the config.")
        self._flags = dict(reading or {})
        self._named = [settings.get_market(name) for name in markets or settings.markets]
        self._narrow = bool(files and not markets)
        if not (self._named or files):
            self._named = [settings.get_market(name) for name, table in settings.market.items() if table.files]
        self.known = [settings.get_market(name) for name in {**dict.fromkeys(market_names()), **settings.market}]
        self._requests: dict[str, tuple[str, Sequence[InputFile], Sequence[InputFile]]] = {}
        self._format_checked = False
        self.forget()

    def _entries(self, market: Market | None) -> tuple[InputFile, ...]:
        return self._files or (self.settings.files(market) if market else self.settings.input.files)

    def _own_and_abroad(self, market: Market | None) -> tuple[Sequence[InputFile], Sequence[InputFile]]:
        """A market's entries, and those of its FX partners, whose files need not be there."""
        entries = self._entries(market)
        if not entries:
            raise InputError(
                f"The config lists no files for {market.name if market else 'every market'}. "
                "Add them, or give --market."
            )
        partners = self._partners(market) if market else []
        return entries, [entry for partner in partners for entry in self._entries(partner) if entry not in entries]

    def quotes(self, market: Market | None, dates: Sequence[dt.date | None]) -> tuple["QuoteSet", list["Source"]]:
        return self._quote_files.read(*self._own_and_abroad(market), dates)

    def _request(self, market: Market | None) -> tuple[str, Sequence[InputFile], Sequence[InputFile]]:
        """The digest of all that decides a market's runs but the files' bytes and the code, and its entries."""
        name = market.name if market else ""
        if name not in self._requests:
            own, abroad = self._own_and_abroad(market)
            described = [self.settings.input, *own, *abroad]
            parts: list[object] = [part.model_dump(mode="json", exclude_defaults=True) for part in described]
            parts.append(self._flags)
            if market:
                partners = [partner.name for partner in self._partners(market)]
                parts += [settings_digest(market, self.settings.calibration(name)), market.aliases, partners]
            self._requests[name] = json_digest(parts), own, abroad
        return self._requests[name]

    def _hashes(self, entry: InputFile, date: dt.date) -> list[str]:
        location = for_date(entry.path, date)
        if location not in self._hashed:
            try:
                self._hashed[location] = [sha256(file.data) for file in self._fetcher.files(entry.path, [date])]
            except MissingInput:
                self._hashed[location] = []
        return self._hashed[location]

    def day_files(self, market: Market | None, date: dt.date) -> DayFiles:
        request, own, abroad = self._request(market)
        hashes = [self._hashes(entry, date) for entry in own]
        digest = json_digest([request, str(date), hashes, [self._hashes(entry, date) for entry in abroad]])
        return DayFiles(digest, tuple(each for found in hashes for each in found), all(hashes))

    def has_own_files(self, market: Market, date: dt.date) -> bool:
        """Whether a file is there whose path has this very day in it."""
        around = [date + dt.timedelta(days) for days in (-1, 0, 1)]
        daily = [entry for entry in self._entries(market) if len({for_date(entry.path, day) for day in around}) == 3]
        return any(self._hashes(entry, date) for entry in daily)

    def forget(self, settle_seconds: float = 0.0) -> None:
        """Read the files afresh next time, as they may have arrived or grown, and once they have settled."""
        self._fetcher = Fetcher(settle_seconds)
        self._hashed: dict[str, list[str]] = {}
        self._quote_files = QuoteFiles(self.settings.input.stated(), self._flags, self.known, self._fetcher)

    @property
    def names_markets(self) -> bool:
        """Whether the markets are known without a look at the files."""
        return bool(self._named) and not self._narrow

    def markets(self, dates: Sequence[dt.date | None] = (None,), *, required: bool = True) -> list[Market]:
        """The markets that are named, or else those that the files show.

        Files on the command line narrow the config's markets to their own currencies.
        """
        if not self.names_markets:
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

    def inputs(self, market: Market, dates: Sequence[dt.date]) -> Inputs:
        """A market's files of some dates, read together."""
        if not self._format_checked:
            StoreWriter(self.store).check_format()
            self._format_checked = True
        quotes, sources = self.quotes(market, dates)
        partners = tuple(partner.discount_market for partner in self._partners(market))
        if bare := quotes.without_currency:
            if len({m.currency for m in self._named}) > 1:
                raise InputError(
                    f"{bare[0]} names no currency, and the markets have several. "
                    "Put the currency in its name or title, "
                    "list it under [market.NAME] in the config, or run one market at a time."
                )
            partners = ()
        files = {source.sha256: File(source.name, source.data) for source in sources}
        return Inputs(quotes, files, partners, {date: self.day_files(market, date).digest for date in dates})

    def job(self, market: Market, date: dt.date) -> Job:
        calibration, review = self.settings.calibration(market.name), self.settings.review_keys(market.name)
        return Job(market, date, calibration, self.store, lambda: self.inputs(market, [date]), review=review)

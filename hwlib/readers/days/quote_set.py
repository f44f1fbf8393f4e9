"""The quotes of any number of files, dates and markets, read once."""

import dataclasses
import datetime as dt
import hashlib
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwlib.errors import InputError, MissingInput
from hwlib.markets import Market
from hwlib.readers.config_text import for_any_day
from hwlib.readers.days import matching, preferences, screening
from hwlib.readers.days.mids import take_mids
from hwlib.readers.days.problems import Problem, listed, refusal
from hwlib.readers.days.selection import Quote, Selection
from hwlib.readers.days.warnings import warnings
from hwlib.readers.declarations import Declaration, Proposal
from hwlib.readers.keys import OPTIONS, UNNAMED, VOL_PARTS, Key
from hwlib.readers.records.ledger import FIELDS, UNDATED, Ledger, Note, Origin, Remark, grouped
from hwlib.text import first_of


class MissingDate(MissingInput):
    """The files hold no quotes at all for a market on a date."""


class _Series(NamedTuple):
    file: str
    kinds: set[tuple[str, str]]
    days: NDArray[np.int32]


def _listed(dates: Sequence[dt.date]) -> str:
    if len(dates) <= 12:
        return ", ".join(map(str, dates))
    return f"{len(dates):,} dates: {', '.join(map(str, dates[:3]))} ... {', '.join(map(str, dates[-5:]))}"


@dataclass(frozen=True, eq=False)
class QuoteSet:
    """The result of `read_quotes`. A problem in a row is raised only when its market and date are selected."""

    _records: NDArray[Any] = field(repr=False)  # in order of day
    _keys: list[Key] = field(repr=False)
    _remarks: list[Remark] = field(repr=False)
    _origins: dict[int, Origin] = field(repr=False)
    _markets: tuple[Market, ...] = field(repr=False)
    _notes: dict[str, list[Note]] = field(repr=False)  # by file, on its sheets and tables that are passed over
    _cache: dict[object, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, ledger: Ledger, markets: tuple[Market, ...]) -> "QuoteSet":
        records = np.concatenate(ledger.parts)
        ledger.parts.clear()
        if (np.diff(records["day"]) < 0).any():
            records = records[np.argsort(records["day"], kind="stable")]
        origins = dict(enumerate(ledger.origins))
        return cls(records, list(ledger.keys), list(ledger.remarks), origins, markets, ledger.passed_over)

    def proposals(self, file: str) -> list[Proposal]:
        """A recognised file's tables one by one, each with what was inferred about it."""
        return next((origin.proposals or [] for origin in self._origins.values() if origin.file == file), [])

    def declarations(self, file: str) -> list[Declaration]:
        """A recognised file's tables, declared so that they serve the files of other days too."""
        return [proposal.declaration for proposal in for_any_day(self.proposals(file))]

    @cached_property
    def _days(self) -> NDArray[np.int32]:
        return np.ascontiguousarray(self._records["day"])

    def _serving(self, *dates: dt.date | None) -> NDArray[Any]:
        """The records that are undated, and then those of some dates."""
        days = np.array([UNDATED, *(date.toordinal() for date in dates if date)], dtype=np.int32)
        ends = zip(self._days.searchsorted(days), self._days.searchsorted(days + 1), strict=True)
        return self._records.take(np.concatenate([np.arange(*end) for end in ends]))

    def _concerned(self, market: Market | None) -> NDArray[np.bool_]:
        """For each record, whether it makes its day one of the market's."""
        about = [matching.concerns(key, market) and key.instrument not in ("fx_spot", "fixing") for key in self._keys]
        missing = np.array([remark.kind == "missing" for remark in self._remarks])
        return np.asarray(np.array(about)[self._records["key"]] & ~missing[self._records["remark"]])

    def _keys_of(self, records: NDArray[np.bool_]) -> list[Key]:
        return [self._keys[number] for number in np.unique(self._records["key"][records])]

    def dates(self, market: Market | None = None) -> list[dt.date]:
        """The dates on which there are quotes, of one market or of any."""
        days = np.unique(self._days[self._concerned(market)])
        return [dt.date.fromordinal(day) for day in days if day != UNDATED]

    @property
    def markets(self) -> list[Market]:
        """The markets that the quotes name, or all but name. It is empty if any quote has no currency."""
        keys = [key for key in self._keys_of(self._concerned(None)) if key.tenor]
        exact = {key.curve for key in keys} & {m.name for m in self._markets}
        others = {key._replace(start="", tenor="") for key in keys if key.curve not in exact}
        named = exact | {m.name for m in self._markets for key in others if not m.overnight and matching.names(key, m)}
        currencies = {key.currency for key in keys if key.instrument not in VOL_PARTS}
        if "" in currencies and not named:
            return []
        term = {k.currency for k in keys if k.curve in ("", UNNAMED, "projection") and k.instrument in ("swap", "fra")}
        named |= {m.name for m in self._markets if m.currency in currencies and (m.overnight or m.currency in term)}
        found = [m for m in self._markets if m.name in named]
        return [m for m in found if not any(other.discounting == m for other in found)]

    def subset(self, markets: Iterable[Market], dates: Iterable[dt.date]) -> "QuoteSet":
        """As much as `select` needs for some markets and dates, to send to a worker."""
        records = self._serving(*sorted(dates))
        origins = {number: self._origins[number] for number in np.unique(records["origin"]).tolist()}
        series: dict[object, Any] = {("series", market): self._series(market) for market in markets}
        return dataclasses.replace(self, _records=records, _origins=origins, _cache=series)

    def fingerprint(self, date: dt.date) -> str:
        """A digest of a day's quotes and of how they were read, and of nothing else. It is quicker than selecting."""
        if "digests" not in self._cache:
            last = max(self._origins, default=0)
            how = [o.reading if (o := self._origins.get(i)) else None for i in range(last + 1)]
            self._cache["digests"] = [
                np.frombuffer(b"".join(hashlib.sha256(repr(item).encode()).digest()[:8] for item in items), np.uint64)
                for items in (self._keys, self._remarks, how)
            ]
        records = self._serving(date)
        named = zip(self._cache["digests"], ("key", "remark", "origin"), strict=True)
        parts = [*(digests[records[name]] for digests, name in named), records["value"]]
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()

    def digests(self) -> set[str]:
        return {origin.sha256 for origin in self._origins.values()}

    @cached_property
    def without_currency(self) -> list[str]:
        """The files with quotes that would serve a market of any currency."""
        bare = np.array([bool(key.tenor) and not key.currency for key in self._keys])[self._records["key"]]
        return list(dict.fromkeys(self._origins[number].file for number in np.unique(self._records["origin"][bare])))

    def _series(self, market: Market | None) -> list[_Series]:
        """The market's dated files, grouped by their names less any digits."""
        if ("series", market) not in self._cache:
            alike: dict[str, list[int]] = {}
            for number, origin in self._origins.items():
                alike.setdefault(re.sub(r"\d+", "", origin.file), []).append(number)
            found, dated = [], self._concerned(market) & (self._days != UNDATED)
            for numbers in alike.values():
                if (own := dated & np.isin(self._records["origin"], numbers)).any():
                    kinds = {key.kind for key in self._keys_of(own) if key.tenor}
                    found.append(_Series(self._origins[numbers[0]].file, kinds, np.unique(self._days[own])))
            self._cache["series", market] = found
        return self._cache["series", market]  # type: ignore[no-any-return]

    def _require_date(self, market: Market | None, date: dt.date | None) -> None:
        """Refuse a day that a dated file lacks, unless other files have its kinds of quote on that day."""
        day = date.toordinal() if date else UNDATED
        lacking = [series for series in self._series(market) if day not in series.days]
        if not lacking or not date:
            return
        today = {self._keys[number].kind for number in self._serving(date)["key"].tolist()}
        whose = f"{market.name} " if market else ""
        lines = [
            f"No file named like {series.file} has {whose}quotes for {date}. Such files have "
            f"{_listed([dt.date.fromordinal(day) for day in series.days])}."
            for series in lacking
            if series.kinds - today
        ]
        if lines:
            raise (MissingDate if len(lacking) == len(self._series(market)) else MissingInput)("\n".join(lines[:20]))

    def _passed_over(self, records: list[tuple[str, Key]]) -> list[Note]:
        """How many rows of each file are of no use to a market."""
        notes = []
        for file, keys in grouped(records).items():
            kinds = [key.curve for key in keys if key.instrument == "other"]
            # Whole keys are nearer to being of use than whole kinds, so they come first.
            named = sorted(dict.fromkeys(kinds), key=lambda kind: kind.count("/") < 2)
            if kinds:
                unused = f"kinds that hwcal does not use are passed over: {first_of(named, 8)}"
                notes.append(f"{file}: {len(kinds):,} rows of {unused}.")
            if len(kinds) < len(keys):
                notes.append(f"{file}: {len(keys) - len(kinds):,} rows of other currencies are passed over.")
        return [Note(text, routine=True) for text in notes]

    def _gather(self, market: Market | None, date: dt.date | None) -> tuple[list[Quote], list[Problem], list[Note]]:
        """The day's quotes of the market's currency, the problems of reading them, and what was passed over."""
        known = self._cache.setdefault(market, {})
        quotes, problems, other_types, passed, incomplete = [], [], [], [], False
        records, origins = self._serving(date), self._origins
        for number, value, at, row, column, remark in zip(*(records[n].tolist() for n in FIELDS[1:]), strict=True):
            if (match := known.get(number, False)) is False:
                match = matching.match(self._keys[number], market, date)
                if not matching.needs_a_day(self._keys[number]):
                    known[number] = match
            if match is None:
                passed.append((origins[at].file, self._keys[number]))
            elif isinstance(match, str):
                problems.append(Problem(origins[at], origins[at].place(), match))
            else:
                quote = Quote(match.key, value, origins[at], row, column, match.reason, match.stand_in, match.unnamed)
                text, kind = self._remarks[remark] if remark else ("", "missing")
                if kind == "missing" or match.reason:
                    quote.reason = match.reason or text
                    quotes.append(quote)
                elif kind == "type":
                    quote.value, quote.reason = np.nan, f"the {quote.origin.options.vol_type} vols are used"
                    other_types.append((quote, text))
                else:
                    where = quote.origin.place(-1 if kind == "table" else row, column)
                    problems.append(Problem(quote.origin, where, text, declarable=column < 0))
                    incomplete |= kind == "incomplete"
        served = {q.origin.file for q in quotes if q.key.instrument in OPTIONS and not q.reason} if other_types else ()
        quotes += [q for q, _ in other_types if q.origin.file in served]
        problems += [Problem(q.origin, q.origin.place(), why) for q, why in other_types if q.origin.file not in served]
        if incomplete:
            raise MissingInput(listed(problems))
        return quotes, problems, self._passed_over(passed)

    def _nothing(
        self, market: Market | None, date: dt.date | None, unused: list[Quote], notes: list[Note]
    ) -> InputError:
        files = list(dict.fromkeys(origin.file for origin in self._origins.values()))
        found = ", ".join(m.name for m in self.markets)
        quotes = f"{market.name} quotes" if market else "quotes"
        text = f"There are no {quotes}{f' for {date}' if date else ''} in {first_of(files, 3)}."
        if unused:
            inferred = "".join(f" {note.text}" for note in unused[0].origin.notes if not note.routine)
            return InputError(f"{text} The first, at {unused[0].place}, is not used: {unused[0].reason}.{inferred}")
        why = (f" There are for {found}." if found else "") + "".join(f" {note.text}" for note in notes[:3])
        return MissingDate(text) if self._series(market) else InputError(text + why)

    def select(
        self, market: Market | None, date: dt.date | None, *, smiles: bool = True, excluded: Collection[str] = ()
    ) -> Selection:
        """A market's quotes on a date, with the undated ones. All of the day's problems are raised together.

        With no market, quotes are left on the curves that they name. Without `smiles`, swaptions away from the
        money are unused. `excluded` lists swaptions such as `1Yx20Y` to leave out.
        """
        quotes, problems, notes = self._gather(market, date)
        if not problems:
            self._require_date(market, date)
            if all(q.reason or (market and q.key.instrument in ("fx_spot", "fixing")) for q in quotes):
                raise self._nothing(market, date, [q for q in quotes if q.reason and q.value == q.value], notes)
        if market and date and "fixing" in (kinds := {q.key.instrument for q in quotes}):
            since, today = str(date - dt.timedelta(105 if "overnight_future" in kinds else 0)), str(date)
            quotes = [q for q in quotes if q.key.instrument != "fixing" or since <= q.key.tenor < today]
        unpaired = take_mids(quotes)
        notes += preferences.choose(quotes, market, smiles=smiles, excluded=frozenset(excluded))
        slips, doubts = screening.screen(quotes, market.currency if market else "")
        problems += [Problem(q.origin, q.place, text, declarable=False) for q, text in unpaired + slips]
        if problems:
            raise refusal(problems)
        tables = grouped((q.origin, q) for q in quotes if not q.reason)
        notes[:0] = [note._replace(text=f"{origin.place()}: {note.text}") for origin in tables for note in origin.notes]
        notes += [note for origin in tables for note in self._notes.get(origin.file, ())]
        notes += doubts + warnings(quotes, tables, market, date)
        return Selection(date, quotes, list(dict.fromkeys(notes)))

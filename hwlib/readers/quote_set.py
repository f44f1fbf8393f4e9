"""The quotes of any number of files, dates and markets, read once."""

import dataclasses
import datetime as dt
import hashlib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwlib.errors import InputError, MissingInput
from hwlib.markets import Market
from hwlib.readers import doubts, screening, selection
from hwlib.readers.dates import day_number, from_day_number
from hwlib.readers.keys import Key
from hwlib.readers.options import Unreadable
from hwlib.readers.ore import UNNAMED
from hwlib.readers.records import UNDATED, Note, Origin, Remark
from hwlib.readers.selection import Quote, Selection, place

_MOST_PROBLEMS = 60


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


def _report(problems: Iterable[tuple[str, str]]) -> str:
    """One line for each problem; one that recurs is told once, with its count."""
    places: dict[str, dict[str, None]] = {}
    for where, text in problems:
        places.setdefault(text, {})[where] = None
    lines = []
    for text, found in places.items():
        first, *rest = found
        lines += (
            [f"{where}: {text}" for where in found] if len(rest) < 8 else [f"{first}, and {len(rest)} more: {text}"]
        )
    more = [f"... and {len(lines) - _MOST_PROBLEMS:,} more problems."] * (len(lines) > _MOST_PROBLEMS)
    return "\n".join(lines[:_MOST_PROBLEMS] + more)


def _concerns(key: Key, market: Market | None) -> bool:
    if key.instrument == "other":
        return False
    if market is None:
        return True
    return (
        market.currency in (key.curve[:3], key.curve[3:])
        if key.instrument == "fx_spot"
        else key.currency in ("", market.currency)
    )


@dataclass(frozen=True, eq=False)
class QuoteSet:
    """The result of `read_quotes`. A problem in a row is raised only when its market and date are selected."""

    _records: NDArray[Any] = field(repr=False)  # in order of day
    _keys: list[Key] = field(repr=False)
    _remarks: list[Remark] = field(repr=False)
    _origins: dict[int, Origin] = field(repr=False)
    _markets: tuple[Market, ...] = field(repr=False)
    _notes: list[Note] = field(repr=False)
    _cache: dict[object, Any] = field(default_factory=dict, repr=False)

    @cached_property
    def _days(self) -> NDArray[np.int32]:
        return np.ascontiguousarray(self._records["day"])

    def _on(self, day: int) -> NDArray[Any]:
        return self._records[slice(*np.searchsorted(self._days, np.array([day, day + 1], dtype=np.int32)))]

    def _concerned(self, market: Market | None) -> NDArray[np.bool_]:
        """For each record, whether it makes its day one of the market's."""
        about = [_concerns(key, market) and key.instrument not in ("fx_spot", "fixing") for key in self._keys]
        missing = np.array([remark.kind == "missing" for remark in self._remarks])
        return np.asarray(np.array(about)[self._records["key"]] & ~missing[self._records["remark"]])

    def dates(self, market: Market | None = None) -> list[dt.date]:
        """The dates on which there are quotes, of one market or of any."""
        days = np.unique(self._days[self._concerned(market)])
        return [from_day_number(day) for day in days if day != UNDATED]

    @property
    def markets(self) -> list[Market]:
        """The markets that the quotes name, or all but name. It is empty if any quote has no currency."""
        keys = [self._keys[number] for number in np.unique(self._records["key"][self._concerned(None)])]
        keys = [key for key in keys if key.tenor]
        named = {key.curve for key in keys}
        currencies = {key.currency for key in keys if key.instrument != "swaption"}
        if "" in currencies and not named & {m.name for m in self._markets}:
            return []
        term = {
            key.currency
            for key in keys
            if key.curve in ("", UNNAMED, "projection") and key.instrument in ("swap", "fra")
        }
        found = [
            m
            for m in self._markets
            if m.name in named or (m.currency in currencies and (m.overnight or m.currency in term))
        ]
        return [m for m in found if not any(other.discounting == m for other in found)]

    def subset(self, markets: Iterable[Market], dates: Iterable[dt.date]) -> "QuoteSet":
        """As much as `select` needs for some markets and dates, to send to a worker."""
        records = np.concatenate([self._on(day) for day in (UNDATED, *sorted(day_number(date) for date in dates))])
        origins = {number: self._origins[number] for number in np.unique(records["origin"]).tolist()}
        return dataclasses.replace(
            self, _records=records, _origins=origins, _cache={("series", m): self._series(m) for m in markets}
        )

    def fingerprint(self, date: dt.date) -> str:
        """A digest of all that `select` can see on a date. It is far quicker than selecting."""
        if "digests" not in self._cache:
            last = max(self._origins, default=0)
            how = [o.reading if (o := self._origins.get(i)) else None for i in range(last + 1)]
            self._cache["digests"] = [
                np.frombuffer(b"".join(hashlib.sha256(repr(item).encode()).digest()[:8] for item in items), np.uint64)
                for items in (self._keys, self._remarks, how)
            ]
        records = np.concatenate([self._on(UNDATED), self._on(day_number(date))])
        named = zip(self._cache["digests"], ("key", "remark", "origin"), strict=True)
        return hashlib.sha256(
            b"".join(digests[records[name]].tobytes() for digests, name in named) + records["value"].tobytes()
        ).hexdigest()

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
            names: dict[str, tuple[int, str]] = {}
            series = np.zeros(max(self._origins, default=0) + 1, dtype=np.int32)
            for number, origin in self._origins.items():
                series[number] = names.setdefault(re.sub(r"\d+", "", origin.file), (len(names), origin.file))[0]
            dated, owner = self._concerned(market) & (self._days != UNDATED), series[self._records["origin"]]
            self._cache["series", market] = [
                _Series(
                    file,
                    {
                        self._keys[number][1:3]
                        for number in np.unique(self._records["key"][own])
                        if self._keys[number].tenor
                    },
                    np.unique(self._days[own]),
                )
                for number, file in names.values()
                if (own := dated & (owner == number)).any()
            ]
        return self._cache["series", market]  # type: ignore[no-any-return]

    def _require_date(self, market: Market | None, date: dt.date | None) -> None:
        """Refuse a day that a dated file lacks, unless other files have its kinds of quote on that day."""
        day = day_number(date) if date else UNDATED
        lacking = [series for series in self._series(market) if day not in series.days]
        if not lacking or not date:
            return
        today = {
            self._keys[number][1:3] for number in np.unique(np.append(self._on(day)["key"], self._on(UNDATED)["key"]))
        }
        whose = f"{market.name} " if market else ""
        lines = [
            f"{series.file} has no {whose}quotes for {date}. It, or files named like it, have "
            f"{_listed([from_day_number(day) for day in series.days])}."
            for series in lacking
            if series.kinds - today
        ]
        if lines:
            raise (MissingDate if len(lacking) == len(self._series(market)) else MissingInput)("\n".join(lines[:20]))

    def _assigned(
        self, number: int, market: Market | None, known: dict[int, Any]
    ) -> tuple[Key, str, str] | Unreadable | None:
        key = self._keys[number]
        try:
            known[number] = (
                None
                if not _concerns(key, market)
                else selection.assign(key, market)
                if market and key.tenor
                else (key, "", "")
            )
        except Unreadable as error:
            known[number] = error
        return known[number]  # type: ignore[no-any-return]

    def _gather(
        self, market: Market | None, date: dt.date | None
    ) -> tuple[list[Quote], list[tuple[str, str]], list[Note]]:
        """The day's quotes of the market's currency, the problems of reading them, and what was passed over."""
        known = self._cache.setdefault(market, {})
        quotes, problems, incomplete, other_types = [], [], False, []
        passed: Counter[tuple[str, str]] = Counter()
        records = self._on(UNDATED).tolist() + (self._on(day_number(date)).tolist() if date else [])
        for _, number, value, origin_number, row, column, remark_number in records:
            origin, remark = self._origins[origin_number], self._remarks[remark_number]
            assigned = known[number] if number in known else self._assigned(number, market, known)
            if assigned is None:
                other = self._keys[number].instrument == "other"
                passed[origin.file, "of kinds that hwcal does not use" if other else "of other currencies"] += 1
            elif isinstance(assigned, Unreadable):
                problems.append((place(origin), str(assigned)))
            elif remark.kind in ("", "missing") or assigned[1]:
                quotes.append(Quote(assigned[0], value, origin, row, column, assigned[1] or remark.text, assigned[2]))
            elif remark.kind == "type":
                reason = f"the {origin.options.vol_type} vols are used"
                other_types.append((Quote(assigned[0], np.nan, origin, row, column, reason), remark.text))
            else:
                problems.append((place(origin, -1 if remark.kind == "table" else row, column), remark.text))
                incomplete |= remark.kind == "incomplete"
        with_vols = (
            {q.origin.file for q in quotes if q.key.instrument == "swaption" and not q.reason} if other_types else ()
        )
        quotes += [quote for quote, _ in other_types if quote.origin.file in with_vols]
        problems += [(place(quote.origin), text) for quote, text in other_types if quote.origin.file not in with_vols]
        if incomplete:
            raise MissingInput(_report(problems))
        return (
            quotes,
            problems,
            [
                Note(f"{file}: {count:,} rows {why} are passed over.", routine=True)
                for (file, why), count in passed.items()
            ],
        )

    def _nothing(
        self, market: Market | None, date: dt.date | None, unused: list[Quote], notes: list[Note]
    ) -> InputError:
        files = list(dict.fromkeys(origin.file for origin in self._origins.values()))
        named = ", ".join(files[:3]) + (f" and {len(files) - 3} more" if len(files) > 3 else "")
        found = ", ".join(m.name for m in self.markets)
        text = f"There are no {f'{market.name} ' if market else ''}quotes{f' for {date}' if date else ''} in {named}."
        if unused:
            return InputError(f"{text} The first, at {unused[0].place}, is not used: {unused[0].reason}.")
        why = f" There are for {found}." if found else "".join(f" {note.text}" for note in notes[:3])
        return MissingDate(text) if self._series(market) else InputError(text + why)

    def select(
        self, market: Market | None, date: dt.date | None, *, smiles: bool = True, excluded: Collection[str] = ()
    ) -> Selection:
        """A market's quotes on a date, with the undated ones. All of the day's problems are raised together.

        With no market, quotes are left on the curves that they name. Without `smiles`, vols away from the
        money are unused. `excluded` lists swaptions such as `1Yx20Y` to leave out.
        """
        quotes, problems, notes = self._gather(market, date)
        if not problems:
            self._require_date(market, date)
            if all(q.reason or (market and q.key.instrument in ("fx_spot", "fixing")) for q in quotes):
                raise self._nothing(market, date, [q for q in quotes if q.reason and q.value == q.value], notes)
        if market and date:
            accruing = any(q.key.instrument == "overnight_future" for q in quotes)
            since = str(date - dt.timedelta(105 * accruing))
            quotes = [q for q in quotes if q.key.instrument != "fixing" or since <= q.key.tenor < str(date)]
        notes += selection.prefer_own(quotes) + selection.prefer_vol_type(quotes)
        if market:
            selection.prefer_direct(quotes)
        selection.complete_vols(quotes, smiles=smiles, excluded=frozenset(excluded))
        clashes, duplicate_notes = screening.settle_duplicates(quotes)
        slips, unsure = screening.find_slips(quotes, market.currency if market else "")
        if problems := problems + [(quote.place, text) for quote, text in clashes + slips]:
            raise InputError(_report(problems))
        origins = {id(q.origin): q.origin for q in quotes if not q.reason}.values()
        notes = [Note(f"{place(origin)}: {text}") for origin in origins for text in origin.notes] + notes
        notes += [Note(f"{place(origin)}: {origin.skipped}", routine=True) for origin in origins if origin.skipped]
        files = {origin.file for origin in origins}
        notes += [note for note in self._notes if note.text.partition(", sheet ")[0] in files]
        return Selection(
            date, quotes, list(dict.fromkeys(notes + duplicate_notes + unsure + doubts.warnings(quotes, market, date)))
        )

"""A config that declares a desk's files as they are recognised."""

import dataclasses
import datetime as dt
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwcal.jobs.date_patterns import date_pattern, looks_dated
from hwlib.errors import InputError
from hwlib.locations import for_date, has_date_pattern
from hwlib.markets import Market, get_market, market_names
from hwlib.readers import QuoteSet, ReadOptions, Selection, Source, open_sources, read_quotes
from hwlib.readers.config_text import file_entry, for_any_day, toml_value
from hwlib.readers.days.problems import TO_COMPLETE, joined, problems_of, wanting
from hwlib.readers.declarations import Proposal
from hwlib.readers.labels.dates import DateReader, find_date

_IF_DAILY = "If each day has its own file, put a pattern such as {date:%y%m%d} in its path."
_HEAD = """\
# Settings for hwcal. Paths count from this file's folder, and {date} in one is the day of the run.
# Each table is read as it is declared here. A comment marks what was inferred: check it, and correct it if need be.
"""


@dataclass(frozen=True)
class FirstConfig:
    """The config's `text`, the last `date` of its files, and what stops them from being read, if anything does."""

    text: str
    markets: list[str]
    date: dt.date | None
    warnings: list[str]
    problems: str


def _last_days(quotes: QuoteSet, markets: Sequence[Market], date: dt.date | None) -> list[Selection | InputError]:
    found: list[Selection | InputError] = []
    for market in list[Any](markets) or [None]:
        try:
            found.append(quotes.select(market, date or max(quotes.dates(market), default=None)))
        except InputError as error:
            found.append(error)
    return found


def _reading(source: Source, markets: Sequence[Market], date: dt.date | None) -> object:
    """What a file gives, to compare two ways of reading it."""
    quotes = read_quotes([source])
    return quotes.dates(), [
        sorted((q.origin.sheet, q.row, q.column, repr((q.key, q.value))) for q in day.quotes if not q.reason)
        if isinstance(day, Selection)
        else None
        for day in _last_days(quotes, markets, date)
    ]


def _declared(
    source: Source, proposals: list[Proposal], markets: Sequence[Market], date: dt.date | None
) -> tuple[dict[str, Any], list[Proposal]]:
    """The fewest options, and the loosest declarations, that read a file as it was recognised."""
    options, tables = source.options.stated(), for_any_day(proposals)
    if any(proposal.wanted for proposal in tables) or not tables:
        return options, tables
    wanted = _reading(source, markets, date)

    def reads_alike(options: Mapping[str, Any], tables: list[Proposal]) -> bool:
        declarations = [proposal.declaration for proposal in tables]
        trial = dataclasses.replace(source, options=ReadOptions(**options), tables=declarations)
        return _reading(trial, markets, date) == wanted

    if not reads_alike(options, tables):
        tables = for_any_day(proposals, pinned=True)
    for name in list(options):
        fewer = {key: value for key, value in options.items() if key != name}
        if name != "currency" and reads_alike(fewer, tables):
            options = fewer
    return options, tables


def first_config(
    files: Sequence[str], names: Sequence[str], date: dt.date | None, flags: Mapping[str, Any], folder: Path
) -> FirstConfig:
    """Files whose names differ only by their dates get one entry, from the latest. `folder` is the config's."""
    options = ReadOptions(**flags)
    sources = [source for file in files for source in open_sources(for_date(file, date), options)]
    dates = DateReader(filter(None, (find_date(source.name) for source in sources)), options.date_order)
    series: dict[str, list[Source]] = {}
    for source in sources:
        series.setdefault(date_pattern(source.name, dates), []).append(source)
    quotes = read_quotes(sources)
    markets = [get_market(name) for name in names] or quotes.markets
    days = _last_days(quotes, markets, date)
    errors = [day for day in days if isinstance(day, InputError)]
    entries, warnings = [], []
    for pattern, members in series.items():
        latest = max(members, key=lambda s: dates.read(find_date(s.name) or "") if len(members) > 1 else dt.date.min)
        proposals = wanting(quotes.proposals(latest.name), latest.name, problems_of(errors))
        path = pattern if "://" in pattern or os.path.isabs(pattern) else os.path.relpath(pattern, folder)
        entry = file_entry(path, *_declared(latest, proposals, markets, date))
        if looks_dated(path) and not has_date_pattern(path):
            warnings.append(f"{path} is read on every date. {_IF_DAILY}")
            entry = f"# This one file is read on every date.\n# {_IF_DAILY}\n{entry}"
        entries.append(entry)
    listed = f"markets = {toml_value([market.name for market in markets])}"
    if not markets:
        listed = f'# To complete: {", ".join(market_names())}.\nmarkets = ["?"]'
        errors.append(InputError("The files do not say which market they are for."))
    selections = [day for day in days if isinstance(day, Selection)]
    warnings += [note.text for day in selections for note in day.notes if note.warning]
    return FirstConfig(
        "\n".join([f'{_HEAD}\n{listed}\nstore = "store"\n', *entries]),
        [market.name for market in markets],
        date or max(quotes.dates(), default=None),
        list(dict.fromkeys(warnings)),
        str(joined(errors)).partition(TO_COMPLETE)[0],
    )

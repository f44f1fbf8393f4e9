"""From the path of one day's file to the pattern of every day's."""

import datetime as dt
import os
import re

from hwlib.errors import InputError
from hwlib.locations import spell_date
from hwlib.readers.labels.dates import DateReader, find_date

_ORDERS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%d %m %y"),
    *("%m %d %y", "%d %^b %Y", "%d %^b %y", "%Y %^b %d"),
)
_UNPADDED = ("%-d %-m %Y", "%-m %-d %Y", "%Y %-m %-d", "%-d %b %Y", "%-d %^b %Y", "%b %-d %Y")
_MARKS = ("-", "", "_", ".", "/", " ")
_FORMATS = [order.replace(" ", mark) for order in (*_ORDERS, *_UNPADDED) for mark in _MARKS]
_MONTHS, _YEAR_AND_MONTH = ("%m", "%-m", "%b", "%B", "%^b"), ("%Y%m", "%Y-%m", "%Y_%m", "%b%Y", "%b %Y", "%B %Y")
# What a folder may be called, by the form of the one above it.
_FOLDERS = {
    "": ("%Y", *_YEAR_AND_MONTH),
    "%Y": (*_MONTHS, *_YEAR_AND_MONTH),
    **dict.fromkeys((*_MONTHS, *_YEAR_AND_MONTH), ("%d", "%-d")),
}


def _placeholder(form: str) -> str:
    return "{date}" if form == "%Y-%m-%d" else f"{{date:{form}}}"


def _with_folders(path: str, date: dt.date) -> str:
    """The path with patterns for the folders of the date's year, and then of its month and its day."""
    parts, last = re.split(r"([/\\])", path), ""
    for i in range(0, len(parts) - 1, 2):
        last = next((form for form in _FOLDERS.get(last, ()) if spell_date(date, form) == parts[i]), "")
        if last:
            parts[i] = _placeholder(last)
    return "".join(parts)


def date_pattern(path: str, dates: DateReader) -> str:
    """A path with `{date}` in place of its date.

    >>> date_pattern("2026/03/r_18MAR26.csv", DateReader([], None))
    '{date:%Y}/{date:%m}/r_{date:%d%^b%y}.csv'
    """
    try:
        date = dates.read(find_date(os.path.basename(path)) or find_date(path) or "")
    except InputError:
        return path
    pattern = path
    for form in sorted(_FORMATS, key=lambda form: (dates.order == "month-first") != form.startswith(("%m", "%-m"))):
        if len(spelt := spell_date(date, form)) > 6:
            pattern = re.sub(rf"(?<!\d){re.escape(spelt)}", _placeholder(form), pattern)
    return path if pattern == path else _with_folders(pattern, date)


def looks_dated(path: str) -> bool:
    """Whether a file's name has what may be a date."""
    name = os.path.basename(path)
    return bool(find_date(name) or re.search(r"\d{6}|20\d\d", name))

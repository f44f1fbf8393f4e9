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
_UNPADDED = ("%-d %-m %Y", "%-m %-d %Y", "%Y %-m %-d", "%-d %b %Y", "%b %-d %Y")
_MARKS = ("-", "", "_", ".", "/", " ")
_FORMATS = [order.replace(" ", mark) for order in (*_ORDERS, *_UNPADDED) for mark in _MARKS]
_FOLDERS = ("%Y/%m/%d", "%Y/%m", "%Y-%m", "%Y_%m", "%Y%m", "%Y")  # of a month's or a year's files


def _placeholder(form: str) -> str:
    return "{date}" if form == "%Y-%m-%d" else f"{{date:{form}}}"


def _with_folders(path: str, date: dt.date) -> str:
    for form in _FOLDERS:
        path = re.sub(rf"(?<![^/\\]){re.escape(spell_date(date, form))}(?=[/\\])", _placeholder(form), path)
    return path


def date_pattern(path: str, dates: DateReader) -> str:
    """A path with `{date}` in place of its date.

    >>> date_pattern("2026/03/r_18MAR26.csv", DateReader([], None))
    '{date:%Y/%m}/r_{date:%d%^b%y}.csv'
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

"""What one cell's text can be: a number, a tenor, a FRA, a date, or a mark for a missing quote."""

import math
import re
import unicodedata
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from hwlib.dates.tenors import Tenor, days_ahead
from hwlib.errors import InputError
from hwlib.readers.labels.dates import is_date, without_dates
from hwlib.readers.labels.vocabulary import meaning, vocabulary
from hwlib.readers.options import Unreadable

_PLAIN = str.maketrans(
    {**dict.fromkeys("−–—‐‑", "-"), "×": "x", "’": "'", **dict.fromkeys("\u200b\u200e\u200f\ufeff\x1a")}
)
_NOT_AVAILABLE = re.compile(r"#?n[./]?a\.?(?: .*)?|-+", re.I)
_NUMBER = re.compile(r"([-+(]?) ?(\d[\d.,' ]*?|[.,]\d+)(e[-+]?\d{1,3})? ?(%|bps?)?([-)]?)", re.I)
_DECIMAL = re.compile(r"-?(?:([1-9]\d{0,2}\.\d{3})|\d{1,20}\.\d{1,30})", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*")
UNIT = r"(?:d(?:ays?|y)?|w(?:eeks?|ks?)?|m(?:onths?|os?|on|ths?)?|y(?:ears?|rs?)?)"
TENOR = rf"\d+(?:[.,]\d+)?[ -]?{UNIT}(?: ?\d+ ?m(?:onths?|os?)?)?"
CURRENCIES: list[str] = vocabulary()["currencies"]
PAIR = re.compile("({0})/?({0})".format("|".join(CURRENCIES)), re.I)
SCALES = {"decimal": 1.0, "percent": 1e-2, "bp": 1e-4, "daily-bp": 1e-4 * 252**0.5}
CELL = [("text", "O"), ("kind", "i1"), ("value", "f8"), ("scale", "f8"), ("mark", "U1"), ("doubtful", "?")]
_OPTION = re.compile(r" opt(ion)?$", re.I)  # brokers write an expiry as 1M Opt
_COUNTED = re.compile(r"(\d+) ?([^\W\d]{2,}|[Jj])")
_FRA = re.compile(rf"(?:fra ?)?(\d+) ?({UNIT})? ?(?:x|-|/|v) ?(\d+) ?({UNIT})?(?: ?fra?)?", re.I)


class Kind(IntEnum):
    EMPTY = 0
    NUMBER = 1
    MISSING = 2
    TENOR = 3  # or anything else that says what a row quotes: a FRA, a swaption, a currency pair
    DATE = 4
    TEXT = 5


@lru_cache(maxsize=8192)
def clean(text: str) -> str:
    """The text with plain spaces, minus signs and digits, tenors in English, and no spreadsheet's text marks."""
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN)
    text = " ".join(text.split())
    if text[:1] in ("'", '"', "="):
        text = re.sub(r"""^=?"(.*)"$|^'(.*?)'?$""", lambda m: m[1] or m[2] or "", text).strip()
    if text[-1:].isalpha() and (counted := _COUNTED.fullmatch(text)) and (unit := meaning("foreign_unit", counted[2])):
        return counted[1] + unit
    return text


class Number(NamedTuple):
    """`scale` is that of a % or bp in the cell, else 0. `mark` is its decimal mark, if it shows one.

    `1,234` has the value 1.234 and is `doubtful`: where the decimal mark is a point, it is 1234.
    """

    value: float
    scale: float = 0.0
    mark: str = ""
    doubtful: bool = False


@lru_cache(maxsize=8192)
def parse_number(text: str) -> Number | None:
    """The number in a cleaned cell, or None."""
    match = _NUMBER.fullmatch(text) if len(text) < 60 else None
    if not match or (match[1], match[5]) not in (("", ""), ("+", ""), ("-", ""), ("(", ")"), ("", "-")):
        return None
    digits = match[2]
    mark = max(".,", key=digits.rfind) if "." in digits or "," in digits else ""
    if digits.count(mark) > 1:
        mark = ""
    whole, _, fraction = digits.partition(mark) if mark else (digits, "", "")
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    if not (whole + fraction).isdecimal():
        return None
    value = float(f"{whole or 0}.{fraction}{match[3] or ''}") * (-1 if match[1] == "-" or match[5] else 1)
    scale = {"%": 1e-2, "b": 1e-4, "": 0.0}[(match[4] or "")[:1].lower()]
    return Number(value, scale, mark, bool(mark and not match[3] and _GROUPED.fullmatch(digits)))


def two_sides(text: str) -> tuple[str, str] | None:
    """The numbers in `4.10/4.12`. They must be close: the 12 of `4.10/12` is a broker's shorthand, and `3/6` a FRA."""
    left, _, right = (part.strip() for part in text.partition("/"))
    bid, ask = parse_number(left), parse_number(right)
    if not (bid and ask) or bid.scale not in (0, ask.scale) or right.endswith(","):
        return None
    gap, size = ask.value - bid.value, max(abs(bid.value), abs(ask.value))
    decimals = {len(side.rstrip(" %bpsBPS").partition(bid.mark or ".")[2]) for side in (left, right)}
    if len(decimals) > 1:
        return (left, right) if 0 <= gap <= 0.2 * size else None
    near_zero = bid.mark and abs(gap) <= 50 * 10.0 ** -decimals.pop()
    return (left, right) if abs(gap) <= 0.2 * size or near_zero else None


class Term(NamedTuple):
    """A tenor in its standard spelling, with the start that its spelling implies, and whether it is a FRA."""

    start: str
    tenor: str
    fra: bool = False


def _short_term(text: str) -> Term | None:
    found = vocabulary()["short_tenor"].get(re.sub(r"[/ .-]", "", text).upper())
    return Term(*found) if found else None


@lru_cache(maxsize=8192)
def parse_term(text: str) -> Term:
    """Read `10Y`, `18 MO`, `ON`, `SW`, `3x9` or `3m-9m`."""
    text = _OPTION.sub("", text)
    if short := _short_term(text):
        return short
    try:
        if fra := _FRA.fullmatch(text):
            start, end = Tenor.parse(fra[1] + (fra[2] or "M")), Tenor.parse(fra[3] + (fra[4] or "M"))
            if not start.days + start.weeks and 0 < (months := end.months - start.months) <= 12:
                return Term(str(start) if start.months else "0M", str(Tenor(months=months)), fra=True)
        if re.fullmatch(r"1[.,]5 ?m(onths?|os?)?", text, re.I):
            return Term("", "6W")
        return Term("", str(Tenor.parse(text.replace(",", "."))))
    except InputError as error:
        raise Unreadable(str(error)) from None


def split_pair(text: str) -> tuple[str, str] | None:
    """The expiry and the tenor in `1Yx10Y`, `1y10y` or `1x10`."""
    if found := re.fullmatch(r"(\d\d?) ?x ?(\d\d?)", text, re.I):
        return f"{found[1]}Y", f"{found[2]}Y"
    found = re.fullmatch(rf"({TENOR}) ?[x/-] ?({TENOR})|(\d+[dwmy]) ?(\d+y)", text, re.I)
    return (found[1] or found[3], found[2] or found[4]) if found else None


@lru_cache(maxsize=8192)
def years(tenor: str) -> float:
    """The nominal length of a tenor in its standard spelling."""
    return Tenor.parse(tenor).years if (days := days_ahead(tenor)) is None else days / 365


@lru_cache(maxsize=8192)
def kind_of(text: str) -> Kind:
    """The kind of a cleaned cell that is not a number."""
    if not text:
        return Kind.EMPTY
    if len(text) > 60:
        return Kind.TEXT
    if _NOT_AVAILABLE.fullmatch(text) or text.lower() in vocabulary()["missing"]:
        return Kind.MISSING
    if is_date(text):
        return Kind.DATE
    if days_ahead(text) is not None:
        return Kind.TENOR
    text = _OPTION.sub("", text)
    if re.fullmatch(rf"{TENOR}(?: ?[x/-]? ?{TENOR})?", text, re.I) or _FRA.fullmatch(text) or PAIR.fullmatch(text):
        return Kind.TENOR
    return Kind.TENOR if _short_term(text) else Kind.TEXT


def read_cell(text: str) -> tuple[str, int, float, float, str, bool]:
    """A `CELL`: the cleaned text, its kind, and the fields of its `Number`. Most are plain decimals."""
    if plain := _DECIMAL.fullmatch(text):
        return text, Kind.NUMBER, float(text), 0.0, ".", plain[1] is not None
    text = clean(text)
    number = parse_number(text)
    return (text, Kind.NUMBER, *number) if number else (text, kind_of(text), math.nan, 0.0, "", False)


@lru_cache(maxsize=16384)
def essence(text: str) -> str:
    """What must stay the same in a header or a title: not its case, spacing, punctuation, dates or decimal mark."""
    if number := parse_number(clean(text)):
        return f"{number.value:g} {number.scale}"
    return re.sub(r"[^\w%+{}.-]|_|(?<=[a-z])[-.]", "", without_dates(clean(text).lower())) or text


def shown(text: str) -> str:
    """A cell's text as a message quotes it."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def as_text(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return "'" + text if text[:1] in ("=", "+", "-", "@", "\t", "\r") else text

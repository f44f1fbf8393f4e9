"""What a title, a header or a name says about the numbers under it."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from hwlib.markets import Market
from hwlib.readers.cells import CURRENCIES, TENOR
from hwlib.readers.dates import find_date
from hwlib.readers.tickers import in_words

_OTHER_RATES = r"FED ?FUNDS?|EFFR|LIBOR|BSBY|CORRA|CDOR|BBSW|STIBOR|NIBOR|TIBOR|WIBOR"
# Each table is in order of precedence.
_UNITS = {
    "daily-bp": r"bps? ?(/|per|a) ?day|daily (bps?|basis points?)|bps? \(?daily",
    "bp": r"\bbps?\b|basis ?points?|\bbpvols?\b",
    "percent": r"(?<!\d)%|per ?cent|\bpct\b",
    "decimal": r"\bdecimals?\b",
}
_VOL_TYPES = {
    "premium": r"\bpremi(ums?|a)\b",
    "shifted-lognormal": r"\bshifted|\bsln(vols?)?\b|displaced",
    "lognormal": r"\blog ?-?normal|\bblack\b|\bln ?vols?\b",
    "normal": r"\bnormal\b|\bbachelier|\bnvols?\b|\bbpvols?\b",
}
_INSTRUMENTS = {
    "swaption": r"\bswaptions?\b|\b(n|ln|sln|bp)?vols?\b|\bvolatilit",
    "fixing": r"\bfixings?\b",
    "fx_spot": r"\bfx\b",
    "discount_factor": (
        r"\bdiscount ?factors?\b|\bdfs?\b|^discounts?$|^[pdb] ?\((0[,;] ?)?t\)$|"
        r"\bzcb\b(?! (rate|yield))|\bzero.coupon (bond )?prices?"
    ),
    "zero_rate": r"\bz[eé]ros?\b|nullkupon|\bzc\b|\bzerorates?\b|\bspot (rates?|yields?|curves?)\b",
    "basis": r"\bbasis\b(?! ?points?)",
    "overnight_future": r"\b(overnight|oi|ois) futures?\b",
    "future": r"\bfut(ures?)?\b",
    "fra": r"\bfras?\b",
    "deposit": r"\bdepo(sit)?s?\b|^(cash|mm|money market)$",
    "ois": r"\bois\b|\bovernight index",
    "swap": r"\bswaps?\b|\birs\b",
}
_COMPOUNDING = {
    "continuous": r"\bcontinuous|\b(na)?cc\b|\bcont\b",
    "semiannual": r"\bsemi",
    "annual": r"\bannual(ly)?\b",
    "simple": r"\bsimpl[ey]\b",
}
_AMOUNT = r"(?P<n>\d+(?:[.,]\d+)?)(?![\d.,]*[ -]?[dwmy]\b) ?(?P<u>bps?|%)?"
_SHIFT = re.compile(rf"(?:shift(?:ed)?|displace(?:d|ment))(?: by| of| size| is)? ?[:=(]? ?{_AMOUNT}")
_NOT_THE_AS_OF = (
    r"(?:export|generat|print|creat|download|retriev|extract|sav|updat|settl|spot)\w*(?: (?:on|at|date))?:? ?\S*"
)


class Hints(NamedTuple):
    """Each field is empty, or None, where the text says nothing. `date` is as it is spelt."""

    unit: str = ""
    vol_type: str = ""
    instrument: str = ""
    compounding: str = ""
    currency: str = ""
    curve: str = ""
    float_tenor: str = ""
    date: str = ""
    offset: float | None = None
    shift: float | None = None


def first_of(hints: Iterable[Hints]) -> Hints:
    """Each field from the first of `hints` that has it."""
    fields = zip(Hints(), *hints, strict=True)
    return Hints._make(next((v for v in values if v not in ("", None)), values[0]) for values in fields)


def _first(table: dict[str, str], text: str) -> str:
    return next((name for name, pattern in table.items() if re.search(pattern, text)), "")


def _amount(match: re.Match[str]) -> float:
    """A shift or an offset: in its own unit, else in bp from 5 up, in percent from 0.1 up, else a decimal."""
    number = float(match["n"].replace(" ", "").replace(",", "."))
    unit = match["u"] or ("bp" if abs(number) >= 5 else "%" if abs(number) >= 0.1 else "")
    return round(number * {"b": 1e-4, "%": 1e-2, "": 1.0}[unit[:1]], 12)


def _offset(text: str) -> tuple[float | None, str]:
    """The strike offset that a text names, and the text without it."""
    text = re.sub(r"\b(?:minus ?|m)(?=\d+(?:bps?)?\b)", "-", re.sub(r"\b(?:plus ?|p)(?=\d+(?:bps?)?\b)", "+", text))
    signed = _AMOUNT.replace("<n>", "<n>[-+]")
    found = re.search(rf"(?:offset|moneyness)(?: ?\(?bps?\)?)? ?[:=]? ?{_AMOUNT.replace('<n>', '<n>[-+]?')}", text)
    near = rf"atmf? ?{_AMOUNT.replace('<n>', '<n>[-+] ?')}", rf"(?:^|[ (]){signed}(?:$|(?<=[ps%])|[ )])", rf"{signed}$"
    for match in (match for pattern in near for match in re.finditer(pattern, text)):
        # With no unit only a round number of bp counts: the -1 of `vols-1.csv` is no strike.
        size = abs(float(re.sub("[ ,]", lambda mark: "." * (mark[0] == ","), match["n"])))
        if match["u"] or (size <= 500 and size % (5 if match[0].startswith("atm") or match[0] == text else 12.5) == 0):
            found = found or match
    if found:
        return _amount(found), text.replace(found[0], " ")
    return 0.0 if re.search(r"\batmf?\b|at.the.money", text) else None, text


def _names(text: str, names: Iterable[str]) -> list[str]:
    spaced = (re.escape(name.upper()).replace(r"\-", "[ -]?").replace(r"\ ", "[ -]?") for name in names)
    return [name for name, form in zip(names, spaced, strict=True) if re.search(rf"(?<![A-Z]){form}(?![A-Z])", text)]


def _curve(text: str, markets: Sequence[Market]) -> tuple[str, str]:
    """The currency and the curve that a text names. A rate that is no market's keeps its own name."""
    currencies = _names(text, CURRENCIES)
    named = [m for m in markets if _names(text, [m.name])] or [m for m in markets if _names(text, m.aliases)]
    # "Euribor swaps, ESTR discounting" is about Euribor.
    named = [m for m in named if not any(other.discounting and other.discounting.name == m.name for other in named)]
    if len(named) == 1:
        return named[0].currency, named[0].name
    for market in markets:
        if proxies := _names(text, market.proxies):
            return market.currency, proxies[0]
    other = re.search(rf"\b({_OTHER_RATES})\b", text)
    return currencies[0] if len(currencies) == 1 and not named else "", other[0] if other else ""


@lru_cache(maxsize=16384)
def read_hints(text: str, markets: tuple[Market, ...] = ()) -> Hints:
    """Everything that a text states."""
    lower = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|_", " ", in_words(text[:400])).lower()
    as_of = re.search(r"as ?of|\bcob\b|valuation|close", lower)
    date = (as_of and find_date(lower[as_of.end() :])) or find_date(re.sub(_NOT_THE_AS_OF, "", lower)) or ""
    rest = lower.replace(date, " ") if date else lower
    shift = _SHIFT.search(rest) or re.search(rf"{_AMOUNT} (?:shift|displacement)", rest)
    rest = rest.replace(shift[0], " shifted " if _amount(shift) else " ") if shift else rest
    offset, rest = _offset(rest)
    floats = re.search(rf"(?:ibor[ -]?|\bvs?\.? )({TENOR})\b|\b({TENOR})[ -]?[a-z]*ibor", rest)
    slang = re.search(r"\b(?:vs?\.?|against|irs|swaps?) ([136])s\b", rest)
    monthly = re.search(r"\bsr1\b|\b(1|one)[ -]?m(onth)?\b.*\bfut|\bfut\w*\W+1m\b", rest)
    instruments = [name for name, pattern in _INSTRUMENTS.items() if re.search(pattern, rest)]
    if {"deposit", "fra", "future"} & set(instruments[:1]) and {"ois", "swap"} & set(instruments):
        instruments = []  # "Deposits and swaps" says nothing about any one row
    currency, curve = _curve(rest.upper(), markets)
    return Hints(
        unit=_first(_UNITS, rest),
        vol_type=_first(_VOL_TYPES, rest),
        instrument=instruments[0] if instruments else "",
        compounding=_first(_COMPOUNDING, rest),
        currency=currency,
        curve=curve,
        float_tenor=(floats[1] or floats[2]) if floats else f"{slang[1]}m" if slang else "1m" * bool(monthly),
        date=date,
        offset=offset,
        shift=_amount(shift) if shift else None,
    )


def name_hints(name: str, markets: tuple[Market, ...]) -> Hints:
    """What a file's name says, but never a unit or a type. Its folder can add the date and the currency."""
    *folders, file = re.split(r"[\\/]", name)
    stem = re.sub(r"(\.[A-Za-z]\w*)+$", "", file)
    above = read_hints(folders[-1], markets) if folders else Hints()
    nested = re.search(r"(?:^|/|=)(\d{4}[-/]?\d\d[-/]?\d\d)(?:/[^/]+){0,2}$", "/".join([*folders, stem]))
    date = above.date or (nested and find_date(nested[1])) or ""
    # A folder named for a currency or a rate and nothing else; any other name may be a coincidence.
    labelled = bool(folders) and folders[-1].upper() in (above.currency, above.curve)
    folder = Hints(currency=above.currency if labelled else "", date=date)
    own = read_hints(stem, markets)._replace(unit="", vol_type="", compounding="")
    if own.instrument == "swaption" and re.search(r"rate|curve|ois|quote|swap(?!tion)", stem.lower()):
        own = own._replace(instrument="")
    return first_of([own, folder])

"""What a number is a quote of."""

import difflib
import re
from collections.abc import Mapping
from typing import NamedTuple

from hwlib.dates.tenors import Tenor, days_ahead
from hwlib.errors import InputError
from hwlib.markets import Market
from hwlib.readers.cells import PAIR, TENOR, Kind, kind_of, parse_number, parse_term, shown
from hwlib.readers.dates import DateReader, contract_month, is_date
from hwlib.readers.hints import Hints, first_of, read_hints
from hwlib.readers.options import Unreadable
from hwlib.readers.tickers import in_words

POINTS = ("discount_factor", "zero_rate")
FUTURES = ("future", "overnight_future")
RATES = ("", "deposit", "fra", "ois", "swap", "zero_rate")
_PERIODS = {"daily": "1D", "monthly": "1M", "quarterly": "3M", "semi": "6M", "semiannual": "6M", "annual": "1Y"}
_CURVE_ROLES = {
    "discount": r"(ois|discount(ing)?|disc|overnight|1d|rfr)( curve)?",
    "projection": r"(projection|proj|forward(ing)?|fwd|forecast|swaps?|irs|\d+m)( curve)?",
}


_KNOWN = (
    (
        "instrument",
        "an instrument",
        "deposit, fra, future, ois, swap, basis, zero rate, discount factor, fixing, fx, swaption",
    ),
    ("quote_type", "a type of quote", "normal, lognormal, shifted lognormal, premium, or a zero rate's compounding"),
)


class Key(NamedTuple):
    """The columns of the product's own layout, less the date and the value. Empty is not yet known.

    A swaption's `start` is its expiry, a fixing's `tenor` its date, and an FX spot's `curve` its pair. A
    zero rate's `quote_type` is its compounding.
    """

    currency: str = ""
    curve: str = ""
    instrument: str = ""
    start: str = ""
    tenor: str = ""
    float_tenor: str = ""
    strike_offset: float | None = None
    strike: float | None = None
    quote_type: str = ""
    shift: float | None = None

    @property
    def label(self) -> str:
        if self.instrument == "swaption":
            away = f" {self.strike_offset * 1e4:+g} bp" if self.strike_offset else ""
            return f"{self.start} x {self.tenor}{away if self.strike is None else f' at {self.strike:.4%}'}"
        if self.instrument == "fx_spot":
            return "spot"
        dated = self.instrument in ("fra", *FUTURES)
        return f"{f'{self.start}+' if dated else ''}{self.tenor} {self.instrument.replace('_', ' ')}".strip()


OWN_COLUMNS = ("date", *Key._fields, "value")


def tenor_of(text: str) -> str:
    """A plain tenor, longer than 0, in its standard spelling."""
    term = parse_term(text)
    if term.fra or term.tenor == "0D":
        raise Unreadable(f"{shown(text)} is not a tenor such as 6M or 10Y.")
    return term.tenor


def _decimal(text: str, what: str, scale: float, limit: float) -> float:
    """A strike, offset or shift. `scale` is its column's unit, or 0 if the header names none."""
    number = parse_number(re.sub(r"(?i)^atmf? ?", "", text) or "0")
    if number is None:
        raise Unreadable(f"the {what} {shown(text)} is not a number.")
    size = abs(number.value)
    if not (scale := number.scale or scale):
        if limit < size < 5 or (what == "strike" and size > limit):
            raise Unreadable(f"the {what} {text} has no unit. Write % or bp in the cell or in its column's header.")
        scale = 1.0 if size <= limit else 1e-4
    return round(number.value * scale, 14) + 0.0


def _swaption(base: Key, fields: Mapping[str, str], hints: Hints, scales: Mapping[str, float]) -> Key:
    expiry, tenor = fields.get("expiry") or fields.get("start", ""), fields.get("tenor", "")
    if not (expiry and tenor):
        pair = re.fullmatch(rf"({TENOR}) ?[x/-] ?({TENOR})|(\d+[dwmy]) ?(\d+y)", expiry or tenor, re.I)
        in_years = re.fullmatch(r"(\d\d?) ?x ?(\d\d?)", expiry or tenor, re.I)
        if not (pair := pair or in_years):
            raise Unreadable(f"a vol needs an expiry and a tenor, and this one has only {shown(expiry or tenor)}.")
        expiry, tenor = (part + "Y" * bool(in_years) for part in pair.groups() if part)
    offset, strike, shift = hints.offset or 0.0, None, hints.shift
    if text := fields.get("strike_offset"):
        offset = _decimal(text, "strike offset", scales.get("strike_offset", 0.0), 0.1)
    elif (text := fields.get("strike", "")).lower().startswith(("atm", "+")):
        offset = _decimal(text, "strike offset", scales.get("strike", 0.0), 0.1)
    elif text and (scales.get("strike") == 1e-4 or "bp" in text.lower()):
        raise Unreadable("a strike in bp could be absolute or from the money. Call the column 'offset', or use %.")
    elif text:
        strike = _decimal(text, "strike", scales.get("strike", 0.0), 0.15)
    if text := fields.get("shift"):
        shift = _decimal(text, "shift", scales.get("shift", 0.0), 0.1)
    return base._replace(
        instrument="swaption",
        start=tenor_of(expiry),
        tenor=tenor_of(tenor),
        strike_offset=offset if strike is None else None,
        strike=strike,
        quote_type=hints.vol_type,
        shift=shift,
    )


def _fra_ending(text: str, labels: list[str]) -> str:
    """A terminal lists a FRA under its end, and gives its period in a name or a code beside it."""
    periods = (found[0] for label in labels if (found := re.search(r"\b\d+ ?x ?\d+\b", in_words(label), re.I)))
    if (period := next(periods, "")) and kind_of(text) == Kind.TENOR and not (end := parse_term(text)).fra:
        start, length, _ = parse_term(period)
        if Tenor.parse(start).months + Tenor.parse(length).months == Tenor.parse(end.tenor).months:
            return period
    return text


def _rate(base: Key, fields: Mapping[str, str], hints: Hints, dates: DateReader) -> Key:
    instrument, text, start = base.instrument, fields.get("tenor", ""), fields.get("start", "")
    if fields.get("end"):
        text, start = f"{start}-{fields['end']}", ""
    if instrument in FUTURES:
        if not (month := contract_month(start or text)):
            raise Unreadable(
                f"a future needs the month in which its period starts, such as 2026-03; got {shown(start or text)}."
            )
        usual = "1M" if hints.float_tenor == "1m" else "3M"
        return base._replace(start=month, tenor=tenor_of(text) if start and text else usual)
    if contract_month(text) and not is_date(text):
        raise Unreadable(f"{shown(text)} is not a tenor. If it is a future's month, give it the instrument 'future'.")
    if is_date(text) or re.fullmatch(r"\d{5}", text):
        if instrument not in (*POINTS, "fixing"):
            raise Unreadable(
                f"the maturity {text} is a date, which only discount factors and zero rates can have. "
                "Par rates need their tenors; if these are not par rates, give --instrument zero_rate or "
                "discount_factor."
            )
        tenor = dates.read(text).isoformat()
    elif instrument in POINTS and days_ahead(text) is not None:
        tenor = text
    else:
        term = parse_term(text)
        if term.fra and instrument in POINTS:
            raise Unreadable(f"{shown(text)} is a FRA, in a table of {instrument.replace('_', ' ')}s.")
        instrument = "fra" if term.fra else instrument
        start = str(Tenor.parse(start)) if start and start.lower() != "spot" else term.start
        tenor, start = term.tenor, "0M" if instrument == "fra" and start == "0D" else start
        if (
            instrument == "fixing"
            or (instrument == "fra" and not start)
            or (tenor == "0D" and instrument not in POINTS)
        ):
            raise Unreadable(f"{shown(text)} is not the period of a {instrument or 'rate'}; write it as 1D, 6M or 3x9.")
    floats = fields.get("float_tenor") or (hints.float_tenor if instrument in ("", "swap") else "")
    floats = _PERIODS.get(re.sub(r"\W", "", floats.lower()), floats)
    floats = "/".join(tenor_of(part) for part in re.split(r" ?(?:/|vs?\.?) ?", floats) if part)
    if instrument == "basis" and "/" not in floats:
        raise Unreadable("a basis needs its two tenors, such as 3M/6M, in a float_tenor column.")
    compounding = hints.compounding if instrument == "zero_rate" else ""
    if instrument in POINTS:  # TN and SN end later than ON, by their starts
        start = start if tenor == "1D" and start != "0D" else ""
    return base._replace(instrument=instrument, start=start, tenor=tenor, float_tenor=floats, quote_type=compounding)


def named_curve(text: str, markets: tuple[Market, ...]) -> Hints:
    """What a curve column or option names: a market's curve, a role, or some other curve."""
    found = read_hints(text, markets)
    role = next((role for role, pattern in _CURVE_ROLES.items() if re.fullmatch(pattern, text, re.I)), "")
    if role or found.curve:
        floats = text if re.fullmatch(r"\d+m", text, re.I) else found.float_tenor
        return Hints(currency=found.currency, curve=found.curve or role, float_tenor=floats)
    if found.instrument or text.upper() == found.currency:
        return Hints(currency=found.currency, instrument=found.instrument)
    names = [name for market in markets for name in (market.name, *market.aliases)]
    if close := difflib.get_close_matches(text.upper(), names, 1, 0.85):
        raise Unreadable(f"{shown(text)} is not a curve. Did you mean {close[0]}?")
    return Hints(currency=found.currency, curve=text[:60])


def make_key(
    fields: Mapping[str, str],
    context: Hints,
    scales: Mapping[str, float],
    markets: tuple[Market, ...],
    dates: DateReader,
) -> Key:
    """The key of a row, from its cells by role and from what its column, table and file say."""
    pair = next(filter(None, (PAIR.fullmatch(fields.get(role, "")) for role in ("curve", "currency", "tenor"))), None)
    if pair and fields.get("tenor", "").lower() in ("", "spot", pair[0].lower()):
        return Key(pair[1].upper(), (pair[1] + pair[2]).upper(), "fx_spot")
    if pair:
        return Key(curve=pair[0], instrument="other")  # an FX forward
    currency = re.sub(r"\W", "", fields.get("currency", "").upper())
    if not re.fullmatch("([A-Z]{3}){0,2}", currency):
        raise Unreadable(f"{shown(fields['currency'])} is not a currency such as EUR.")
    own = [Hints(currency=currency)]
    if text := fields.get("curve"):
        own.append(named_curve(text, markets))
        if len(currency) == 3 and own[-1].currency not in ("", currency):
            raise Unreadable(f"the curve {shown(text)} is not in its row's currency, {currency}.")
    for role, wanted, known in _KNOWN:
        if text := fields.get(role):
            found = read_hints(text, markets)
            if text.lower() in ("payer", "receiver", "straddle") and context.vol_type != "premium":
                found = Hints(instrument="swaption")  # a vol is the same on either side
            if not (
                found.instrument
                or found.vol_type
                or found.compounding
                or found.curve
                or text.lower() in ("rate", "price", "par", "mid")
            ):
                raise Unreadable(f"{shown(text)} is not {wanted} that hwcal knows: {known}.")
            own.insert(1, found._replace(offset=None, date=""))
    labels = [text for role, text in fields.items() if role.startswith("label") and text]
    for label in labels:
        if "expiry" in fields and re.fullmatch(r"(atm )?(strikes?|fwds?|forwards?)( rates?)?", label, re.I):
            return Key(instrument="other")  # a terminal shows each vol's strike under it
        own.append(read_hints(label, markets)._replace(offset=None, date=""))
    stated = first_of(own)
    if stated.currency and stated.currency != context.currency:
        context = context._replace(curve="" if context.currency else context.curve, float_tenor="")
    hints = first_of([stated, context._replace(float_tenor="") if stated.curve else context])
    tenor = fields.get("tenor", "")
    if not (stated.instrument or fields.get("start")) and kind_of(tenor) == Kind.TENOR:
        long = re.fullmatch(r"([2-9]|\d\d) ?y[a-z]*", tenor, re.I)  # a title or a name need not describe every row
        if hints.instrument in (*FUTURES, "fixing") or (long and hints.instrument == "deposit"):
            hints = hints._replace(instrument="")
    if hints.compounding == "continuous" and not hints.instrument:  # no par rate is quoted so
        hints = hints._replace(instrument="zero_rate")
    base = Key(hints.currency, hints.curve, hints.instrument)
    try:
        if hints.instrument == "fx_spot":
            letters = re.sub("[^A-Z]", "", (fields.get("curve") or fields.get("currency", "")).upper())
            if len(letters) != 6:
                raise Unreadable("an FX spot needs its pair, such as EURUSD, in the curve column.")
            return Key(letters[:3], letters, "fx_spot")
        if (
            fields.get("expiry")
            or stated.instrument == "swaption"
            or stated.vol_type
            or (hints.instrument == "swaption" and not re.fullmatch(TENOR, fields.get("tenor", ""), re.I))
        ):
            return _swaption(base, fields, hints, scales)
        if hints.instrument == "swaption":
            if "expiry" in fields:
                raise Unreadable("the row has no expiry. If it holds the vols' strikes, label it Strike or remove it.")
            raise Unreadable("a vol needs an expiry and a tenor. If these are rates, give --instrument swap.")
        if hints.instrument == "fra" and tenor and not fields.get("start"):
            fields = {**fields, "tenor": _fra_ending(tenor, labels)}
        return _rate(base, fields, hints, dates)
    except InputError as error:
        raise Unreadable(str(error)) from None

"""A row's key, from its cells by role and from the facts of its column."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hwlib.dates.tenors import Tenor, days_ahead
from hwlib.readers.cells import PAIR, SCALES, Kind, kind_of, parse_number, parse_term, shown, split_pair
from hwlib.readers.keys import FUTURES, POINTS, Key, tenor_of
from hwlib.readers.labels.dates import DateReader, contract_month, is_date
from hwlib.readers.labels.facts import Facts, in_order
from hwlib.readers.labels.lexicon import Lexicon
from hwlib.readers.labels.vocabulary import meaning, says
from hwlib.readers.options import Unreadable
from hwlib.readers.records.bare_tenors import BareTenors

_FUTURES = (*FUTURES, "monthly_future")
ONE_TERM = (
    "a swaption needs an expiry and a tenor, and {}. If these are caps or rates, give --instrument cap or "
    "--instrument swap."
)
_BY_END = " If FRAs are listed by their ends, declare fras_to."
_KNOWN = {
    "instrument": "an instrument that hwcal knows: deposit, fra, future, ois, swap, basis, zero rate, discount factor, "
    "fixing, fx, swaption, cap, floor",
    "quote_type": "a type of quote that hwcal knows: normal, lognormal, shifted lognormal, premium, or a compounding",
}


def _float_tenor(text: str) -> str:
    """`6M`, `Quarterly`, or the `3M/6M` of a basis, in the standard spelling."""
    parts = re.split(r" ?(?:/|vs?\.?) ?", meaning("period", text) or text)
    return "/".join(tenor_of(part) for part in parts if part)


@dataclass(frozen=True)
class KeyMaker:
    """`units` are those of strikes, shifts and forwards, and `bare` spells the axes that hold bare numbers."""

    lexicon: Lexicon
    dates: DateReader
    units: Mapping[str, str]
    bare: Mapping[str, BareTenors]
    fras_to: str
    futures_by: str
    doubts: set[str] = field(default_factory=set)

    def key(self, cells: dict[str, str], column: Facts) -> tuple[Key, Facts]:
        """The key, and the index that it is on. What a row says comes before what its column does."""
        tenor = cells.get("tenor", "")
        pair = next(filter(None, map(PAIR.fullmatch, (cells.get("curve", ""), cells.get("currency", ""), tenor))), None)
        if pair and tenor.lower() in ("", "spot", pair[0].lower()):
            return Key(pair[1].upper(), (pair[1] + pair[2]).upper(), "fx_spot"), Facts()
        if pair:
            return Key(curve="FX forwards", instrument="other"), Facts()
        own = self._stated(cells)
        facts = own.over(column)
        if column.instrument in POINTS:  # whatever quote each row was made from
            facts = facts._replace(instrument=column.instrument)
        elif not (own.instrument or cells.get("start")):  # a title need not describe every row
            long_deposit = facts.instrument == "deposit" and re.fullmatch(r"([2-9]|\d\d) ?y[a-z]*", tenor, re.I)
            if long_deposit or (facts.instrument in (*_FUTURES, "fixing") and kind_of(tenor) == Kind.TENOR):
                facts = facts._replace(instrument="")
        if facts.compounding == "continuous" and not facts.instrument:  # no par rate is quoted so
            facts = facts._replace(instrument="zero_rate")
        cells = {
            role: self.bare[role].spell(t, facts.instrument) if role in self.bare else t for role, t in cells.items()
        }
        if facts.instrument == "fx_spot":
            raise Unreadable("an FX spot needs its pair, such as EURUSD, in the curve column.")
        if facts.instrument in _FUTURES and not cells.get("tenor"):
            cells = cells | {"tenor": cells.get("expiry", ""), "expiry": ""}
        option = cells.get("expiry") or own.vol_type or own.option or facts.instrument == "vol"
        by_end = bool(self.fras_to) and own.instrument in ("", "fra") and facts.instrument in ("", "par", "swap", "fra")
        return self._option(cells, facts) if option else self._rate(cells, facts, by_end), facts.identity

    def _stated(self, cells: Mapping[str, str]) -> Facts:
        currency = re.sub(r"\W", "", cells.get("currency", "").upper())
        if not re.fullmatch("([A-Z]{3}){0,2}", currency):
            raise Unreadable(f"{shown(cells['currency'])} is not a currency such as EUR.")
        curve = self.lexicon.curve(cells["curve"]) if cells.get("curve") else Facts()
        if len(currency) == 3 and curve.currency not in ("", currency):
            raise Unreadable(f"the curve {shown(cells['curve'])} is not in its row's currency, {currency}.")
        kinds = []
        for role in filter(cells.get, _KNOWN):
            found = self.lexicon.facts(cells[role])
            known = found.instrument or found.vol_type or found.compounding or found.curve or found.side or found.option
            if not (known or says("generic_type", cells[role])):
                raise Unreadable(f"{shown(cells[role])} is not {_KNOWN[role]}.")
            kinds.append(found._replace(instrument="vol") if found.side and not found.instrument else found)
        labels = [self.lexicon.facts(text) for role, text in cells.items() if role.startswith("description")]
        labels = [found._replace(option="") if found.instrument not in ("", "vol") else found for found in labels]
        own = in_order([Facts(currency), *kinds, curve, *labels])
        # The tenor beside a deposit's, a FRA's or a future's index is its own period.
        index = own._replace(float_tenor="") if own.instrument in ("deposit", "fra", *_FUTURES) else own
        named = [found for found in (curve, *labels) if found.float_tenor != cells.get("tenor", "").upper()]
        if rival := next((found for found in named if index.contradicts(found)), None):
            raise Unreadable(f"the row says both {own.rate} and {rival.rate}.")
        if own.float_tenor == cells.get("tenor", "").upper() and not own.curve:  # USD3M names the row's own tenor
            own = own._replace(float_tenor="")
        return own._replace(date="", offset=own.offset if own.instrument == "vol" else None)

    def _on_curve(self, facts: Facts, cells: Mapping[str, str]) -> Key:
        """A key with its curve, and with the tenor of its index unless the curve's name implies that."""
        implied = facts.float_tenor == "1D" and facts.curve
        floats = _float_tenor(cells.get("float_tenor") or ("" if implied else facts.float_tenor))
        return Key(facts.currency, self.lexicon.curve_name(facts), float_tenor=floats)

    def _decimal(self, text: str, role: str) -> float:
        number = parse_number(re.sub(r"(?i)^atmf? ?", "", text) or "0")
        what = role.replace("_", " ")
        if number is None:
            raise Unreadable(f"the {what} {shown(text)} is not a number.")
        scale = number.scale or SCALES.get(self.units[role].removesuffix("-of-forward"), 0.0)
        if number.value and not scale:
            key = {"shift": "shift_unit", "forward": "rate_unit"}.get(role, "strike_unit")
            raise Unreadable(f"the {what} {text} has no unit. Write % or bp in its header, or declare {key}.")
        return round(number.value * scale, 14) + 0.0

    def _struck(self, key: Key, cells: Mapping[str, str], offset: float) -> Key:
        """The key with its strike, or its offset from the money. A share of the forward needs that beside it."""
        role = "strike_offset" if cells.get("strike_offset") else "strike"
        if not (text := cells.get(role, "")):
            return key._replace(strike_offset=offset)
        amount = self._decimal(text, role)
        if self.units[role] == "percent-of-forward" and not text.lower().startswith("atm"):
            if amount == 1:
                return key._replace(strike_offset=0.0)
            if not cells.get("forward"):
                return Key(curve="strikes as a percentage of a forward that is not given", instrument="other")
            return key._replace(strike=round(amount * self._decimal(cells["forward"], "forward"), 14))
        relative = role == "strike_offset" or text.lower().startswith(("atm", "+"))
        return key._replace(strike_offset=amount) if relative else key._replace(strike=amount)

    def _option(self, cells: Mapping[str, str], facts: Facts) -> Key:
        key = self._on_curve(facts, cells)._replace(quote_type=facts.vol_type, shift=facts.shift)
        if text := cells.get("shift"):
            key = key._replace(shift=self._decimal(text, "shift"))
        key = self._struck(key, cells, facts.offset or 0.0)
        if key.instrument == "other":
            return key
        priced = facts.vol_type.endswith("premium")
        if priced and facts.side in ("payer", "receiver"):
            if key.strike_offset is None:
                raise Unreadable("a payer's or a receiver's premium needs its strike as an offset from the money.")
            if key.strike_offset * (1 if facts.side == "payer" else -1) < 0:
                return Key(curve="premiums in the money", instrument="other")
        expiry, tenor = cells.get("expiry", ""), cells.get("tenor", "")
        if expiry and cells.get("end"):  # co-terminals, listed by their common end
            tenor = str(Tenor(months=Tenor.parse(cells["end"]).months - Tenor.parse(expiry).months))
        if facts.option in ("", "swaption"):
            if "expiry" in cells and not expiry and kind_of(tenor) != Kind.TEXT:
                raise Unreadable("the row has no expiry. If it holds the vols' strikes, label it Strike or remove it.")
            expiry = expiry or cells.get("start", "")
            if not (terms := (expiry, tenor) if expiry and tenor else split_pair(expiry or tenor)):
                raise Unreadable(ONE_TERM.format(f"this one has only {shown(expiry or tenor)}"))
            if key.curve.endswith(f"-{key.float_tenor}"):
                key = key._replace(float_tenor="")
            start = self.dates.read(terms[0]).isoformat() if is_date(terms[0]) else tenor_of(terms[0])
            return key._replace(instrument="swaption", start=start, tenor=tenor_of(terms[1]))
        if facts.option == "caplet":
            return Key(curve="caplet vols", instrument="other")
        if expiry and tenor:
            raise Unreadable("a cap has one maturity, and this has an expiry and a tenor. Declare one as its start.")
        start = cells.get("start", "")
        start = "" if start.lower() in ("", "spot") else str(Tenor.parse(start))
        return key._replace(instrument=facts.option, start=start, tenor=tenor_of(expiry or tenor))

    def _fra_ending(self, text: str, cells: Mapping[str, str]) -> str:
        """A terminal lists a FRA under its end, and gives its period in a name or a code beside it."""
        labels = (self.lexicon.in_words(label) for role, label in cells.items() if role.startswith("description"))
        period = next((found[0] for label in labels if (found := re.search(r"\b\d+ ?x ?\d+\b", label, re.I))), "")
        if period and kind_of(text) == Kind.TENOR and not (end := parse_term(text)).fra:
            start, length, _ = parse_term(period)
            if Tenor.parse(start).months + Tenor.parse(length).months == Tenor.parse(end.tenor).months:
                return period
        return text

    def _future(self, key: Key, instrument: str, cells: Mapping[str, str]) -> Key:
        start, text = cells.get("start", ""), cells.get("tenor") or cells.get("end", "")
        named = (self.lexicon.terms(t).get("tenor", "") for role, t in cells.items() if role.startswith("description"))
        month, length = next(filter(None, map(contract_month, (start, text, *named))), ("", ""))
        if is_date(start) and is_date(text):
            length = tenor_of(f"{round((self.dates.read(text) - self.dates.read(start)).days / 30.4)}M")
        elif start and text and not (is_date(text) or contract_month(text)):
            length = tenor_of(text)
        length = length or ("1M" if instrument == "monthly_future" else "3M")
        if not month and start:
            month = self._first_month(start, "start", length)
        elif not month:
            month = self._first_month(text, self.futures_by if cells.get("tenor") else "end", length)
        return Key(key.currency, key.curve, instrument if instrument in FUTURES else "future", month, length)

    def _first_month(self, text: str, by: str, length: str) -> str:
        """The month in which a future's period starts, from the date of its start or its end."""
        if not is_date(text):
            raise Unreadable(
                f"a future needs the month in which its period starts, such as 2026-03; got {shown(text)}."
            )
        if not by:
            self.doubts.add(
                "Its futures' dates are taken for the starts of their periods. To confirm that, declare futures_by = "
                '"start". If they are the ends, as the last trading days of SOFR futures are, declare "end", or a '
                "column as start."
            )
        day, months = self.dates.read(text), Tenor.parse(length).months
        if by == "end" and months == 1 and day.day > 20:  # it ends on the last business day of its own month
            months = 0
        return str(np.datetime64(day, "M") - np.timedelta64(months if by == "end" else 0, "M"))

    def _rate(self, cells: Mapping[str, str], facts: Facts, by_end: bool) -> Key:
        """With `by_end` the row may be a FRA that is listed by its end alone, which only its market can tell."""
        key, instrument = self._on_curve(facts, cells), facts.instrument
        text, start = cells.get("tenor", ""), cells.get("start", "")
        if is_date(cells.get("end", "")):
            text = cells["end"]
        elif cells.get("end"):
            text, start = f"{start}-{cells['end']}", ""
        elif instrument == "fra" and not start:
            text = self._fra_ending(text, cells)
        if instrument in _FUTURES or (contract_month(text) and instrument not in POINTS):
            return self._future(key, instrument, cells)
        if contract_month(text):
            raise Unreadable(
                f"{shown(text)} is a future's month, which gives a {instrument.replace('_', ' ')} no date. Declare a "
                "column of maturities, or list the row under skip."
            )
        first_day = self.dates.read(start).isoformat() if is_date(start) else ""
        dated = is_date(text) or re.fullmatch(r"\d{5}", text)
        by_end = by_end and not (start or (not dated and parse_term(text).fra))
        instrument = "swap" if by_end else instrument
        if dated:
            forward = kind_of(start) == Kind.TENOR and Tenor.parse(start).months  # and not a lag of days
            start = str(Tenor.parse(start)) if forward else first_day
            if instrument == "fra" and not start:
                raise Unreadable(
                    f"the FRA that ends on {text} has no start. Declare the column of start dates as start, or fras_to."
                )
            if instrument in ("", "basis"):
                raise Unreadable(
                    f"the maturity {text} is a date, and nothing says what is quoted for it. "
                    f"Give --instrument zero_rate, discount_factor or swap.{_BY_END}"
                )
            tenor = self.dates.read(text).isoformat()
        elif instrument in POINTS and days_ahead(text) is not None:
            tenor = text
        else:
            term = parse_term(text)
            if term.fra and instrument in POINTS:
                raise Unreadable(f"{shown(text)} is a FRA, in a table of {instrument.replace('_', ' ')}s.")
            instrument, tenor = "fra" if term.fra else instrument, term.tenor
            if first_day and not term.start:
                start = first_day
            elif first_day or start.lower() in ("", "spot"):
                start = term.start
            else:
                start = str(Tenor.parse(start))
            start = "0M" if instrument == "fra" and start == "0D" else start
            no_period = (instrument == "fra" and not start) or (tenor == "0D" and instrument not in POINTS)
            if instrument == "fixing" or no_period:
                what, ends = instrument or "rate", _BY_END if instrument == "fra" else ""
                raise Unreadable(f"{shown(text)} is not the period of a {what}; write it as 1D, 6M or 3x9.{ends}")
        if instrument == "basis" and "/" not in key.float_tenor:
            raise Unreadable("a basis needs its two tenors, such as 3M/6M, in a float_tenor column.")
        # TN and SN end later than ON, by their starts.
        if instrument in POINTS and (tenor != "1D" or start in ("0D", first_day)):
            start = ""
        floating = cells.get("float_tenor") or instrument in ("", "par", "swap", "basis", *POINTS)
        quote_type = tenor_of(self.fras_to) if by_end else facts.compounding if instrument == "zero_rate" else ""
        terms = ("" if instrument == "par" else instrument, start, tenor, key.float_tenor if floating else "")
        return Key(key.currency, key.curve, *terms, quote_type=quote_type)

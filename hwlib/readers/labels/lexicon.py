"""Reads a label: the facts that it states, and the tenors that it holds."""

import difflib
import re
from functools import lru_cache

from hwlib.markets import Market
from hwlib.readers.cells import CURRENCIES, TENOR, Kind, kind_of, parse_term, shown
from hwlib.readers.labels.codes import Codes
from hwlib.readers.labels.dates import contract_month, find_date
from hwlib.readers.labels.facts import Facts
from hwlib.readers.labels.vocabulary import meaning, meanings, part, pattern, says, spaced, vocabulary
from hwlib.readers.options import Unreadable

_AMOUNT = r"(?P<n>{}\d+(?:[.,]\d+)?)(?![\d.,]*[ -]?[dwmy]\b) ?(?P<u>bps?|%)?"
_SIZE, _SIGNED = _AMOUNT.format(""), _AMOUNT.format("[-+]")
_SHIFTS = (
    re.compile(rf"{part('shifted')}(?: {part('amount_of')})? ?[:=(]? ?{_SIZE}"),
    re.compile(rf"{_SIZE} {part('shift')}"),
)
_NAMED_OFFSET = re.compile(rf"{part('offset')}(?: ?\(?bps?\)?)? ?[:=]? ?{_AMOUNT.format('[-+]?')}")
_OFFSETS = (
    re.compile(rf"atmf? ?{_AMOUNT.format('[-+] ?')}"),
    re.compile(rf"(?:^|[ (]){_SIGNED}(?:$|(?<=[ps%])|[ )])"),
    re.compile(rf"{_SIGNED}$"),
)
_SIGNS = {  # as in "minus 50" or "m50"
    "+": re.compile(rf"\b(?:{part('plus')} ?|p)(?=\d+(?:bps?)?\b)"),
    "-": re.compile(rf"\b(?:{part('minus')} ?|m)(?=\d+(?:bps?)?\b)"),
}
_AT_THE_MONEY = re.compile(rf"\batmf?\b|{part('at_the_money')}")
_PERIOD = r"(?<![\d.])(1|3|6|12)[ -]?m(?:onths?|os?|ths?)?(?![a-z])"
_CURRENCY = "|".join(CURRENCIES).lower()
_VERSUS = re.compile(
    rf"\b(?:{part('versus')} ?|on ){_PERIOD}"  # vs 3M
    rf"|\b{part('index_tenor')} ?[:=]? ?(?!12){_PERIOD}"  # Float leg: 3M; an OIS pays every 12M
    rf"|\b(?:{part('versus')}|{part('swap')}) ([136])s\b"  # vs 3s
    rf"|{_PERIOD} {part('index')}"  # 3M curve
    rf"|\b(?:{_CURRENCY}|irs){_PERIOD}"  # EUR3M
    rf"|\b{part('swap')} {_PERIOD} \d+y$"  # Swap 3M 5Y
)
_IMPLIED = re.compile(
    rf"\b(?:{_CURRENCY}|{part('on_an_index')})[ (/,-]{{1,2}}{_PERIOD}(?! ?(?:{pattern('not_an_index').pattern}))"
    rf"|{_PERIOD} {part('after_an_index')}"
)
_BY = rf"(?:[x/]|{part('into')})"
_PAIR = re.compile(rf"\b({TENOR}) ?{_BY} ?({TENOR})\b|\b(\d+[wmy]) ?(\d+y)\b(?<!ibor \dm \dy)(?<!ibor \dm \d\dy)", re.I)
_DASHED_PAIR = re.compile(rf"({TENOR}) ?- ?({TENOR})", re.I)  # within a longer label it is a range
_OVERNIGHT = r"(?<![a-z])(?:[ot]/n|(?-i:[OT]N)|overnight(?! index))"
_TERM = re.compile(
    rf"(?<![\d.])(?:\d+ ?x ?\d+|\d+m ?x ?\d+m|{TENOR}|{_OVERNIGHT})(?![a-z])",
    re.I,
)
_AWAY = re.compile(
    rf"({part('strike')} ?[:=]?|\bk ?[:=]) ?[-+]?\d+"  # Strike: 4
    rf"|\b{part('side')}\d* ?[-+]?\d+\b(?! ?[ymx])"  # Payer 50
    rf"|\b{part('direction')} ?\d\d+\b"  # Up 50
    rf"|\d[\d.,]* ?% ?{part('strike')}"  # 4% strike
    rf"|\b(?!50)\d\d? ?{part('delta')}"  # 25 delta
)
_DOTS = re.compile(r"(?<=[A-Za-z]{3})\.(?=\w)|(?<=\d[WMYwmy])\.(?=\w)")  # in a name such as EUR.EURIBOR.3M.5Y
_MONTH = re.compile(r"\b(?:[a-z]{3,9}[ -]?(?:20)?\d\d|[FGHJKMNQUVXZ]\d\d?)\b", re.I)


def _amount(match: re.Match[str]) -> float:
    """A shift or an offset: in its own unit, else in bp from 5 up, in percent from 0.1 up, else a decimal."""
    number = float(match["n"].replace(" ", "").replace(",", "."))
    if match["u"]:
        return round(number * (1e-2 if match["u"] == "%" else 1e-4), 12)
    if abs(number) >= 5:
        return round(number * 1e-4, 12)
    return round(number * 1e-2, 12) if abs(number) >= 0.1 else number


def _is_offset(match: re.Match[str]) -> bool:
    """With no unit only a round number of bp counts: the -1 of `vols-1.csv` is no strike."""
    size = abs(float(match["n"].replace(" ", "").replace(",", ".")))
    step = 5 if match[0].startswith("atm") or match[0] == match.string else 12.5
    return bool(match["u"]) or (size <= 500 and size % step == 0)


def _offset(text: str) -> tuple[float | None, str]:
    """The strike offset that a text names, and the text without it."""
    for sign, spelt in _SIGNS.items():
        text = spelt.sub(sign, text)
    signed = (match for form in _OFFSETS for match in form.finditer(text) if _is_offset(match))
    if found := _NAMED_OFFSET.search(text) or next(signed, None):
        return _amount(found), text.replace(found[0], " ")
    return (0.0 if _AT_THE_MONEY.search(text) else None), text


def _as_of(text: str) -> str:
    """The date that a label's quotes are of, and not that on which they were saved or settle."""
    if (marker := pattern("as_of").search(text)) and (date := find_date(text[marker.end() :])):
        return date
    return find_date(re.sub(rf"(?:{pattern('not_the_as_of').pattern}):? ?\S*", "", text)) or ""


def _instrument(text: str) -> str:
    first, *others = *meanings("instrument", re.sub("basis ?point", "", text)), ""
    if first in ("deposit", "fra", "future") and {"ois", "swap"} & set(others):
        return ""  # "Deposits and swaps" says nothing about any one row
    return "monthly_future" if first == "future" and re.search(rf"\b{pattern('one_month').pattern}\b", text) else first


def _option(text: str) -> str:
    found = meanings("option", text)
    if "swaption" in found:
        return "swaption" if len(found) == 1 else ""
    return "caplet" if "caplet" in found else "/".join(found)


def unsigned_strike(text: str) -> str:
    """The words by which a label puts vols away from the money, without a signed offset."""
    return says("away", text) or next((found[0] for found in _AWAY.finditer(spaced(text))), "")


def implied_period(text: str) -> str:
    """The 3M of `EUR 3M` or `3M swaps`. Above a table that has tenors of its own, it is the tenor of the index.

    >>> implied_period("EUR swaps (3M)"), implied_period("EUR 3M futures"), implied_period("Vols, 3M x 5Y")
    ('3M', '', '')
    """
    found = _IMPLIED.search(spaced(text))
    return f"{found[1] or found[2]}M" if found and len(_TERM.findall(spaced(text))) == 1 else ""


def doubts(text: str) -> set[str]:
    """The words by which a title says that its numbers may be other than par rates, or plain vols at the money."""
    kinds = ("not_rates", "not_par_rates", "forward_curve", "government", "not_vols", "other_vols")
    return {unsigned_strike(text), implied_period(text).lower(), *(says(kind, text) for kind in kinds)} - {""}


def _words(*names: str) -> re.Pattern[str]:
    forms = ("[ -]?".join(map(re.escape, re.split("[ _-]", name.lower()))) for name in names)
    return re.compile(rf"(?<![a-z])(?:{'|'.join(forms)})(?![a-z])")


@lru_cache(1024)
def index_of(name: str) -> str:
    """The index in a curve's name: EURIBOR in EUR-EURIBOR-6M, and any other name whole."""
    return found[1] if (found := re.fullmatch(r"[A-Z]{3}-(.+)-\d+M", name)) else name


class Lexicon:
    """The vocabulary, with the markets that are known and a user's own codes."""

    def __init__(self, markets: tuple[Market, ...], codes: tuple[tuple[str, str], ...] = ()) -> None:
        self.markets, self.own_codes = markets, codes
        known = {code: words for code, words in vocabulary()["codes"].items() if code not in dict(codes)}
        self.in_words = lru_cache(16384)(Codes(dict(codes) | known).in_words)
        self._names = [(m, _words(m.name), _words(index_of(m.name), *m.aliases)) for m in markets]
        self._proxies = [(m, proxy, _words(proxy)) for m in markets for proxy in m.proxies]
        currencies = [*CURRENCIES, *(m.currency for m in markets)]
        self._currency = _words(*currencies)
        indices = [*(name for m in markets for name in (*m.aliases, *m.proxies)), *vocabulary()["term_index"]]
        indices += [*vocabulary()["overnight_index"], "ois", "irs", "swap", "cap", "vol"]
        after = "|".join(re.escape(name.replace(" ", "")) for name in indices)
        self._joined = re.compile(rf"\b({'|'.join(currencies)})(?={after})", re.I)  # USDLIBOR3M
        self.facts = lru_cache(16384)(self._facts)
        self.terms = lru_cache(16384)(self._terms)
        self.curve = lru_cache(1024)(self._curve)

    def _index(self, text: str) -> Facts:
        """The currency, index and tenor of the index that a text names."""
        text = re.sub(rf"[^ ,(]+[ -](?:{pattern('collateral').pattern})", " ", text)
        currencies = {found.upper() for found in self._currency.findall(text)}
        currency = min(currencies) if len(currencies) == 1 else ""
        # "1Y vs 3M, the others vs 6M" names no one tenor.
        months = {count for groups in _VERSUS.findall(text) for count in groups if count}
        tenor = parse_term(f"{months.pop()}M").tenor if len(months) == 1 else ""
        named = {m: at for m, _, alias in self._names if (at := alias.search(text))}
        named = {m: at for m, name, _ in self._names if (at := name.search(text))} or named
        # "Euribor swaps and ESTR" is about Euribor.
        discounting = {m.discounting.name for m in named if m.discounting}
        markets = [m for m in named if m.name not in discounting]
        if len({index_of(m.name) for m in markets}) == 1:
            market = next((m for m in markets if m.currency == currency), markets[0])
            if len({m.currency for m in markets}) == 1:
                currency = currency or market.currency
            if market.overnight:
                return Facts(currency, market.name, tenor or "1D")
            if named[market][0].endswith(str(market.float_tenor).lower()):
                tenor = tenor or str(market.float_tenor)
            return Facts(currency, index_of(market.name), tenor or _tenor_beside(named[market]))
        for market, proxy, words in self._proxies:
            if words.search(text):
                return Facts(currency or market.currency, proxy, tenor or ("1D" if market.overnight else ""))
        if index := meaning("term_index", text):
            return Facts(currency, index, tenor or _tenor_beside(pattern(index, "term_index").search(text)))
        if index := meaning("overnight_index", text):
            return Facts(currency, index, tenor or "1D")
        if not currencies and len(spelt := meanings("currency_name", text)) == 1:
            currency = spelt[0]
        return Facts("" if markets else currency, "", tenor)

    def _facts(self, label: str) -> Facts:
        text = self._joined.sub(r"\1 ", spaced(_DOTS.sub(" ", self.in_words(label[:400]))))
        if date := _as_of(text):
            text = text.replace(date, " ")
        shift = next(filter(None, (form.search(text) for form in _SHIFTS)), None)
        if shift:
            text = text.replace(shift[0], " shifted " if _amount(shift) else " ")
        offset, text = _offset(text)
        facts = self._index(text)._replace(
            instrument=_instrument(text),
            option=_option(text),
            side=meaning("option_side", text),
            vol_type=meaning("vol_type", text),
            compounding=meaning("compounding", text),
            unit=meaning("unit", re.sub(r"\d(%|bp)", "", text)),
            offset=offset,
            shift=_amount(shift) if shift else None,
            date=date,
        )
        if facts.option and not facts.vol_type and says("option_price", text) and not says("vol", text):
            facts = facts._replace(instrument="vol", vol_type="premium")
        return facts.over(Facts())

    def _terms(self, label: str) -> dict[str, str]:
        """The tenor, or the expiry and tenor, within a label such as `SOFR 18 Months Mid Rate`."""
        text = re.sub(r"(?i)\b(30e?|act?)/36[05]\b|_", " ", _DOTS.sub(" ", self.in_words(label[:400])))
        if contract_month(text):
            return {"tenor": text}
        if self.facts(label).instrument.endswith("future"):
            months = [month for month in _MONTH.findall(text) if contract_month(month)]
            if months:
                return {"tenor": months[0]}
        if pair := _PAIR.search(text) or _DASHED_PAIR.fullmatch(text):
            first, second = filter(None, pair.groups())
            swap = self.facts(label).instrument == "swap" and first.upper() == self.facts(label).float_tenor
            if not (swap or (first[-1] in "mM" and second[-1] in "mM")):
                return {"expiry": first, "tenor": second}
        if kind_of(text) == Kind.TENOR:
            return {"tenor": text}
        try:
            found = {parse_term(term): term for term in _TERM.findall(text)}
        except Unreadable:
            return {}
        if len(found) > 1:
            found = {term: spelt for term, spelt in found.items() if term[:2] != ("", self.facts(label).float_tenor)}
        return {"tenor": found.popitem()[1]} if len(found) == 1 else {}

    def is_an_index(self, label: str) -> bool:
        """Whether a label's only tenor is that of its index, so that alone on a row it is a title: `Euribor 6M`."""
        return self.terms(label).get("tenor", "").upper().replace("12M", "1Y") == self.facts(label).float_tenor != ""

    def _curve(self, text: str) -> Facts:
        """What a curve column or key names: an index, a role, or a curve that no market has."""
        found = self.facts(text)
        if found.curve:
            return found.identity
        if role := meaning("curve_role", text):
            tenor = text.split()[0]
            floats = parse_term(tenor).tenor if kind_of(tenor) == Kind.TENOR else ""
            return Facts(curve=role, float_tenor="1D" if role == "discount" else floats)
        if found.instrument or text.upper() == found.currency:
            return Facts(found.currency, float_tenor=found.float_tenor, instrument=found.instrument)
        if found.currency and re.fullmatch(rf"[a-z]{{3}}[ -]?{_PERIOD}", spaced(text)):
            return Facts(found.currency, "projection", parse_term(text[3:].strip(" -_")).tenor)
        names = [name for market in self.markets for name in (market.name, *market.aliases)]
        if close := difflib.get_close_matches(text.upper(), names, 1, 0.85):
            raise Unreadable(f"{shown(text)} is not a curve. Did you mean {close[0]}?")
        return Facts(found.currency, text[:60])

    def curve_name(self, facts: Facts) -> str:
        """The name of the one market that has this index and tenor, or else the index."""
        fitting = [
            market.name
            for market in self.markets
            if index_of(market.name) == facts.curve
            and facts.currency in ("", market.currency)
            and facts.float_tenor in ("", str(market.float_tenor))
        ]
        return fitting[0] if len(fitting) == 1 else facts.curve


def _tenor_beside(index: re.Match[str] | None) -> str:
    """The 6M of `Euribor 6M` or `6M Euribor`. Of one on each side, 3M or 6M is likelier to be the index's."""
    if index is None:
        return ""
    before = re.search(rf"{_PERIOD}[ -]?(?:[a-z]{{3}}[ -])?$", index.string[: index.start()])
    after = re.match(rf"[ (/:-]{{0,2}}{_PERIOD}", index.string[index.end() :])
    months = sorted((found[1] for found in (before, after) if found), key=lambda count: count not in ("3", "6"))
    return parse_term(f"{months[0]}M").tenor if months else ""


lexicon_of = lru_cache(maxsize=32)(Lexicon)

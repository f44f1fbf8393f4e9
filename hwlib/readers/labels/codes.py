"""Vendors' codes, in words."""

import re
from collections.abc import Callable, Mapping

from hwlib.dates.tenors import Tenor
from hwlib.errors import InputError


def _months(text: str) -> int:
    """Bloomberg writes years, and then counts months by letter from A."""
    years = text.rstrip("ABCDEFGHIJK")
    return 12 * int(years or 0) + ord(text[len(years) :] or "@") - ord("@")


def _term(text: str) -> str:
    return f"{text[:-1]}W" if text.endswith("Z") else str(Tenor(months=_months(text)))


_PARTS: dict[str, tuple[str, Callable[[str], str]]] = {
    "n": (r"\d{1,3}", lambda text: str(int(text))),
    "tenor": (r"ON|SW|\d{1,3}[DWMY]", lambda text: text.replace("SW", "1W")),
    "month": (r"[FGHJKMNQUVXZ]\d\d?", str),
    "term": (r"[1-3]Z|[1-9]\d?[A-K]?|[A-K]", _term),
    "fra": (r"(?:\d[A-K]|0\d)(?:[1-9][A-K]?|[A-K])", lambda text: f"{_months(text[:2])}x{_months(text[2:])}"),
}
_PART = re.compile(r"\{(\w*)\}")
_GAP = re.compile("[ _-]")


def _literal(text: str) -> str:
    """A file's name has `term_sofr` for `Term SOFR`."""
    return _GAP.pattern.join(map(re.escape, _GAP.split(text)))


class Codes:
    """Spells out codes, as the table `[codes]` of the vocabulary describes them.

    >>> Codes({"USOSFR{term}": "{term} SOFR"}).in_words("USOSFR1F BGN Curncy")
    '(18M SOFR) BGN Curncy'
    """

    def __init__(self, codes: Mapping[str, str]) -> None:
        self._codes = []
        for code, words in codes.items():
            parts = _PART.findall(code)
            if not code or not set(_PART.findall(words)) <= set(parts) <= set(_PARTS) or len(set(parts)) < len(parts):
                known = ", ".join(f"{{{part}}}" for part in _PARTS)
                raise InputError(f"The code {code!r} may hold {known}, each once, and its words only those.")
            pieces = _PART.split(code)
            form = "".join(f"(?P<{p}>{_PARTS[p][0]})" if i % 2 else _literal(p) for i, p in enumerate(pieces))
            whole = rf"(?<![A-Z\d]){form}(?![A-Z\d])"  # compiled on first use: most files have no codes
            self._codes.append((_GAP.split(pieces[0])[0].upper(), whole, f"({words})" if parts else words))

    def in_words(self, text: str) -> str:
        upper = text.upper()
        for start, code, words in self._codes:
            if start in upper and (found := re.search(code, text, re.I)):
                parts = {name: _PARTS[name][1](part.upper()) for name, part in found.groupdict().items()}
                spelt = _PART.sub(lambda part: parts[part[1]], words)  # noqa: B023
                text = text[: found.start()] + spelt + text[found.end() :]
        return text

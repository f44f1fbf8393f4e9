"""Bloomberg's and LSEG's codes for rates, in words."""

import re

_BLOOMBERG = {
    "USOSFR": "SOFR",
    "EESWE": "ESTR",
    "EUSA": "swap Euribor 6M",
    "BPSWS": "SONIA",
    "SFSNT": "SARON",
    "JYSO": "TONA",
    "USSO": "USD Fed funds",
    "USSW": "USD Libor",
}
_LSEG = {"USDSROIS": "SOFR", "EUREST": "ESTR", "EURAB6E": "swap Euribor 6M", "EURAB3E": "swap Euribor 3M"}
# Years, then a letter for the months: USOSFRC is 3M and USOSFR1F 18M. Z makes the number weeks.
_BLOOMBERG_CODE = re.compile(rf"\b({'|'.join(_BLOOMBERG)})(?:([1-3])Z|([1-9]\d?)([A-K])?|([A-K]))(?![A-Za-z\d])")
_VERSUS_CODE = re.compile(r"\bEUSW([1-9]\d?)V([13])(?![A-Za-z\d])")
# The start in two characters, then the end: EUFR0CI is 3x9, EUFR0F1 6x12 and EUFR011F 12x18.
_FRA_CODE = re.compile(r"\bEUFR(?:(\d)([A-K])|0(\d))(?=[1-9A-K])(\d?)([A-K]?)(?![A-Za-z\d])")
_INDEX_CODE = re.compile(r"\bEUR0(0[136]|12)M\b")
_LSEG_CODE = re.compile(rf"\b({'|'.join(_LSEG)})(ON|SW|\d\d?[WMY])(?![A-Za-z\d])")


def _months(years: str | None, letter: str | None) -> int:
    return 12 * int(years or 0) + ord(letter or "@") - ord("@")


def _bloomberg(code: re.Match[str]) -> str:
    months = _months(code[3], code[4] or code[5])
    tenor = f"{code[2]}W" if code[2] else f"{months}M" if months % 12 else f"{months // 12}Y"
    return f"({tenor} {_BLOOMBERG[code[1]]})"


def in_words(text: str) -> str:
    """The text with each known code as its tenor and its rate.

    >>> in_words("USOSFR1F BGN Curncy"), in_words("EURAB6E10Y=")
    ('(18M SOFR) BGN Curncy', '(10Y swap Euribor 6M)=')
    """
    text = _LSEG_CODE.sub(lambda code: f"({code[2].replace('SW', '1W')} {_LSEG[code[1]]})", text)
    text = _VERSUS_CODE.sub(r"(\1Y swap Euribor \2M)", text)
    text = _FRA_CODE.sub(lambda c: f"({_months(c[1] or c[3], c[2])}x{_months(c[4], c[5])} FRA Euribor)", text)
    text = _INDEX_CODE.sub(lambda code: f"(Euribor {int(code[1])}M)", text)
    return _BLOOMBERG_CODE.sub(_bloomberg, text)

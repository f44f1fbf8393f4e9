"""Bloomberg's and LSEG's codes for swap rates, in words."""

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
_LSEG_CODE = re.compile(rf"\b({'|'.join(_LSEG)})(ON|SW|\d\d?[WMY])(?![A-Za-z\d])")


def _bloomberg(code: re.Match[str]) -> str:
    months = 12 * int(code[3] or 0) + ord(code[4] or code[5] or "@") - ord("@")
    tenor = f"{code[2]}W" if code[2] else f"{months}M" if months % 12 else f"{months // 12}Y"
    return f"({tenor} {_BLOOMBERG[code[1]]})"


def in_words(text: str) -> str:
    """The text with each known code as its tenor and its rate.

    >>> in_words("USOSFR1F BGN Curncy"), in_words("EURAB6E10Y=")
    ('(18M SOFR) BGN Curncy', '(10Y swap Euribor 6M)=')
    """
    text = _LSEG_CODE.sub(lambda code: f"({code[2].replace('SW', '1W')} {_LSEG[code[1]]})", text)
    return _BLOOMBERG_CODE.sub(_bloomberg, text)

"""Whether a matrix has expiry down and tenor across, or the reverse."""

import re

from hwlib.readers.cells import shown
from hwlib.readers.columns import TableColumns
from hwlib.readers.headers import EXPIRY_WORDS, SWAP_WORDS
from hwlib.readers.options import Unreadable

_EXPIRY, _TENOR = r"expir\w+|option(?: tenor| term| maturity)?", r"swaps?|tails?|underlying|(?<!option )tenors?"
_ADVICE = "Label its corner 'expiry/tenor' or 'tenor/expiry', rows first."


def tenor_first(label: str) -> bool:
    """Whether a label names the swap before the option, as `Tenor/Expiry` does."""
    words = re.sub("swaptions?", "", label.lower())
    return bool(re.search(rf"^(?!.*option (tenor|maturity).*exp).*({SWAP_WORDS}|maturity).*({EXPIRY_WORDS})", words))


def _runs(name: str, words: str, arrows: str, label: str) -> bool:
    """Whether a label says that an axis runs one way: `expiry (across)`, `expiry →` or `columns: expiry`."""
    after = rf"(?:{name})\W{{0,3}}(?:(?:in |by )?(?:{words})\b(?! ?[:=])|[{arrows}])"
    return bool(re.search(rf"{after}|\b(?:{words})(?: ?[:=]| are) ?(?:option |swap )?(?:{name})", label))


def is_turned(columns: TableColumns, corner: str, down: int, across: list[int]) -> tuple[bool, str]:
    """Whether tenor runs down, by the labels and else by where the short terms are; and a warning, if in doubt."""
    titles = [title.lower() for title in columns.table.titles[:3]]
    label, ways = "; ".join([corner, *titles]), (("across|columns?|cols|horizontal", "→"), ("down|rows?|vertical", "↓"))
    (expiry_across, expiry_down), (tenor_across, tenor_down) = (
        [_runs(name, *way, label) for way in ways] for name in (_EXPIRY, _TENOR)
    )
    if (said := expiry_across or tenor_down) != (expiry_down or tenor_across):
        return said, ""
    short_rows, short_columns = (
        any(re.fullmatch(r"\d ?[dwm][a-z]*", text, re.I) for text in texts)
        for texts in (columns.texts(down), [columns.header[c] for c in across])
    )
    if tenor_first(corner) and not (short_rows and not short_columns):
        return True, ""
    if re.search(EXPIRY_WORDS, corner) or short_rows:
        return False, ""
    if short_columns:
        raise Unreadable(f"the matrix has months across and only years down, as if expiry ran across. {_ADVICE}")
    if re.search(r"swap(?!tion)|tail|underlying", corner) and "vol" not in corner:
        doubt = f"Its corner is {shown(columns.header[down])}"
    elif not corner and titles and re.fullmatch(rf"(option )?(?:{_EXPIRY})", titles[0]):
        doubt = f"It has {shown(columns.table.titles[0])} above it"
    else:
        return False, ""
    return False, f"{doubt}, but expiry is read down and tenor across. {_ADVICE}"

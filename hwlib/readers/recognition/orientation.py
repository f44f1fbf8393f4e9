"""Whether a matrix has expiry down and tenor across, or the reverse."""

import re

from hwlib.readers.cells import shown
from hwlib.readers.labels.vocabulary import part, pattern, says, spaced
from hwlib.readers.options import Unreadable
from hwlib.readers.recognition.columns import Table, role_of

_EXPIRY, _TENOR = part("expiry_axis"), rf"{part('swap_axis')}|(?<!option )tenors?"
_SHORT = re.compile(r"\d ?[dwm][a-z]*", re.I)
_ADVICE = "Label its corner 'expiry/tenor' or 'tenor/expiry', rows first."


def tenor_first(label: str) -> bool:
    """Whether a label names the swap before the option, as `Tenor/Expiry` does."""
    words = re.sub("swaptions?", "", spaced(label))
    order = rf"({pattern('swap').pattern}|maturity).*({pattern('expiry').pattern})"
    return bool(re.search(order, words)) and not re.search(r"option (tenor|maturity).*exp", words)


def _runs(name: str, way: str, label: str) -> bool:
    """Whether a label says that an axis runs one way: `expiry (across)`, `expiry →` or `columns: expiry`."""
    words, arrow = pattern(way).pattern, "→" if way == "across" else "↓"
    after = rf"(?:{name})\W{{0,3}}(?:(?:in |by )?(?:{words})(?! ?[:=])|{arrow})"
    return bool(re.search(rf"{after}|(?:{words})(?: ?[:=]| are) ?(?:option |swap )?(?:{name})", label))


def is_turned(table: Table, down: int, across: list[str]) -> bool:
    """Whether tenor runs down: by the labels, and else by where the short terms are. A doubt is a warning."""
    corner, above = spaced(table.header[down]), next(iter(table.titles), "")
    expiry_above = role_of(above) == "expiry"
    if expiry_above and says("swap", corner):  # each axis has a label of its own
        corner += f"/{spaced(above)}"
    label = "; ".join([corner, *map(spaced, table.titles[:3])])
    turned = _runs(_EXPIRY, "across", label) or _runs(_TENOR, "down", label)
    if turned != (_runs(_EXPIRY, "down", label) or _runs(_TENOR, "across", label)):
        return turned
    short_rows, short_columns = (any(map(_SHORT.fullmatch, texts)) for texts in (table.texts(down), across))
    if tenor_first(corner) and not (short_rows and not short_columns):
        return True
    if says("expiry", corner) or short_rows:
        return False
    if short_columns:
        raise Unreadable(f"the matrix has months across and only years down, as if expiry ran across. {_ADVICE}")
    read = f"but expiry is read down and tenor across. {_ADVICE}"
    if says("underlying", corner) and not says("vol_or_premium", corner):
        table.warnings.append(f"Its corner is {shown(table.header[down])}, {read}")
    elif expiry_above and not corner:
        table.warnings.append(f"It has {shown(above)} above it, {read}")
    return False

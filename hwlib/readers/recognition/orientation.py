"""Whether a matrix has expiry down and tenor across, or the reverse."""

import re

from hwlib.readers.cells import shown
from hwlib.readers.labels.axes import tenor_first, way_of_expiries
from hwlib.readers.labels.vocabulary import says, spaced
from hwlib.readers.options import Unreadable
from hwlib.readers.recognition.columns import Table, role_of

_SHORT = re.compile(r"\d ?[dwm][a-z]*", re.I)
_ADVICE = "Label its corner 'expiry/tenor' or 'tenor/expiry', rows first."


def is_turned(table: Table, down: int, across: list[str]) -> bool:
    """Whether tenor runs down: by the labels, and else by where the short terms are. A doubt is a warning."""
    corner, above = spaced(table.header[down]), next(iter(table.titles), "")
    expiry_above = role_of(above) == "expiry"
    if expiry_above and says("swap", corner):  # each axis has a label of its own
        corner += f"/{spaced(above)}"
    if way := way_of_expiries(corner, *table.titles[:3]):
        return way == "across"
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

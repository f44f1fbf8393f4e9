"""What a label says of the way in which a matrix's expiries run."""

import re

from hwlib.readers.labels.vocabulary import part, pattern, spaced

_EXPIRY, _TENOR = part("expiry_axis"), rf"{part('swap_axis')}|(?<!option )tenors?"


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


def way_of_expiries(*labels: str) -> str:
    """`across` or `down`, if the labels say one and not the other.

    >>> way_of_expiries("Rows: swap tenor"), way_of_expiries("Tenor →"), way_of_expiries("Normal vols")
    ('across', 'down', '')
    """
    label = "; ".join(map(spaced, labels))
    across = _runs(_EXPIRY, "across", label) or _runs(_TENOR, "down", label)
    down = _runs(_EXPIRY, "down", label) or _runs(_TENOR, "across", label)
    if across == down:
        return ""
    return "across" if across else "down"

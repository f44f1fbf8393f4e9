"""Tenors within longer labels, and headers of several rows."""

import dataclasses
import re

import numpy as np

from hwlib.arrays import Bools
from hwlib.readers.cells import TENOR, Kind, kind_of
from hwlib.readers.dates import contract_month
from hwlib.readers.grid import Grid
from hwlib.readers.hints import read_hints
from hwlib.readers.ore import ORE_KEY
from hwlib.readers.tickers import in_words

EXPIRY_WORDS, SWAP_WORDS = "exp|option", "tenor|swap|tail|underlying"
TIME_WORDS = {"Y": r"year|yrs?\b|\(y\)", "M": r"month|\(m\)", "W": r"weeks|\(w\)", "D": r"days|\(d\)|\bdtm\b"}
FRACTION_WORDS = r"time( to maturity)?|year ?frac\w*|ttm|tau"
_BESIDE = ("bid", "ask", "offer", "mid", "vol", "strike")  # what a tenor's several columns hold


def terms_in(header: str) -> tuple[tuple[str, str], ...]:
    """The tenor, or the expiry and tenor, within a header such as `SOFR 18 Months Mid Rate`."""
    text = in_words(header).replace("_", " ")
    if pair := re.search(
        rf"\b({TENOR}) ?[x/] ?({TENOR})\b|\b(\d+[wmy]) ?(\d+y)\b(?<!ibor \dm \dy)(?<!ibor \dm \d\dy)", text, re.I
    ):
        first, second = filter(None, pair.groups())
        if not (first[-1] in "mM" and second[-1] in "mM"):
            return (("expiry", first), ("tenor", second))
    if kind_of(text) == Kind.TENOR:
        return (("tenor", text),)
    tenors = re.findall(
        rf"(?<![\d.])(?:\d+ ?x ?\d+|{TENOR}|(?<![a-z])(?:o/n|(?-i:ON)|overnight(?! index)))(?![a-z])", text, re.I
    )
    spelt = [tenor.lower() for tenor in tenors]
    if len(tenors) > 1 and (floats := read_hints(header).float_tenor) in spelt:
        tenors.pop(spelt.index(floats))
    return (("tenor", tenors[0]),) if len(set(tenors)) == 1 else ()


def with_named_rows(grid: Grid) -> Grid:
    """In a sheet with no plain tenor, a column of names such as `SOFR OIS 5Y` or `Jun26` is taken for the tenors."""
    texts = np.flatnonzero(grid.kinds == Kind.TEXT)
    if (grid.kinds == Kind.TENOR).any() or len(texts) > 5000 or any(ORE_KEY.match(grid.texts[i]) for i in texts):
        return grid
    terms = {i: found for i in texts.tolist() if len(grid.texts[i]) <= 80 and (found := terms_in(grid.texts[i]))}
    months, fewest = [i for i in texts.tolist() if contract_month(grid.texts[i])], 3
    if len(months) >= len(terms):
        terms, fewest = {i: (("tenor", grid.texts[i]),) for i in months}, 2
    if len(terms) < fewest:
        return grid
    quoted = (grid.kinds[grid.codes] == Kind.NUMBER).any(axis=1)
    for column in grid.codes.T:
        if len({terms[i] for i in np.unique(column[quoted]).tolist() if i in terms}) >= fewest:
            kinds = grid.kinds.copy()
            kinds[[i for i in np.unique(column) if i in terms]] = Kind.TENOR
            return dataclasses.replace(grid, kinds=kinds)
    return grid


def _is_unit(cell: str) -> bool:
    return len(cell) < 16 and bool(not cell or read_hints(cell).unit or cell.lower() in ("years", *_BESIDE))


def stacked(upper: list[str], lower: list[str], below: Bools, dated: bool) -> list[str] | None:
    """Two rows as one header, or None if the upper is a title. `below` marks the columns of numbers."""
    over = np.flatnonzero(below).tolist()
    upper = list(upper)
    for c in over[1:]:
        if all(re.search("|".join(_BESIDE), cell, re.I) for cell in lower[c - 1 : c + 1]):  # under a merged cell
            upper[c] = upper[c] or upper[c - 1]
    joined = [f"{above} {under}".strip() for above, under in zip(upper, lower, strict=True)]
    if all(map(_is_unit, lower)) or all(lower[c].lower() in _BESIDE and kind_of(upper[c]) == Kind.TENOR for c in over):
        return joined
    labelled = [c for c in over if upper[c]]
    if not dated or len({upper[c] for c in labelled}) < 2 or len(labelled) < len(over) - 1:
        return None
    both = [c for c in labelled if kind_of(upper[c]) == kind_of(lower[c]) == Kind.TENOR]
    first, second = (bool(re.search(EXPIRY_WORDS, " ".join(row), re.I)) for row in (upper, lower))
    for c in both if first != second else ():
        joined[c] = f"{upper[c]} x {lower[c]}" if first else f"{lower[c]} x {upper[c]}"
    for c in set(labelled) - set(both):
        if terms_in(upper[c]) and terms_in(lower[c]):  # a code under a name adds nothing
            joined[c] = upper[c]
    if both:  # the corner cells named the two rows, and name no column
        joined = [text * bool(below[c]) for c, text in enumerate(joined)]
    return None if both and first == second else joined


def with_corner(header: list[str], below: Bools, key: int) -> list[str]:
    """A row of tenors that lacks its corner cell, as R writes it, moved over its columns of numbers."""
    count = int(below.sum())
    labels = [cell for cell in header if cell]
    if count > 1 and header[key : key + count] == labels and all(kind_of(cell) == Kind.TENOR for cell in labels):
        return ["", *header[:-1]] if below[key + 1 : key + 1 + count].all() else header
    return header

"""What risk is taken against: a run's rate quotes, then its vol quotes, and last α."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hwlib.arrays import Floats, Ints
from hwlib.columns import Columns
from hwlib.errors import CalibrationError
from hwlib.hullwhite.quoted import QuotedVols
from hwlib.risk.curves import CurveSlopes
from hwlib.risk.surface import SurfaceSlopes, taken

BP = 1e-4
_ROUNDING = 1e-10  # of the largest slope in a row: the linear solves leave less than this where the slope is 0
_NAMING = ("curve", "instrument", "start", "tenor", "float_tenor", "strike_offset", "strike")
_PLACING = ("file", "sheet", "row", "cell")


def used_rows(quotes: Columns, *instruments: str) -> Ints:
    """The rows of these instruments that a run used."""
    rows = np.flatnonzero(quotes["used"])
    return rows[[instrument in instruments for instrument in quotes["instrument"][rows].tolist()]]


def _name(curve: str, instrument: str, start: str, tenor: str, floats: str, offset: float, strike: float) -> str:
    if instrument == "swaption":
        terms = f"swaption {start}x{tenor}"
    elif instrument in ("cap", "floor"):
        terms = f"{instrument} {start} to {tenor}" if start else f"{instrument} {tenor}"
    else:
        period = tenor
        if instrument == "fra" or instrument.endswith("future"):
            period = f"{start}+{tenor}"
        elif start:
            period = f"{tenor} with lag {start}"
        terms = f"{curve} {instrument.replace('_', ' ')} {period}"
        return f"{terms} on {floats}" if floats else terms
    if not math.isnan(strike):
        return f"{terms} at {strike * 100:g}%"
    return f"{terms} {offset / BP:+g}bp" if offset else terms


def _group(curve: str, instrument: str) -> str:
    """A basis is apart from its curve's rates, or moving both would move the curve twice."""
    if instrument == "swaption":
        return "swaption vols"
    if instrument in ("cap", "floor"):
        return "cap vols"
    return f"{curve} basis" if instrument == "basis" else f"{curve} rates"


def _place(file: str, sheet: str, row: int, cell: str) -> str:
    name = os.path.basename(file)
    if sheet:
        return f"{name}, sheet {sheet}, cell {cell}"
    return f"{name}, row {row}"


@dataclass(frozen=True, eq=False)
class Inputs:
    """The `curves`' quotes, and the vol quotes in the rising `vol_rows` of the run's table of `quotes`."""

    curves: CurveSlopes
    quotes: Columns
    vol_rows: Ints

    def __len__(self) -> int:
        return len(self.curves.rows) + len(self.vol_rows) + 1

    @cached_property
    def rows(self) -> Ints:
        """The row of each input but α."""
        return np.concatenate([self.curves.rows, self.vol_rows])

    def described(self, columns: Ints) -> dict[str, list[str]]:
        """Of the inputs in these rising columns: the `quote`'s name, its `kind`, its `group` and its `place`."""
        quotes = columns[columns < len(self.rows)]
        naming, placing = ([self.quotes[name][self.rows[quotes]].tolist() for name in n] for n in (_NAMING, _PLACING))
        found = {
            "quote": list(map(_name, *naming)),
            "kind": ["rate" if column < len(self.curves.rows) else "vol" for column in quotes.tolist()],
            "group": list(map(_group, *naming[:2])),
            "place": list(map(_place, *placing)),
        }
        if len(quotes) < len(columns):
            for name, texts in found.items():
                texts.append("" if name == "place" else "alpha")
        return found

    def surface(self, rows: Ints, quoted: QuotedVols) -> SurfaceSlopes:
        """The surface of the swaption quotes, or of the cap quotes, that are in these rows and come to `quoted`."""
        kept, rows = quoted.kept, rows[quoted.kept]
        if quoted.reasons:
            quoted = QuotedVols(quoted.down[kept], quoted.across[kept], quoted.offsets[kept], quoted.vols[kept], {})
        columns = len(self.curves.rows) + np.searchsorted(self.vol_rows, rows)
        return SurfaceSlopes(self.curves, taken(self.quotes, rows), quoted, columns, len(self))

    def table(
        self, ids: Sequence[str], notes: Sequence[str], owners: Ints, inputs: Ints, slopes: Floats
    ) -> pd.DataFrame:
        """A row for each slope, which is of `ids[owner]` in an input, as its change for +1 bp."""
        distinct, inputs = np.unique(inputs, return_inverse=True)
        texts = {name: _repeated(each, inputs) for name, each in self.described(distinct).items()}
        return pd.DataFrame(
            {
                "id": _repeated(ids, owners),
                "quote": texts["quote"],
                "kind": texts["kind"],
                "change": slopes * BP,
                "group": texts["group"],
                "place": texts["place"],
                "note": _repeated(notes, owners),
            }
        )


def _repeated(texts: Sequence[str], positions: Ints) -> pd.Categorical:
    """A book has millions of rows, and few distinct texts."""
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    return pd.Categorical.from_codes(codes[positions], categories=pd.Index(distinct))


def cleaned(slopes: Floats) -> Floats:
    """The slopes with 0 for what is only rounding. One that is not a number is an error."""
    if not np.isfinite(slopes).all():
        raise CalibrationError(
            "The sensitivities are not defined: they rest on an option that has no vega left, or on a fit that has "
            "no single minimum."
        )
    sizes = np.abs(slopes)
    return np.where(sizes > _ROUNDING * sizes.max(axis=1, keepdims=True), slopes, 0.0)

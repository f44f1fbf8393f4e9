"""Whether a recomputed run is the stored one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hwcal.tasks.earlier_run import same_quotes
from hwlib.columns import Columns
from hwlib.store import Run
from hwlib.store.parquet import from_parquet, to_parquet
from hwlib.text import plural

_RELATIVE, _ABSOLUTE = 1e-6, 1e-9  # wide enough for where a solver happens to stop
# These say how a result was reached, or how sure it is. Other code may say that otherwise, with the same results.
_DESCRIPTIVE = {
    "best_fit": ("alpha_standard_error",),
    "sigma": ("first_guess",),
    "swaptions": ("reason",),
    "caps": ("reason",),
}
# These lie at flat minima: two searches agree in the fitted curve or the error, and not in them.
_ILL_CONDITIONED = {
    "curve_fits": ("decay1", "decay2", "c0", "c1", "c2", "c3", "covariance", "condition_number"),
    "alpha_profile": ("sigma",),
}


@dataclass(frozen=True)
class Gap:
    """How a table has changed, and whether that `matters`."""

    text: str = "identical"
    matters: bool = False


def _numbers(column: "pd.Series[Any]") -> Any:
    """A column of numbers, or of lists of them, as a matrix; None for any other."""
    if column.dtype.kind == "f":
        return column.to_numpy()[:, None]
    if column.dtype != object:
        return None
    lists = [np.ravel([] if value is None else value) for value in column]
    return np.array([np.pad(value, (0, 16 - len(value))) for value in lists]).reshape(len(lists), 16)


def _column_gap(old: "pd.Series[Any]", new: "pd.Series[Any]") -> Gap | None:
    before, after = _numbers(old), _numbers(new)
    if before is None or after is None:
        changed = int((old.to_numpy() != new.to_numpy()).sum())
        return Gap(f"{old.name} in {plural(changed, 'row')}", True) if changed else None
    if np.array_equal(before, after, equal_nan=True):
        return None
    if np.allclose(after, before, rtol=_RELATIVE, atol=_ABSOLUTE, equal_nan=True):
        return Gap("rounding")
    gaps = np.nan_to_num(np.abs(after - before), nan=np.inf)
    gaps = np.where(np.isnan(before) & np.isnan(after), 0.0, gaps).max(axis=1)
    size = f"by up to {gaps.max():.2g}" if np.isfinite(gaps.max()) else "gained or lost a value"
    return Gap(f"{old.name} {size} (row {gaps.argmax() + 1})", True)


def _table_gap(old: pd.DataFrame, new: pd.DataFrame, excused: tuple[str, ...]) -> Gap:
    """Only the columns that the old run has are compared."""
    if lost := [name for name in old.columns if name not in new.columns]:
        return Gap(f"no longer has {', '.join(lost)}", True)
    if len(old) != len(new):
        return Gap(f"{len(old)} rows became {len(new)}", True)
    gaps = {name: gap for name in old.columns if (gap := _column_gap(old[name], new[name]))}
    if not gaps:
        return Gap()
    if not (real := {name: gap for name, gap in gaps.items() if gap.matters}):
        return Gap("the same but for rounding")
    text = ", ".join(gap.text for gap in real.values())
    return Gap(text, True) if set(real) - set(excused) else Gap(f"the same results; {text}")


def table_gaps(old: Run, tables: Mapping[str, Columns], *, same_code: bool) -> dict[str, Gap]:
    """Each table's difference. One that only the new run has matters unless other code made it."""
    excused = _ILL_CONDITIONED if same_code else _ILL_CONDITIONED | _DESCRIPTIVE
    gaps = {}
    for name in dict.fromkeys([*old.tables, *tables]):
        if name not in tables:
            gaps[name] = Gap("only in the old run", True)
        elif name not in old.tables:
            gaps[name] = Gap("only in the new run", same_code)
        else:
            gaps[name] = _table_gap(old.table(name), from_parquet(to_parquet(tables[name])), excused.get(name, ()))
    if gaps["quotes"].matters and not same_code and same_quotes(old, tables["quotes"]):
        gaps["quotes"] = Gap("the same quotes")
    return gaps

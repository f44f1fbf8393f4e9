"""What differs between two runs: tables, quotes, settings, and the moves that deserve a second look."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hwlib.readers.keys import Key
from hwlib.store.runs import Run

_ALPHA_JUMP, _SIGMA_JUMP, _STALE_SHARE = 0.015, 0.2, 0.9
_RECENT_DAYS = 45  # over a longer gap a move is no jump


def _numbers(column: "pd.Series[Any]") -> Any:
    """A column of numbers, or of lists of them, as a matrix; None for any other."""
    if column.dtype.kind == "f":
        return column.to_numpy()[:, None]
    if column.dtype != object:
        return None
    lists = [np.ravel([] if value is None else value) for value in column]
    return np.array([np.pad(value, (0, 16 - len(value))) for value in lists]).reshape(len(lists), 16)


def table_difference(old: pd.DataFrame | None, new: pd.DataFrame | None) -> str | None:
    """The largest difference in each column that has one, or None if the tables are identical."""
    if old is None or new is None:
        return None if old is new else f"only in the {'new' if old is None else 'old'} run"
    if list(old.columns) != list(new.columns):
        return f"other columns: {', '.join(sorted(set(old.columns) ^ set(new.columns)))}"
    if len(old) != len(new):
        return f"{len(old)} rows became {len(new)}"
    found = []
    for name in old.columns:
        if (before := _numbers(old[name])) is not None and (after := _numbers(new[name])) is not None:
            gaps = np.nan_to_num(np.abs(after - before), nan=np.inf)
            gaps = np.where(np.isnan(before) & np.isnan(after), 0.0, gaps).max(axis=1)
            if gaps.any():
                size = f"by up to {gaps.max():.2g}" if np.isfinite(gaps.max()) else "gained or lost a value"
                found.append(f"{name} {size} (row {gaps.argmax() + 1})")
        elif changed := int((old[name].to_numpy() != new[name].to_numpy()).sum()):
            found.append(f"{name} in {changed} row{'s' * (changed > 1)}")
    return ", ".join(found) or None


def used_quotes(quotes: pd.DataFrame) -> dict[Key, float]:
    """The values of a `quotes` table's used rows."""
    rows = zip(*(quotes[name].tolist() for name in (*Key._fields, "value", "used")), strict=True)
    return {Key._make(None if v != v else v for v in row[:-2]): row[-2] for row in rows if row[-1]}


def changed_settings(
    old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = ""
) -> Iterator[tuple[str, Any, Any]]:
    """Each key whose value differs, with both values."""
    for key in {**old, **new}:
        before, after = old.get(key), new.get(key)
        if isinstance(before, Mapping) and isinstance(after, Mapping):
            yield from changed_settings(before, after, f"{prefix}{key}.")
        elif before != after:
            yield prefix + key, before, after


def day_over_day(previous: Run, run: Run) -> list[str]:
    """Warnings of a jump since the previous good day, and of quotes that have not moved since then."""
    before, after, warnings = previous.manifest["summary"], run.manifest["summary"], []
    if before and after and (run.date - previous.date).days <= _RECENT_DAYS:
        if abs(after["alpha"] - before["alpha"]) > _ALPHA_JUMP:
            warnings.append(f"α jumped from {before['alpha']:.4f} on {previous.date} to {after['alpha']:.4f}.")
        old, new = ({"the best fit": summary["sigma"], **summary["strip"]} for summary in (before, after))
        step = max(set(old) & set(new), key=lambda name: (abs(new[name] / old[name] - 1), name))
        if abs(new[step] / old[step] - 1) > _SIGMA_JUMP:
            warnings.append(
                f"σ at {step} jumped from {old[step] * 1e4:.1f} bp on {previous.date} to {new[step] * 1e4:.1f} bp."
            )
    earlier, groups = used_quotes(previous.table("quotes")), dict[str, list[bool]]()
    for key, value in used_quotes(run.table("quotes")).items():
        if key.currency == run.manifest["settings"]["market"]["currency"] and key.instrument not in (
            "fixing",
            "fx_spot",
        ):
            groups.setdefault("vols" if key.instrument == "swaption" else f"{key.curve} rates", []).append(
                earlier.get(key) == value
            )
    stale = [
        f"{sum(same)} of {len(same)} {name}" for name, same in groups.items() if sum(same) >= _STALE_SHARE * len(same)
    ]
    return warnings + [f"Quotes are unchanged since {previous.date}, and may be stale: {', '.join(stale)}."] * bool(
        stale
    )

"""What differs between two runs: quotes and settings."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from hwlib.readers.keys import Key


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

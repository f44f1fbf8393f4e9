"""What the table models share: strictness, and rules across rows.

A backfill validates many days' tables as one frame, end to end with each table's own 0, 1, 2… index.
The rules here therefore never compare across the start of a table.
"""

from typing import Any

import numpy as np
import pandas as pd
import pandera.pandas as pa


class Table(pa.DataFrameModel):
    """A table with exactly the declared columns. `Config.name` is its name in the store."""

    class Config:
        name = ""
        strict = True


def _table_numbers(frame: pd.DataFrame) -> Any:
    return np.cumsum(frame.index == 0)


def rows(frame: pd.DataFrame, holds: Any) -> "pd.Series[bool]":
    """A rule's verdict on each row."""
    return pd.Series(np.asarray(holds, dtype=bool), index=frame.index)


def unique(frame: pd.DataFrame, *columns: str) -> "pd.Series[bool]":
    """No two rows agree in all these columns."""
    groups = _table_numbers(frame)  # rows that agree so far have one number
    for name in columns:
        codes, distinct = pd.factorize(frame[name].array, use_na_sentinel=False)
        groups, _ = pd.factorize(groups * len(distinct) + codes)
    return rows(frame, ~pd.Index(groups).duplicated())


def rising(frame: pd.DataFrame, column: str, *, within: tuple[str, ...] = ()) -> "pd.Series[bool]":
    """`column` rises strictly down each run of rows that agree in the columns `within`."""
    values = frame[column].to_numpy()
    holds = np.asarray(frame.index == 0)
    holds[:1] = True
    holds[1:] |= values[1:] > values[:-1]
    for name in within:
        keys = frame[name].to_numpy()
        holds[1:] |= keys[1:] != keys[:-1]
    return rows(frame, holds)


def single_row(frame: pd.DataFrame) -> "pd.Series[bool]":
    return rows(frame, frame.index == 0)


def close(frame: pd.DataFrame, left: Any, right: Any) -> "pd.Series[bool]":
    """Two computations of one quantity agree."""
    return rows(frame, np.isclose(left, right, rtol=1e-9, atol=1e-13))

"""Small DataFrames, built quickly and with the types that the store keeps."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

_TEXT = pd.StringDtype("pyarrow", na_value=np.nan)


def _column(values: Any) -> Any:
    if isinstance(values, np.ndarray):
        if values.dtype.kind != "U":
            return values.astype("datetime64[s]") if values.dtype.kind == "M" else values
        values = values.tolist()
    if len(values) and isinstance(values[0], str):
        return pd.arrays.ArrowStringArray(pa.array(values, pa.large_string()), dtype=_TEXT)  # type: ignore[call-arg]
    array = np.array(values)
    return array.astype(np.float64) if array.dtype == object else array


def frame(columns: Mapping[str, Any]) -> pd.DataFrame:
    """A table of arrays or lists, each of texts, numbers (None is NaN), booleans or `datetime64`."""
    return pd.DataFrame({name: _column(values) for name, values in columns.items()}, copy=False)

"""Tables as Parquet that any engine reads: strings, doubles, lists of doubles, integers, booleans and dates."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


def to_parquet(frame: pd.DataFrame) -> bytes:
    """The file for a table. Timestamps are stored as dates, and NaN as null."""
    columns = {}
    for name, column in frame.items():
        if column.dtype.kind == "M":
            columns[name] = pa.array(column.to_numpy().astype("datetime64[D]"), from_pandas=True)
        elif column.dtype.kind in "fib":
            columns[name] = pa.array(column.to_numpy(), from_pandas=True)
        elif column.dtype == object and not isinstance(next(iter(column), None), str):
            columns[name] = pa.array(column.tolist(), pa.list_(pa.float64()))
        else:
            columns[name] = pa.array(column.array)
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table(columns), sink, store_schema=False, use_dictionary=False)
    return bytes(sink.getvalue())


def from_parquet(data: bytes) -> pd.DataFrame:
    """The table in a file, with dates as `datetime64[s]`."""
    frame: pd.DataFrame = (
        pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False).to_pandas(date_as_object=False, use_threads=False)
    )
    return frame.astype({name: "datetime64[s]" for name, dtype in frame.dtypes.items() if dtype.kind == "M"})

"""Reading quote files, against pandas parsing the same bytes with no idea of what they mean."""

import datetime as dt
import io
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import in_turns, shown
from hwlib.readers import Source, read_quotes

_TENORS = [f"{years}Y" for years in range(1, 31)]
_EXPIRIES = ["1M", "3M", "6M", "1Y", "2Y", "5Y", "7Y", "10Y", "20Y"]
_HEADER = "Date,Instrument,Expiry,Tenor,Value\n"


def _day(date: dt.date, random: np.random.Generator) -> str:
    """300 synthetic quotes."""
    rates = (f"{date},ois,,{tenor},{random.uniform(3, 4):.4f}\n" for tenor in _TENORS)
    vols = (f"{date},normal vol,{e},{tenor},{random.uniform(80, 90):.2f}\n" for e in _EXPIRIES for tenor in _TENORS)
    return "".join([*rates, *vols])


def compare(folder: Path) -> None:
    random = np.random.default_rng(0)
    days = {date: _day(date, random) for date in pd.bdate_range("2012-01-02", periods=3334).date}
    history = [Source("sofr.csv", (_HEADER + "".join(days.values())).encode())]
    daily = [Source(f"sofr_{date}.csv", (_HEADER + days[date]).encode()) for date in list(days)[:1000]]
    for what, sources in (("Read a history of a million rows", history), ("Read 1,000 daily files", daily)):
        ours, theirs = in_turns(
            lambda files=sources: read_quotes(files),
            lambda files=sources: [pd.read_csv(io.BytesIO(file.data)) for file in files],
            3,
        )
        print(
            f"| {what} | {shown(ours)} | pandas.read_csv {shown(theirs)} | {ours / theirs:.2f} | none | |", flush=True
        )

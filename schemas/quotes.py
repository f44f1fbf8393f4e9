"""The quotes of one market and date."""

import pandas as pd
import pandera.pandas as pa

from hwcal.schemas.rules import Table, rows, unique
from hwlib.readers.keys import FUTURES, OPTIONS

RATES = ("deposit", "fra", "ois", "swap", "basis", "zero_rate")
CURVE_INSTRUMENTS = (*RATES, *FUTURES, "discount_factor")
_RANGES = {
    **dict.fromkeys((*RATES, "fixing"), (-0.5, 1.0)),
    **dict.fromkeys(FUTURES, (0.0, 110.0)),
    "discount_factor": (0.0, 5.0),
    **dict.fromkeys(OPTIONS, (0.0, 100.0)),
    "fx_spot": (0.0, 1e7),
}


class Quotes(Table):
    """Each quote as understood, where it came from, and whether it was used or why not."""

    currency: str
    curve: str
    instrument: str = pa.Field(isin=[*_RANGES, "other"])
    start: str
    tenor: str
    float_tenor: str
    strike_offset: float = pa.Field(nullable=True)
    strike: float = pa.Field(nullable=True)
    quote_type: str
    shift: float = pa.Field(nullable=True)
    value: float = pa.Field(nullable=True)
    file: str = pa.Field(ne="")
    sha256: str
    sheet: str
    row: int = pa.Field(ge=1)
    cell: str
    used: bool
    reason: str

    class Config:
        name = "quotes"

    @pa.dataframe_check(error="an unused quote has a reason, and a used one has none")
    @classmethod
    def _explained(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return frame["used"] == (frame["reason"] == "")

    @pa.dataframe_check(error="a used quote's value is in its instrument's range")
    @classmethod
    def _in_range(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        low, high = (frame["instrument"].map({name: ends[i] for name, ends in _RANGES.items()}) for i in (0, 1))
        return ~frame["used"] | ((frame["value"] > low) & (frame["value"] < high))

    @pa.dataframe_check(error="a used option has either a strike or an offset")
    @classmethod
    def _one_strike(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        option = frame["used"] & frame["instrument"].isin(OPTIONS)
        return ~option | (frame["strike"].isna() != frame["strike_offset"].isna())

    @pa.dataframe_check(error="no instrument is used twice")
    @classmethod
    def _once(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        key = ("used", "curve", "instrument", "start", "tenor", "float_tenor", "strike_offset", "strike")
        return rows(frame, unique(frame, *key).to_numpy() | ~frame["used"].to_numpy())

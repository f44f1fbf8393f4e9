"""Normal vols, and the swaptions to which the model is calibrated."""

import pandas as pd
import pandera.pandas as pa

from hwcal.schemas.rules import Table, close, unique
from hwlib.readers.options import MAX_NORMAL_VOL


class NormalVols(Table):
    """Every used swaption quote as a normal vol."""

    expiry: str
    tenor: str
    strike_offset: float = pa.Field(gt=-1, lt=1)
    quote_type: str = pa.Field(isin=("normal", "lognormal", "shifted-lognormal", "premium"))
    quote: float = pa.Field(gt=0)
    normal_vol: float = pa.Field(gt=0, le=MAX_NORMAL_VOL)

    class Config:
        name = "normal_vols"

    @pa.dataframe_check(error="no swaption has two vols")
    @classmethod
    def _once(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return unique(frame, "expiry", "tenor", "strike_offset")

    @pa.dataframe_check(error="a normal quote is used as it is")
    @classmethod
    def _unchanged(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return (frame["quote_type"] != "normal") | (frame["quote"] == frame["normal_vol"])


class Swaptions(Table):
    """The basket and the strip, each swaption once. Each later stage fills in its own vol column."""

    expiry: str
    tenor: str
    expiry_date: pa.DateTime
    start_date: pa.DateTime
    end_date: pa.DateTime
    strike: float = pa.Field(gt=-1, lt=1)
    strike_offset: float
    payer: bool
    forward: float = pa.Field(gt=-0.5, lt=1)
    annuity: float = pa.Field(gt=0, lt=500)
    market_vol: float = pa.Field(gt=0, le=MAX_NORMAL_VOL, nullable=True)
    interpolated: bool
    best_fit_vol: float = pa.Field(ge=0, nullable=True)
    model_vol: float = pa.Field(ge=0, nullable=True)
    level: int = pa.Field(ge=0)
    role: str = pa.Field(isin=("best_fit", "bootstrap", "both", "monitor"))
    status: str = pa.Field(isin=("ok", "left_out", "unreachable"))
    reason: str

    class Config:
        name = "swaptions"

    @pa.dataframe_check(error="no swaption is listed twice")
    @classmethod
    def _once(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return unique(frame, "expiry_date", "end_date", "strike")

    @pa.dataframe_check(error="expiry_date <= start_date < end_date")
    @classmethod
    def _dates(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return (frame["expiry_date"] <= frame["start_date"]) & (frame["start_date"] < frame["end_date"])

    @pa.dataframe_check(error="each is on its out-of-the-money side, at forward + strike_offset")
    @classmethod
    def _side(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        struck = close(frame, frame["strike"], frame["forward"] + frame["strike_offset"])
        return struck & (frame["payer"] == (frame["strike"] >= frame["forward"]))

    @pa.dataframe_check(error="one that is not ok has a reason, and one with no market vol is left out")
    @classmethod
    def _explained(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        explained = (frame["status"] == "ok") == (frame["reason"] == "")
        return explained & (frame["market_vol"].notna() | (frame["status"] == "left_out"))


class FittedSwaptions(Swaptions):
    """The swaptions once there is a model: until a bootstrap follows, the model is the best fit."""

    best_fit_vol: float = pa.Field(ge=0, lt=1)
    model_vol: float = pa.Field(ge=0, lt=1)

    class Config:
        name = "swaptions"


class StationaryVols(Table):
    """`κ √((1 - exp(-2λt)) / (λt))` fitted to each tenor's at-the-money normal vols."""

    tenor: str
    decay: float = pa.Field(ge=0)
    kappa: float = pa.Field(gt=0, lt=1)
    kappa_error: float = pa.Field(ge=0, nullable=True)
    chi_squared: float = pa.Field(ge=0)
    rmse_bp: float = pa.Field(ge=0)
    points: int = pa.Field(ge=1)

    class Config:
        name = "stationary_vols"

    @pa.dataframe_check(error="each tenor has one fit, with an error unless it has one point")
    @classmethod
    def _once(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return unique(frame, "tenor") & (frame["kappa_error"].isna() == (frame["points"] == 1))

"""Normal vols, and the swaptions and caps to which the model is calibrated."""

import pandas as pd
import pandera.pandas as pa

from hwcal.schemas.rules import Table, close, unique
from hwlib.hullwhite.quoted import HIGHEST_VOL, LOGNORMAL, PREMIUMS


class _QuotedVols(Table):
    """What a swaption's quote and a cap's have alike."""

    strike_offset: float = pa.Field(gt=-1, lt=1)
    quote_type: str = pa.Field(isin=("normal", *LOGNORMAL, *PREMIUMS))
    quote: float = pa.Field(gt=0)
    normal_vol: float = pa.Field(gt=0, le=HIGHEST_VOL)

    @pa.dataframe_check(error="a normal quote is used as it is")
    @classmethod
    def _unchanged(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return (frame["quote_type"] != "normal") | (frame["quote"] == frame["normal_vol"])


class NormalVols(_QuotedVols):
    """Every used swaption quote as a normal vol."""

    expiry: str
    tenor: str

    class Config:
        name = "normal_vols"

    @pa.dataframe_check(error="no swaption has two vols")
    @classmethod
    def _once(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return unique(frame, "expiry", "tenor", "strike_offset")


class CapVols(_QuotedVols):
    """Every used cap or floor quote as a flat normal vol. `strike` is there if the quote states one."""

    maturity: str
    start: str
    strike: float = pa.Field(gt=-1, lt=1, nullable=True)

    class Config:
        name = "cap_vols"

    @pa.dataframe_check(error="no cap has two vols")
    @classmethod
    def _once(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return unique(frame, "maturity", "start", "strike_offset")


class _Options(Table):
    """The basket, the strip and what is only watched, each option once. Each later stage fills in its own vol."""

    expiry_date: pa.DateTime
    start_date: pa.DateTime
    end_date: pa.DateTime
    strike: float = pa.Field(gt=-1, lt=1)
    strike_offset: float
    forward: float = pa.Field(gt=-0.5, lt=1)
    annuity: float = pa.Field(gt=0, lt=500)
    market_vol: float = pa.Field(gt=0, le=HIGHEST_VOL, nullable=True)
    interpolated: bool
    best_fit_vol: float = pa.Field(ge=0, nullable=True)
    model_vol: float = pa.Field(ge=0, nullable=True)
    level: int = pa.Field(ge=0)
    role: str = pa.Field(isin=("best_fit", "bootstrap", "both", "monitor"))
    status: str = pa.Field(isin=("ok", "left_out", "unreachable"))
    reason: str

    @pa.dataframe_check(error="each is on its out-of-the-money side, at forward + strike_offset")
    @classmethod
    def _side(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        call = frame["payer"] if "payer" in frame else ~frame["floor"]
        struck = close(frame, frame["strike"], frame["forward"] + frame["strike_offset"])
        return struck & (call == (frame["strike"] >= frame["forward"]))

    @pa.dataframe_check(error="one that is not ok has a reason, and one with no market vol is left out")
    @classmethod
    def _explained(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        explained = (frame["status"] == "ok") == (frame["reason"] == "")
        return explained & (frame["market_vol"].notna() | (frame["status"] == "left_out"))


class Swaptions(_Options):
    """A run's swaptions."""

    expiry: str
    tenor: str
    payer: bool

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


class FittedSwaptions(Swaptions):
    """The swaptions once there is a model: until a bootstrap follows, the model is the best fit."""

    best_fit_vol: float = pa.Field(ge=0, lt=1)
    model_vol: float = pa.Field(ge=0, lt=1)

    class Config:
        name = "swaptions"


class Caps(_Options):
    """A run's caps and floors, with flat normal vols."""

    maturity: str
    start: str
    fixed_strike: bool
    floor: bool

    class Config:
        name = "caps"

    @pa.dataframe_check(error="no cap is listed twice")
    @classmethod
    def _once(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return unique(frame, "start_date", "end_date", "strike")

    @pa.dataframe_check(error="start_date < end_date, and expiry_date <= end_date")
    @classmethod
    def _dates(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return (frame["start_date"] < frame["end_date"]) & (frame["expiry_date"] <= frame["end_date"])


class FittedCaps(Caps):
    """The caps once there is a model. One that is only watched can have any vol under an α that ignores it."""

    best_fit_vol: float = pa.Field(ge=0)
    model_vol: float = pa.Field(ge=0)

    class Config:
        name = "caps"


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

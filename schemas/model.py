"""The calibrated model."""

import pandas as pd
import pandera.pandas as pa

from hwcal.schemas.rules import Table, rising, single_row


class AlphaProfile(Table):
    """At each α of the grid, the best constant σ and its sum of squared vol errors.

    In a joint fit they are the root mean square of the strip's σ, and the finished model's error.
    """

    alpha: float = pa.Field(ge=-1, le=5)
    sigma: float = pa.Field(gt=0)
    error: float = pa.Field(ge=0)

    class Config:
        name = "alpha_profile"

    @pa.dataframe_check(error="alpha rises")
    @classmethod
    def _ordered(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return rising(frame, "alpha")


class BestFit(Table):
    """The fitted or given α, and its best constant σ. A joint fit's error is the finished model's."""

    alpha: float = pa.Field(ge=-1, le=5)
    sigma: float = pa.Field(gt=0, le=1)
    error: float = pa.Field(ge=0)
    rmse_bp: float = pa.Field(ge=0)
    alpha_standard_error: float = pa.Field(gt=0, nullable=True)
    status: str = pa.Field(isin=("ok", "given", "at_edge", "flat"))
    method: str = pa.Field(isin=("constant", "joint"))

    class Config:
        name = "best_fit"

    @pa.dataframe_check(error="there is one row, and an ok α has a standard error")
    @classmethod
    def _single(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return single_row(frame) & (frame["alpha_standard_error"].notna() | (frame["status"] != "ok"))


class Sigma(Table):
    """σ up to each `end_date`, and flat after the last. `miss_bp` is model less market normal vol."""

    expiry: str
    tenor: str
    end_date: pa.DateTime
    time: float = pa.Field(gt=0)
    sigma: float = pa.Field(gt=0, lt=10)
    first_guess: float = pa.Field(gt=0)
    miss_bp: float
    status: str = pa.Field(isin=("ok", "unreachable"))

    class Config:
        name = "sigma"

    @pa.dataframe_check(error="the steps are in order of date and time")
    @classmethod
    def _ordered(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return rising(frame, "end_date") & rising(frame, "time")

    @pa.dataframe_check(error="a step that is ok reprices its option within 0.05 bp")
    @classmethod
    def _repriced(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return (frame["status"] != "ok") | (frame["miss_bp"].abs() < 0.05)


class Hjm(Table):
    """The model in HJM form: the shape A(t) and the normalised volatility Σ(t)."""

    tenor: str
    time: float = pa.Field(gt=0)
    shape: float = pa.Field(gt=0)
    normalised_vol: float = pa.Field(gt=0)

    class Config:
        name = "hjm"

    @pa.dataframe_check(error="time rises")
    @classmethod
    def _ordered(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return rising(frame, "time")

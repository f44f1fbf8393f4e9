"""Curves, and their parametric fits."""

import numpy as np
import pandas as pd
import pandera.pandas as pa

from hwcal.schemas.quotes import CURVE_INSTRUMENTS
from hwcal.schemas.rules import Table, close, rising, unique

_MODELS = ("nelson-siegel", "svensson")


class Curves(Table):
    """One row per pillar. Zero rates are continuous, ACT/365F; `quote` is the rate that was fitted."""

    curve: str = pa.Field(ne="")
    pillar_date: pa.DateTime
    time: float = pa.Field(gt=0, le=150)
    discount_factor: float = pa.Field(gt=0, lt=10)
    zero_rate: float = pa.Field(gt=-0.5, lt=1)
    instrument: str = pa.Field(isin=CURVE_INSTRUMENTS)
    start: str
    tenor: str
    quote: float
    repricing_error: float = pa.Field(ge=-1e-6, le=1e-6)

    class Config:
        name = "curves"

    @pa.dataframe_check(error="each curve's pillars are in order of date and time")
    @classmethod
    def _ordered(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return rising(frame, "pillar_date", within=("curve",)) & rising(frame, "time", within=("curve",))

    @pa.dataframe_check(error="discount_factor is exp(-zero_rate * time)")
    @classmethod
    def _consistent(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return close(frame, frame["discount_factor"], np.exp(-frame["zero_rate"] * frame["time"]))


class CurveFits(Table):
    """One row per curve and model. `fitted_model` differs from `model` after a fallback."""

    curve: str
    model: str = pa.Field(isin=_MODELS)
    fitted_model: str = pa.Field(isin=(*_MODELS, ""))
    decay1: float = pa.Field(gt=0, nullable=True)
    decay2: float = pa.Field(gt=0, nullable=True)
    c0: float = pa.Field(nullable=True)
    c1: float = pa.Field(nullable=True)
    c2: float = pa.Field(nullable=True)
    c3: float = pa.Field(nullable=True)
    covariance: object = pa.Field(nullable=True)
    chi_squared: float = pa.Field(ge=0, nullable=True)
    rmse_bp: float = pa.Field(ge=0, nullable=True)
    condition_number: float = pa.Field(ge=1, nullable=True)
    status: str = pa.Field(isin=("ok", "exact", "fallback", "skipped"))
    reason: str

    class Config:
        name = "curve_fits"

    @pa.dataframe_check(error="each curve has each model once")
    @classmethod
    def _once(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return unique(frame, "curve", "model")

    @pa.dataframe_check(error="a fit has its model's constants, and a reason if it is not the model asked for")
    @classmethod
    def _complete(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        fitted = frame["fitted_model"]
        constants = (frame["c0"].notna() == (fitted != "")) & (frame["c3"].notna() == (fitted == "svensson"))
        return constants & ((fitted == frame["model"]) | (frame["reason"] != ""))


class FittedCurves(Table):
    """The fits on a tenor grid, with one standard error; `zero_rate` is the bootstrapped curve's."""

    curve: str
    model: str = pa.Field(isin=_MODELS)
    tenor: str
    time: float = pa.Field(gt=0)
    zero_rate: float
    fitted_zero_rate: float
    zero_rate_error: float = pa.Field(ge=0, nullable=True)
    fitted_discount_factor: float = pa.Field(gt=0)
    discount_factor_error: float = pa.Field(ge=0, nullable=True)

    class Config:
        name = "fitted_curves"

    @pa.dataframe_check(error="each fit's times rise")
    @classmethod
    def _ordered(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return rising(frame, "time", within=("curve", "model"))

    @pa.dataframe_check(error="fitted_discount_factor is exp(-fitted_zero_rate * time)")
    @classmethod
    def _consistent(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return close(frame, frame["fitted_discount_factor"], np.exp(-frame["fitted_zero_rate"] * frame["time"]))

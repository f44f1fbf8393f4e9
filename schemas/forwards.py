"""FX forwards, and forward prices of bonds and cash flows. Runs of earlier releases have no dates in them."""

import pandas as pd
import pandera.pandas as pa

from hwcal.schemas.rules import Table, close, rising


class FxForwards(Table):
    """Forwards from two discount curves alone, with no cross-currency basis. EURUSD is USD per EUR.

    `time` is that of the `value_date`. The discount factors run to it from the `spot_date`.
    """

    pair: str = pa.Field(str_length={"min_value": 6, "max_value": 6})
    tenor: str
    time: float = pa.Field(gt=0)
    spot: float = pa.Field(gt=0)
    foreign_discount_factor: float = pa.Field(gt=0)
    domestic_discount_factor: float = pa.Field(gt=0)
    forward: float = pa.Field(gt=0)
    spot_date: pa.DateTime | None
    value_date: pa.DateTime | None

    class Config:
        name = "fx_forwards"

    @pa.dataframe_check(error="each pair's times rise")
    @classmethod
    def _ordered(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return rising(frame, "time", within=("pair",))

    @pa.dataframe_check(error="the forward is at covered interest parity")
    @classmethod
    def _parity(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        domestic = frame["forward"] * frame["domestic_discount_factor"]
        return close(frame, domestic, frame["spot"] * frame["foreign_discount_factor"])


class ForwardPrices(Table):
    """Forward prices of the config's bonds, per unit of notional, and of its cash flows."""

    name: str
    kind: str = pa.Field(isin=("bond", "cash_flow"))
    tenor: str
    time: float = pa.Field(ge=0)
    dirty: float
    clean: float = pa.Field(nullable=True)
    date: pa.DateTime | None

    class Config:
        name = "forward_prices"

    @pa.dataframe_check(error="each instrument's times rise")
    @classmethod
    def _ordered(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return rising(frame, "time", within=("name",))

    @pa.dataframe_check(error="bonds, and only bonds, have a clean price")
    @classmethod
    def _clean(cls, frame: pd.DataFrame) -> "pd.Series[bool]":
        return frame["clean"].notna() == (frame["kind"] == "bond")

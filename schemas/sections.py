"""What the sections of the settings share: strictness, and the types of their values."""

import datetime as dt
import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from hwlib.dates import Tenor

GRID = ("1M", "3M", "6M", "1Y", "18M", *(f"{n}Y" for n in (*range(2, 11), 12, 15, 20, 25, 30, 40, 50, 60)))


def standard_tenor(text: str) -> str:
    tenor = Tenor.parse(text)
    if not tenor.years:
        raise ValueError("a tenor must be longer than 0")
    return str(tenor)


def _tenor_or_date(when: str | dt.date) -> str:
    if isinstance(when, dt.date) or re.fullmatch(r"\d{4}-\d\d-\d\d", when):
        return dt.date.fromisoformat(str(when)).isoformat()
    return standard_tenor(when)


def standard_pair(text: str) -> str:
    parts = re.split(r"\s*[xX×]\s*", text)
    if len(parts) != 2:
        raise ValueError(f"{text!r} is not a swaption such as 5Yx10Y")
    return "x".join(map(standard_tenor, parts))


TenorText = Annotated[str, AfterValidator(standard_tenor)]
When = Annotated[str | dt.date, AfterValidator(_tenor_or_date)]
Pair = Annotated[str, AfterValidator(standard_pair)]
Rate = Annotated[float, Field(gt=-0.25, lt=0.5, description="A decimal: 0.03 is 3%")]
Currency = Annotated[str, AfterValidator(str.upper)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Alpha = Annotated[float, Field(ge=-1, le=5)]


class Section(BaseModel):
    """Immutable, and with no room for an unknown key."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

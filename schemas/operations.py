"""`[schedule]` and `[review]`: how days are waited for, watched and compared. They change no number of a run."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from hwcal.schemas.sections import NotNegative, Positive, Section


class Schedule(Section):
    """How a scheduled run waits for its files, and how lost days are looked for."""

    retries: Annotated[int, Field(ge=0, le=1000)] = 24
    retry_seconds: NotNegative = 300
    settle_seconds: NotNegative = 10
    watch_seconds: Annotated[float, Field(ge=1)] = 60
    since: dt.date | None = None
    given_up: tuple[dt.date, ...] = ()


class Review(Section):
    """The moves from the recent good days that make a run suspect, and which runs wait for an approval."""

    hold: Literal["none", "suspect", "warning"] = "none"
    vol_shape: Positive = 0.04
    vol_level: Positive = 0.2
    rate_bp: Positive = 50
    alpha_move: Positive = 0.02
    sigma_move: Positive = 0.4
    lost_share: Positive = 0.25
    stale_share: Positive = 0.9

"""The settings that decide a run's numbers. They are stored with the run, and are part of its id."""

import datetime as dt
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from hwlib.dates import Tenor

EXPIRIES = ("1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y")
TENORS = ("2Y", "5Y", "10Y", "15Y", "20Y", "30Y")
_GRID = ("1M", "3M", "6M", "1Y", "18M", *(f"{n}Y" for n in (*range(2, 11), 12, 15, 20, 25, 30, 40, 50, 60)))


def _tenor(text: str) -> str:
    tenor = Tenor.parse(text)
    if not tenor.years:
        raise ValueError("a tenor must be longer than 0")
    return str(tenor)


def _tenor_or_date(when: str | dt.date) -> str:
    if isinstance(when, dt.date) or re.fullmatch(r"\d{4}-\d\d-\d\d", when):
        return dt.date.fromisoformat(str(when)).isoformat()
    return _tenor(when)


def _pair(text: str) -> str:
    parts = re.split(r"\s*[xX×]\s*", text)
    if len(parts) != 2:
        raise ValueError(f"{text!r} is not a swaption such as 5Yx10Y")
    return "x".join(map(_tenor, parts))


TenorText = Annotated[str, AfterValidator(_tenor)]
When = Annotated[str | dt.date, AfterValidator(_tenor_or_date)]
Pair = Annotated[str, AfterValidator(_pair)]
Rate = Annotated[float, Field(gt=-0.25, lt=0.5, description="A decimal: 0.03 is 3%")]
Currency = Annotated[str, AfterValidator(str.upper)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Alpha = Annotated[float, Field(ge=-1, le=5)]


class Section(BaseModel):
    """Immutable, and with no room for an unknown key."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Curves(Section):
    interpolation: Literal["linear", "natural-cubic", "akima", "monotone-cubic", "linear-yield"] = "linear"
    futures_convexity_vol_bp: Annotated[float, Field(ge=0, le=1000)] = 0.0


class CurveFits(Section):
    nelson_siegel_decay: Positive | None = None
    svensson_decays: tuple[Positive, Positive] | None = None
    grid: Annotated[tuple[TenorText, ...], Field(min_length=1)] = _GRID

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if self.svensson_decays and self.svensson_decays[0] == self.svensson_decays[1]:
            raise ValueError("svensson_decays must be two different rates")
        return self


class Vols(Section):
    interpolate: bool = True
    exclude: tuple[Pair, ...] = ()
    stationary_decay: NotNegative | None = None


class Instruments(Section):
    """A group of swaptions: a grid, a list, or co-terminals; at the money unless strikes are given."""

    expiries: tuple[When, ...] = ()
    tenors: tuple[TenorText, ...] = ()
    swaptions: tuple[Pair, ...] = ()
    coterminal: When | None = None
    strikes: tuple[Rate, ...] = ()
    offsets_bp: tuple[Annotated[float, Field(ge=-2500, le=2500)], ...] = ()
    level: Annotated[int, Field(ge=0)] = 1

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(map(bool, (self.tenors, self.swaptions, self.coterminal))) != 1:
            raise ValueError("give exactly one of tenors, swaptions and coterminal")
        if self.swaptions and self.expiries:
            raise ValueError("expiries go with tenors or coterminal, not with swaptions")
        return self


class BestFit(Section):
    alpha: Alpha | None = None
    level: int | None = None
    instruments: Annotated[tuple[Instruments, ...], Field(min_length=1)] = (
        Instruments(expiries=EXPIRIES, tenors=TENORS),
    )
    alpha_min: Alpha = -0.3
    alpha_max: Alpha = 0.3
    alpha_points: Annotated[int, Field(ge=3, le=2001)] = 61
    sigma_min: Positive = 1e-7
    sigma_max: Annotated[float, Field(gt=0, le=1)] = 0.1

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.alpha_min >= self.alpha_max or self.sigma_min >= self.sigma_max:
            raise ValueError("alpha_min and sigma_min must be below alpha_max and sigma_max")
        levels = sorted({group.level for group in self.instruments})
        if self.level is not None and self.level not in levels:
            raise ValueError(f"level is {self.level}, but the instruments' levels are {levels}")
        return self


class Bermudan(Section):
    """A Bermudan whose co-terminal Europeans, at its strike, are the strip."""

    first_exercise: When
    maturity: When
    strike: Rate | None = None


class Bootstrap(Section):
    enabled: bool = True
    instruments: Annotated[tuple[Instruments, ...], Field(min_length=1)] | None = None
    bermudan: Bermudan | None = None
    min_premium_bp: NotNegative = 0.1
    min_vega_bp: NotNegative = 0.001
    lower_factor: Annotated[float, Field(gt=0, le=1)] = 0.1
    upper_factor: Annotated[float, Field(ge=1)] = 10.0

    @model_validator(mode="after")
    def _one_strip(self) -> Self:
        if self.instruments and self.bermudan:
            raise ValueError("give instruments or bermudan, not both")
        return self


class Limits(Section):
    """The values of a check above which a run gets a warning, and is rejected."""

    warn: NotNegative | None = None
    reject: NotNegative | None = None


class Checks(Section):
    curve_repricing_bp: Limits = Limits(warn=1e-6, reject=1e-3)
    best_fit_rmse_bp: Limits = Limits(warn=12, reject=40)
    bootstrap_miss_bp: Limits = Limits(warn=0.1, reject=25)
    alpha_standard_error: Limits = Limits(warn=0.02)
    negative_alpha: Limits = Limits(warn=0.002)
    vol_outlier_bp: Limits = Limits(warn=20)
    rate_outlier_bp: Limits = Limits(warn=25)
    highest_vol_bp: Limits = Limits(warn=250)
    forward_outlier_bp: Limits = Limits(warn=200)
    negative_basis_bp: Limits = Limits(warn=5)
    extrapolation_ratio: Limits = Limits(warn=2, reject=20)
    sigma_step_ratio: Limits = Limits(warn=2.5)
    model_rmse_bp: Limits = Limits(warn=20, reject=60)
    alpha_at_edge: Literal["ok", "warning", "rejected"] = "warning"

    @model_validator(mode="before")
    @classmethod
    def _keep_other_limit(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        defaults = {name: field.default for name, field in cls.model_fields.items()}
        return {
            name: defaults[name].model_dump() | value
            if isinstance(value, dict) and isinstance(defaults.get(name), Limits)
            else value
            for name, value in given.items()
        }


class Bond(Section):
    name: str
    coupon: Rate
    maturity: When
    frequency: Literal[1, 2, 4, 12] = 1
    currency: Currency | None = None


class CashFlow(Section):
    name: str
    dates: Annotated[tuple[When, ...], Field(min_length=1)]
    amounts: tuple[float, ...]
    currency: Currency | None = None

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.dates) != len(self.amounts):
            raise ValueError(f"there are {len(self.dates)} dates and {len(self.amounts)} amounts")
        return self


class Forwards(Section):
    grid: Annotated[tuple[TenorText, ...], Field(min_length=1)] = _GRID
    bonds: tuple[Bond, ...] = ()
    cash_flows: tuple[CashFlow, ...] = ()

    @model_validator(mode="after")
    def _named_once(self) -> Self:
        names = [item.name for item in self.bonds] + [item.name for item in self.cash_flows]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"the name {repeated.pop()!r} is used twice")
        return self


class Calibration(Section):
    """Everything but the market's conventions that a run's tables depend on."""

    solver: Literal["fast", "reference"] = "fast"
    curves: Curves = Curves()
    curve_fits: CurveFits = CurveFits()
    vols: Vols = Vols()
    best_fit: BestFit = BestFit()
    bootstrap: Bootstrap = Bootstrap()
    forwards: Forwards = Forwards()
    checks: Checks = Checks()

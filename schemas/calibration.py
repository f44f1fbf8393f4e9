"""The settings that decide a run's numbers. They are stored with the run, and are part of its id."""

import re
from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from hwcal.schemas.forward_settings import Forwards
from hwcal.schemas.sections import (
    GRID,
    Alpha,
    NotNegative,
    Pair,
    Positive,
    Rate,
    Section,
    TenorText,
    When,
    standard_pair,
    standard_tenor,
)

EXPIRIES = ("1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y")
TENORS = ("2Y", "5Y", "10Y", "15Y", "20Y", "30Y")


class Curves(Section):
    interpolation: Literal["linear", "natural-cubic", "akima", "monotone-cubic", "linear-yield"] = "linear"
    futures_convexity_vol_bp: Annotated[float, Field(ge=0, le=1000)] = 0.0


class CurveFits(Section):
    nelson_siegel_decay: Positive | None = None
    svensson_decays: tuple[Positive, Positive] | None = None
    grid: Annotated[tuple[TenorText, ...], Field(min_length=1)] = GRID

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if self.svensson_decays and self.svensson_decays[0] == self.svensson_decays[1]:
            raise ValueError("svensson_decays must be two different rates")
        return self


def _quote_name(text: str) -> str:
    """A swaption such as `5Yx10Y`, or a cap such as `5Y cap`, in its standard spelling."""
    cap = re.fullmatch(r"(?i)\s*(?:(.+?)\s*cap|cap\s*(.+?))\s*", text)
    if cap:
        return f"{standard_tenor(cap[1] or cap[2])} cap"
    return standard_pair(text)


class Vols(Section):
    interpolate: bool = True
    exclude: tuple[Annotated[str, AfterValidator(_quote_name)], ...] = ()
    stationary_decay: NotNegative | None = None


class Instruments(Section):
    """A group of options, at the money unless strikes are given.

    Swaptions are a grid, a list, or co-terminals. Caps are a list of maturities, or all that are `quoted`.
    """

    expiries: tuple[When, ...] = ()
    tenors: tuple[TenorText, ...] = ()
    swaptions: tuple[Pair, ...] = ()
    coterminal: When | None = None
    caps: tuple[TenorText, ...] | Literal["quoted"] = ()
    start: TenorText | None = None
    strikes: tuple[Rate, ...] = ()
    offsets_bp: tuple[Annotated[float, Field(ge=-2500, le=2500)], ...] = ()
    level: Annotated[int, Field(ge=0)] = 1

    @field_validator("caps", mode="wrap")
    @classmethod
    def _maturities(cls, given: object, handler: ValidatorFunctionWrapHandler) -> object:
        """One plain message, in place of one for each side of the union."""
        try:
            return handler(given)
        except ValidationError:
            raise ValueError(f'caps is {given!r}; give maturities such as ["2Y", "5Y"], or "quoted"') from None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(map(bool, (self.tenors, self.swaptions, self.coterminal, self.caps))) != 1:
            raise ValueError("give exactly one of tenors, swaptions, coterminal and caps")
        if self.expiries and (self.swaptions or self.caps):
            raise ValueError("expiries go with tenors or coterminal, not with swaptions or caps")
        if self.start and not self.caps:
            raise ValueError("start goes with caps")
        return self


def _mixed(groups: Iterable[Instruments]) -> bool:
    return len({bool(group.caps) for group in groups}) > 1


class BestFit(Section):
    method: Literal["constant", "joint"] = "constant"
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
        if _mixed(group for group in self.instruments if self.level in (None, group.level)):
            raise ValueError(
                "α is fitted to swaptions or to caps, not both; give one kind another level, and set level"
            )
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
        if _mixed(self.instruments or ()):
            raise ValueError("the strip is swaptions or caps, not both")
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
    negative_alpha: Limits = Limits(warn=0.01)
    vol_outlier_bp: Limits = Limits(warn=20)
    rate_outlier_bp: Limits = Limits(warn=25)
    highest_vol_bp: Limits = Limits(warn=250)
    forward_outlier_bp: Limits = Limits(warn=200)
    negative_basis_bp: Limits = Limits(warn=5)
    extrapolation_ratio: Limits = Limits(warn=2, reject=20)
    sigma_step_ratio: Limits = Limits(warn=2.5)
    model_rmse_bp: Limits = Limits(warn=20, reject=60)
    cap_rmse_bp: Limits = Limits()
    swaption_rmse_bp: Limits = Limits()
    alpha_at_edge: Literal["ok", "warning", "rejected"] = "warning"
    alpha_from_caps: Literal["ok", "warning", "rejected"] = "warning"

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

    @model_validator(mode="after")
    def _joint_has_a_strip(self) -> Self:
        if self.best_fit.method == "joint" and not self.bootstrap.enabled:
            raise ValueError('best_fit.method = "joint" bootstraps σ at each α, so bootstrap.enabled cannot be false')
        return self

"""What a file does not say about itself, and the limits on what is read."""

import dataclasses
import re
import typing
from dataclasses import dataclass
from typing import Any, Literal

from hwlib.errors import InputError

MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000
MAX_NORMAL_VOL = 0.1

RateUnit = Literal["percent", "decimal", "bp"]
VolUnit = Literal["bp", "percent", "decimal", "daily-bp"]
VolType = Literal[
    "normal",
    "lognormal",
    "shifted-lognormal",
    "premium",
    "forward-premium",
    "straddle-premium",
    "forward-straddle-premium",
]
DateOrder = Literal["day-first", "month-first"]
ShortRows = Literal["end", "start", "aligned"]
Compounding = Literal["continuous", "annual", "semiannual", "simple"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is also a flag and a config key: `rate_unit` is `--rate-unit`. None leaves it to the file.

    >>> ReadOptions(rate_unit="percent").stated()
    {'rate_unit': 'percent'}
    """

    rate_unit: RateUnit | None = None
    """Unit of rates."""
    vol_unit: VolUnit | None = None
    """Unit of vols."""
    vol_type: VolType | None = None
    """Type of vols; in a file that holds several, the one to use."""
    shift: float | None = None
    """Shift of shifted lognormal vols, as a decimal."""
    strike_offset_bp: float | None = None
    """Strike less forward of a vol matrix."""
    currency: str | None = None
    """Currency of quotes that name none."""
    curve: str | None = None
    """Curve that a rate table feeds, such as EUR-ESTR."""
    float_tenor: str | None = None
    """Tenor of the index that swaps and vols are on, such as 6M."""
    instrument: str | None = None
    """Instrument of a table's rows, such as fra, zero_rate or cap."""
    tenor_unit: Literal["years", "months"] | None = None
    """Unit of tenors and expiries that are bare numbers, where their header gives none."""
    date_order: DateOrder | None = None
    """How to read 03/04/2025."""
    decimal_mark: Literal["point", "comma"] | None = None
    """How to read 1,234."""
    encoding: str | None = None
    """Text encoding, such as cp1252."""
    sheet: str | None = None
    """The one sheet of a workbook to read."""
    column: str | None = None
    """The column of quotes, or of maturities, where several could be."""
    compounding: Compounding | None = None
    """Compounding of zero rates."""
    duplicates: Literal["first", "last"] | None = None
    """Which of conflicting quotes to keep."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            choices, value = typing.get_args(typing.get_args(field.type)[0]), getattr(self, field.name)
            if choices and value is not None and value not in choices:
                raise InputError(f"{field.name} is {value!r}; it can be {', '.join(choices)}.")

    def stated(self) -> dict[str, Any]:
        """The options that are set."""
        return {name: value for name, value in vars(self).items() if value is not None}


def options_asked_for(refusal: str) -> list[str]:
    """The options that a refusal tells the user to give.

    >>> options_asked_for("--compounding is for zero rates. Give --instrument swap, or --rate-unit bp.")
    ['instrument', 'rate_unit']
    """
    advice = re.search(r"\b[Gg]ive .*", refusal, re.S)
    return [flag.replace("-", "_") for flag in re.findall(r"--([a-z-]+)", advice[0])] if advice else []


class Unreadable(InputError):
    """A problem whose message does not yet say where it is."""


class Incomplete(Unreadable):
    """A file that is empty or cut short, as one is while it is being written."""


class Ragged(Unreadable):
    """Text split by blanks whose rows differ in length."""

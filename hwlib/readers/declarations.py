"""Declarations: plain data that says where a table is, and what each part of it means."""

import dataclasses
import difflib
import re
import types
import typing
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, Literal, Self

from hwlib.errors import InputError
from hwlib.readers.options import Compounding, DateOrder, RateUnit, ShortRows, VolType, VolUnit, options_asked_for

Column = str | int
TimeUnit = Literal["years", "months", "weeks", "days", "year-fractions", "days/360"]
ROLES = (
    *("value", "bid", "ask", "date", "tenor", "maturity", "expiry", "start", "end", "tenor_unit", "name", "key"),
    *("instrument", "currency", "curve", "float_tenor", "strike", "strike_offset", "shift", "quote_type", "unit"),
    *("description", "forward", "year", "month"),
)
TERMS = frozenset({"tenor", "maturity", "expiry", "end", "name"})  # the roles that say what a row quotes
FIXED = ("ore", "hwcal")  # shapes whose rows say everything, in decimals
RANGE = re.compile(r"([A-Z]{0,3})([1-9]\d*)?:([A-Z]{0,3})([1-9]\d*)?", re.I)


_hints: Callable[[Any], dict[str, Any]] = cache(typing.get_type_hints)


def _checked(name: str, value: Any, hint: Any) -> Any:
    """A value as its field holds it: a list as a tuple, and one item where a list of them is wanted."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is not dict and {int, str} <= set(parts):
        if (type(value) is int and value > 0) or (isinstance(value, str) and value.strip()):
            return value
        raise InputError(f"{name} is {value!r}; a column is named by its header, or by its position from 1.")
    if origin in (typing.Union, types.UnionType):
        return _checked(name, value, parts[0])
    if origin is tuple:
        return tuple(_checked(name, item, parts[0]) for item in (value if isinstance(value, list | tuple) else [value]))
    if origin is dict and isinstance(value, Mapping):
        return {key: _checked(f"{name}.{key}", item, parts[1]) for key, item in value.items()}
    if origin is Literal and value not in parts:
        raise InputError(f"{name} is {value!r}; it can be {', '.join(parts)}.")
    if hint is Values and isinstance(value, Mapping):
        return Values.from_dict(value)
    if hint is str and name in ("date", "strike") and not isinstance(value, bool):  # TOML has dates and numbers too
        return str(value)
    if origin is Literal or type(value) is hint or (hint is float and type(value) is int):
        return value
    wanted = {str: "a text", float: "a number", int: "a whole number", bool: "true or false"}.get(hint, "a table")
    raise InputError(f"{name} is {value!r}; it should be {wanted}.")


def _unknown(key: str, known: Sequence[str], what: str) -> InputError:
    close = difflib.get_close_matches(key, known, 1)
    advice = f"Did you mean {close[0]}?" if close else f"They are {', '.join(known)}."
    return InputError(f"{key} is not one of {what}. {advice}")


@dataclass(frozen=True, kw_only=True)
class Stated:
    """What numbers are, where their rows do not say."""

    instrument: str | None = None
    currency: str | None = None
    curve: str | None = None
    float_tenor: str | None = None
    start: str | None = None
    expiry: str | None = None
    tenor: str | None = None
    strike: str | None = None
    strike_offset_bp: float | None = None
    vol_type: VolType | None = None
    shift: float | None = None
    compounding: Compounding | None = None
    unit: VolUnit | None = None
    date: str | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                object.__setattr__(self, name, _checked(name, value, _hints(type(self))[name]))

    def __hash__(self) -> int:
        return hash(self._text)

    @cached_property
    def _text(self) -> str:
        return repr(self)

    @property
    def cells(self) -> dict[str, str]:
        """The keys that stand for a cell in every row."""
        return {role: cell for role in ("start", "expiry", "tenor", "strike") if (cell := getattr(self, role))}

    def to_dict(self) -> dict[str, Any]:
        """The keys that are set, as JSON or TOML values; `from_dict` is the inverse."""
        values = ((item, getattr(self, item.name)) for item in dataclasses.fields(self))
        found = {item.name: value for item, value in values if value not in (item.default, {})}
        found |= {key: list(value) for key, value in found.items() if isinstance(value, tuple)}
        return found | ({"values": [part.to_dict() for part in found["values"]]} if "values" in found else {})

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any]) -> Self:
        for key in keys.keys() - _hints(cls).keys():
            raise _unknown(key, list(_hints(cls)), "a table's keys")
        return cls(**keys)


@dataclass(frozen=True, kw_only=True)
class Values(Stated):
    """One of a table's several columns of quotes, or a bid and an ask, with what sets it apart."""

    value: Column | None = None
    bid: Column | None = None
    ask: Column | None = None

    SIDES = ("value", "bid", "ask")
    __hash__ = Stated.__hash__

    @property
    def sides(self) -> list[Column]:
        return [side for side in (self.value, self.bid, self.ask) if side]

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.value is None) == (self.bid is None) or (self.bid is None) != (self.ask is None):
            raise InputError("A column of quotes needs either a value, or a bid and an ask.")


@dataclass(frozen=True, kw_only=True)
class Declaration(Stated):
    """A table of quotes. Its fields are the keys of `[[input.files.tables]]`, which docs/input-files.md lists.

    >>> Declaration(columns={"maturity": "Maturity Date", "value": 4}, instrument="discount_factor").to_dict()
    {'instrument': 'discount_factor', 'columns': {'maturity': 'Maturity Date', 'value': 4}}
    """

    sheet: str | None = None
    title: str | None = None
    occurrence: tuple[int, ...] = ()
    occurrences: int | None = None
    header_row: int | None = None
    header_rows: int = 1
    range: str | None = None
    shape: Literal["list", "matrix", "history", "ore", "hwcal"] = "list"
    columns: dict[str, Column] = field(default_factory=dict)
    across: Literal["tenor", "expiry", "strike", "strike_offset", "date"] | None = None
    headers: tuple[str, ...] | None = None
    values: tuple[Values, ...] = ()
    down: dict[str, tuple[str, ...]] = field(default_factory=dict)
    two_way: Literal["cells", "rows"] | None = None
    ignore: tuple[Column, ...] | None = None
    fill_down: tuple[str, ...] = ()
    only: dict[str, tuple[str, ...]] = field(default_factory=dict)
    skip: tuple[str, ...] = ()
    negate: tuple[str, ...] = ()
    short_rows: ShortRows | None = None
    fras_to: str | None = None
    futures_by: Literal["start", "end"] | None = None
    over_atm: bool = False
    rate_unit: RateUnit | None = None
    vol_unit: VolUnit | None = None
    lognormal_unit: VolUnit | None = None
    strike_unit: Literal["percent", "decimal", "bp", "percent-of-forward"] | None = None
    shift_unit: RateUnit | None = None
    tenor_unit: TimeUnit | None = None
    expiry_unit: TimeUnit | None = None
    start_unit: TimeUnit | None = None
    date_order: DateOrder | None = None
    check_units: bool = True
    codes: dict[str, str] = field(default_factory=dict)
    labels: tuple[str, ...] | None = None
    warnings: tuple[str, ...] = ()
    by_name: bool = False

    __hash__ = Stated.__hash__

    def __post_init__(self) -> None:
        super().__post_init__()
        for role in (*self.columns, *self.down, *self.fill_down):
            if role not in ROLES and not re.fullmatch(r"description\d+", role):
                raise _unknown(role, ROLES, "the roles of columns")
        if not all(0 < number <= (self.occurrences or 0) for number in self.occurrence):
            raise InputError("occurrence counts from 1 up to occurrences, the number of tables under this header.")
        if self.range and not RANGE.fullmatch(self.range):
            raise InputError(f"range is {self.range!r}; it should be like B5:F20, B5:F, B:F or 5:20.")
        if (self.header_row or 0) < 0 or not 1 <= self.header_rows <= 10:
            raise InputError("header_row counts from 1, or is 0 for no header; header_rows is from 1 to 10.")
        given = [any(map(self.columns.get, Values.SIDES)), bool(self.values), bool(self.axis)]
        if sum(given) != 1 and not (self.shape in FIXED and not any(given)):
            raise InputError(
                "A table needs its quotes in one way: as value (or bid and ask) under columns, as a list of values, "
                'or across a shape of "matrix" or "history".'
            )
        if self.axis in self.roles:
            raise InputError(f"The {self.axis} is declared both across and down. Give the column its own role.")
        if taken := {*self.columns, *Values.SIDES, "year", "month"} & set(self.down):
            raise InputError(f"The {min(taken)} cannot be listed under down: it is read from a column.")
        date_parts = ["year" in self.columns, "month" in self.columns]
        if any(date_parts) and not (all(date_parts) and {"date", "maturity"} & set(self.columns)):
            raise InputError("A date in three columns needs year, month, and its day as date or maturity.")

    @property
    def roles(self) -> set[str]:
        """What the rows say, in their cells or as they are listed `down`."""
        return {*self.columns, *self.down}

    @property
    def axis(self) -> str | None:
        """What the headers of a matrix or a history are."""
        if self.across or self.listed_values or self.shape not in ("matrix", "history"):
            return self.across
        if self.instrument in ("cap", "floor") and {"tenor", "maturity"} & self.roles:
            return "strike"
        return "expiry" if self.shape == "matrix" and "tenor" in self.roles else "tenor"

    @cached_property
    def names(self) -> Collection[Column]:
        """Every column that the table must have."""
        sides = (side for values in self.values for side in values.sides)
        return dict.fromkeys([*self.columns.values(), *sides, *self.only, *(self.headers or ())])

    @cached_property
    def listed_values(self) -> tuple[Values, ...]:
        """The columns of quotes that are named one by one."""
        named: dict[str, Any] = {role: self.columns[role] for role in Values.SIDES if role in self.columns}
        return (Values(**named),) if named else self.values


@dataclass(frozen=True, eq=False)
class Proposal:
    """A table as it was recognised.

    The `declaration` finds it by its header, so that it serves other days' files too, and `position` pins it in
    this file. `inferred` gives, by key, the reason for what no label states. `wanted` are the keys that a person
    has yet to give.
    """

    declaration: Declaration
    position: dict[str, Any]
    inferred: dict[str, str]
    sheet: str
    titles: Sequence[str]
    wanted: tuple[str, ...] = ()
    unitless: tuple[str, ...] = ()  # the keys for the axes of bare numbers, all of which --tenor-unit stands for
    passed_over: bool = False

    @cached_property
    def pinned(self) -> Declaration:
        return dataclasses.replace(self.declaration, sheet=self.sheet or None, **self.position)

    def refused(self, why: str, passed_over: bool = False) -> "Proposal":
        """The proposal, wanting the keys of the flags that a refusal names."""
        asked = [key for key in options_asked_for(why) if key in _hints(Declaration)]
        if "tenor_unit" in asked and self.unitless:
            asked = [*(key for key in asked if key != "tenor_unit"), *self.unitless]
        wanted = dict.fromkeys([*self.wanted, *asked])
        return dataclasses.replace(self, wanted=tuple(wanted), passed_over=passed_over)

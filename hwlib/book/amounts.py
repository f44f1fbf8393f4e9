"""Strikes and coupons as a desk writes them: `0.0325`, `3.25%`, `ATM` or `ATM+50bp`."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hwlib.arrays import Floats
from hwlib.errors import InputError
from hwlib.readers.cells import clean, parse_number, shown

_HIGHEST_BARE_RATE = 0.2  # a larger number with no unit is more likely a percentage


@lru_cache(maxsize=4096)
def _parsed(given: str, name: str, has_forward: bool) -> tuple[float, bool, bool]:
    """The number as a decimal, whether it counts from the forward, and whether it has a unit."""
    text = clean(given)
    relative = re.match(r"(?i)atmf?\s*", text) if has_forward else None
    number = parse_number((text[relative.end() :] or "0") if relative else text)
    if number is None:
        examples = "3.25%, ATM or ATM+50bp" if has_forward else "3.25%"
        raise InputError(f"The {name} {shown(text)} is not a number, such as {examples}.")
    if has_forward and not relative and (text[0] == "+" or (text[0] == "-" and number.scale == 1e-4)):
        raise InputError(f"The {name} {text} could be absolute or from the money. Write ATM{text}, or a rate in %.")
    return number.value * (number.scale or 1.0), bool(relative), bool(number.scale)


def _amounts(
    given: Sequence[str | float], name: str, forwards: Floats | None, low: float, high: float, high_if_bare: float
) -> Floats:
    parsed = [
        _parsed(amount, name, forwards is not None) if isinstance(amount, str) else (amount, False, False)
        for amount in given
    ]
    numbers, relative, has_unit = np.array(parsed, dtype=np.float64).T
    values = numbers if forwards is None else np.where(relative, numbers + forwards, numbers)
    plausible = (low <= values) & (values <= np.where(has_unit, high, high_if_bare))
    if not plausible.all():
        i = int(plausible.argmin())
        raise InputError(f"The {name} {given[i]} comes to {values[i]:,.2%}. Write it with its unit: % or bp.")
    return np.asarray(values)


def rates(given: Sequence[str | float], name: str, forwards: Floats | None = None) -> Floats:
    """Rates as decimals. With `forwards` they may be given from the money.

    >>> rates(["3.25%", "ATM-50bp", 0.01], "strike", np.full(3, 0.04)).round(6)
    array([0.0325, 0.035 , 0.01  ])
    """
    return _amounts(given, name, forwards, -0.1, 0.5, _HIGHEST_BARE_RATE)


def bond_strikes(given: Sequence[str | float], forwards: Floats) -> Floats:
    """Clean prices per unit of notional."""
    return _amounts(given, "strike", forwards, 1e-3, 5.0, 5.0)

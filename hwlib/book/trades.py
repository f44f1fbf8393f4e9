"""A trade's terms, as a desk writes them."""

import math
from dataclasses import dataclass

from hwlib.errors import InputError
from hwlib.readers.cells import shown

_SIDES = {
    "swaption": ("payer", "receiver"),
    "bermudan": ("payer", "receiver"),
    "cap": ("",),
    "floor": ("",),
    "bond-option": ("call", "put"),
}


@dataclass(frozen=True, kw_only=True)
class Trade:
    """One option. `expiry` and `maturity` are tenors or ISO dates. A negative `notional` is a short position.

    | `product` | `side` | `expiry` | its end |
    |---|---|---|---|
    | swaption | payer, receiver | the expiry | the swap's `tenor`, or its `maturity` date |
    | bermudan | payer, receiver | the first exercise | `maturity`, from spot; or `tenor`, from the first exercise |
    | cap, floor | none | a forward start, if any | `maturity`, from spot; or `tenor`, from the start |
    | bond-option | call, put | the expiry | `maturity`, from today; or `tenor`, from the expiry |

    A `strike` is a decimal, or text such as `3.25%`, `ATM` or `ATM+50bp`; a bond option's is a clean price,
    such as 0.98. A bond pays its `coupon` rate in `frequency` parts a year, by default one. A `currency`, if
    given, must be the model's.

    >>> Trade(product="swaption", side="payer", expiry="5Y", tenor="10Y").strike
    'ATM'
    """

    product: str
    side: str = ""
    expiry: str = ""
    tenor: str = ""
    maturity: str = ""
    strike: str | float = "ATM"
    notional: float = 1.0
    coupon: str | float = 0.0
    frequency: int | None = None
    currency: str = ""
    id: str = ""

    def __post_init__(self) -> None:
        if self.product not in _SIDES:
            raise InputError(f"{shown(self.product)} is not a product; use {', '.join(_SIDES)}.")
        if self.side not in (sides := _SIDES[self.product]):
            raise InputError(
                f"A {self.product} {f'needs its side, {sides[0]} or {sides[1]}' if sides[0] else 'has no side'}."
            )
        if bool(self.tenor) == bool(self.maturity) or not (self.expiry or self.product in ("cap", "floor")):
            raise InputError(
                f"A {self.product} needs {'an expiry, and ' * bool(sides[0])}either a tenor or a maturity."
            )
        if not math.isfinite(self.notional) or self.frequency not in (None, 1, 2, 4, 12):
            raise InputError("The notional must be a number, and the frequency 1, 2, 4 or 12.")
        if self.product != "bond-option" and (self.coupon or self.frequency):
            raise InputError(f"A {self.product} has a strike and its market's periods: no coupon and no frequency.")

"""From groups of caps in the settings to a basket."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from hwcal.tasks.basket import Basket, Group, VolSource, Wanted, make_basket, strikes_of
from hwlib.columns import Columns, rows_of
from hwlib.curves import MarketCurves
from hwlib.hullwhite import make_caps
from hwlib.hullwhite.quoted import nominal_years

Smile = list[tuple[float, float]]  # each quote's offset from the money, and its strike or NaN


def _smiles(table: Columns | None, start: str) -> dict[str, Smile]:
    """The quotes of each maturity, among the caps with this start."""
    smiles: dict[str, Smile] = {}
    for maturity, own, offset, strike in (
        rows_of(table, ("maturity", "start", "strike_offset", "strike")) if table else ()
    ):
        if own == start:
            smiles.setdefault(maturity, []).append((offset, strike))
    return smiles


def _nearest_the_money(smile: Smile, interpolate: bool) -> tuple[float | None, float]:
    """At the money if that lies within the quoted strikes, and otherwise the nearest of them."""
    offsets = [offset for offset, _ in smile]
    if interpolate and min(offsets) <= 0 <= max(offsets):
        return None, 0.0
    offset, strike = min(smile, key=lambda quote: abs(quote[0]))
    return (None, offset) if np.isnan(strike) else (strike, 0.0)


def _wanted(groups: Sequence[Group], table: Columns | None, interpolate: bool) -> Iterator[Wanted]:
    for group in groups:
        caps, start = group.instruments, group.instruments.start or ""
        smiles = _smiles(table, start)
        for maturity, strike in itertools.product(smiles if caps.caps == "quoted" else caps.caps, strikes_of(caps)):
            if maturity in smiles and not (caps.strikes or caps.offsets_bp):
                strike = _nearest_the_money(smiles[maturity], interpolate)
            yield Wanted((maturity, start), *strike, group)


def cap_basket(
    groups: Sequence[Group], curves: MarketCurves, source: VolSource, table: Columns | None
) -> Basket | None:
    """`table` is the day's `cap_vols`, if it has any."""
    if not (wanted := list(_wanted(groups, table, source.interpolate))):
        return None
    maturities, starts = map(list, zip(*(one.terms for one in wanted), strict=True))
    batch = make_caps(curves, maturities, starts=[start or "0D" for start in starts])
    return make_basket(wanted, batch, np.array([nominal_years(maturities), nominal_years(starts)]), source)

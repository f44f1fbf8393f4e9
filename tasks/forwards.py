"""The tables of FX forwards, and of forward prices of the config's bonds and cash flows."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from hwcal.schemas.forward_settings import Forwards
from hwlib.arrays import Floats
from hwlib.curves import DiscountCurve, MarketCurves, bond_forward, cash_flow_forward, fx_forward
from hwlib.curves.forwards import coupon_times
from hwlib.dates import Tenor
from hwlib.hullwhite.swaptions import time_of


@lru_cache(maxsize=64)
def grid_times(tenors: tuple[str, ...]) -> tuple[list[str], Floats]:
    """A grid's distinct tenors in order, and their nominal lengths in years."""
    by_time = dict(sorted((Tenor.parse(tenor).years, tenor) for tenor in tenors))
    return list(by_time.values()), np.array(list(by_time))


def stacked(parts: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """The columns of several blocks of rows, one under another. A single value fills its block."""
    columns: dict[str, list[Any]] = {}
    for part in parts:
        for name, values in part.items():
            listed = isinstance(values, list | np.ndarray)
            columns.setdefault(name, []).extend(values if listed else [values] * len(part["time"]))
    return columns


def fx_forwards(
    curves: MarketCurves, abroad: Mapping[str, DiscountCurve], spots: Mapping[str, float], settings: Forwards
) -> dict[str, Any]:
    tenors, times = grid_times(settings.grid)
    by_currency, parts = {curves.market.currency: curves.discount, **abroad}, []
    for pair, spot in spots.items():
        if {pair[:3], pair[3:]} <= set(by_currency):
            foreign, domestic = (by_currency[currency].discount(times) for currency in (pair[:3], pair[3:]))
            parts.append(
                {
                    "pair": pair,
                    "tenor": tenors,
                    "time": times,
                    "spot": spot,
                    "foreign_discount_factor": foreign,
                    "domestic_discount_factor": domestic,
                    "forward": fx_forward(spot, foreign=foreign, domestic=domestic),
                }
            )
    return {"fx_forwards": stacked(parts)} if parts else {}


def forward_prices(curves: MarketCurves, settings: Forwards) -> dict[str, Any]:
    """Each instrument of the market's currency, from today to its last payment; one that is over has no rows."""
    tenors, grid = grid_times(("0D", *settings.grid))
    curve, parts = curves.discount, list[dict[str, Any]]()

    for bond in settings.bonds:
        maturity, period = time_of(curves, bond.maturity), 1 / bond.frequency
        if bond.currency in (None, curves.market.currency) and maturity > 0:
            times, issued = grid[grid <= maturity], coupon_times(maturity, period, 0.0)[0] - period
            dirty, clean = (
                bond_forward(
                    curve, times, coupon=bond.coupon, maturity=maturity, period=period, clean=clean, issue_time=issued
                )
                for clean in (False, True)
            )
            parts.append(
                {
                    "name": bond.name,
                    "kind": "bond",
                    "tenor": tenors[: len(times)],
                    "time": times,
                    "dirty": dirty,
                    "clean": clean,
                }
            )
    for flow in settings.cash_flows:
        paid = [time_of(curves, when) for when in flow.dates]
        if flow.currency in (None, curves.market.currency) and max(paid) > 0:
            times = grid[grid <= max(paid)]
            dirty = cash_flow_forward(curve, times, times=paid, amounts=flow.amounts)
            parts.append(
                {
                    "name": flow.name,
                    "kind": "cash_flow",
                    "tenor": tenors[: len(times)],
                    "time": times,
                    "dirty": dirty,
                    "clean": np.nan,
                }
            )
    return {"forward_prices": stacked(parts)} if parts else {}

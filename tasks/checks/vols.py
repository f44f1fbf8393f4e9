"""Checks of the vols, and of how well they cover the basket."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hwcal.schemas.calibration import Checks
from hwcal.tasks.basket import Basket
from hwcal.tasks.checks.grading import graded, outliers
from hwcal.tasks.checks.outliers import vol_spikes
from hwlib.arrays import Bools, Floats
from hwlib.readers.cells import years
from hwlib.store import Check


def _relied_on(expiries: Floats, tenors: Floats, basket: Basket) -> Bools:
    """The quotes on a swaption of the basket, or next to one that is interpolated."""

    def around(axis: Floats, points: Floats) -> Bools:
        grid = np.concatenate([[-np.inf], np.unique(axis), [np.inf]])
        below, above = grid[np.searchsorted(grid, points) - 1], grid[np.searchsorted(grid, points, "right")]
        low, high = (np.where(basket.interpolated, end, points) for end in (below, above))
        return np.asarray((low <= axis[:, None]) & (axis[:, None] <= high))

    down = [time if "-" in e else years(e) for e, time in zip(basket.expiries, basket.swaptions.expiry, strict=True)]
    near = around(expiries, np.array(down)) & around(tenors, np.array([years(tenor) for tenor in basket.tenors]))
    return np.asarray(near.any(axis=1))


def of_vols(table: Mapping[str, Any], expiries: Floats, tenors: Floats, basket: Basket, limits: Checks) -> list[Check]:
    """Only quotes that the basket or the strip can depend on are judged."""
    offsets, spikes = table["strike_offset"], np.zeros(len(expiries))
    for offset, count in zip(*np.unique(offsets, return_counts=True), strict=True):
        if count > 2:
            own = offsets == offset
            spikes[own] = vol_spikes(expiries[own], tenors[own], table["normal_vol"][own])
    spikes *= _relied_on(expiries, tenors, basket)
    labels = [
        f"{expiry} x {tenor}{f' {offset * 1e4:+.0f} bp' if offset else ''}"
        for expiry, tenor, offset in zip(table["expiry"], table["tenor"], offsets.tolist(), strict=True)
    ]
    advice = "check for a stale or mistyped quote, or list it under vols.exclude"
    high, typical = float(np.nanmax(basket.vols)) * 1e4, float(np.nanmedian(basket.vols)) * 1e4
    forward = float(np.median(basket.swaptions.forward))
    found = f"The normal vols are near {typical:.0f} bp and reach {high:.0f} bp, with forwards near {forward:.2%}"
    level = graded(
        "highest_vol_bp", limits, high, found, "few markets have been so volatile, so check the vols' type and unit"
    )
    if level.status == "ok" and typical < 40 and forward > 0.03:
        level = Check(
            level.name, "warning", f"{found}; that is low for such rates, so check that they are not lognormal vols."
        )
    checks = [outliers("vol_outlier_bp", limits, "vol", labels, spikes, advice), level]
    if not offsets.any() and (away := int((basket.swaptions.strike != basket.swaptions.forward).sum())):
        text = f"No smile is quoted, so {away} swaptions away from the money take the ATM normal vol; add smile quotes."
        checks.append(Check("smile", "warning", text))
    lost = [i for i, reason in enumerate(basket.reasons) if reason and reason != "the settings exclude it"]
    if lost:
        first = f"{basket.label(lost[0])}, for one, because {basket.reasons[lost[0]]}"
        text = (
            f"{len(lost)} of the {len(basket.reasons)} swaptions are left out: {first}; "
            "add their quotes, or change the basket."
        )
        checks.append(Check("coverage", "warning", text))
    return checks

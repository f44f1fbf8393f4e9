"""Checks of the vols, and of how well they cover the basket."""

from collections.abc import Callable, Sequence
from statistics import median

import numpy as np

from hwcal.schemas.calibration import Checks
from hwcal.tasks.basket import EXCLUDED, Basket
from hwcal.tasks.checks.grading import graded, outliers
from hwcal.tasks.checks.outliers import vol_spikes
from hwcal.tasks.vol_quotes import VolQuotes
from hwlib.arrays import Bools, Floats
from hwlib.hullwhite.quoted import nominal_years
from hwlib.store import Check

Spikes = tuple[Floats, Callable[[int], str]]  # how far each vol stands out, and its name by position


def _relied_on(expiries: Floats, tenors: Floats, basket: Basket) -> Bools:
    """The quotes on a swaption of the basket, or next to one that is interpolated."""

    def around(axis: Floats, points: Floats) -> Bools:
        low = high = points
        if basket.interpolated.any():
            grid = np.concatenate([[-np.inf], np.unique(axis), [np.inf]])
            below, above = grid[np.searchsorted(grid, points) - 1], grid[np.searchsorted(grid, points, "right")]
            low, high = (np.where(basket.interpolated, end, points) for end in (below, above))
        return np.asarray((low <= axis[:, None]) & (axis[:, None] <= high))

    down = nominal_years(["" if "-" in one.terms[0] else one.terms[0] for one in basket.wanted])
    down = np.where(down > 0, down, basket.options.expiry)
    near = around(expiries, down) & around(tenors, nominal_years([one.terms[1] for one in basket.wanted]))
    return np.asarray(near.any(axis=1))


def _swaption_spikes(quotes: VolQuotes, basket: Basket) -> Spikes:
    """Each matrix of one offset is judged alone, and only the quotes that the basket can depend on count."""
    table, quoted = quotes.table, quotes.quoted
    assert table is not None
    assert quoted is not None
    expiries, tenors, offsets = quoted.down[quoted.kept], quoted.across[quoted.kept], table["strike_offset"]
    spikes = np.zeros(len(offsets))
    for offset, count in zip(*np.unique(offsets, return_counts=True), strict=True):
        if count > 2:
            own = offsets == offset
            spikes[own] = vol_spikes(expiries[own], tenors[own], table["normal_vol"][own])

    def label(i: int) -> str:
        away = f" {offsets[i] * 1e4:+.0f} bp" if offsets[i] else ""
        return f"{table['expiry'][i]} x {table['tenor'][i]}{away}"

    return np.where(_relied_on(expiries, tenors, basket), spikes, 0.0), label


def _cap_spikes(basket: Basket) -> Spikes:
    """The basket's own flat vols, along maturity at each strike."""
    series: dict[tuple[object, ...], list[int]] = {}
    for i in np.flatnonzero(~np.isnan(basket.vols)).tolist():
        one = basket.wanted[i]
        series.setdefault((one.terms[1], one.strike, one.offset), []).append(i)
    spikes = np.zeros(len(basket.vols))
    for own in series.values():
        spikes[own] = vol_spikes(basket.options.expiry[own], np.zeros(len(own)), basket.vols[own])
    return spikes, basket.label


def _level(baskets: Sequence[Basket], limits: Checks) -> Check:
    vols = [vol * 1e4 for basket in baskets for vol in basket.vols[~np.isnan(basket.vols)].tolist()]
    typical, forward = median(vols), median([rate for basket in baskets for rate in basket.options.forward.tolist()])
    found = f"The normal vols are near {typical:.0f} bp and reach {max(vols):.0f} bp, with forwards near {forward:.2%}"
    advice = "few markets have been so volatile, so check the vols' type and unit"
    level = graded("highest_vol_bp", limits, max(vols), found, advice)
    if level.status == "ok" and typical < 40 and forward > 0.03:
        text = f"{found}; that is low for such rates, so check that they are not lognormal vols."
        return Check(level.name, "warning", text)
    return level


def _gaps(quotes: VolQuotes, basket: Basket) -> list[Check]:
    checks = []
    away = int((basket.options.strike != basket.options.forward).sum())
    if away and quotes.table and not quotes.table["strike_offset"].any():
        text = f"No smile is quoted, so {away} {basket.table} away from the money take the ATM normal vol"
        checks.append(Check("smile", "warning", f"{text}; add smile quotes."))
    if lost := [i for i, reason in enumerate(basket.reasons) if reason and reason != EXCLUDED]:
        text = (
            f"{len(lost)} of the {len(basket.reasons)} {basket.table} are left out: {basket.label(lost[0])}, for one, "
            f"because {basket.reasons[lost[0]]}; add their quotes, or change the basket."
        )
        checks.append(Check("coverage", "warning", text))
    return checks


def of_vols(swaptions: VolQuotes, caps: VolQuotes, baskets: Sequence[Basket], limits: Checks) -> list[Check]:
    """The quotes behind the baskets that the run calibrates to, or that the settings ask for."""
    found, gaps = [], []
    for basket in baskets:
        gaps += _gaps(caps if basket.noun == "cap" else swaptions, basket)
        if basket.noun == "cap":
            found.append(_cap_spikes(basket))
        elif swaptions.table:
            found.append(_swaption_spikes(swaptions, basket))
    spikes, label = max(found, key=lambda one: np.abs(one[0]).max())
    advice = "check for a stale or mistyped quote, or list it under vols.exclude"
    checks = [outliers("vol_outlier_bp", limits, "vol", label, spikes, advice), _level(baskets, limits), *gaps]
    if swaptions.unused and not swaptions.table:
        text = (
            f"None of the {len(swaptions.unused)} swaption vols can be used, so the model rests on caps. "
            f"Of the first, {swaptions.unused[0]}."
        )
        checks.append(Check("vols", "warning", text))
    return checks

"""A stored run's swaptions and caps, built again from its tables and settings, with their vols' slopes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwlib.arrays import Bools, Floats
from hwlib.columns import Columns
from hwlib.curves.market_curves import MarketCurves
from hwlib.errors import CalibrationError
from hwlib.hullwhite.caps import make_caps
from hwlib.hullwhite.coterminals import coterminal_dates
from hwlib.hullwhite.quoted import cap_normal_vols, nominal_years, surface_axis, swaption_normal_vols
from hwlib.risk.calibration import Targets
from hwlib.risk.caps import CapSlopes
from hwlib.risk.inputs import Inputs, used_rows
from hwlib.risk.options import OptionSlopes
from hwlib.risk.surface import Points, taken
from hwlib.risk.swaptions import SwaptionSlopes

_SAME_VOL = 1e-6


def has_role(table: Columns, role: str) -> Bools:
    """Which rows of the table `swaptions` or `caps` are in the basket, `best_fit`, or in the strip, `bootstrap`."""
    return np.asarray((table["role"] == role) | (table["role"] == "both"))


@dataclass(frozen=True, eq=False)
class Basket:
    """The rows of the table `swaptions` or `caps` that have a vol, and the same as `targets`."""

    table: Columns
    targets: Targets


def _groups(settings: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    return [*(settings["best_fit"]["instruments"] or ()), *(settings["bootstrap"]["instruments"] or ())]


def _maturities(curves: MarketCurves, table: Columns, settings: Mapping[str, Any]) -> list[str]:
    """Each swap's tenor or, where the settings gave one, its maturity date, which the table keeps only as rolled."""
    maturities, ends = table["tenor"].copy(), table["end_date"].astype("datetime64[D]")
    for date in {group["coterminal"] for group in _groups(settings) if "-" in (group.get("coterminal") or "")}:
        maturities[ends == curves.market.calendar.roll(date)] = date
    if bermudan := settings["bootstrap"]["bermudan"]:
        _, date = coterminal_dates(curves, bermudan["first_exercise"], bermudan["maturity"])
        maturities[has_role(table, "bootstrap")] = str(date)
    return list(maturities)


def _strike_slopes(table: Columns, settings: Mapping[str, Any], forward_slopes: Floats) -> Floats:
    """A strike moves with its forward, unless the settings fix it. A Bermudan's moves with its first forward."""
    fixed = np.isin(table["strike"], [strike for group in _groups(settings) for strike in group["strikes"]])
    slopes = np.where(fixed[:, None], 0.0, forward_slopes)
    if (bermudan := settings["bootstrap"]["bermudan"]) and len(strip := np.flatnonzero(has_role(table, "bootstrap"))):
        slopes[strip] = forward_slopes[strip[0]] if bermudan["strike"] is None else 0.0
    return slopes


def _basket(inputs: Inputs, table: Columns, options: OptionSlopes, down: Floats, across: Floats, *kinds: str) -> Basket:
    rows = np.flatnonzero(~np.isnan(table["market_vol"]))
    table, options = taken(table, rows), options.take(rows)
    quotes, convert = used_rows(inputs.quotes, *kinds), swaption_normal_vols if "swaption" in kinds else cap_normal_vols
    surface = inputs.surface(quotes, convert(inputs.curves.curves, taken(inputs.quotes, quotes)))
    offsets = table["strike_offset"] if surface.quoted.surface.has_smile else np.zeros(len(rows))
    offset_slopes = options.strike_slopes - options.forwards.at_the_money_slopes()
    vols, slopes = surface.at(Points(down[rows], across[rows], offsets), offset_slopes)
    if not np.abs(vols - table["market_vol"]).max() < _SAME_VOL:
        raise CalibrationError(
            f"The {kinds[0]} quotes no longer come to the run's vols. Calibrate the day again with `hwcal rerun`."
        )
    return Basket(table, Targets(options, table["market_vol"], slopes))


def swaption_basket(inputs: Inputs, table: Columns, settings: Mapping[str, Any]) -> Basket:
    """From the table `swaptions`, and the run's calibration settings."""
    curves, expiries = inputs.curves.curves, table["expiry"].tolist()
    maturities = _maturities(curves, table, settings)
    money = SwaptionSlopes.of(inputs.curves, expiries, maturities)
    options = money.struck(table["strike"], _strike_slopes(table, settings, money.forwards.forward_slopes))
    batch = options.options
    down, across = (
        surface_axis(expiries, curves.as_of, batch.expiry_date),
        surface_axis(maturities, batch.start_date, batch.end_date),
    )
    return _basket(inputs, table, options, down, across, "swaption")


def cap_basket(inputs: Inputs, table: Columns) -> Basket:
    """From the table `caps`."""
    maturities, starts = table["maturity"].tolist(), table["start"].tolist()
    caps = make_caps(inputs.curves.curves, maturities, starts=[start or "0D" for start in starts])
    money = CapSlopes.of(inputs.curves, caps)
    slopes = np.where(table["fixed_strike"][:, None], 0.0, money.forwards.at_the_money_slopes())
    options = money.struck(table["strike"], slopes)
    return _basket(inputs, table, options, nominal_years(maturities), nominal_years(starts), "cap", "floor")

"""A day's quotes of one kind of option, as normal vols."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hwcal.schemas.calibration import Vols
from hwcal.tasks.basket import EXCLUDED, VolSource, quote_name
from hwlib.arrays import Bools
from hwlib.columns import Columns
from hwlib.curves import MarketCurves
from hwlib.hullwhite.quoted import QuotedVols, cap_normal_vols, swaption_normal_vols
from hwlib.vols import VolSurface

_NO_SURFACE = VolSurface([], [], [])
_TERMS = ("instrument", "start", "tenor", "strike", "strike_offset", "quote_type", "shift", "value")


@dataclass(frozen=True, eq=False)
class VolQuotes:
    """`table` is `normal_vols` or `cap_vols`, and `quoted` the conversion behind it. With no vol there is neither.

    `left_out` has, by row of the table `quotes`, the reason of each quote that was read and gives no vol.
    `unused` has those reasons, and the ones that reading gave.
    """

    table: Columns | None
    quoted: QuotedVols | None
    source: VolSource
    left_out: Mapping[int, str]
    unused: list[str]

    @property
    def unconverted(self) -> list[str]:
        """The reasons of the quotes that were wanted, and have no normal vol."""
        return [why for why in self.left_out.values() if why != EXCLUDED]


def is_kind(quotes: Columns, *, caps: bool) -> Bools:
    """Which rows of the table `quotes` are caps and floors, or which are swaptions."""
    instruments = quotes["instrument"]
    return np.asarray((instruments == "cap") | (instruments == "floor") if caps else instruments == "swaption")


def quote_names(quotes: Columns, *, caps: bool) -> list[str]:
    """Each row's `quote_name`."""
    terms = (quotes["tenor"], quotes["start"]) if caps else (quotes["start"], quotes["tenor"])
    return [quote_name(pair, cap=caps) for pair in zip(*terms, strict=True)]


def _table(quotes: Columns, quoted: QuotedVols, *, caps: bool) -> Columns:
    if caps:
        start = np.where(quoted.across > 0, quotes["start"], "")
        terms = {"maturity": quotes["tenor"], "start": start, "strike": quotes["strike"]}
    else:
        terms = {"expiry": quotes["start"], "tenor": quotes["tenor"]}
    vols = {"quote_type": quotes["quote_type"], "quote": quotes["value"], "normal_vol": quoted.vols}
    return {name: column[quoted.kept] for name, column in {**terms, "strike_offset": quoted.offsets, **vols}.items()}


def vol_quotes(quotes: Columns, curves: MarketCurves, settings: Vols, *, caps: bool) -> VolQuotes:
    """Convert the used rows of the table `quotes` that are caps and floors, or that are swaptions."""
    own = is_kind(quotes, caps=caps)
    rows, unused = np.flatnonzero(own & quotes["used"]), quotes["reason"][own & ~quotes["used"]].tolist()
    dropped = dict.fromkeys(settings.exclude, EXCLUDED)
    if not len(rows):
        return VolQuotes(None, None, VolSource(_NO_SURFACE, dropped, settings.interpolate), {}, unused)
    chosen = {name: quotes[name][rows] for name in _TERMS}
    quoted = (cap_normal_vols if caps else swaption_normal_vols)(curves, chosen)
    if dropped or quoted.reasons:
        names = quote_names(chosen, caps=caps)
        quoted = quoted.without({i: EXCLUDED for i, name in enumerate(names) if name in dropped})
        if not caps:  # a swaption's failed quote at the money is not replaced by its neighbours
            dropped |= {names[i]: why for i, why in quoted.reasons.items() if not quoted.offsets[i]}
    left_out = {int(rows[i]): why for i, why in quoted.reasons.items()}
    source, unused = VolSource(quoted.surface, dropped, settings.interpolate), [*left_out.values(), *unused]
    if not len(quoted.kept):
        return VolQuotes(None, None, source, left_out, unused)
    return VolQuotes(_table(chosen, quoted, caps=caps), quoted, source, left_out, unused)

"""Quotes of swaptions and caps, of every type, as normal vols.

Quotes are given as the columns of a run's `quotes` table. A premium is per unit of notional. A plain one is
today's value; a forward one is paid when the swap or the cap starts, and is discounted from then. A straddle
is both sides at one strike. Any other premium is of a swaption's out-of-the-money side, and of the cap or
the floor that its row names.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hwlib.arrays import Bools, Floats, Ints
from hwlib.curves.market_curves import MarketCurves
from hwlib.dates import Tenor, model_time
from hwlib.dates.tenors import days_ahead
from hwlib.hullwhite.caps import make_caps
from hwlib.hullwhite.swaptions import from_spot, make_swaptions
from hwlib.vols import VolSurface, implied_normal_vol, normal_from_lognormal
from hwlib.vols.surface import axis_years

Quotes: TypeAlias = Mapping[str, NDArray[Any]]

LOGNORMAL = ("lognormal", "shifted-lognormal")
PREMIUMS = ("premium", "forward-premium", "straddle-premium", "forward-straddle-premium")
HIGHEST_VOL = 0.1


@dataclass(frozen=True, eq=False)
class QuotedVols:
    """An entry per quote: its place on the surface and its normal vol, or NaN and a reason under its position.

    `down` and `across` are in nominal years: a swaption's expiry and tenor, or a cap's maturity and forward
    start. `offsets` are the strikes less the at-the-money strike.
    """

    down: Floats
    across: Floats
    offsets: Floats
    vols: Floats
    reasons: dict[int, str]

    def without(self, reasons: Mapping[int, str]) -> "QuotedVols":
        """The same, with more quotes left out."""
        return _screened(self.down, self.across, self.offsets, self.vols.copy(), self.reasons | dict(reasons))

    @cached_property
    def kept(self) -> Ints:
        """The positions of the quotes that have a vol."""
        return np.flatnonzero(~np.isnan(self.vols))

    @cached_property
    def surface(self) -> VolSurface:
        """The vols at and between the `kept` quotes."""
        kept = self.kept
        return VolSurface(self.down[kept], self.across[kept], self.vols[kept], offsets=self.offsets[kept])


def nominal_years(tenors: Sequence[str]) -> Floats:
    """Each tenor's place on a surface's axis; no tenor is 0."""
    return np.array(list(map(_years, tenors)))


@lru_cache(maxsize=4096)
def _years(tenor: str) -> float:
    if not tenor:
        return 0.0
    days = days_ahead(tenor)
    return Tenor.parse(tenor).years if days is None else days / 365


def surface_axis(whens: Sequence[str], starts: object, ends: object) -> Floats:
    """The same for tenors and ISO dates. A date's place is the time from its start to its end."""
    dated = ["-" in when for when in whens]
    if not any(dated):
        return nominal_years(whens)
    nominal = nominal_years(["" if is_date else when for when, is_date in zip(whens, dated, strict=True)])
    return np.where(dated, axis_years(starts, ends), nominal)


def _among(kinds: NDArray[Any], *names: str) -> Bools:
    return np.array([kind in names for kind in kinds.tolist()], dtype=bool)


def _offsets(quotes: Quotes, forwards: Floats) -> Floats:
    return np.where(np.isnan(quotes["strike"]), quotes["strike_offset"], (quotes["strike"] - forwards).round(14))


def _lognormal(quotes: Quotes, forwards: Floats, strikes: Floats, reasons: dict[int, str]) -> tuple[Bools, Floats]:
    """Which quotes are lognormal vols with a meaning, and their shifts. The others get a reason."""
    chosen, shifts = _among(quotes["quote_type"], *LOGNORMAL), np.where(np.isnan(quotes["shift"]), 0.0, quotes["shift"])
    lowest = np.minimum(forwards, strikes) + shifts
    for i in np.flatnonzero(chosen & (lowest <= 0)).tolist():
        which = "forward" if forwards[i] <= strikes[i] else "strike"
        reasons[i] = f"its shifted {which}, {lowest[i]:.3%}, is not positive, so a lognormal vol has no meaning"
    return chosen & (lowest > 0), shifts


def _time_values(
    quotes: Quotes, start_discounts: Floats, own_intrinsic: Floats, both_intrinsic: Floats, reasons: dict[int, str]
) -> tuple[Bools, Floats]:
    """Which quotes are premiums with a time value, and today's time value of one side. The others get a reason."""
    kinds = quotes["quote_type"]
    chosen, straddle = _among(kinds, *PREMIUMS), _among(kinds, "straddle-premium", "forward-straddle-premium")
    paid_later = _among(kinds, "forward-premium", "forward-straddle-premium")
    today = quotes["value"] * np.where(paid_later, start_discounts, 1.0)
    intrinsic = np.where(straddle, both_intrinsic, own_intrinsic)
    for i in np.flatnonzero(chosen & (today <= intrinsic)).tolist():
        reasons[i] = (
            f"its premium, worth {today[i] * 1e4:,.1f} bp today, is no more than its intrinsic value of "
            f"{intrinsic[i] * 1e4:,.1f} bp"
        )
    return chosen & (today > intrinsic), (today - intrinsic) / np.where(straddle, 2.0, 1.0)


def _screened(down: Floats, across: Floats, offsets: Floats, vols: Floats, reasons: dict[int, str]) -> QuotedVols:
    for i in np.flatnonzero((vols <= 0) | (vols > HIGHEST_VOL)).tolist():
        reasons.setdefault(i, f"it comes to a normal vol of {vols[i] * 1e4:,.0f} bp, outside 0 to 1,000 bp")
    vols[list(reasons)] = np.nan
    return QuotedVols(down, across, offsets, vols, reasons)


def swaption_normal_vols(curves: MarketCurves, quotes: Quotes) -> QuotedVols:
    """The normal vols of swaption quotes, of which there is at least one."""
    expiries, tenors, vols = quotes["start"].tolist(), quotes["tenor"].tolist(), quotes["value"].copy()
    down, across = nominal_years(expiries), nominal_years(tenors)
    if (quotes["quote_type"] == "normal").all() and np.isnan(quotes["strike"]).all():
        return _screened(down, across, quotes["strike_offset"], vols, {})
    batch = make_swaptions(curves, expiries, tenors)
    forwards, times = batch.forward, batch.expiry
    offsets = _offsets(quotes, forwards)
    strikes, reasons = forwards + offsets, dict[int, str]()

    own, shifts = _lognormal(quotes, forwards, strikes, reasons)
    vols[own] = normal_from_lognormal(forwards[own], strikes[own], vols[own], times[own], shift=shifts[own])

    discounts = curves.discount.discount(model_time(curves.as_of, batch.start_date))
    own, values = _time_values(quotes, discounts, np.zeros(len(vols)), batch.annuity * np.abs(offsets), reasons)
    terms = (values[own], forwards[own], strikes[own], times[own])
    vols[own] = implied_normal_vol(*terms, annuity=batch.annuity[own], payer=offsets[own] >= 0)
    return _screened(down, across, offsets, vols, reasons)


def _converted_caps(curves: MarketCurves, quotes: Quotes) -> tuple[Floats, Floats, dict[int, str]]:
    """The offsets, flat normal vols and reasons of quotes whose caps have periods."""
    starts = [start or "0D" for start in quotes["start"].tolist()]
    terms = list(zip(starts, quotes["tenor"].tolist(), strict=True))
    distinct = {term: i for i, term in enumerate(dict.fromkeys(terms))}
    row = np.array([distinct[term] for term in terms])
    schedules = make_caps(curves, [end for _, end in distinct], starts=[start for start, _ in distinct])
    offsets, vols, reasons = _offsets(quotes, schedules.forward[row]), quotes["value"].copy(), dict[int, str]()
    if (quotes["quote_type"] == "normal").all():
        return offsets, vols, reasons
    strikes = schedules.forward[row] + offsets
    caps = schedules.take(row).struck(strikes, floor=quotes["instrument"] == "floor")

    own, shifts = _lognormal(quotes, np.minimum.reduceat(caps.periods.forward, caps.first), strikes, reasons)
    if own.any():
        vols[own] = caps.take(own).normal_from_lognormal(vols[own], shift=shifts[own])

    discounts = curves.discount.discount(model_time(curves.as_of, from_spot(curves, starts)))
    both = caps.intrinsic + caps.struck(strikes, floor=~caps.floor).intrinsic
    own, values = _time_values(quotes, discounts, caps.intrinsic, both, reasons)
    if own.any():
        vols[own] = caps.take(own).implied_vols((values + caps.intrinsic)[own])
    return offsets, vols, reasons


def cap_normal_vols(curves: MarketCurves, quotes: Quotes) -> QuotedVols:
    """The flat normal vols of cap and floor quotes. Of two at one strike, the out-of-the-money one is kept."""
    down, across = nominal_years(quotes["tenor"].tolist()), nominal_years(quotes["start"].tolist())
    fixed = 0.0 if curves.market.overnight else curves.market.float_tenor.years
    live = down > np.where(across > 0.02, across, max(fixed, 0.02))  # a start within a week is spot
    reasons = dict.fromkeys(np.flatnonzero(~live).tolist(), "it has no period that is still to fix")
    offsets, vols = np.full((2, len(down)), np.nan)
    if len(rows := np.flatnonzero(live)):
        offsets[rows], vols[rows], lost = _converted_caps(curves, {name: c[rows] for name, c in quotes.items()})
        reasons |= {int(rows[i]): why for i, why in lost.items()}

    taken = set()
    places = np.array([down, across, offsets.round(10)]).T.tolist()
    for i in np.argsort((quotes["instrument"] == "floor") != (offsets < 0), kind="stable").tolist():
        if i not in reasons:
            if tuple(places[i]) in taken:
                reasons[i] = "another quote has the same maturity and strike"
            taken.add(tuple(places[i]))
    return _screened(down, across, offsets, vols, reasons)

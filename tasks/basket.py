"""From the settings to the swaptions of the best-fit basket and of the bootstrap strip, with their vols."""

import dataclasses
import datetime as dt
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hwcal.schemas.calibration import EXPIRIES, BestFit, Calibration, Instruments
from hwlib.arrays import Bools, Floats
from hwlib.curves import MarketCurves
from hwlib.dates import Tenor, model_time
from hwlib.errors import InputError
from hwlib.hullwhite import Swaptions, make_swaptions
from hwlib.hullwhite.bermudan import coterminal_dates
from hwlib.vols import VolSurface

_DEFAULT_STRIP = Instruments(expiries=EXPIRIES, tenors=("10Y",))
_SNAP_YEARS = 8 / 365  # a date this near a whole month from today takes that month's quotes


class _Wanted(NamedTuple):
    """An expiry or a tenor may be an ISO date. A swaption of a default list is dropped if it has no vol."""

    expiry: str
    tenor: str
    strike: float | None
    offset: float
    level: int
    role: str
    default: bool


@dataclass(frozen=True, eq=False)
class Basket:
    """Every swaption of a run once. `vols` is NaN, and there is a reason, for one that is left out."""

    swaptions: Swaptions
    expiries: list[str]
    tenors: list[str]
    vols: Floats
    interpolated: Bools
    levels: list[int]
    in_best_fit: Bools
    in_strip: Bools
    reasons: list[str]

    def label(self, i: int | np.intp) -> str:
        offset = (self.swaptions.strike[i] - self.swaptions.forward[i]) * 1e4
        return f"{self.expiries[i]} x {self.tenors[i]}" + (f" {offset:+.0f} bp" if abs(offset) > 0.5 else "")

    def columns(self) -> dict[str, Any]:
        """The `swaptions` table, with no model yet."""
        batch, roles = self.swaptions, np.array(["monitor", "best_fit", "bootstrap", "both"])
        return {
            "expiry": self.expiries,
            "tenor": self.tenors,
            "expiry_date": batch.expiry_date,
            "start_date": batch.start_date,
            "end_date": batch.end_date,
            "strike": batch.strike,
            "strike_offset": batch.strike - batch.forward,
            "payer": batch.payer,
            "forward": batch.forward,
            "annuity": batch.annuity,
            "market_vol": self.vols,
            "interpolated": self.interpolated,
            "best_fit_vol": np.full(len(batch), np.nan),
            "model_vol": np.full(len(batch), np.nan),
            "level": self.levels,
            "role": roles[self.in_best_fit + 2 * self.in_strip],
            "status": ["left_out" if reason else "ok" for reason in self.reasons],
            "reason": self.reasons,
        }


def needs_smiles(settings: Calibration) -> bool:
    """Whether any swaption is asked for away from the money."""
    groups = (*settings.best_fit.instruments, *(settings.bootstrap.instruments or ()))
    return bool(settings.bootstrap.bermudan) or any(group.strikes or any(group.offsets_bp) for group in groups)


def _pairs(group: Instruments, curves: MarketCurves) -> list[tuple[str, str]]:
    expiries = [str(expiry) for expiry in group.expiries]
    if group.swaptions:
        return [(expiry, tenor) for expiry, _, tenor in (pair.partition("x") for pair in group.swaptions)]
    if group.tenors:
        return list(itertools.product(expiries or EXPIRIES, group.tenors))
    end = str(group.coterminal)
    months = round(float(model_time(curves.as_of, end)) * 12) if "-" in end else Tenor.parse(end).months
    if "-" not in end and any("-" in expiry for expiry in expiries):
        raise InputError(f"Co-terminals whose expiries are dates need a date as their maturity, not {end}.")
    expiries = expiries or [f"{year}Y" for year in range(1, (months + 6) // 12)]
    live = [e for e in expiries if (e < end if "-" in e else Tenor.parse(e).years * 12 < months - 0.9)]
    return [(e, end if "-" in end else str(Tenor(months=round(months - Tenor.parse(e).years * 12)))) for e in live]


def _wanted(settings: Calibration, curves: MarketCurves) -> Iterator[_Wanted]:
    fit, strip, today = settings.best_fit, settings.bootstrap, str(curves.as_of)
    default_fit = fit.instruments == BestFit.model_fields["instruments"].default
    groups = [(g, "best_fit" if fit.level in (None, g.level) else "monitor", default_fit) for g in fit.instruments]
    if strip.enabled and strip.bermudan:
        dates, end = coterminal_dates(curves, strip.bermudan.first_exercise, strip.bermudan.maturity)
        if dates := [date for date in dates if date > curves.as_of]:
            strike = strip.bermudan.strike
            strike = float(make_swaptions(curves, dates[:1], [end]).forward[0]) if strike is None else strike
            yield from (_Wanted(str(date), str(end), strike, 0.0, 1, "bootstrap", False) for date in dates)
    elif strip.enabled:
        groups += [(g, "bootstrap", not strip.instruments) for g in strip.instruments or [_DEFAULT_STRIP]]
    for group, role, default in groups:
        strikes = [(k, 0.0) for k in group.strikes] + [(None, bp / 1e4) for bp in group.offsets_bp] or [(None, 0.0)]
        for (expiry, tenor), (strike, offset) in itertools.product(_pairs(group, curves), strikes):
            if "-" not in expiry or expiry > today:
                yield _Wanted(expiry, tenor, strike, offset, group.level, role, default)


def _years(when: str, start: dt.date | np.datetime64, end: np.datetime64) -> float:
    """A tenor's nominal length; for a date, the time from `start` to `end`."""
    if "-" not in when:
        return Tenor.parse(when).years
    exact = float(model_time(start, end)) * 365 / 365.25
    whole = round(exact * 12) / 12
    return whole if abs(whole - exact) < _SNAP_YEARS and whole else exact


def make_basket(settings: Calibration, curves: MarketCurves, surface: VolSurface, dropped: dict[str, str]) -> Basket:
    """The run's swaptions. `dropped` gives the reason of each quote, such as `1Yx2Y`, that cannot be used."""
    wanted = list(_wanted(settings, curves))
    if not wanted:
        raise InputError(f"Every swaption in the settings has expired by {curves.as_of}.")
    batch = make_swaptions(curves, [w.expiry for w in wanted], [w.tenor for w in wanted])
    given = np.array([np.nan if w.strike is None else w.strike for w in wanted])
    offsets = np.where(np.isnan(given), [w.offset for w in wanted], given - batch.forward)
    batch = batch.struck(np.where(np.isnan(given), batch.forward + offsets, given))

    smiled = bool(offsets.any()) and surface.has_smile
    rows: dict[tuple[object, ...], list[Any]] = {}
    keys = zip(batch.expiry_date.tolist(), batch.end_date.tolist(), batch.strike.tolist(), strict=True)
    for i, (w, key) in enumerate(zip(wanted, keys, strict=True)):
        if key in rows:
            rows[key][-1].add(w.role)
            continue
        tenor = _years(w.tenor, batch.start_date[i], batch.end_date[i])
        point = surface.at(_years(w.expiry, curves.as_of, batch.expiry_date[i]), tenor, float(offsets[i] * smiled))
        if point and offsets[i] and not smiled:
            point = dataclasses.replace(point, interpolated=True)
        reason = dropped.get(f"{w.expiry}x{w.tenor}", "") if point is None or point.interpolated else ""
        if not reason and (point is None or (point.interpolated and not settings.vols.interpolate)):
            if w.default:
                continue
            reason = "it lies outside the quotes" if point is None else "it is not quoted, and interpolation is off"
        name = str(Tenor(months=max(round(tenor * 12), 1))) if "-" in w.tenor else w.tenor
        vol, between = (np.nan, False) if point is None or reason else (point.vol, point.interpolated)
        rows[key] = [i, w.expiry, name, vol, between, w.level, reason, {w.role}]
    if not any(not row[-2] for row in rows.values()):
        raise InputError(
            f"No swaption of the basket or the strip lies within the {curves.market.name} vols of {curves.as_of}. "
            "List those that are quoted under [[best_fit.instruments]] and [[bootstrap.instruments]]."
        )
    ordered = [rows[key] for key in sorted(rows)]
    positions, expiries, tenors, vols, interpolated, levels, reasons, roles = map(list, zip(*ordered, strict=True))
    in_fit, in_strip = (np.array([role in found for found in roles]) for role in ("best_fit", "bootstrap"))
    basket = Basket(
        batch.take(positions),
        expiries,
        tenors,
        np.array(vols),
        np.array(interpolated),
        levels,
        in_fit,
        in_strip,
        reasons,
    )
    if settings.best_fit.alpha is not None and not (in_fit & ~np.isnan(basket.vols)).any():
        return dataclasses.replace(basket, in_best_fit=in_strip)  # a given α needs no basket of its own
    return basket

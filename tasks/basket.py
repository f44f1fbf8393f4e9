"""A run's options of one kind, with their vols and what each is for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from hwcal.schemas.calibration import Calibration, Instruments
from hwlib.arrays import Bools, Floats, Ints
from hwlib.hullwhite import Caps, HullWhite, cap_vols, model_vols
from hwlib.hullwhite.solvers import Options, noun
from hwlib.vols import VolSurface

EXCLUDED = "the settings exclude it"
Role: TypeAlias = Literal["best_fit", "bootstrap", "monitor"]


class Group(NamedTuple):
    """Instruments and their role. One of a `default` group is dropped, with no warning, if it has no vol."""

    instruments: Instruments
    role: Role
    default: bool


class Wanted(NamedTuple):
    """One option of a group. `terms` are a swaption's expiry and tenor, or a cap's maturity and forward start."""

    terms: tuple[str, str]
    strike: float | None
    offset: float
    group: Group


def needs_smiles(settings: Calibration) -> bool:
    """Whether any swaption is asked for away from the money."""
    groups = (*settings.best_fit.instruments, *(settings.bootstrap.instruments or ()))
    away = any(group.strikes or any(group.offsets_bp) for group in groups if not group.caps)
    return away or bool(settings.bootstrap.bermudan)


def strikes_of(group: Instruments) -> list[tuple[float | None, float]]:
    """Each absolute strike of a group, or None and an offset from the money."""
    fixed: list[tuple[float | None, float]] = [(strike, 0.0) for strike in group.strikes]
    return fixed + [(None, bp / 1e4) for bp in group.offsets_bp] or [(None, 0.0)]


def quote_name(terms: tuple[str, str], *, cap: bool) -> str:
    """What `vols.exclude` calls the quotes of these terms."""
    return f"{terms[0]} cap" if cap else f"{terms[0]}x{terms[1]}"


@dataclass(frozen=True, eq=False)
class Basket:
    """Every swaption of a run once, or every cap. `vols` is NaN, and there is a reason, for one that is left out."""

    options: Options
    wanted: Sequence[Wanted]
    vols: Floats
    interpolated: Bools
    in_best_fit: Bools
    in_strip: Bools
    reasons: Sequence[str]

    @property
    def noun(self) -> str:
        return noun(self.options)

    @property
    def table(self) -> str:
        return f"{self.noun}s"

    @cached_property
    def fitted(self) -> Ints:
        """The positions of the best fit's options that have a vol."""
        return np.flatnonzero(self.in_best_fit & ~np.isnan(self.vols))

    @cached_property
    def strip(self) -> Ints:
        """The positions of the strip's options that have a vol."""
        return np.flatnonzero(self.in_strip & ~np.isnan(self.vols))

    @property
    def only_watched(self) -> bool:
        """Whether the model owes nothing to these options, and the settings ask for none of them."""
        return all(one.group.default and one.group.role == "monitor" for one in self.wanted)

    def at(self, positions: Ints) -> tuple[Options, Floats]:
        """The options at these rising positions, and their vols."""
        return self.options if len(positions) == len(self.vols) else self.options.take(positions), self.vols[positions]

    def model_vols(self, model: HullWhite) -> Floats:
        return cap_vols(model, self.options) if isinstance(self.options, Caps) else model_vols(model, self.options)

    def label(self, i: int) -> str:
        (first, second), strike = self.wanted[i].terms, self.options.strike[i]
        offset = (strike - self.options.forward[i]) * 1e4
        away = f" {offset:+.0f} bp" if abs(offset) > 0.5 else ""
        if not isinstance(self.options, Caps):
            return f"{first} x {second}{away}"
        start = f" from {second}" if second else ""
        return f"the {first} cap{start}{away if self.wanted[i].strike is None else f' at {strike:.2%}'}"

    def columns(self) -> dict[str, Any]:
        """The table `swaptions` or `caps`, with no model yet."""
        batch, roles = self.options, np.array(["monitor", "best_fit", "bootstrap", "both"], dtype=object)
        first, second = zip(*(one.terms for one in self.wanted), strict=True)
        if isinstance(batch, Caps):
            terms = {"maturity": first, "start": second}
            side = {"fixed_strike": np.array([one.strike is not None for one in self.wanted]), "floor": batch.floor}
        else:
            terms, side = {"expiry": first, "tenor": second}, {"payer": batch.payer}
        return {
            **terms,
            "expiry_date": batch.expiry_date,
            "start_date": batch.start_date,
            "end_date": batch.end_date,
            "strike": batch.strike,
            "strike_offset": batch.strike - batch.forward,
            **side,
            "forward": batch.forward,
            "annuity": batch.annuity,
            "market_vol": self.vols,
            "interpolated": self.interpolated,
            "best_fit_vol": np.full(len(batch), np.nan),
            "model_vol": np.full(len(batch), np.nan),
            "level": [one.group.instruments.level for one in self.wanted],
            "role": roles[self.in_best_fit + 2 * self.in_strip],
            "status": ["left_out" if reason else "ok" for reason in self.reasons],
            "reason": self.reasons,
        }


@dataclass(frozen=True, eq=False)
class VolSource:
    """Where options get their vols. `dropped` has the reason of each quote that cannot be used, by `quote_name`."""

    surface: VolSurface
    dropped: Mapping[str, str]
    interpolate: bool

    def reason(self, name: str, *, outside: bool) -> str:
        """Why an option that is not itself quoted gets no vol, or an empty text."""
        if name in self.dropped:
            return self.dropped[name]
        if outside:
            return "it lies outside the quotes"
        return "" if self.interpolate else "it is not quoted, and interpolation is off"


def make_basket(wanted: Sequence[Wanted], batch: Options, places: Floats, source: VolSource) -> Basket | None:
    """Strike the options and give them their vols. One that several groups want is kept once, in all its roles.

    `batch` has the wanted options at the money, and `places` their two coordinates on the surface.
    """
    given = np.array([np.nan if one.strike is None else one.strike for one in wanted])
    offsets = np.where(np.isnan(given), [one.offset for one in wanted], (given - batch.forward).round(14))
    strikes = np.where(np.isnan(given), batch.forward + offsets, given)
    smiled = bool(offsets.any()) and source.surface.has_smile
    vols, interpolated = source.surface.vols(places[0], places[1], offsets if smiled else 0.0)
    if not smiled:  # an option away from the money takes the vol at the money
        interpolated |= (offsets != 0) & ~np.isnan(vols)

    reasons = [""] * len(wanted)
    for i in np.flatnonzero(interpolated | np.isnan(vols)).tolist():
        name = quote_name(wanted[i].terms, cap=isinstance(batch, Caps))
        reasons[i] = source.reason(name, outside=not interpolated[i])
        if reasons[i]:
            vols[i], interpolated[i] = np.nan, False

    positions: dict[tuple[float, ...], int] = {}
    roles: dict[int, set[Role]] = {}
    keys = np.array([batch.expiry, batch.end_date.astype(np.intp), batch.start_date.astype(np.intp), strikes]).T
    for one, (i, key) in zip(wanted, enumerate(map(tuple, keys.tolist())), strict=True):
        unquoted = reasons[i] and quote_name(one.terms, cap=isinstance(batch, Caps)) not in source.dropped
        if key in positions or not (unquoted and one.group.default):
            roles.setdefault(positions.setdefault(key, i), set()).add(one.group.role)
    if not positions:
        return None
    kept = [positions[key] for key in sorted(positions)]
    in_best_fit, in_strip = (np.array([role in roles[i] for i in kept]) for role in ("best_fit", "bootstrap"))
    options = batch.take(kept).struck(strikes[kept])
    chosen, why = [wanted[i] for i in kept], [reasons[i] for i in kept]
    return Basket(options, chosen, vols[kept], interpolated[kept], in_best_fit, in_strip, why)

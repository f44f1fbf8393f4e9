"""The unit of a table's rates, and the type and unit of its vols: stated, or the one plausible reading."""

from typing import NamedTuple

import numpy as np

from hwlib.arrays import Floats
from hwlib.readers.options import Unreadable

SCALES = {"decimal": 1.0, "percent": 1e-2, "bp": 1e-4, "daily-bp": 1e-4 * 252**0.5}
# The typical value of a real matrix, as it would be written.
_PLAUSIBLE_VOLS = {
    ("normal", "bp"): (10, 400),
    ("normal", "percent"): (0.1, 4),
    ("normal", "decimal"): (0.001, 0.04),
    ("normal", "daily-bp"): (0.6, 25),
    ("lognormal", "percent"): (4, 400),
    ("lognormal", "decimal"): (0.04, 4),
}


class Reading(NamedTuple):
    """A unit, for vols a type, a note if either was inferred, and a `doubt` if the rates are suspiciously small."""

    unit: str
    vol_type: str = ""
    note: str = ""
    doubt: str = ""


def rounded(values: Floats) -> Floats:
    """To 15 significant digits, so that 4.12% and 0.0412 are the same float."""
    size = np.abs(values)
    usable = (size > 1e-8) & (size < 1e14)
    scale = 10.0 ** (14 - np.floor(np.log10(np.where(usable, size, 1.0))))
    return np.where(usable, np.rint(np.where(usable, values, 0.0) * scale) / scale, values) + 0.0


def _plausible_rate_units(values: Floats, longest: float, curve: Floats) -> list[str]:
    """One wild cell does not count: it is reported by itself later."""
    ordered = np.sort(np.abs(values))
    level = ordered[int(0.8 * (len(ordered) - 1) + 0.5)] if len(ordered) > 3 else np.median(ordered)
    lowest = np.quantile(values, 0.2)
    # Short rates have stood at a few bp for years, but a whole curve under 0.1% is all but unknown.
    tiny = level < (0.01 if longest <= 2 or lowest < -0.02 else 0.1)
    # Nor, as decimals, does one day's curve fall below -1.25% or span 5.5%.
    usual = np.sort(curve)[:-1]
    tiny = tiny and not (len(usual) > 1 and (usual[0] < -0.0125 or 0.055 < usual[-1] - usual[0] < 0.25))
    plausible = {
        "decimal": level <= 0.25 and lowest >= -0.02,
        "percent": level <= 25 and lowest >= -2 and not tiny,
        "bp": 12 <= level <= 2500 or -200 <= lowest < -2,
    }
    return [unit for unit, holds in plausible.items() if holds]


def _like_discount_factors(times: Floats, values: Floats) -> bool:
    """Whether a day's values fall from near 1, or close in on 1 as their maturities shorten."""
    order = np.argsort(times, kind="stable")
    times, values = times[order], values[order]
    if len(values) < 3 or values.min() <= 0.05:
        return False
    falling = 0.9 <= values[0] <= 1.02 and (np.diff(values[:6]) < 0).all()
    implied = np.abs(np.log(values)) < 0.1 * np.maximum(times, 0.01)
    return bool((falling and (values[0] >= 0.97 or implied.all())) or (times[0] < 0.3 and implied.all()))


def rate_reading(
    values: Floats, longest: float, day: tuple[Floats, Floats], *, given: str | None, stated: str, basis: bool
) -> Reading:
    """The unit of rates whose longest tenor is `longest` years. `given` is an option, `stated` the file's word.

    `day` is one date's maturities in years, NaN where they are dates, and its values.
    """
    typical = f"{np.median(values):.4g}"
    if basis:
        if not (stated or given):
            raise Unreadable(
                f"its basis spreads, near {typical}, have no unit. Give --rate-unit percent, decimal or bp."
            )
        return Reading(stated or given or "")
    plausible = _plausible_rate_units(values, longest, day[1])
    if given and stated and given != stated:
        if plausible != [given]:
            raise Unreadable(f"it says that its rates are in {stated}, but --rate-unit says {given}.")
        return Reading(
            given, note=f"It says {stated}, but only {given}, as --rate-unit says, fits rates near {typical}."
        )
    if unit := given or stated:
        too_large = np.median(np.abs(values)) * SCALES[unit] > 0.3
        too_small = unit != "decimal" and longest > 2 and len(values) > 2 and unit not in plausible
        too_small &= "decimal" in plausible or ("percent" in plausible and unit == "bp")
        advice = (
            f"They look like {plausible[0]}: give --rate-unit {plausible[0]}." if plausible else "Is --rate-unit right?"
        )
        problem = f"its rates are near {typical}, which in {unit} is {np.median(values) * SCALES[unit]:.4%}. {advice}"
        if too_large and len(values) > 1:
            raise Unreadable(problem)
        return Reading(unit, doubt=f"{problem} If the unit is right, write % or bp in the cells." * too_small)
    if 88 <= np.median(values) <= 101:
        raise Unreadable(
            f"its values, near {typical}, could be futures prices or bp. Give --instrument future or --rate-unit bp."
        )
    if _like_discount_factors(*day):
        raise Unreadable(
            "its values start from near 1, like discount factors. Give --instrument discount_factor, or --rate-unit."
        )
    if _like_discount_factors(day[0], day[1] / 100):
        raise Unreadable(
            "its values fall from near 100, like bond prices. Divide them by 100 and give --instrument "
            "discount_factor, or give --rate-unit bp."
        )
    if len(plausible) != 1:
        choices = " or ".join(plausible or ("percent", "decimal", "bp"))
        raise Unreadable(
            f"its rates, near {typical}, have no unit, and could be {choices}. Give --rate-unit {choices}."
        )
    return Reading(
        plausible[0], note=f"Its rates have no unit, and only {plausible[0]} is plausible for values near {typical}."
    )


def vol_reading(values: Floats, *, vol_type: str, given: str | None, stated: str, in_cells: bool = False) -> Reading:
    """The type and unit of vols. `vol_type` may be empty; `given` is an option, `stated` the file's word."""
    level, unit = float(np.median(values)), given or stated
    family = vol_type.removeprefix("shifted-")
    if vol_type == "premium":
        if unit not in ("bp", "percent", "decimal"):
            raise Unreadable("its premiums have no unit. Give --vol-unit bp, percent or decimal, of notional.")
        return Reading(unit, vol_type)
    fits = [pair for pair, (low, high) in _PLAUSIBLE_VOLS.items() if low <= level <= high]
    fits = [pair for pair in fits if pair[1] == stated or not in_cells]  # no flag overrides a cell's own unit
    if (
        given
        and stated
        and given != stated
        and (family or "normal", stated) in fits
        and (given, stated) != ("daily-bp", "bp")
    ):
        raise Unreadable(f"it says that its vols are in {stated}, but --vol-unit says {given}.")
    left = [(t, u) for t, u in fits if family in ("", t) and unit in ("", u)]
    if not unit and ("normal", "bp") in left and level >= 14:
        left = [pair for pair in left if pair[1] != "daily-bp"]
    if not unit and ("normal", "percent") in left and level < 1.6:
        left = [pair for pair in left if pair[1] != "daily-bp"]
    # Daily vols, and normal vols that look like lognormal decimals, are never assumed.
    risky = not unit and left in ([("normal", "daily-bp")], [("normal", "percent")] * (level < 0.45))
    if len(left) == 1 and not risky:
        found = vol_type or left[0][0]
        said = f"{found} vols in {left[0][1]}"
        return Reading(
            left[0][1], found, "" if vol_type and unit else f"Only {said} are plausible for values near {level:.4g}."
        )
    known = " and ".join(filter(None, (vol_type, unit and f"in {unit}")))
    choices = [f"--vol-type {t} --vol-unit {u}" for t, u in (left if len(left) > 1 else fits)]
    if not left:
        problem = f"its vols are near {level:.4g}, which is not plausible{f' if they are {known}' if known else ''}."
    else:
        problem = f"its vols are near {level:.4g}, and it does not say {'their unit' if vol_type else 'what they are'}."
    raise Unreadable(f"{problem} {'Give ' + ', or '.join(choices) if choices else 'Check --vol-type and --vol-unit'}.")

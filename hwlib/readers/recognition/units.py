"""The units and the type of vol that a table does not state: the one plausible reading, or a question."""

from collections.abc import Collection
from typing import Any

import numpy as np

from hwlib.arrays import Floats
from hwlib.readers.cells import parse_number
from hwlib.readers.declarations import FIXED, Declaration
from hwlib.readers.labels.vocabulary import plain, says
from hwlib.readers.options import ReadOptions, Unreadable
from hwlib.readers.recognition.columns import Layout, Table
from hwlib.readers.records import units
from hwlib.readers.records.bare_tenors import bare_numbers
from hwlib.readers.records.table import Family, Written, time_unit

Guesses = dict[str, tuple[Any, str]]  # by key of the declaration, its value and the reason for it


def _axis(table: Table, layout: Layout, role: str) -> tuple[list[str], str]:
    """An axis's texts, down or across, and its label."""
    column = layout.roles.get(role, layout.roles.get("maturity") if role == "tenor" else None)
    if column is not None:
        return table.grid.distinct(table.block.rows, column), layout.axes.get(role, table.header[column])
    return [text for pick in layout.picks for name, text in pick.cells if name == role], layout.axes.get(role, "")


def _must_be_years(values: Collection[float], fractions: bool) -> bool:
    usual = len(set(values) & {0.25, 0.5, 5, 7, 10, 20, 30}) > 1 and 11 not in values
    broken = sum(value > 1 and value % 1 > 0 for value in values)
    return (usual or broken > (0 if fractions else 2)) and max(values) <= 60


def _are_co_terminals(table: Table, layout: Layout) -> bool:
    if not {"expiry", "tenor"} <= set(layout.roles):
        return False
    expiries, tenors = (table.grid.values[table.sample[:, layout.roles[role]]] for role in ("expiry", "tenor"))
    return len(set(expiries)) > 1 and bool(np.ptp(expiries + tenors) == 0) and expiries[0] + tenors[0] <= 60


def time_units(table: Table, layout: Layout) -> Guesses:
    """The unit of each axis that has bare numbers: its label's, else the flag's, else years if only that fits."""
    found: Guesses = {}
    for role in ("expiry", "tenor"):
        texts, label = _axis(table, layout, role)
        values = {value for value in bare_numbers(texts).values() if value <= 10_000 or time_unit(label)}
        if not values or "tenor_unit" in layout.roles:
            continue
        fractions = bool(says("year_fraction", plain(label)))
        swaps = role == "tenor" and layout.picks[0].facts.instrument == "vol" and min(values) < 3 < max(values) <= 60
        unit, reason = time_unit(label) or table.options.tenor_unit, ""
        if not unit and (_must_be_years(values, fractions) or _are_co_terminals(table, layout) or swaps):
            unit, reason = "years", f"Its {role} has no unit, and only years fit."
        if unit:
            found[f"{role}_unit"] = ("year-fractions" if unit == "years" and fractions else unit, reason)
    return found


def strike_units(table: Table, layout: Layout) -> Guesses:
    """The unit of strikes, offsets or shifts that are bare numbers, from their header or else their size."""
    found: Guesses = {}
    for role in ("strike", "strike_offset", "shift"):
        texts, label = _axis(table, layout, role)
        numbers = (parse_number(text.upper().removeprefix("ATM").strip()) for text in texts)
        sizes = [abs(number.value) for number in numbers if number and number.value and not number.scale]
        if not sizes:
            continue
        largest, key = max(sizes), "shift_unit" if role == "shift" else "strike_unit"
        signed = role != "strike" or any(text.upper().startswith(("+", "ATM+", "ATM-")) for text in texts)
        if stated := table.lexicon.facts(label).unit:
            found[key] = (stated, "")
        elif largest <= (0.1 if signed else 0.15):
            found[key] = ("decimal", f"Its {role.replace('_', ' ')}s have no unit, and are read as decimals.")
        elif largest < (5 if signed else 20):
            found[key] = ("percent", f"Its {role.replace('_', ' ')}s have no unit, and are read in percent.")
        elif signed and min(sizes) >= 5:
            found[key] = ("bp", f"Its {role.replace('_', ' ')}s have no unit, and are read in bp.")
    return found


def _like_discount_factors(times: Floats, values: Floats) -> bool:
    """Whether a day's values fall from near 1, or close in on 1 as their maturities shorten."""
    order = np.argsort(times, kind="stable")
    times, values = times[order], values[order]
    if len(values) < 3 or values.min() <= 0.05:
        return False
    falling = 0.9 <= values[0] <= 1.02 and (np.diff(values[:6]) < 0).all()
    implied = np.abs(np.log(values)) < 0.1 * np.maximum(times, 0.01)
    return bool((falling and (values[0] >= 0.97 or implied.all())) or (times[0] < 0.3 and implied.all()))


def _rate_unit(rates: units.Rates, kind: str, stated: str, given: str | None) -> Guesses:
    typical = f"{rates.typical:.4g}"
    if given and stated and given != stated and kind != "basis":
        if rates.plausible_units() != [given]:
            raise Unreadable(f"it says that its rates are in {stated}, but --rate-unit says {given}.")
        return {
            "rate_unit": (given, f"It says {stated}, but only {given}, as --rate-unit says, fits rates near {typical}.")
        }
    if stated or given:
        return {} if stated else {"rate_unit": (given, "")}
    if kind == "basis":
        raise Unreadable(f"its basis spreads, near {typical}, have no unit. Give --rate-unit percent, decimal or bp.")
    if 88 <= rates.typical <= 101:
        raise Unreadable(
            f"its values, near {typical}, could be futures prices or bp. Give --instrument future or --rate-unit bp."
        )
    if _like_discount_factors(rates.times, rates.curve):
        raise Unreadable(
            "its values start from near 1, like discount factors. Give --instrument discount_factor, or --rate-unit."
        )
    if _like_discount_factors(rates.times, rates.curve / 100):
        raise Unreadable(
            "its values fall from near 100, like bond prices. If they are, give --instrument discount_factor and "
            'declare unit = "percent"; or give --rate-unit bp.'
        )
    if len(plausible := rates.plausible_units()) != 1:
        choices = " or ".join(plausible or ("percent", "decimal", "bp"))
        raise Unreadable(
            f"its rates, near {typical}, have no unit, and could be {choices}. Give --rate-unit {choices}."
        )
    reason = f"Its rates have no unit, and only {plausible[0]} is plausible for values near {typical}."
    return {"rate_unit": (plausible[0], reason)}


def _vol_reading(level: float, vol_type: str, unit: str, fits: list[tuple[str, str]]) -> tuple[str, str]:
    """The one type and unit that fit. Daily vols, and normal vols like lognormal decimals, are never assumed."""
    left = [(t, u) for t, u in fits if vol_type.removeprefix("shifted-") in ("", t) and unit in ("", u)]
    if not unit and ((("normal", "bp") in left and level >= 14) or (("normal", "percent") in left and level < 1.6)):
        left = [pair for pair in left if pair[1] != "daily-bp"]
    risky = not unit and (left == [("normal", "daily-bp")] or (left == [("normal", "percent")] and level < 0.45))
    if len(left) == 1 and not risky:
        return vol_type or left[0][0], left[0][1]
    known = " and ".join(filter(None, (vol_type, unit and f"in {unit}")))
    if left:
        problem = f"and it does not say {'their unit' if vol_type else 'what they are'}"
    else:
        problem = f"which is not plausible if they are {known}" if known else "which is not plausible"
    raise Unreadable(f"its vols are near {level:.4g}, {problem}. {units.vol_choices(left if len(left) > 1 else fits)}")


def _vol_units(written: Written, family: Family, declaration: Declaration, options: ReadOptions) -> Guesses:
    vol_type, level = units.vol_type_of(family, written, declaration, options), units.vol_level(written, family)
    if units.is_unwanted(vol_type, written, declaration, options):
        return {}
    stated, given, fits = (
        units.vol_unit_of(family, vol_type, declaration),
        options.vol_unit,
        units.plausible_vols(level),
    )
    if not family.bare.any():  # no flag overrides a cell's own unit
        stated, given, fits = "percent", None, [pair for pair in fits if pair[1] == "percent"]
    if vol_type.endswith("premium"):
        if (given or stated) not in ("bp", "percent", "decimal"):
            raise Unreadable("its premiums have no unit. Give --vol-unit bp, percent or decimal, of notional.")
        return {} if stated else {"vol_unit": (given, "")}
    as_stated = (vol_type.removeprefix("shifted-") or "normal", stated)
    if given and given != stated and as_stated in fits and (given, stated) != ("daily-bp", "bp"):
        raise Unreadable(f"it says that its vols are in {stated}, but --vol-unit says {given}.")
    found_type, unit, reason = vol_type, given or stated, ""
    if not (vol_type and unit):
        found_type, unit = _vol_reading(level, vol_type, unit, fits)
        reason = f"Only {found_type} vols in {unit} are plausible for values near {level:.4g}."
    several = len({other.vol_type for other in written.families if other.kind == "vol"}) > 1
    found: Guesses = {} if vol_type else {"vol_type": (found_type, reason)}
    if not stated:
        found["lognormal_unit" if several and "lognormal" in found_type else "vol_unit"] = (unit, reason)
    return found


def value_units(written: Written, declaration: Declaration, options: ReadOptions) -> Guesses:
    """What the numbers themselves have to settle."""
    found: Guesses = {}
    for family in written.families if declaration.shape not in FIXED else ():
        if family.kind == "vol":
            found |= _vol_units(written, family, declaration, options)
        elif family.kind in units.RATE_FAMILIES and family.bare.any():
            stated = units.rate_unit_of(family, declaration)
            found |= _rate_unit(units.Rates(written, family), family.kind, stated, options.rate_unit)
    return found

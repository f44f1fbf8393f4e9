"""The units and the type of vol that a table does not state: the one plausible reading, or a question."""

from collections.abc import Collection

import numpy as np

from hwlib.arrays import Floats
from hwlib.readers.cells import parse_number
from hwlib.readers.declarations import FIXED
from hwlib.readers.labels.vocabulary import plain, says
from hwlib.readers.options import Unreadable
from hwlib.readers.recognition.columns import Table
from hwlib.readers.records.bare_tenors import bare_numbers, time_unit
from hwlib.readers.records.table import Written
from hwlib.readers.records.units import Family

Guesses = dict[str, tuple[str, str]]  # by key of the declaration, its value and the reason for it


def _axis(table: Table, role: str) -> tuple[list[str], str]:
    """An axis's texts, down or across, and its label."""
    column = table.roles.get(role, table.roles.get("maturity") if role == "tenor" else None)
    if column is not None:
        return table.block.distinct(column), table.axes.get(role, table.header[column])
    return [text for pick in table.picks for name, text in pick.cells if name == role], table.axes.get(role, "")


def _must_be_years(values: Collection[float], fractions: bool) -> bool:
    usual = len(set(values) & {0.25, 0.5, 5, 7, 10, 20, 30}) > 1 and 11 not in values
    broken = sum(value > 1 and value % 1 > 0 for value in values)
    return (usual or broken > (0 if fractions else 2)) and max(values) <= 60


def _are_co_terminals(table: Table) -> bool:
    if not {"expiry", "tenor"} <= set(table.roles):
        return False
    expiries, tenors = (table.grid.values[table.sample[:, table.roles[role]]] for role in ("expiry", "tenor"))
    return len(set(expiries)) > 1 and bool(np.ptp(expiries + tenors) == 0) and expiries[0] + tenors[0] <= 60


def time_units(table: Table) -> None:
    """The unit of each axis that has bare numbers: its label's, else the flag's, else years if only that fits."""
    for role in ("expiry", "tenor"):
        texts, label = _axis(table, role)
        values = {value for value in bare_numbers(texts).values() if value <= 10_000 or time_unit(label)}
        if not values or "tenor_unit" in table.roles:
            continue
        fractions = bool(says("year_fraction", plain(label)))
        swaps = role == "tenor" and table.picks[0].facts.instrument == "vol" and min(values) < 3 < max(values) <= 60
        unit, reason = time_unit(label) or table.options.tenor_unit, ""
        if not unit and (_must_be_years(values, fractions) or _are_co_terminals(table) or swaps):
            unit, reason = "years", f"Its {role} has no unit, and only years fit."
        if unit:
            table.infer(f"{role}_unit", "year-fractions" if unit == "years" and fractions else unit, reason)
        else:
            table.unitless += (f"{role}_unit",)


def strike_units(table: Table) -> None:
    """The unit of strikes, offsets or shifts that are bare numbers, from their header or else their size."""
    for role in ("strike", "strike_offset", "shift"):
        texts, label = _axis(table, role)
        numbers = (parse_number(text.upper().removeprefix("ATM").strip()) for text in texts)
        if not (sizes := [abs(number.value) for number in numbers if number and number.value and not number.scale]):
            continue
        signed = role != "strike" or any(text.upper().startswith(("+", "ATM+", "ATM-")) for text in texts)
        fitting = {
            "decimal": max(sizes) <= (0.1 if signed else 0.15),
            "percent": max(sizes) < (5 if signed else 20),
            "bp": signed and min(sizes) >= 5,
        }
        stated = table.lexicon.facts(label).unit
        if unit := stated or next(filter(fitting.get, fitting), ""):
            reason = "" if stated else f"Its {role.replace('_', ' ')}s have no unit, and are taken to be in {unit}."
            table.infer("shift_unit" if role == "shift" else "strike_unit", unit, reason)


def _like_discount_factors(times: Floats, values: Floats) -> bool:
    """Whether a day's values fall from near 1, or close in on 1 as their maturities shorten."""
    order = np.argsort(times, kind="stable")
    times, values = times[order], values[order]
    if len(values) < 3 or values.min() <= 0.05:
        return False
    falling = 0.9 <= values[0] <= 1.02 and (np.diff(values[:6]) < 0).all()
    implied = np.abs(np.log(values)) < 0.1 * np.maximum(times, 0.01)
    return bool((falling and (values[0] >= 0.97 or implied.all())) or (times[0] < 0.3 and implied.all()))


def _rate_unit(family: Family, stated: str, given: str | None) -> Guesses:
    near, plausible = f"near {family.level:.4g}", family.rate_units
    if given and stated and given != stated and family.kind != "basis":
        if plausible != [given]:
            raise Unreadable(f"it says that its rates are in {stated}, but --rate-unit says {given}.")
        return {"rate_unit": (given, f"It says {stated}, but only {given}, as --rate-unit says, fits rates {near}.")}
    if stated or given:
        return {"rate_unit": (given, "")} if given and not stated else {}
    times, values = family.curve
    if family.kind == "basis":
        raise Unreadable(f"its basis spreads, {near}, have no unit. Give --rate-unit percent, decimal or bp.")
    if 88 <= family.level <= 101:
        raise Unreadable(
            f"its values, {near}, could be futures prices or bp. Give --instrument future or --rate-unit bp."
        )
    if _like_discount_factors(times, values):
        raise Unreadable(
            "its values start from near 1, like discount factors. Give --instrument discount_factor, or --rate-unit."
        )
    if _like_discount_factors(times, values / 100):
        raise Unreadable(
            "its values fall from near 100, like bond prices. If they are, give --instrument discount_factor and "
            'declare unit = "percent"; or give --rate-unit bp.'
        )
    choices = " or ".join(plausible or ("percent", "decimal", "bp"))
    if len(plausible) != 1:
        raise Unreadable(f"its rates, {near}, have no unit, and could be {choices}. Give --rate-unit {choices}.")
    return {"rate_unit": (choices, f"Its rates have no unit, and only {choices} is plausible for values {near}.")}


def _vol_reading(family: Family, unit: str) -> tuple[str, str]:
    """The one type and unit that fit. Daily vols, and normal vols like lognormal decimals, are never assumed."""
    level, vol_type = family.level, family.vol_type
    left = [(t, u) for t, u in family.vol_readings if vol_type.removeprefix("shifted-") in ("", t) and unit in ("", u)]
    if not unit and ((("normal", "bp") in left and level >= 14) or (("normal", "percent") in left and level < 1.6)):
        left = [pair for pair in left if pair[1] != "daily-bp"]
    risky = not unit and (left == [("normal", "daily-bp")] or (left == [("normal", "percent")] and level < 0.45))
    if len(left) != 1 or risky:
        raise family.vol_question(vol_type, unit, left)
    return vol_type or left[0][0], left[0][1]


def _vol_units(family: Family, stated: str, given: str | None, several: bool) -> Guesses:
    if not family.bare.any():  # no flag overrides a cell's own unit
        stated, given = "percent", None
    vol_type, unit, reason = family.vol_type, given or stated, ""
    as_stated = (vol_type.removeprefix("shifted-") or "normal", stated)
    if unit != stated and as_stated in family.vol_readings and (unit, stated) != ("daily-bp", "bp"):
        raise Unreadable(f"it says that its vols are in {stated}, but --vol-unit says {given}.")
    if vol_type.endswith("premium") and unit in ("", "daily-bp"):
        raise Unreadable("its premiums have no unit. Give --vol-unit bp, percent or decimal, of notional.")
    if not (vol_type and unit):
        vol_type, unit = _vol_reading(family, unit)
        reason = f"Only {vol_type} vols in {unit} are plausible for values near {family.level:.4g}."
    found = {} if family.vol_type else {"vol_type": (vol_type, reason)}
    key = "lognormal_unit" if several and "lognormal" in vol_type else "vol_unit"
    return found if stated else found | {key: (unit, reason)}


def value_units(written: Written) -> Guesses:
    """What the numbers themselves have to settle."""
    found: Guesses = {}
    declaration, options = written.table.declaration, written.origin.options
    if declaration.shape in FIXED:
        return found
    several = len({family.vol_type for family in written.families if family.kind == "vol"}) > 1
    for family in written.families:
        if family.kind == "vol":
            found |= _vol_units(family, family.stated_unit(declaration), options.vol_unit, several)
        elif family.holds_rates:
            found |= _rate_unit(family, family.stated_unit(declaration), options.rate_unit)
    return found

"""Puts a table's numbers into decimals by their declared units, and refuses units that the numbers belie."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwlib.arrays import Bools, Floats
from hwlib.readers.cells import SCALES, years
from hwlib.readers.declarations import Declaration
from hwlib.readers.keys import Key
from hwlib.readers.options import Unreadable
from hwlib.readers.records.ledger import UNDATED, Ledger, Origin, grouped

# The typical value of a real matrix, as it would be written.
_PLAUSIBLE_VOLS = {
    ("normal", "bp"): (10, 400),
    ("normal", "percent"): (0.1, 4),
    ("normal", "decimal"): (0.001, 0.04),
    ("normal", "daily-bp"): (0.6, 25),
    ("lognormal", "percent"): (4, 400),
    ("lognormal", "decimal"): (0.04, 4),
}
_IF_RIGHT = "If the unit is right, declare check_units = false."


def rounded(values: Floats) -> Floats:
    """To 15 significant digits, so that 4.12% and 0.0412 are the same float."""
    size = np.abs(values)
    usable = (size > 1e-8) & (size < 1e14)
    scale = 10.0 ** (14 - np.floor(np.log10(np.where(usable, size, 1.0))))
    return np.where(usable, np.rint(np.where(usable, values, 0.0) * scale) / scale, values) + 0.0


@dataclass(eq=False)
class Family:
    """The `members` of a table's records that share a unit. Those that are `bare` have no % or bp in their cells.

    `kind` is rate, basis, fixing, vol, or an instrument that has no unit. `unit` is what their rows or columns state.
    """

    kind: str
    vol_type: str
    unit: str
    keys: dict[int, Key]
    records: NDArray[Any]
    members: Bools
    bare: Bools

    @property
    def holds_rates(self) -> bool:
        return self.kind in ("rate", "basis", "fixing") and bool(self.bare.any())

    def stated_unit(self, declaration: Declaration) -> str:
        if self.kind != "vol":
            return (self.unit or declaration.rate_unit or declaration.unit or "").removeprefix("daily-")
        lognormal = declaration.lognormal_unit if "lognormal" in self.vol_type else None
        return self.unit or lognormal or declaration.vol_unit or declaration.unit or ""

    @cached_property
    def level(self) -> float:
        """The typical value as it is written, or in percent if every cell has a unit of its own."""
        values = self.records["value"]
        return float(np.median(values[self.bare] if self.bare.any() else values[self.members] * 100))

    @cached_property
    def _years(self) -> dict[int, float]:
        return {n: np.nan if "-" in key.tenor or not key.tenor else years(key.tenor) for n, key in self.keys.items()}

    @property
    def longest(self) -> float:
        return max((t for t in self._years.values() if t > 0), default=30.0 if self.kind == "rate" else 0.0)

    @cached_property
    def curve(self) -> tuple[Floats, Floats]:
        """One day's tenors in years, NaN where they are dates, and its rates."""
        days = self.records["day"]
        day = self.records[np.flatnonzero(self.bare & (days == days[self.bare.argmax()]))[:500]]
        return np.array([self._years[number] for number in day["key"].tolist()]), day["value"]

    @cached_property
    def rate_units(self) -> list[str]:
        """The units in which its rates are plausible. One wild cell does not count: it is reported later."""
        values = np.sort(self.records["value"][self.bare])
        sizes = np.sort(np.abs(values))
        level = sizes[int(0.8 * (len(sizes) - 1) + 0.5)] if len(sizes) > 3 else np.median(sizes)
        lowest = np.interp(0.2 * (len(sizes) - 1), np.arange(len(sizes)), values)
        # Short rates have stood at a few bp for years, but a whole curve under 0.1% is all but unknown.
        tiny = level < (0.01 if self.longest <= 2 or lowest < -0.02 else 0.1)
        # Nor, as decimals, does one day's curve fall below -1.25% or span 5.5%.
        usual = np.sort(self.curve[1])[:-1]
        tiny = tiny and not (len(usual) > 1 and (usual[0] < -0.0125 or 0.055 < usual[-1] - usual[0] < 0.25))
        plausible = {
            "decimal": level <= 0.25 and lowest >= -0.02,
            "percent": level <= 25 and lowest >= -2 and not tiny,
            "bp": 12 <= level <= 2500 or -200 <= lowest < -2,
        }
        return [unit for unit, holds in plausible.items() if holds]

    @property
    def vol_readings(self) -> list[tuple[str, str]]:
        """Each type and unit in which its vols are plausible."""
        fits = (pair for pair, (low, high) in _PLAUSIBLE_VOLS.items() if low <= self.level <= high)
        return [pair for pair in fits if self.bare.any() or pair[1] == "percent"]

    def vol_question(self, vol_type: str, unit: str, left: list[tuple[str, str]]) -> Unreadable:
        """Why its vols cannot be read, if these readings are `left` of those that are plausible."""
        known = " and ".join(filter(None, (vol_type, unit and f"in {unit}")))
        problem = f"which is not plausible if they are {known}" if known else "which is not plausible"
        if left:
            problem = f"and it does not say {'their unit' if vol_type else 'what they are'}"
        flags = [f"--vol-type {t} --vol-unit {u}" for t, u in (left if len(left) > 1 else self.vol_readings)]
        advice = f"Give {', or '.join(flags)}." if flags else "Check --vol-type and --vol-unit."
        if not left and len({key.strike_offset for key in self.keys.values()}) > 2:
            advice += " If the smile is quoted as spreads, declare over_atm = true to add the ATM vol to each."
        return Unreadable(f"its vols are near {self.level:.4g}, {problem}. {advice}")


def _check_rates(family: Family, unit: str, origin: Origin) -> None:
    plausible, level, count = family.rate_units, family.level, family.bare.sum()
    advice = "They look like {0}: give --rate-unit {0}.".format(*plausible) if plausible else "Is --rate-unit right?"
    problem = f"its rates are near {level:.4g}, which in {unit} is {level * SCALES[unit]:.4%}. {advice}"
    if abs(level) * SCALES[unit] > 0.3 and count > 1:
        raise Unreadable(problem)
    smaller = "decimal" in plausible or ("percent" in plausible and unit == "bp")
    if smaller and unit not in (*plausible, "decimal") and family.longest > 2 and count > 2:
        origin.cautions.small_rates = f"{problem} {_IF_RIGHT}"


def _mark_changes_of_unit(family: Family, ledger: Ledger) -> None:
    """Refuse the days of a history whose whole level has jumped, overnight, by more than any market does."""
    records = family.records
    days = records["day"][family.members]
    if days.min() in (days.max(), UNDATED):
        return
    sizes, days = np.abs(records["value"][family.members]), days - days.min()
    counts = np.bincount(days, sizes > 0)
    full = np.flatnonzero(counts >= 3)
    levels = np.bincount(days, np.log(np.where(sizes > 0, sizes, 1.0)))[full] / counts[full]
    limit = np.log(8 if family.kind == "vol" else 30)
    jumps = np.where((np.abs(np.diff(levels)) > limit) & (np.diff(full) <= 7), np.diff(levels), 0.0)
    if jumps.any():
        shifts = np.concatenate([[0.0], jumps.cumsum()])
        usual = shifts[np.argmax([(np.abs(shifts - shift) < limit).sum() for shift in shifts])]
        odd = np.zeros(len(records), dtype=bool)
        odd[family.members] = np.isin(days, full[np.abs(shifts - usual) > limit])
        text = f"this day's {family.kind}s are many times off those of its other days. Has the unit changed?"
        ledger.mark(records, odd, f"{text} {_IF_RIGHT}", "table")


def add_the_money(family: Family, instruments: Collection[str]) -> None:
    """Make whole vols of these instruments' smiles, which are quoted as spreads over the ATM vols in their table."""
    numbers = [number for number, key in family.keys.items() if key.instrument in instruments]
    members = family.members & np.isin(family.records["key"], numbers)
    records, values = family.records[members], family.records["value"]
    quotes = [(day, family.keys[number], value) for day, number, value, *_ in records.tolist()]
    sides = grouped(((day, key.underlying), value) for day, key, value in quotes if key.strike_offset == 0)
    money = {smile: sum(own) / len(own) for smile, own in sides.items()}  # two, if they are a bid and an ask
    if any((day, key.underlying) not in money for day, key, _ in quotes):
        raise Unreadable("it is declared over_atm, but lacks the ATM vol of a smile.")
    values[members] += [0.0 if key.strike_offset == 0 else money[day, key.underlying] for day, key, _ in quotes]


def to_decimals(family: Family, declaration: Declaration, origin: Origin, ledger: Ledger) -> None:
    """Scale a family by its unit. A flag comes before any unit but a cell's own."""
    options, values, vol_type = origin.options, family.records["value"], family.vol_type
    if family.kind == "vol":
        unit = (options.vol_unit or family.stated_unit(declaration)) if family.bare.any() else "percent"
        if not unit:
            raise Unreadable(f"nothing gives the unit of its {vol_type} quotes. Declare unit, or give --vol-unit.")
        checked = declaration.check_units and not vol_type.endswith("premium")
        if checked and (vol_type.removeprefix("shifted-"), unit) not in family.vol_readings:
            raise family.vol_question(vol_type, unit, [])
    elif family.holds_rates:
        if not (unit := options.rate_unit or family.stated_unit(declaration)):
            raise Unreadable("nothing gives the unit of its rates. Declare unit, or give --rate-unit.")
        if declaration.check_units and family.kind != "basis":
            _check_rates(family, unit, origin)
    elif family.kind == "discount_factor" and declaration.unit == "percent" and values[family.members].max() > 2:
        unit = "percent"
    else:
        return
    values[family.bare] *= SCALES[unit]
    if declaration.check_units and family.kind in ("rate", "vol"):
        _mark_changes_of_unit(family, ledger)

"""Puts a table's numbers into decimals by their declared units, and refuses units that the numbers belie."""

import numpy as np

from hwlib.arrays import Floats
from hwlib.readers.cells import years
from hwlib.readers.declarations import FIXED, Declaration
from hwlib.readers.keys import CAPS
from hwlib.readers.labels.facts import refines
from hwlib.readers.options import ReadOptions, Unreadable
from hwlib.readers.records.ledger import UNDATED, Ledger, Origin
from hwlib.readers.records.table import SCALES, Family, Written

RATE_FAMILIES = ("rate", "basis", "fixing")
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


class Rates:
    """A family's bare rates, its `longest` tenor, and one day's `times` (NaN where they are dates) and `curve`."""

    def __init__(self, written: Written, family: Family) -> None:
        records = written.records[family.bare]
        self.values: Floats = records["value"]
        self.ordered = np.sort(self.values)
        self.typical = float(self.ordered[(len(records) - 1) // 2] + self.ordered[len(records) // 2]) / 2
        lengths = {
            n: np.nan if "-" in key.tenor or not key.tenor else years(key.tenor) for n, key in family.keys.items()
        }
        self.longest = max((t for t in lengths.values() if t > 0), default=30.0 if family.kind == "rate" else 0.0)
        day = records[records["day"] == records["day"][0]][:500]
        self.times, self.curve = np.array([lengths[number] for number in day["key"].tolist()]), day["value"]

    def plausible_units(self) -> list[str]:
        """One wild cell does not count: it is reported by itself later."""
        sizes = np.sort(np.abs(self.values))
        level = sizes[int(0.8 * (len(sizes) - 1) + 0.5)] if len(sizes) > 3 else np.median(sizes)
        lowest = np.interp(0.2 * (len(sizes) - 1), np.arange(len(sizes)), self.ordered)
        # Short rates have stood at a few bp for years, but a whole curve under 0.1% is all but unknown.
        tiny = level < (0.01 if self.longest <= 2 or lowest < -0.02 else 0.1)
        # Nor, as decimals, does one day's curve fall below -1.25% or span 5.5%.
        usual = np.sort(self.curve)[:-1]
        tiny = tiny and not (len(usual) > 1 and (usual[0] < -0.0125 or 0.055 < usual[-1] - usual[0] < 0.25))
        plausible = {
            "decimal": level <= 0.25 and lowest >= -0.02,
            "percent": level <= 25 and lowest >= -2 and not tiny,
            "bp": 12 <= level <= 2500 or -200 <= lowest < -2,
        }
        return [unit for unit, holds in plausible.items() if holds]


def vol_level(written: Written, family: Family) -> float:
    """The typical vol as it is written, or in percent if every cell has a unit of its own."""
    if family.bare.any():
        return float(np.median(written.records["value"][family.bare]))
    return float(np.median(written.records["value"][family.members])) * 100


def plausible_vols(level: float) -> list[tuple[str, str]]:
    """Each type and unit in which a real matrix has this typical value."""
    return [pair for pair, (low, high) in _PLAUSIBLE_VOLS.items() if low <= level <= high]


def vol_choices(pairs: list[tuple[str, str]]) -> str:
    choices = ", or ".join(f"--vol-type {vol_type} --vol-unit {unit}" for vol_type, unit in pairs)
    return f"Give {choices}." if pairs else "Check --vol-type and --vol-unit."


def rate_unit_of(family: Family, declaration: Declaration) -> str:
    return (family.unit or declaration.rate_unit or declaration.unit or "").removeprefix("daily-")


def vol_unit_of(family: Family, vol_type: str, declaration: Declaration) -> str:
    lognormal = declaration.lognormal_unit if "lognormal" in vol_type else None
    return family.unit or lognormal or declaration.vol_unit or declaration.unit or ""


def vol_type_of(family: Family, written: Written, declaration: Declaration, options: ReadOptions) -> str:
    """The type that a family has, or that the flag or a shift completes."""
    vol_type, wanted = family.vol_type or declaration.vol_type or "", options.vol_type
    completes = wanted and (not vol_type or refines(wanted, vol_type))
    if wanted and completes and all(other.vol_type != wanted for other in written.families):
        vol_type = wanted
    shifted = declaration.shape not in FIXED and any(key.shift for key in family.keys.values())
    return "shifted-lognormal" if shifted and vol_type in ("", "lognormal") else vol_type


def is_unwanted(vol_type: str, written: Written, declaration: Declaration, options: ReadOptions) -> bool:
    """Whether `--vol-type` asks for another type. Where keys name their types, the choice is left to each market."""
    wanted = options.vol_type
    if not (wanted and vol_type) or wanted == vol_type or refines(vol_type, wanted):
        return False
    return declaration.shape not in FIXED or all(other.vol_type != wanted for other in written.families)


def _check_rates(rates: Rates, unit: str, origin: Origin) -> None:
    plausible = rates.plausible_units()
    advice = (
        f"They look like {plausible[0]}: give --rate-unit {plausible[0]}." if plausible else "Is --rate-unit right?"
    )
    typical = rates.typical
    problem = f"its rates are near {typical:.4g}, which in {unit} is {typical * SCALES[unit]:.4%}. {advice}"
    if abs(typical) * SCALES[unit] > 0.3 and len(rates.values) > 1:
        raise Unreadable(problem)
    smaller = "decimal" in plausible or ("percent" in plausible and unit == "bp")
    if smaller and unit not in plausible and unit != "decimal" and rates.longest > 2 and len(rates.values) > 2:
        origin.cautions.small_rates = f"{problem} {_IF_RIGHT}"


def _check_vols(level: float, vol_type: str, unit: str, family: Family) -> None:
    fits = [pair for pair in plausible_vols(level) if family.bare.any() or pair[1] == unit]
    if (vol_type.removeprefix("shifted-"), unit) not in fits:
        smile = len({key.strike_offset for key in family.keys.values()}) > 2
        advice = (
            " If the smile is quoted as spreads, declare over_atm = true to add the ATM vol to each." if smile else ""
        )
        raise Unreadable(
            f"its vols are near {level:.4g}, which is not plausible if they are {vol_type} and in {unit}. "
            f"{vol_choices(fits)}{advice}"
        )


def _mark_changes_of_unit(written: Written, family: Family, ledger: Ledger) -> None:
    """Refuse the days of a history whose whole level has jumped, overnight, by more than any market does."""
    records = written.records
    days = records["day"][family.members]
    if days.min() == days.max() or days.min() == UNDATED:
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
        text = (
            f"this day's {family.kind}s are many times off those of its other days. Has the unit changed? {_IF_RIGHT}"
        )
        ledger.mark(records, odd, text, "table")


def _add_the_money(written: Written, family: Family) -> None:
    """Make whole vols of a smile that is quoted as spreads over the ATM vols in its table."""
    records, members = written.records, np.flatnonzero(family.members)
    keys = [family.keys[number] for number in records["key"][members].tolist()]
    options = [(day, key[:6]) for day, key in zip(records["day"][members].tolist(), keys, strict=True)]
    money = np.array([key.strike_offset == 0 for key in keys])
    vols = {option: vol for option, vol, at in zip(options, records["value"][members], money, strict=True) if at}
    records["value"][members] += np.where(money, 0.0, [vols.get(option, np.nan) for option in options])
    if np.isnan(records["value"][members]).any():
        raise Unreadable("it is declared over_atm, but lacks the ATM vol of a smile.")


def _retype(written: Written, family: Family, vol_type: str, options: ReadOptions, ledger: Ledger) -> None:
    """Give a family's keys their type. A floor has the vol of the cap at its strike."""
    if vol_type == family.vol_type == "normal" and all(
        key.instrument in ("swaption", "cap") and key.shift is None for key in family.keys.values()
    ):
        return
    numbers = np.zeros(max(family.keys) + 1, dtype=np.int32)
    for number, key in family.keys.items():
        instrument = key.instrument
        if "/" in instrument and vol_type in ("premium", "forward-premium") and key.strike_offset != 0:
            raise Unreadable("its premiums could be those of caps or of floors. Give --instrument cap or floor.")
        if "/" in instrument or (instrument in CAPS and vol_type not in ("premium", "forward-premium")):
            instrument = "cap"
        shift = (options.shift if key.shift is None else key.shift) if vol_type == "shifted-lognormal" else None
        if (instrument, vol_type, shift) != (key.instrument, key.quote_type, key.shift):
            key = key._replace(instrument=instrument, quote_type=vol_type, shift=shift)
        numbers[number] = ledger.keys.number(key)
    written.records["key"][family.members] = numbers[written.records["key"][family.members]]


def to_decimals(written: Written, declaration: Declaration, origin: Origin, ledger: Ledger) -> None:
    """Scale each family of a table's records. A flag comes before any unit but a cell's own."""
    options, values = origin.options, written.records["value"]
    fixed = declaration.shape in FIXED
    checked = declaration.check_units and not fixed
    for family in written.families:
        bare = family.bare.any()
        if family.kind == "vol":
            vol_type = vol_type_of(family, written, declaration, options)
            if is_unwanted(vol_type, written, declaration, options):
                text = f"it says that its vols are {vol_type}, but --vol-type says {options.vol_type}."
                ledger.mark(written.records, family.members, text, "type")
                continue
            unit = (options.vol_unit or vol_unit_of(family, vol_type, declaration)) if bare else "percent"
            if not vol_type:
                raise Unreadable("nothing says what type its vols are. Declare vol_type, or give --vol-type.")
            if not (unit or fixed):
                raise Unreadable(f"nothing gives the unit of its {vol_type} quotes. Declare unit, or give --vol-unit.")
            if declaration.over_atm:
                _add_the_money(written, family)
            if checked and not vol_type.endswith("premium"):
                _check_vols(vol_level(written, family), vol_type, unit, family)
            _retype(written, family, vol_type, options, ledger)
        elif family.kind in RATE_FAMILIES and bare and not fixed:
            if not (unit := options.rate_unit or rate_unit_of(family, declaration)):
                raise Unreadable("nothing gives the unit of its rates. Declare unit, or give --rate-unit.")
            if checked and family.kind != "basis":
                _check_rates(Rates(written, family), unit, origin)
        elif family.kind == "discount_factor" and declaration.unit == "percent" and values[family.members].max() > 2:
            unit = "percent"
        else:
            continue
        if not fixed:
            values[family.bare] *= SCALES[unit]
        if checked and family.kind in ("rate", "vol"):
            _mark_changes_of_unit(written, family, ledger)
    values[:] = rounded(values)

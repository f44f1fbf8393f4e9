"""A located table's cells as records, with the numbers as they are written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlib.arrays import Bools, Floats, Ints
from hwlib.readers.cells import CURRENCIES, Kind, shown
from hwlib.readers.grids.grid import Grid
from hwlib.readers.keys import OPTIONS, RATES, Key
from hwlib.readers.labels.dates import DateReader, day_number, is_date
from hwlib.readers.labels.facts import Facts
from hwlib.readers.labels.lexicon import Lexicon
from hwlib.readers.labels.ore import ore_key
from hwlib.readers.labels.vocabulary import meaning, plain, says
from hwlib.readers.options import ReadOptions, Unreadable
from hwlib.readers.records.bare_tenors import BareTenors, bare_numbers
from hwlib.readers.records.ledger import RECORD, UNDATED, Ledger, Remark
from hwlib.readers.records.locating import Located
from hwlib.readers.records.meaning import Meaning
from hwlib.readers.records.row_keys import KeyMaker

SCALES = {"decimal": 1.0, "percent": 1e-2, "bp": 1e-4, "daily-bp": 1e-4 * 252**0.5}
_UNITS = ("", *SCALES)


class Family(NamedTuple):
    """The records that share a unit. `kind` is rate, basis, fixing, vol, or an instrument that has no unit.

    `unit` is what their rows or columns state, and the `bare` ones have no % or bp in their cells.
    """

    kind: str
    vol_type: str
    unit: str
    keys: dict[int, Key]
    members: Bools
    bare: Bools


@dataclass(eq=False)
class Written:
    """A table's records. A number that has a % or bp in its cell is in decimals, and any other is as written."""

    records: NDArray[Any]
    families: list[Family]
    indices: set[Facts]
    dates: DateReader


class _Keys(NamedTuple):
    """For each distinct row, down, and each column of quotes, across."""

    numbers: Ints
    remarks: Ints
    units: Ints
    families: dict[tuple[str, str], dict[int, Key]]
    indices: set[Facts]
    notes: list[str]


def time_unit(label: str) -> str:
    """The unit that a label gives the bare tenors under it."""
    unit = meaning("time_unit", label)
    return "year-fractions" if unit == "years" and says("year_fraction", plain(label)) else unit


def _spelt_out(cells: dict[str, str], lexicon: Lexicon) -> dict[str, str]:
    """A row's cells, with a tenor that is split over two of them, or is part of a name, as its own."""
    if "maturity" in cells:
        cells["tenor"] = cells.pop("maturity")
    if (unit := cells.pop("tenor_unit", "")) and not is_date(cells.get("tenor", "")):
        cells["tenor"] = f"{cells.get('tenor', '')} {unit}"
    if "name" in cells:
        name = cells.pop("name")
        cells = (lexicon.terms(name) or {"tenor": name}) | cells | {"description0": name}
    return cells


class _Reader:
    def __init__(self, grid: Grid, table: Located, options: ReadOptions, lexicon: Lexicon, ledger: Ledger) -> None:
        self.grid, self.table, self.options, self.lexicon, self.ledger = grid, table, options, lexicon, ledger
        self.declaration, self.rows, self.roles = table.declaration, table.rows, dict(table.roles)

    def codes(self, role: str) -> Ints:
        codes = self.grid.codes[self.rows, self.roles[role]]
        if role in self.declaration.fill_down:
            codes = codes[np.maximum.accumulate(np.arange(len(codes)) * (self.grid.kinds[codes] != Kind.EMPTY))]
        return np.asarray(codes)

    def distinct_rows(self, roles: list[str], repeated: bool) -> tuple[Ints, NDArray[Any]]:
        """Which of the distinct sets of key cells each row has, and their texts. Only a history is worth sorting so."""
        codes = np.array([self.codes(role) for role in roles], dtype=np.int32).reshape(len(roles), len(self.rows))
        which = np.arange(len(self.rows))
        if repeated:
            which = np.zeros(len(self.rows), dtype=np.int64)
            for column in codes:
                which = pd.factorize(which * len(self.grid.texts) + column)[0]
            examples = np.zeros(which.max() + 1, dtype=np.intp)
            examples[which] = np.arange(len(which))
            codes = codes[:, examples]
        return which, np.array(self.grid.texts, dtype=object)[codes.T]

    def units(self) -> dict[str, str]:
        """The units of the axes: declared, else in their headers, else by the flag."""
        declaration, header = self.declaration, self.table.around.header
        label = {role: header[c] for role, c in self.roles.items()}
        term = label.get("tenor") or label.get("maturity") or ""
        flag, fixed = self.options.tenor_unit or "", "decimal" if declaration.shape == "hwcal" else ""
        declared = {"strike": declaration.strike_unit, "strike_offset": declaration.strike_unit}
        return {
            "tenor": declaration.tenor_unit or time_unit(term) or flag,
            "expiry": declaration.expiry_unit or time_unit(label.get("expiry", "")) or flag,
            **{
                role: unit or fixed or meaning("unit", label.get(role, ""))
                for role, unit in (declared | {"shift": declaration.shift_unit}).items()
            },
        }

    def keys(self, rows: Sequence[dict[str, str]], meanings: list[Meaning], dates: DateReader) -> _Keys:
        units, every = self.units(), [*rows, *(dict(column.cells) for column in meanings)]
        axes = {role: bare_numbers(cells[role] for cells in every if role in cells) for role in ("tenor", "expiry")}
        bare = {role: BareTenors(numbers, units[role]) for role, numbers in axes.items() if numbers}
        maker = KeyMaker(self.lexicon, dates, {role: SCALES.get(unit, 0.0) for role, unit in units.items()}, bare)
        numbers, remarks, stated = np.zeros((3, len(rows), len(meanings)), dtype=np.intp)
        indices, families = set[Facts](), dict[tuple[str, str], dict[int, Key]]()
        for i, own in enumerate(rows):
            unit = self.row_unit(own)
            for j, column in enumerate(meanings):
                try:
                    if "key" in own:
                        key = ore_key(own["key"], self.lexicon)
                        if key.instrument == "zero_rate":
                            key = key._replace(quote_type=column.facts.compounding)
                    else:
                        key, index = maker.key(dict(column.cells) | own, column.facts)
                        indices.add(index)
                except Unreadable as error:  # only the markets that it could concern need to stop for it
                    named = re.search(r"/([A-Z]{3})/", own.get("key", "").upper())
                    currency = named[1] if named else own.get("currency", "").upper()
                    key = Key(currency if currency in CURRENCIES and "curve" not in own else "")
                    remarks[i, j] = self.ledger.remarks.number(Remark(str(error), "bad"))
                numbers[i, j], stated[i, j] = self.ledger.keys.number(key), _UNITS.index(unit or column.facts.unit)
                family = ("vol", key.quote_type) if key.instrument in (*OPTIONS, "cap/floor") else (key.instrument, "")
                families.setdefault(("rate", "") if key.instrument in RATES else family, {})[int(numbers[i, j])] = key
        return _Keys(numbers, remarks, stated, families, indices, [axis.note for axis in bare.values() if axis.note])

    def row_unit(self, cells: dict[str, str]) -> str:
        text = cells.get("unit", "")
        unit = self.lexicon.facts(text).unit
        if text and not unit and not says("generic_type", text):
            raise Unreadable(f"the unit {shown(text)} is not one of percent, decimal, bp and daily bp.")
        return unit or self.lexicon.facts(cells.get("description0", "")).unit

    def days(self, texts: list[str], dates: DateReader, blank_is_bad: bool) -> tuple[Ints, Ints]:
        """Each text's day, or `UNDATED`, and the remark of one that is not a date."""
        days, remarks = np.full(len(texts), UNDATED), np.zeros(len(texts), dtype=np.intp)
        for i, text in enumerate(texts):
            try:
                days[i] = day_number(dates.read(text)) if text or blank_is_bad else UNDATED
            except Unreadable as error:
                remarks[i] = self.ledger.remarks.number(Remark(str(error), "bad"))
        return days, remarks

    def fill(self, records: NDArray[Any]) -> Floats:
        """Put in the cells' values, or the mid of two. Returns the scale that each cell states, or 0."""
        grid, mark = self.grid, self.ledger.mark
        sides = [grid.codes[self.rows[:, None], [quoted.columns[i] for quoted in self.table.quoted]] for i in (0, -1)]
        paired = any(len(quoted.columns) > 1 for quoted in self.table.quoted)
        for codes in sides if paired else sides[:1]:
            wrong = (grid.kinds[codes] > Kind.MISSING) | np.isinf(grid.values[codes])
            for code in np.unique(codes[wrong])[:1000]:
                mark(records, codes == code, f"{shown(grid.texts[code])} is not a number.")
            mark(records, wrong, "it is not a number.")
        values, scales = grid.values[sides[0]], grid.scales[sides[0]]
        if paired:
            asks = grid.values[sides[1]]
            values, asks = (np.where(np.isinf(side), np.nan, side) for side in (values, asks))
            gaps, size = np.abs(values - asks), np.maximum(np.abs(values), np.abs(asks))
            usual = pd.DataFrame(gaps).median().to_numpy()
            mark(records, np.isnan(values) != np.isnan(asks), "only one of its bid and ask is given", "missing")
            mark(records, (gaps >= 0) & (scales != grid.scales[sides[1]]), "its bid and ask are in different units.")
            mark(
                records, (gaps > 0.6 * size) & (gaps > 20 * usual), "its bid and ask are too far apart to be one quote."
            )
            values = (values + asks) / 2
        mark(records, np.isnan(values), "it has no value", "missing")
        records["value"] = np.where(np.isinf(values), np.nan, values) * np.where(scales, scales, 1.0)
        return np.asarray(scales)

    def families(self, records: NDArray[Any], keys: _Keys, which: Ints, scales: Floats) -> list[Family]:
        sound, units, found = records["remark"] == 0, keys.units[which].ravel(), []
        for (name, vol_type), numbers in keys.families.items():
            of_kind = sound if len(keys.families) == 1 else sound & np.isin(keys.numbers, list(numbers))[which].ravel()
            for unit in np.unique(keys.units).tolist():
                if (members := of_kind & (units == unit)).any():
                    found.append(Family(name, vol_type, _UNITS[unit], numbers, members, members & (scales == 0)))
        return found


def take(
    grid: Grid, table: Located, meanings: list[Meaning], options: ReadOptions, lexicon: Lexicon, ledger: Ledger
) -> Written:
    """The records of a table: a row of it after another, each with all its columns of quotes."""
    reader, declaration = _Reader(grid, table, options, lexicon, ledger), table.declaration
    roles = reader.roles
    if meanings[0].facts.instrument == "fixing" and "date" in roles and not {"tenor", "maturity"} & set(roles):
        roles["tenor"] = roles.pop("date")
    if "date" in roles:
        day_of_row, codes = pd.factorize(reader.codes("date"))
        spelt = [grid.texts[code] for code in codes]
    else:
        spelt = [column.facts.date for column in meanings]
    key_roles = [role for role in roles if role != "date"]
    which, rows = reader.distinct_rows(key_roles, repeated="date" in roles and len(spelt) > 1)
    terms = set(rows[:, [role in ("tenor", "maturity") for role in key_roles]].flat)
    usual = "day-first" if "key" in roles else None  # as ORE reads its dates
    dates = DateReader([*spelt, *terms], options.date_order or declaration.date_order or usual)

    undated = [Meaning(column.facts._replace(date=""), column.cells) for column in meanings]
    layout = (*key_roles, len(rows), "\0".join(rows.flat), *undated, *reader.units().values(), dates.order, lexicon)
    if not (keys := ledger.known_keys.get(layout)):
        cells = [_spelt_out(dict(zip(key_roles, row, strict=True)), lexicon) for row in rows]
        keys = ledger.known_keys[layout] = reader.keys(cells, undated, dates)
    table.notes += keys.notes

    days, bad_days = reader.days(spelt, dates, blank_is_bad="date" in roles and declaration.shape != "hwcal")
    if "date" in roles:
        days, bad_days = days[day_of_row, None], bad_days[day_of_row, None]
    records: NDArray[Any] = np.zeros((len(which), len(meanings)), dtype=RECORD)
    records["day"], records["key"], records["row"] = days, keys.numbers[which], table.rows[:, None] + 1
    records["remark"] = np.where(bad_days, bad_days, keys.remarks[which])
    records["column"] = np.where(records["remark"], -1, [quoted.columns[0] for quoted in table.quoted])
    scales = reader.fill(records)
    if declaration.negate:
        negated = [any(part.upper() in text.upper() for part in declaration.negate for text in row) for row in rows]
        records["value"][np.array(negated)[which]] *= -1
    records = records.ravel()
    families = reader.families(records, keys, which, scales.ravel())
    return Written(records, families, keys.indices, dates)

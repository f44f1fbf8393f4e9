"""One table's cells as records: a date, a key and a value in decimals, or the reason why not."""

import contextlib
import datetime as dt
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlib._arrays import Bools, Ints
from hwlib.dates import Tenor
from hwlib.markets import Market
from hwlib.readers import units
from hwlib.readers.cells import CURRENCIES, Kind, parse_number, shown, years
from hwlib.readers.columns import Layout, Values
from hwlib.readers.dates import DateReader, day_number
from hwlib.readers.grid import Grid
from hwlib.readers.headers import terms_in
from hwlib.readers.hints import Hints, first_of, read_hints
from hwlib.readers.keys import RATES, Key, make_key, named_curve
from hwlib.readers.options import ReadOptions, Unreadable
from hwlib.readers.ore import ore_key
from hwlib.readers.tables import Table

UNDATED = np.iinfo(np.int32).min
# `day` counts from 1970. `row` counts from 1 and `column` from 0; -1 is the whole table, or the whole row.
RECORD = np.dtype(
    [("day", "i4"), ("key", "i4"), ("value", "f8"), ("origin", "i4"), ("row", "i4"), ("column", "i2"), ("remark", "i4")]
)
Item = TypeVar("Item", bound=Hashable)


class Note(NamedTuple):
    """Something that was inferred or passed over. A `warning` should make the user look; a `routine` one need not.

    >>> Note("rates.csv: Each quote is the mid of its bid and ask.").warning
    False
    """

    text: str
    warning: bool = False
    routine: bool = False


class Remark(NamedTuple):
    """Why a record has no value. It is `missing`, `bad`, `incomplete`, in a bad `table`, or of another `type`."""

    text: str = ""
    kind: str = ""


class _OtherType(Unreadable):
    """Vols of a type that is not asked for. That is a fault only if their file has none that is."""


@dataclass
class Origin:
    """A table's place, how it was read, and what was inferred."""

    file: str
    sha256: str
    sheet: str
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    skipped: str = ""  # the sheet's rows that are in no table
    rank: int = 0  # the file's place among those given
    ore: bool = False
    rate_unit_inferred: bool = False
    doubt: str = ""
    other_rates: str = ""
    conventions: set[str] = field(default_factory=set)
    mixed_dates: bool = False
    updated: dt.date | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def reading(self) -> tuple[object, ...]:
        """All that can change a selection, and nothing about where the table is."""
        doubts = (bool(self.doubt), self.other_rates, sorted(self.conventions), self.mixed_dates, self.updated)
        return (self.options, self.ore, self.rate_unit_inferred, *doubts, *self.warnings)


class Numbered(Generic[Item]):
    """Distinct items, each known by its position."""

    def __init__(self, first: Item) -> None:
        self.items, self._numbers = [first], {first: 0}

    def number(self, item: Item) -> int:
        if (number := self._numbers.setdefault(item, len(self.items))) == len(self.items):
            self.items.append(item)
        return number


def _with_tenor(fields: dict[str, str]) -> dict[str, str]:
    """A row's key cells, with a tenor that is split over two cells, or is part of a name, as a field."""
    if unit := fields.pop("tenor_unit", ""):
        fields["tenor"] = f"{fields.get('tenor', '')} {unit}"
    if "name" in fields:
        name = fields.pop("name")
        fields |= {"label": name, **dict(terms_in(name) or [("tenor", name)])}
    return fields


def _whole_years(texts: list[str], header: str) -> Callable[[str], str]:
    """How to read tenors that are bare numbers: in the header's unit, or as years if only that fits."""
    numbers = {number.value for text in texts if (number := parse_number(text))}
    unit = next(
        (u for u, word in (("Y", r"year|yrs?\b|\(y\)"), ("M", r"month|\(m\)")) if re.search(word, header, re.I)), ""
    )
    if (
        not unit
        and numbers
        and max(numbers) <= 60
        and len(numbers & {0.25, 0.5, 5, 7, 10, 20, 30}) > 1
        and 11 not in numbers
    ):
        unit = "Y"

    def spell(text: str) -> str:
        number = parse_number(text)
        if number is None or number.value > 10_000:
            return text
        if not unit and number.value * 4 % 1 == 0:
            raise Unreadable(
                f"the tenor {text} has no unit. Write {text}Y or {text}M, or put 'years' or 'months' in the header."
            )
        months = number.value * (12 if unit == "Y" else 1)
        if not (unit and 0 <= months <= 1200) or abs(months - round(months)) > 0.05:
            raise Unreadable(
                f"the tenor {text} is not a whole number of months up to 100 years. Write a tenor such as 1W or, "
                "for a discount factor or a zero rate, the maturity date."
            )
        return str(Tenor(months=round(months)))

    return spell


class RecordMaker:
    """Turns tables into records, which point into the lists of keys, remarks and origins that it keeps."""

    def __init__(self, markets: tuple[Market, ...]) -> None:
        self.markets, self.keys, self.remarks = markets, Numbered(Key()), Numbered(Remark())
        self.origins: list[Origin] = []
        self.passed_over: list[Note] = []
        self._made: dict[Hashable, dict[Hashable, Key]] = {}
        self.parts: list[NDArray[Any]] = []

    def refuse(self, origin: Origin, day: int, remark: Remark, row: int = -1, key: Key | None = None) -> None:
        """Record that a whole file or table cannot be read."""
        self.origins.append(origin)
        record = (
            day,
            self.keys.number(key or Key()),
            np.nan,
            len(self.origins) - 1,
            row,
            -1,
            self.remarks.number(remark),
        )
        self.parts.append(np.array([record], dtype=RECORD))

    def _mark(self, records: NDArray[Any], where: Bools | np.bool_, text: str, kind: str) -> None:
        records["remark"][where & (records["remark"] == 0)] = self.remarks.number(Remark(text, kind))

    def _days(self, texts: list[str], dates: DateReader) -> tuple[Ints, Ints]:
        """Each text's day, or `UNDATED` if it is blank or has a remark."""
        days, remarks = np.full(len(texts), UNDATED), np.zeros(len(texts), dtype=np.intp)
        for i, text in enumerate(texts):
            try:
                days[i] = day_number(dates.read(text)) if text else UNDATED
            except Unreadable as error:
                remarks[i] = self.remarks.number(Remark(str(error), "bad"))
        return days, remarks

    def _keys(
        self, combos: list[dict[str, str]], values: Values, hints: Hints, key_of: Callable[[dict[str, str], Hints], Key]
    ) -> tuple[Ints, Ints]:
        keys, remarks = np.zeros((2, len(combos)), dtype=np.intp)
        for i, fields in enumerate(combos):
            try:
                keys[i] = self.keys.number(key_of(fields | dict(values.fields), hints))
            except Unreadable as error:  # only the markets that it could concern need to stop for it
                named = re.search(r"/([A-Z]{3})/", fields.get("ore", "").upper())
                currency = named[1] if named else fields.get("currency", "").upper()
                keys[i] = self.keys.number(Key(currency if currency in CURRENCIES and "curve" not in fields else ""))
                remarks[i] = self.remarks.number(Remark(str(error), "bad"))
        return keys, remarks

    def _fill(self, records: NDArray[Any], grid: Grid, rows: Ints, columns: tuple[int, ...]) -> NDArray[Any]:
        """Put in the cells' values, or the mid of two. Returns the scale that each cell states, or 0."""
        codes = grid.codes[rows[:, None], columns]
        kinds, values, scales = grid.kinds[codes], grid.values[codes], grid.scales[codes]
        wrong = (kinds > Kind.MISSING) | np.isinf(values)
        for code in np.unique(codes[wrong])[:1000]:
            self._mark(records, (codes == code).any(axis=1), f"{shown(grid.texts[code])} is not a number.", "bad")
        self._mark(records, wrong.any(axis=1), "it is not a number.", "bad")
        values[wrong] = np.nan
        if len(columns) == 2:
            self._mark(records, np.isnan(values).sum(axis=1) == 1, "only one of its bid and ask is given", "missing")
            both = ~np.isnan(values).any(axis=1)
            self._mark(records, both & (scales[:, 0] != scales[:, 1]), "its bid and ask are in different units.", "bad")
            gaps, size = np.abs(values[:, 0] - values[:, 1]), np.abs(values).max(axis=1)
            usual = np.median(gaps[both]) if both.any() else 0.0
            self._mark(
                records,
                (gaps > 0.6 * size) & (gaps > 20 * usual),
                "its bid and ask are too far apart to be one quote.",
                "bad",
            )
        self._mark(records, np.isnan(values).any(axis=1), "it has no value", "missing")
        records["value"] = values.sum(axis=1) / len(columns)
        return np.asarray(scales[:, 0])

    def add(self, grid: Grid, table: Table, layout: Layout, context: Hints, origin: Origin, dates: DateReader) -> None:
        """Record a table. `context` is what its titles and its file's name say."""
        options, rows, roles = origin.options, table.rows, layout.roles
        header = table.header or [""] * grid.codes.shape[1]
        key_roles = {role: c for role, c in roles.items() if role not in ("date", "maturity")}
        combo = np.zeros(len(rows), dtype=np.int64)
        codes = {role: grid.codes[rows, c] for role, c in key_roles.items()}
        if layout.merged:
            written = np.arange(len(rows)) * (grid.kinds[codes["expiry"]] != Kind.EMPTY)
            codes["expiry"] = codes["expiry"][np.maximum.accumulate(written)]
        for column in codes.values():
            combo = pd.factorize(combo * len(grid.texts) + column)[0]
        firsts = np.unique(combo, return_index=True)[1]
        combos = [_with_tenor({role: grid.texts[column[i]] for role, column in codes.items()}) for i in firsts]
        scales = {
            role: 1.0 if layout.fixed else units.SCALES.get(read_hints(header[c]).unit, 0.0)
            for role, c in roles.items()
        }
        every = combos + [dict(values.fields) for values in layout.values]
        corner = " ".join(header[c] for role, c in roles.items() if role in ("tenor", "expiry"))
        axes = {role: header[roles[role]] if role in roles else corner for role in ("tenor", "expiry")} | layout.axes
        spell = {role: _whole_years([f[role] for f in every if role in f], label) for role, label in axes.items()}

        def key_of(fields: dict[str, str], hints: Hints) -> Key:
            if "ore" in fields:
                return ore_key(fields["ore"], self.markets)
            spelt = {role: spell[role](text) if role in spell else text for role, text in fields.items()}
            # A folder of daily files has the same keys in each, and only their dates differ.
            known = self._made.setdefault((hints._replace(date=""), *scales.items(), dates.order), {})
            if (cells := tuple(spelt.items())) not in known:
                known[cells] = make_key(spelt, hints, scales, self.markets, dates)
            return known[cells]

        if "date" in roles:
            inverse, distinct = pd.factorize(grid.codes[rows, roles["date"]])
            days, date_remarks = (a[inverse] for a in self._days([grid.texts[code] for code in distinct], dates))
            if not layout.fixed or "ore" in roles:
                date_remarks[(days == UNDATED) & (date_remarks == 0)] = self.remarks.number(
                    Remark("the date is blank.", "bad")
                )
        self.origins.append(origin)
        origin.ore, told = "ore" in roles, self._told(options)
        row_units = np.array([read_hints(f.get("unit", "")).unit for f in combos], dtype=object)
        if unknown := [
            f["unit"]
            for f, unit in zip(combos, row_units, strict=True)
            if f.get("unit") and not unit and f["unit"].lower() != "price"
        ]:
            raise Unreadable(f"the unit {shown(unknown[0])} is not one of percent, decimal, bp and daily bp.")
        groups: dict[str, list[tuple[NDArray[Any], NDArray[Any]]]] = {}
        for values in layout.values:
            hints = values.hints if layout.fixed else first_of([told, values.hints, context])
            records = np.zeros(len(rows), dtype=RECORD)
            if "date" not in roles:
                fixing = hints.instrument == "fixing"
                days, date_remarks = (
                    np.repeat(a, len(rows)) for a in self._days(["" if fixing else hints.date], dates)
                )
            keys, key_remarks = (a[combo] for a in self._keys(combos, values, hints, key_of))
            records["day"], records["key"], records["origin"], records["row"] = (
                days,
                keys,
                len(self.origins) - 1,
                rows + 1,
            )
            records["remark"] = np.where(date_remarks, date_remarks, key_remarks)
            records["column"] = np.where(records["remark"], -1, values.columns[0])
            cell_scales = self._fill(records, grid, rows, values.columns)
            for unit in set(row_units):
                here = (row_units == unit)[combo] if "unit" in roles else slice(None)
                groups.setdefault(unit or hints.unit, []).append((records[here], cell_scales[here]))
        for stated, parts in groups.items():
            records, cell_scales = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
            self._to_decimals(records, cell_scales, stated, origin, layout.fixed)
            self.parts.append(records if len(parts) == 1 else records[np.argsort(records["row"], kind="stable")])

    def _told(self, options: ReadOptions) -> Hints:
        """What the options say about keys."""
        instrument = read_hints(options.instrument or "").instrument
        if options.instrument and not instrument:
            raise Unreadable(
                f"--instrument {options.instrument} is not one of deposit, fra, future, ois, swap, "
                "zero_rate, discount_factor, fixing."
            )
        offset = None if options.strike_offset_bp is None else options.strike_offset_bp / 1e4
        curve = named_curve(options.curve, self.markets) if options.curve else Hints()
        return curve._replace(
            instrument=instrument, compounding=options.compounding or "", offset=offset, shift=options.shift
        )

    def _to_decimals(
        self, records: NDArray[Any], cell_scales: NDArray[Any], stated: str, origin: Origin, fixed: bool
    ) -> None:
        """Scale each family of quotes by its unit, and give vols their type."""
        families: dict[tuple[str, str], list[int]] = {}
        for number in np.unique(records["key"]).tolist():
            key = self.keys.items[number]
            family = "rate" if key.instrument in RATES else key.instrument
            families.setdefault((family, key.quote_type if family == "swaption" else ""), []).append(number)
        types = {vol_type for family, vol_type in families if family == "swaption"}
        for (family, vol_type), numbers in families.items():
            members = np.isin(records["key"], numbers) & (records["remark"] == 0)
            bare = members & (cell_scales == 0)
            records["value"][members & ~bare] *= cell_scales[members & ~bare]
            try:
                if family == "swaption" and members.any():
                    self._scale_vols(records, members, bare, numbers, vol_type, types, stated, origin, fixed)
                elif family in ("rate", "basis", "fixing") and bare.any() and not fixed:
                    self._scale_rates(records, bare, numbers, family, stated, origin)
            except _OtherType as error:
                self._mark(records, members, str(error), "type")
            except Unreadable as error:
                smile = len({self.keys.items[number].strike_offset for number in numbers}) > 2
                advice = " If the smile is quoted as spreads, add the ATM vol to each." * smile
                self._mark(records, members, f"{error}{advice}", "table")
        records["value"] = units.rounded(records["value"])

    def _scale_rates(
        self, records: NDArray[Any], bare: Bools, numbers: list[int], family: str, stated: str, origin: Origin
    ) -> None:
        longest = 0.0
        for number in numbers:
            with contextlib.suppress(ValueError):
                longest = max(longest, years(self.keys.items[number].tenor))
        longest = longest or (30.0 if family == "rate" else 0.0)  # maturities are dates
        given, values = origin.options.rate_unit, records["value"][bare]
        curve = records[bare & (records["day"] == records["day"][bare.argmax()])][:500]
        tenors = [self.keys.items[number].tenor for number in curve["key"].tolist()]
        times = np.array([np.nan if "-" in tenor or not tenor else years(tenor) for tenor in tenors])
        reading = units.rate_reading(
            values,
            longest,
            (times, curve["value"]),
            given=given,
            stated=stated.removeprefix("daily-"),
            basis=family == "basis",
        )
        records["value"][bare] *= units.SCALES[reading.unit]
        origin.notes += [reading.note] * bool(reading.note)
        origin.doubt = origin.doubt or reading.doubt
        origin.rate_unit_inferred |= not (given or stated)

    def _scale_vols(
        self,
        records: NDArray[Any],
        members: Bools,
        bare: Bools,
        numbers: list[int],
        vol_type: str,
        types: set[str],
        stated: str,
        origin: Origin,
        fixed: bool,
    ) -> None:
        options, keys = origin.options, [self.keys.items[number] for number in numbers]
        wanted = options.vol_type
        other = wanted != vol_type and (wanted, vol_type) != ("shifted-lognormal", "lognormal")
        if wanted and vol_type and other and not (fixed and wanted in types):
            raise _OtherType(f"it says that its vols are {vol_type}, but --vol-type says {wanted}.")
        if wanted not in types:
            vol_type = wanted or vol_type
        if any(key.shift for key in keys) and not fixed and vol_type in ("", "lognormal"):
            vol_type = "shifted-lognormal"
        if not (fixed and vol_type):
            if bare.any():
                reading = units.vol_reading(
                    records["value"][bare], vol_type=vol_type, given=options.vol_unit, stated=stated
                )
            else:  # each cell has its own % or bp
                reading = units.vol_reading(
                    records["value"][members] * 100, vol_type=vol_type, given=None, stated="percent", in_cells=True
                )
            records["value"][bare] *= units.SCALES[reading.unit]
            origin.notes += [reading.note] * bool(reading.note)
            vol_type = reading.vol_type
        shifted = vol_type == "shifted-lognormal"
        renumbered = np.arange(len(self.keys.items))
        for number, key in zip(numbers, keys, strict=True):
            shift = (options.shift if key.shift is None else key.shift) if shifted else None
            renumbered[number] = self.keys.number(key._replace(quote_type=vol_type, shift=shift))
        records["key"][members] = renumbered[records["key"][members]]

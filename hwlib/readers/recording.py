"""One table's cells as records."""

import re
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlib.arrays import Ints
from hwlib.markets import Market
from hwlib.readers import units
from hwlib.readers.bare_tenors import BareTenors
from hwlib.readers.cells import CURRENCIES, Kind, shown
from hwlib.readers.columns import Layout, Values
from hwlib.readers.dates import DateReader, day_number
from hwlib.readers.grid import Grid
from hwlib.readers.headers import terms_in
from hwlib.readers.hints import Hints, first_of, read_hints
from hwlib.readers.keys import POINTS, Key, make_key, named_curve
from hwlib.readers.options import ReadOptions, Unreadable
from hwlib.readers.ore import ore_key
from hwlib.readers.records import RECORD, UNDATED, Note, Numbered, Origin, Remark, mark
from hwlib.readers.scaling import Scaler
from hwlib.readers.tables import Table


def _with_tenor(fields: dict[str, str]) -> dict[str, str]:
    """A row's key cells, with a tenor that is split over two cells, or is part of a name, as a field."""
    if unit := fields.pop("tenor_unit", ""):
        fields["tenor"] = f"{fields.get('tenor', '')} {unit}"
    if "name" in fields:
        name = fields.pop("name")
        fields |= {"label": name, **dict(terms_in(name) or [("tenor", name)])}
    return fields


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
            mark(
                self.remarks, records, (codes == code).any(axis=1), f"{shown(grid.texts[code])} is not a number.", "bad"
            )
        mark(self.remarks, records, wrong.any(axis=1), "it is not a number.", "bad")
        values[wrong] = np.nan
        if len(columns) == 2:
            mark(
                self.remarks,
                records,
                np.isnan(values).sum(axis=1) == 1,
                "only one of its bid and ask is given",
                "missing",
            )
            both = ~np.isnan(values).any(axis=1)
            mark(
                self.remarks,
                records,
                both & (scales[:, 0] != scales[:, 1]),
                "its bid and ask are in different units.",
                "bad",
            )
            gaps, size = np.abs(values[:, 0] - values[:, 1]), np.abs(values).max(axis=1)
            usual = np.median(gaps[both]) if both.any() else 0.0
            mark(
                self.remarks,
                records,
                (gaps > 0.6 * size) & (gaps > 20 * usual),
                "its bid and ask are too far apart to be one quote.",
                "bad",
            )
        mark(self.remarks, records, np.isnan(values).any(axis=1), "it has no value", "missing")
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
        bare = {
            role: numbers
            for role, label in axes.items()
            if (numbers := BareTenors([f[role] for f in every if role in f], label, options.tenor_unit))
        }

        def key_of(fields: dict[str, str], hints: Hints) -> Key:
            if "ore" in fields:
                return ore_key(fields["ore"], self.markets)
            if bare:
                point = (read_hints(fields.get("instrument", "")).instrument or hints.instrument) in POINTS
                fields = {r: bare[r].spell(text, point=point) if r in bare else text for r, text in fields.items()}
            # A folder of daily files has the same keys in each, and only their dates differ.
            known = self._made.setdefault((hints._replace(date=""), *scales.items(), dates.order), {})
            if (cells := tuple(fields.items())) not in known:
                known[cells] = make_key(fields, hints, scales, self.markets, dates)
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
            each = combos
            if (point := told.instrument or values.hints.instrument) in POINTS:  # whatever quote each row came from
                each = [f | {"instrument": f"{point} {f.get('instrument', '')}"} for f in combos]
            keys, key_remarks = (a[combo] for a in self._keys(each, values, hints, key_of))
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
        origin.notes += [axis.note for axis in bare.values() if axis.note]
        for stated, parts in groups.items():
            records, cell_scales = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
            Scaler(self.keys, self.remarks).to_decimals(records, cell_scales, stated, origin, layout.fixed)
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

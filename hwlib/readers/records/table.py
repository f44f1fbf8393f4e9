"""A located table's cells as records, with the numbers as they are written."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlib.arrays import Bools, Floats, Ints
from hwlib.readers.cells import Kind, shown
from hwlib.readers.labels.context import Context
from hwlib.readers.labels.dates import DateReader
from hwlib.readers.options import Unreadable
from hwlib.readers.records.ledger import RECORD, UNDATED, Ledger, Origin, Remark
from hwlib.readers.records.locating import Located
from hwlib.readers.records.meaning import Meaning, meanings_of
from hwlib.readers.records.table_keys import TableKeys
from hwlib.readers.records.units import Family

ONE_SIDED = "only one of its bid and ask is given"
TOO_WIDE = "its bid and ask are too far apart to be one quote."


def _too_wide(bids: Floats, asks: Floats) -> Bools:
    """Which pairs lie far apart, both for their size and beside the other pairs of their column."""
    gaps, size = np.abs(bids - asks), np.maximum(np.abs(bids), np.abs(asks))
    return np.asarray((gaps > 0.6 * size) & (gaps > 20 * pd.DataFrame(gaps).median().to_numpy()))


class Written:
    """A table's `records`, a row after another. A number with a % or bp in its cell is in decimals already."""

    def __init__(self, table: Located, context: Context, origin: Origin, ledger: Ledger) -> None:
        self.table, self.context, self.origin, self.ledger = table, context, origin, ledger
        declaration, roles, meanings = table.declaration, dict(table.roles), meanings_of(table, context, origin)
        if meanings[0].facts.instrument == "fixing" and "date" in roles and not {"tenor", "maturity"} & set(roles):
            roles["tenor"] = roles.pop("date")
        spelt, day_of = [column.facts.date for column in meanings], np.arange(len(meanings))
        if dated := "date" in roles:
            day_of, codes = pd.factorize(self._codes("date", roles.pop("date")))
            spelt, day_of = [table.grid.texts[code] for code in codes], day_of[:, None]
        which, rows = self._distinct_rows(roles, repeated=dated and len(spelt) > 1)
        terms = set(rows[:, [role in ("tenor", "maturity", "expiry", "start", "end") for role in roles]].flat)
        usual = "day-first" if "key" in roles else None  # as ORE reads its dates
        self.dates = DateReader([*spelt, *terms], origin.options.date_order or declaration.date_order or usual)

        undated = tuple(Meaning(column.facts._replace(date=""), column.cells) for column in meanings)
        labels = tuple((role, table.header[c]) for role, c in roles.items())
        same = (declaration, origin.options, table.lexicon, labels, undated, self.dates.order, "\0".join(rows.flat))
        if (same, len(rows)) not in ledger.known_keys:
            cells = [dict(zip(roles, row, strict=True)) for row in rows]
            ledger.known_keys[same, len(rows)] = TableKeys(table, cells, undated, origin.options, self.dates, ledger)
        self.keys: TableKeys = ledger.known_keys[same, len(rows)]

        days, bad_days = self._days(spelt, blank_is_bad=dated and declaration.shape != "hwcal")
        records: NDArray[Any] = np.zeros((len(which), len(meanings)), dtype=RECORD)
        records["day"], records["key"], records["row"] = days[day_of], self.keys.numbers[which], table.rows[:, None] + 1
        records["remark"] = np.where(bad_days[day_of], bad_days[day_of], self.keys.remarks[which])
        records["column"] = np.where(records["remark"], -1, [quoted.columns[0] for quoted in table.quoted])
        bare = self._fill(records).ravel() == 0
        if declaration.negate:
            negated = [any(part.upper() in text.upper() for part in declaration.negate for text in row) for row in rows]
            records["value"][np.array(negated)[which]] *= -1
        self.records, self.families = records.ravel(), []
        kin = np.where(self.records["remark"], -1, self.keys.kin[which].ravel())
        for number, ((kind, vol_type, unit), keys) in enumerate(self.keys.families.items()):
            members = kin == number
            if kind == "unwanted":
                text = f"it says that its vols are {vol_type}, but --vol-type says {origin.options.vol_type}."
                ledger.mark(self.records, members, text, "type")
            elif members.any():
                self.families.append(Family(kind, vol_type, unit, keys, self.records, members, members & bare))

    def _codes(self, role: str, column: int) -> Ints:
        codes = self.table.codes(column)
        return self.table.grid.filled_down(codes) if role in self.table.declaration.fill_down else codes

    def _distinct_rows(self, roles: dict[str, int], repeated: bool) -> tuple[Ints, NDArray[Any]]:
        """Which of the distinct sets of key cells each row has, and their texts. Only a history is worth sorting so."""
        texts, which = self.table.grid.texts, np.arange(len(self.table.rows))
        codes = np.array([self._codes(*item) for item in roles.items()], dtype=np.int32).reshape(-1, len(which))
        if repeated:
            which = np.zeros_like(which)
            for column in codes:
                which = pd.factorize(which * len(texts) + column)[0]
            examples = np.zeros(which.max() + 1, dtype=np.intp)
            examples[which] = np.arange(len(which))
            codes = codes[:, examples]
        return which, np.array(texts, dtype=object)[codes.T]

    def _days(self, texts: list[str], blank_is_bad: bool) -> tuple[Ints, Ints]:
        """Each text's day, or `UNDATED`, and the remark of one that is not a date."""
        days, remarks = np.full(len(texts), UNDATED), np.zeros(len(texts), dtype=np.intp)
        for i, text in enumerate(texts):
            try:
                days[i] = self.dates.read(text).toordinal() if text or blank_is_bad else UNDATED
            except Unreadable as error:
                remarks[i] = self.ledger.remarks[Remark(str(error), "bad")]
        return days, remarks

    def _fill(self, records: NDArray[Any]) -> Floats:
        """Put in the cells' values, or the mid of two. Returns the scale that each cell states, or 0."""
        table, grid, mark = self.table, self.table.grid, self.ledger.mark
        ends = (0, -1) if len(table.value_columns) > len(table.quoted) else (0,)
        sides = [grid.codes[table.rows[:, None], [quoted.columns[end] for quoted in table.quoted]] for end in ends]
        numbers = np.where(np.isinf(grid.values), np.nan, grid.values)
        for codes in sides:
            if (wrong := (grid.kinds[codes] > Kind.MISSING) | np.isinf(grid.values[codes])).any():
                for code in np.unique(codes[wrong])[:1000]:
                    mark(records, codes == code, f"{shown(grid.texts[code])} is not a number.")
                mark(records, wrong, "it is not a number.")
        values, scales = numbers[sides[0]], grid.scales[sides[0]]
        for codes in sides[1:]:
            asks = numbers[codes]
            mark(records, np.isnan(values) != np.isnan(asks), ONE_SIDED, "missing")
            unlike = ~np.isnan(values + asks) & (scales != grid.scales[codes])
            mark(records, unlike, "its bid and ask are in different units.")
            mark(records, _too_wide(values, asks), TOO_WIDE)
            values = (values + asks) / 2
        mark(records, np.isnan(values), "it has no value", "missing")
        records["value"] = values * np.where(scales, scales, 1.0)
        return np.asarray(scales)

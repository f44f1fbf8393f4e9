"""The keys of a whole table: each row's own, and what flags make of them together."""

import re
from collections.abc import Sequence

import numpy as np

from hwlib.errors import InputError
from hwlib.readers.cells import CURRENCIES, shown
from hwlib.readers.declarations import FIXED
from hwlib.readers.keys import OPTIONS, RATES, Key
from hwlib.readers.labels.dates import DateReader, is_date
from hwlib.readers.labels.facts import Facts, refines
from hwlib.readers.labels.ore import index_in, ore_key, relabelled
from hwlib.readers.labels.vocabulary import meaning, says
from hwlib.readers.options import ReadOptions, Unreadable
from hwlib.readers.records.bare_tenors import BareTenors, time_unit
from hwlib.readers.records.ledger import Ledger, Note, Remark, numbering
from hwlib.readers.records.locating import Located
from hwlib.readers.records.meaning import Meaning, facts_of, relabelling
from hwlib.readers.records.row_keys import KeyMaker

_VOLS = (*OPTIONS, "cap/floor")


class TableKeys:
    """The arrays have a row for each distinct row of the table, and a column for each of its columns of quotes.

    `kin` points into `families`, the keys by their kind, type of vol and stated unit. `indices` are those that they
    are on. `by_name` pairs each key with the one that the table gives alone, if the file's name gave the instrument.
    """

    def __init__(
        self,
        table: Located,
        rows: list[dict[str, str]],
        meanings: Sequence[Meaning],
        options: ReadOptions,
        dates: DateReader,
        ledger: Ledger,
    ) -> None:
        self.declaration, self.lexicon, self.options = table.declaration, table.lexicon, options
        self.indices, self.notes, self.fixed = set[Facts](), list[Note](), table.declaration.shape in FIXED
        rows = [self._spelt_out(cells) for cells in rows]
        self.maker = self._maker(table, [*rows, *(dict(column.cells) for column in meanings)], dates)
        cells = [(dict(column.cells) | own, column.facts) for own in rows for column in meanings]
        made, remarks = zip(*(self._key(*cell) for cell in cells), strict=True)
        self.notes += [Note(axis.note) for axis in self.maker.bare.values() if axis.note]
        self.notes += [Note(text, warning=True) for text in self.maker.doubts]
        alone = (self._key(own, facts._replace(instrument="", option=""))[0] for own, facts in cells)
        self.by_name = tuple(zip(made, alone, strict=True)) if self.declaration.by_name else ()
        keys = self._typed(self._relabelled(made) if "key" in table.roles else made)
        self._note_flags()
        types, units = {key.quote_type for key in keys}, [self._unit(cells) for cells in rows]
        stated = (unit or column.facts.unit for unit in units for column in meanings)
        self.families: dict[tuple[str, str, str], dict[int, Key]] = {}
        kinds: dict[object, int] = numbering()
        found = []
        for key, remark, unit in zip(keys, remarks, stated, strict=True):
            family, number = (*self._family(key, types), unit), ledger.keys[key]
            self.families.setdefault(family, {})[number] = key
            found.append((number, ledger.remarks[remark], kinds[family]))
        self.numbers, self.remarks, self.kin = np.array(found, dtype=np.int32).T.reshape(3, len(rows), -1)

    def _spelt_out(self, cells: dict[str, str]) -> dict[str, str]:
        """A row's cells, with a tenor that is split over two of them, or is part of a name, as its own."""
        if "maturity" in cells:
            cells["tenor"] = cells.pop("maturity")
        if (unit := cells.pop("tenor_unit", "")) and not is_date(cells.get("tenor", "")):
            cells["tenor"] = f"{cells.get('tenor', '')} {unit}"
        if "name" in cells:
            name = cells.pop("name")
            cells = (self.lexicon.terms(name) or {"tenor": name}) | cells | {"description0": name}
        return cells

    def _maker(self, table: Located, rows: list[dict[str, str]], dates: DateReader) -> KeyMaker:
        """The units of the axes are declared, else in their headers, else given by the flag."""
        declaration, bare = self.declaration, {}
        header = {role.replace("maturity", "tenor"): table.header[c] for role, c in table.roles.items()}
        for role in ("tenor", "expiry", "start"):
            flag = None if role == "start" else self.options.tenor_unit  # a start of 2 may be a lag in days
            unit = getattr(declaration, f"{role}_unit") or time_unit(header.get(role, "")) or flag or ""
            bare[role] = BareTenors((cells[role] for cells in rows if role in cells), unit, role)
        units = dict.fromkeys(("strike", "strike_offset"), declaration.strike_unit)
        units |= {"shift": declaration.shift_unit, "forward": declaration.rate_unit}
        stated = {
            role: unit or meaning("unit", "decimal" if self.fixed else header.get(role, ""))
            for role, unit in units.items()
        }
        return KeyMaker(self.lexicon, dates, stated, bare, declaration.fras_to or "", declaration.futures_by or "")

    def _key(self, cells: dict[str, str], column: Facts) -> tuple[Key, Remark]:
        try:
            if "key" in cells:
                key = ore_key(cells["key"], self.lexicon)
                return key._replace(quote_type=column.compounding) if key.instrument == "zero_rate" else key, Remark()
            key, index = self.maker.key(cells, column)
        except InputError as error:  # only the markets that it could concern need to stop for it
            named = re.search(r"/([A-Z]{3})/", cells.get("key", "").upper())
            currency = named[1] if named else cells.get("currency", "").upper()
            return Key(currency if currency in CURRENCIES and "curve" not in cells else ""), Remark(str(error), "bad")
        self.indices.add(index)
        return key, Remark()

    def _unit(self, cells: dict[str, str]) -> str:
        text = cells.get("unit", "")
        unit = self.lexicon.facts(text).unit
        if text and not unit and not says("generic_type", text):
            raise Unreadable(f"the unit {shown(text)} is not one of percent, decimal, bp and daily bp.")
        name = "description" if self.declaration.shape == "history" else "description0"  # what names the row's numbers
        return unit or self.lexicon.facts(cells.get(name, "")).unit

    def _relabelled(self, keys: Sequence[Key]) -> list[Key]:
        """ORE's keys, on the index that they are told to be on."""
        lexicon, with_tenor = self.lexicon, bool(self.options.float_tenor or self.declaration.float_tenor)
        told = facts_of(self.options, lexicon).over(facts_of(self.declaration, lexicon))
        moved = relabelled(keys, told, with_tenor, lexicon) if told.rate else {}
        if told.rate and not moved:
            self.notes.append(Note(f"No key is read as {told.rate}: that fits none, or keys of several indices."))
        for said, read in {(index_in(old, lexicon), index_in(new, lexicon)) for old, new in moved.items()}:
            self.notes += relabelling(said, read)
        return [moved.get(key, key) for key in keys]

    def _note_flags(self) -> None:
        """No flag is ignored in silence."""
        flags = facts_of(self.options, self.lexicon)
        overruled = ["rate_unit", "vol_unit", "instrument", "strike_offset_bp"] if self.fixed else []
        contrary = (flags.contradicts(index) and (flags.curve or index.float_tenor != "1D") for index in self.indices)
        if self.declaration.shape == "hwcal" or any(contrary):
            overruled += ["curve", "float_tenor"]
        if given := [f"--{name.replace('_', '-')}" for name in overruled if name in self.options.stated()]:
            self.notes.append(Note(f"Its rows say what they are, and {' or '.join(given)} does not change that."))

    def _typed(self, keys: Sequence[Key]) -> list[Key]:
        """The keys, with the type of vol that the flag or a shift completes. A floor has its cap's vol."""
        wanted, vols = self.options.vol_type, [key for key in keys if key.instrument in _VOLS]
        types, shifted = {key.quote_type for key in vols}, {key.quote_type for key in vols if key.shift}

        def typed(key: Key) -> Key:
            vol_type, instrument = key.quote_type, key.instrument
            if wanted and wanted not in types and (not vol_type or refines(wanted, vol_type)):
                vol_type = wanted
            if key.quote_type in shifted and vol_type in ("", "lognormal") and not self.fixed:
                vol_type = "shifted-lognormal"
            priced = vol_type in ("premium", "forward-premium")
            if "/" in instrument and priced and key.strike_offset != 0:
                raise Unreadable("its premiums could be those of caps or of floors. Give --instrument cap or floor.")
            if "/" in instrument or (instrument == "floor" and not priced):
                instrument = "cap"
            shift = self.options.shift if key.shift is None else key.shift
            shift = shift if vol_type == "shifted-lognormal" else None
            return key._replace(instrument=instrument, quote_type=vol_type, shift=shift)

        return [typed(key) if key.instrument in _VOLS else key for key in keys]

    def _family(self, key: Key, types: set[str]) -> tuple[str, str]:
        """Vols are unwanted if `--vol-type` asks for another type. Among keys that have it, each market chooses."""
        if key.instrument not in OPTIONS:
            return "rate" if key.instrument in RATES else key.instrument, ""
        wanted, own = self.options.vol_type, key.quote_type
        fits = not (wanted and own) or wanted == own or refines(own, wanted) or (self.fixed and wanted in types)
        return "vol" if fits else "unwanted", own

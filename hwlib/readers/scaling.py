"""Records' values in decimals, and their vols' type."""

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwlib.arrays import Bools
from hwlib.readers import units
from hwlib.readers.cells import years
from hwlib.readers.keys import RATES, Key
from hwlib.readers.options import Unreadable
from hwlib.readers.records import Numbered, Origin, Remark, mark


class _OtherType(Unreadable):
    """Vols of a type that is not asked for. That is a fault only if their file has none that is."""


@dataclass
class Scaler:
    keys: Numbered[Key]
    remarks: Numbered[Remark]

    def to_decimals(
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
                mark(self.remarks, records, members, str(error), "type")
            except Unreadable as error:
                smile = len({self.keys.items[number].strike_offset for number in numbers}) > 2
                advice = " If the smile is quoted as spreads, add the ATM vol to each." * smile
                mark(self.remarks, records, members, f"{error}{advice}", "table")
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

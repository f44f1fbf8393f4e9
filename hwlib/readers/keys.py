"""What a number is a quote of."""

from typing import NamedTuple

from hwlib.readers.cells import parse_term, shown
from hwlib.readers.options import Unreadable

POINTS = ("discount_factor", "zero_rate")
FUTURES = ("future", "overnight_future")
RATES = ("", "deposit", "fra", "ois", "swap", "zero_rate")
CAPS = ("cap", "floor")
OPTIONS = ("swaption", *CAPS)
VOL_PARTS = (*OPTIONS, "smile_centre", "shift", "cap_shift")  # the last three are ORE's, until a day is selected
UNNAMED = "unnamed"  # the curve of an ORE key with no index, which gives way to keys that have one


class Key(NamedTuple):
    """The columns of the product's own layout, less the date and the value. Empty is not yet known.

    A swaption's `start` is its expiry, a fixing's `tenor` its date, and an FX spot's `curve` its pair. A
    zero rate's `quote_type` is its compounding. Until a swap is matched, its own is the declared `fras_to`.
    """

    currency: str = ""
    curve: str = ""
    instrument: str = ""
    start: str = ""
    tenor: str = ""
    float_tenor: str = ""
    strike_offset: float | None = None
    strike: float | None = None
    quote_type: str = ""
    shift: float | None = None

    @property
    def kind(self) -> tuple[str, str]:
        return self.curve, self.instrument

    @property
    def slice(self) -> tuple[float | None, float | None, str]:
        """The strike and the type: what the vols of one matrix share."""
        return self.strike_offset, self.strike, self.quote_type

    @property
    def underlying(self) -> tuple[object, ...]:
        """All but the strike and how it is quoted: what the quotes of one smile share."""
        return self[:6]

    @property
    def contract(self) -> tuple[object, ...]:
        """All but how it is quoted: what duplicates share."""
        return self[:8]

    @property
    def label(self) -> str:
        if self.instrument == "fx_spot":
            return "spot"
        away = f" {self.strike_offset * 1e4:+g} bp" if self.strike_offset else ""
        if self.strike is not None:
            away = f" at {self.strike:.4%}"
        if self.instrument == "swaption":
            return f"{self.start} x {self.tenor}{away}"
        start = f"{self.start}+" if self.start and self.instrument in ("fra", *FUTURES, *CAPS) else ""
        return f"{start}{self.tenor} {self.instrument.replace('_', ' ')}{away}".strip()


OWN_COLUMNS = ("date", *Key._fields, "value")


def tenor_of(text: str) -> str:
    """A plain tenor, longer than 0, in its standard spelling."""
    term = parse_term(text)
    if term.fra or term.tenor == "0D":
        raise Unreadable(f"{shown(text)} is not a tenor such as 6M or 10Y.")
    return term.tenor

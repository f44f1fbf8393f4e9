"""What a label states about the numbers under it, and how several labels add up."""

from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import NamedTuple


class Facts(NamedTuple):
    """Each field is empty, or None, where nothing is stated.

    `curve` is an overnight market's name, with a `float_tenor` of 1D, or a term index such as EURIBOR. The
    `instrument` of any option is "vol", and `option` says which it is. `date` is as it is spelt.
    """

    currency: str = ""
    curve: str = ""
    float_tenor: str = ""
    instrument: str = ""
    option: str = ""
    side: str = ""
    vol_type: str = ""
    compounding: str = ""
    unit: str = ""
    offset: float | None = None
    shift: float | None = None
    date: str = ""

    @lru_cache(maxsize=16384)  # noqa: B019
    def over(self, wider: "Facts") -> "Facts":
        """These facts, and for the rest those of a label that covers more.

        >>> both = Facts(curve="EURIBOR", vol_type="premium").over(Facts(float_tenor="3M", side="straddle"))
        >>> both.float_tenor, both.vol_type
        ('3M', 'straddle-premium')
        """
        if wider.curve and self.curve == ("discount" if wider.float_tenor == "1D" else "projection"):
            return self._replace(curve="").over(wider)  # a role, which the wider label names
        if self.currency and wider.currency not in ("", self.currency):
            wider = wider._replace(curve="", float_tenor="")
        elif self.curve and wider.curve not in ("", self.curve):
            wider = wider._replace(float_tenor="")
        both = Facts._make(theirs if own in ("", None) else own for own, theirs in zip(self, wider, strict=True))
        vol_type = wider.vol_type if refines(wider.vol_type, both.vol_type) else both.vol_type
        if both.side == "straddle" and vol_type in ("premium", "forward-premium"):
            vol_type = vol_type.replace("premium", "straddle-premium")
        return both._replace(vol_type=vol_type)

    def stated(self) -> dict[str, str | float]:
        """The fields that are set, less the date."""
        return {name: value for name, value in self._asdict().items() if value not in ("", None) and name != "date"}

    @property
    def identity(self) -> "Facts":
        """The currency, the index and its tenor alone."""
        return Facts(self.currency, self.curve, self.float_tenor)

    @property
    def rate(self) -> str:
        """The currency, the index and its tenor, as a message names them."""
        currency = "" if self.curve.startswith(self.currency) else self.currency
        return " ".join(filter(None, (currency, self.curve, self.float_tenor.replace("1D", ""))))

    def contradicts(self, other: "Facts") -> bool:
        """Whether the two name different currencies, indices or tenors of the index."""
        vague = ("", "discount", "projection")
        return any(a != b and a not in vague and b not in vague for a, b in zip(self[:3], other[:3], strict=True))


def refines(finer: str, vol_type: str) -> bool:
    """Whether one type says more than another and agrees with it, as shifted-lognormal does with lognormal."""
    return "-" in finer and set(vol_type.split("-")) < set(finer.split("-"))


def in_order(labels: Iterable[Facts]) -> Facts:
    """What several labels state, the first of which has the last word."""
    return reduce(Facts.over, labels, Facts())

"""A market's conventions, and the presets."""

import datetime as dt
import difflib
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Any

from hwlib.dates import DAY_COUNTS, Calendar, Tenor
from hwlib.errors import InputError
from hwlib.resources import data_folder

__all__ = ["Market", "get_market", "market_names"]

_OVERNIGHT = Tenor(days=1)


@dataclass(frozen=True, kw_only=True)
class Market:
    """The conventions of one floating rate's swaps. `name` also names its curve.

    Lags are in business days. `float_tenor` is 1D for a compounded overnight rate. `discounting` is
    the market whose curve discounts this one, or None if it discounts itself.

    >>> get_market("EUR-EURIBOR-6M").discount_market.name
    'EUR-ESTR'
    """

    name: str
    currency: str
    calendar: Calendar
    spot_lag: int
    fixed_frequency: Tenor
    fixed_day_count: str
    float_tenor: Tenor
    float_day_count: str
    payment_lag: int = 0
    end_of_month: bool = False
    discounting: "Market | None" = None
    aliases: tuple[str, ...] = ()
    proxies: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        fixed, floating, other = self.fixed_frequency.months, self.float_tenor.months, self.discounting
        rules = {
            "its name may hold only capitals, digits, - and _": re.fullmatch(r"[A-Z0-9][\w-]*", self.name, re.A),
            "its currency must be three capitals": re.fullmatch("[A-Z]{3}", self.currency),
            "its lags must be from 0 to 10 days": 0 <= self.spot_lag <= 10 and 0 <= self.payment_lag <= 10,
            f"its day counts must be among {', '.join(DAY_COUNTS)}": (
                self.fixed_day_count in DAY_COUNTS and self.float_day_count in DAY_COUNTS
            ),
            "fixed_frequency must be in months or years": fixed,
            "float_tenor must be 1D, or divide fixed_frequency": (
                self.overnight or (floating and fixed % floating == 0)
            ),
            "its discounting market must be of the same currency and discount itself": (
                other is None or (other.discounting is None and other.currency == self.currency)
            ),
        }
        if broken := [rule for rule, holds in rules.items() if not holds]:
            raise InputError(f"Market {self.name}: {'; '.join(broken)}.")

    @property
    def overnight(self) -> bool:
        """Whether the floating leg compounds an overnight rate."""
        return self.float_tenor == _OVERNIGHT

    @property
    def discount_market(self) -> "Market":
        """The market whose curve discounts this one's cash flows."""
        return self.discounting or self

    @property
    def curve_markets(self) -> tuple["Market", ...]:
        """One market for each curve that this one needs, the discount curve first."""
        return (self.discounting, self) if self.discounting else (self,)

    def to_dict(self) -> dict[str, Any]:
        """The conventions as JSON values; `from_dict` is the inverse."""
        return {f.name: getattr(self, f.name) for f in fields(self)} | {
            "calendar": self.calendar.name,
            "extra_holidays": [day.isoformat() for day in self.calendar.extra_holidays],
            "fixed_frequency": str(self.fixed_frequency),
            "float_tenor": str(self.float_tenor),
            "discounting": self.discounting and self.discounting.to_dict(),
            "aliases": list(self.aliases),
            "proxies": list(self.proxies),
        }

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Market":
        """The market that `to_dict` describes. Keys that are not conventions are passed over."""
        known = {f.name: values[f.name] for f in fields(cls) if f.name in values}
        extra = tuple(dt.date.fromisoformat(str(day)) for day in values.get("extra_holidays", ()))
        known.update(
            calendar=Calendar(values["calendar"], extra),
            fixed_frequency=Tenor.parse(values["fixed_frequency"]),
            float_tenor=Tenor.parse(values["float_tenor"]),
            discounting=cls.from_dict(values["discounting"]) if values.get("discounting") else None,
            aliases=tuple(values.get("aliases", ())),
            proxies=tuple(values.get("proxies", ())),
        )
        return cls(**known)


@cache
def presets() -> dict[str, dict[str, Any]]:
    """The packaged preset tables, by market name."""
    return tomllib.loads((data_folder() / "markets.toml").read_text(encoding="utf-8"))


def market_names() -> list[str]:
    """The names of the presets.

    >>> "USD-SOFR" in market_names()
    True
    """
    return list(presets())


def get_market(name: str, overrides: Mapping[str, Mapping[str, Any]] | None = None) -> Market:
    """A preset. `overrides` maps market names to keys that change a preset or define a new market.

    >>> get_market("USD-SOFR", {"USD-SOFR": {"payment_lag": 0}}).payment_lag
    0
    """
    given = {key.upper(): value for key, value in (overrides or {}).items()}

    def table(market: str) -> dict[str, Any]:
        market = market.strip().upper()
        known = list({**presets(), **given})
        if market not in known:
            close = [k for k in known if market in k] or difflib.get_close_matches(market, known, 1)
            hint = f"Did you mean {' or '.join(close)}? " if close else ""
            raise InputError(f"There is no market {market!r}. {hint}The markets are {', '.join(known)}.")
        values = {**presets().get(market, {}), **given.get(market, {}), "name": market}
        needed = ("currency", "calendar", "spot_lag", "fixed_frequency", "fixed_day_count", "float_tenor")
        if missing := [key for key in (*needed, "float_day_count") if key not in values]:
            raise InputError(f"Market {market} is not a preset, so it needs {', '.join(missing)}.")
        if str(values.get("discounting") or market).upper() == market:
            values["discounting"] = None
        return values

    values = table(name)
    if values["discounting"]:
        values["discounting"] = table(values["discounting"])
        if values["discounting"]["discounting"]:
            raise InputError(f"Market {values['name']}: its discounting market must discount itself.")
    return Market.from_dict(values)

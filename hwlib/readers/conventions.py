"""The day counts and frequencies that a table states, and whether they are its market's."""

import re
from collections.abc import Iterable

from hwlib.markets import Market

_STATED = {
    "ACT/360": r"\ba(ct|ctual)?[/ .]?360",
    "ACT/365F": r"\ba(ct|ctual)?[/ .]?365",
    "30/360": r"\b30[a-z]?[/ ]?360|thirty ?360",
    "semiannual": r"\bsemi",
    "quarterly": r"\bquarterly",
    "continuous": r"\bcontinuous",
}
_FREQUENCIES = dict.fromkeys(("2", "6m", "s", "sa"), "semiannual") | dict.fromkeys(("4", "3m", "q"), "quarterly")


def stated_conventions(words: str, frequencies: Iterable[str]) -> set[str]:
    """Those in a table's labels, and in the cells of its frequency column."""
    found = {name for name, pattern in _STATED.items() if re.search(pattern, words)}
    return found | {_FREQUENCIES[text.lower()] for text in frequencies if text.lower() in _FREQUENCIES}


def odd_conventions(stated: set[str], market: Market, instrument: str) -> list[str]:
    """Those of `stated` by which the market does not read this instrument."""
    if instrument == "discount_factor":
        return []
    if instrument == "zero_rate":
        return sorted(stated - {"ACT/365F", "semiannual", "continuous"})
    own = {count.replace("30E", "30") for m in market.curve_markets for count in (m.fixed_day_count, m.float_day_count)}
    periods = {_FREQUENCIES.get(f"{tenor.months}m") for tenor in (market.fixed_frequency, market.float_tenor)}
    return sorted(stated - own - periods)

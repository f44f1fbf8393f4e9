"""The keys of ORE's market data files."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from hwlib.dates import Tenor
from hwlib.errors import InputError
from hwlib.markets import Market
from hwlib.readers.hints import read_hints
from hwlib.readers.keys import Key, tenor_of
from hwlib.readers.options import Unreadable

ORE_KEY = re.compile(r"\b[A-Z][A-Z_]+/[A-Z][A-Z_]+/[\w:.-]+/", re.I)
UNNAMED = "unnamed"
_VOL_TYPES = {"RATE_NVOL": "normal", "RATE_LNVOL": "lognormal", "RATE_SLNVOL": "shifted-lognormal"}


def _curve(index: str, currency: str, markets: tuple[Market, ...]) -> str:
    found = read_hints(index, markets)
    return (found.curve if found.currency == currency else "") or index or UNNAMED


def _parse(kind: str, currency: str, parts: list[str], markets: tuple[Market, ...]) -> Key | None:
    if kind == "FX/RATE":
        (other,) = parts
        return Key(currency, currency + other, "fx_spot")
    if kind in ("MM_FUTURE/PRICE", "OI_FUTURE/PRICE"):
        month, contract, tenor = parts
        first: Any = np.datetime64(month, "M")
        if kind.startswith("OI"):  # named for the month in which the period ends; a one-month period is that month
            months = Tenor.parse(tenor).months
            first -= np.timedelta64(months if months > 1 else 0, "M")
        curve = read_hints(contract, markets).curve or (contract if re.search("FF|ZQ", contract) else UNNAMED)
        return Key(
            currency, curve, "future" if kind.startswith("MM") else "overnight_future", str(first), tenor_of(tenor)
        )
    if any(re.fullmatch(r"\d{4}-?\d\d-?\d\d", part) for part in parts):
        return None  # between given dates, such as central bank meetings
    index = parts.pop(0) if parts and not parts[0][:1].isdigit() else ""
    curve = _curve(index, currency, markets)
    if kind in ("MM/RATE", "FRA/RATE"):
        start, tenor = parts
        return Key(currency, curve, "deposit" if kind == "MM/RATE" else "fra", str(Tenor.parse(start)), tenor_of(tenor))
    if kind == "IR_SWAP/RATE":
        start, floats, tenor = parts
        if floats == "1D":
            return Key(currency, curve, "ois", str(Tenor.parse(start)), tenor_of(tenor))
        return Key(currency, curve, "swap", str(Tenor.parse(start)), tenor_of(tenor), tenor_of(floats))
    if kind == "SWAPTION/SHIFT":
        (tenor,) = parts
        return Key(currency, curve, "shift", tenor=tenor_of(tenor))
    if (vol_type := _VOL_TYPES.get(kind.removeprefix("SWAPTION/"))) and kind.startswith("SWAPTION/"):
        expiry, tenor, style, *rest = parts
        offset = 0.0 if style == "ATM" else float(rest[0]) + 0.0
        instrument = "smile_centre" if style != "ATM" and not offset else "swaption"
        return Key(currency, curve, instrument, tenor_of(expiry), tenor_of(tenor), "", offset, None, vol_type)
    return None


@lru_cache(maxsize=65536)
def ore_key(text: str, markets: tuple[Market, ...]) -> Key:
    """The key that an ORE key stands for. One of a kind that hwcal has no use for is `other`."""
    parts = [part.strip() for part in text.upper().split("/")]
    if len(parts) < 3:
        raise Unreadable(f"{text[:60]!r} is not an ORE key.")
    kind = "/".join(parts[:2])
    try:
        if kind == "BASIS_SWAP/BASIS_SPREAD":
            first, second, currency, *names, tenor = parts[2:]
            if not names and "1D" not in (first, second):
                floats = "/".join(sorted(map(tenor_of, (first, second)), key=lambda t: Tenor.parse(t).years))
                return Key(currency, UNNAMED, "basis", tenor=tenor_of(tenor), float_tenor=floats)
        elif key := _parse(kind, parts[2], parts[3:], markets):
            return key
    except (ValueError, IndexError) as error:
        cause = str(error) if isinstance(error, InputError) else "it does not have the parts of its kind."
        raise Unreadable(f"the key {text[:80]!r} cannot be read: {cause}") from None
    return Key(curve=parts[0][:40], instrument="other")

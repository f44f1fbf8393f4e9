"""Of the quotes that a market could use, which give way to others."""

from collections.abc import Iterable

from hwlib.markets import Market
from hwlib.readers.days.selection import Quote
from hwlib.readers.keys import CAPS, FUTURES, OPTIONS, POINTS, VOL_PARTS
from hwlib.readers.records.ledger import Note, grouped

_VOL_PREFERENCE = ("normal", "shifted-lognormal", "lognormal", "premium", "straddle-premium", "forward-premium")
NOT_ASKED_FOR = "it is away from the money, and no such swaption is asked for"
IN_DISPUTE = "it is one of two quotes that disagree, and neither is asked for"
_SHIFTS = ("shift", "cap_shift")
_KINDS = dict.fromkeys(VOL_PARTS, "vols") | dict.fromkeys((*CAPS, "cap_shift"), "cap vols") | {"fx_spot": "spots"}
_PLAIN = (0.0, None, "normal")  # among normal vols at the money there is nothing to choose
_SHORT_END = (*FUTURES, "fixing", "deposit", *_SHIFTS)  # which make no curve or surface by themselves


def _leave_out(quotes: Iterable[Quote], reason: str) -> None:
    for quote in quotes:
        quote.reason = reason


def _prefer_par_keys(rates: list[Quote]) -> None:
    """An ORE file can give a curve in several ways: its swaps come first, then discount factors, then zero rates."""
    if any(q.origin.ore and q.key.instrument in POINTS for q in rates):
        kinds = {q.key.instrument for q in rates}
        best = "swap" if kinds & {"ois", "swap"} else next(kind for kind in POINTS if kind in kinds)
        ways = ((q, q.key.instrument if q.key.instrument in POINTS else "swap") for q in rates if q.origin.ore)
        _leave_out((q for q, way in ways if way != best), f"the curve is built from its {best.replace('_', ' ')}s")


def _prefer_own(quotes: list[Quote], curve: str) -> str:
    """Leave out stand-ins where there are quotes that name the curve. Returns those that do stand in."""
    if not (others := [q for q in quotes if q.stand_in and not q.reason]):
        return ""
    kinds = {q.stand_in for q in quotes if not q.reason and q.key.instrument not in _SHORT_END}
    best = min(kinds, key=lambda kind: (bool(kind), kind.startswith("quotes")), default=None)
    for quote in (q for q in others if best not in (None, q.stand_in)):
        quote.reason = f"there are {best or f'quotes that name {curve}'}, so {quote.stand_in} are not used"
    return best or ""


def _prefer_direct(rates: list[Quote]) -> None:
    """Of swaps on several floating tenors, keep the curve's own; failing those, one tenor and its basis."""
    swaps = [q for q in rates if not q.reason and q.key.instrument in ("swap", "basis")]
    tenors = {q.key.float_tenor for q in swaps if q.key.instrument == "swap"}
    best = min(tenors, key=lambda tenor: (tenor != "", tenor != "3M", tenor), default="")
    others = (q for q in swaps if best not in q.key.float_tenor.split("/"))
    _leave_out(others, f"the curve is built from swaps on {best or 'its own rate'}")


def _prefer_vol_type(options: list[Quote], what: str) -> list[Note]:
    """Where the same options are quoted in several types, keep the type asked for, else the most direct."""
    vols = [q for q in options if not q.reason and q.key.instrument in OPTIONS]
    if len(types := {q.key.quote_type for q in vols}) < 2:
        return []
    asked = {q.origin.options.vol_type for q in vols} & types
    if len(asked) != 1 and len({q.key.contract for q in vols}) == len(
        {(q.key.contract, q.key.quote_type) for q in vols}
    ):
        return []
    best = next((name for name in _VOL_PREFERENCE if name in (asked or types)), "forward-straddle-premium")
    _leave_out((q for q in vols if q.key.quote_type != best), f"the {best} vols are used")
    text = f"The {what} come in {len(types)} types, and the {best} ones are used; --vol-type picks another."
    return [] if asked else [Note(text)]


def _complete_vols(options: list[Quote], *, smiles: bool, excluded: frozenset[str]) -> None:
    """Give ORE's shifted vols their shifts, and leave out the vols that are not wanted."""
    shifts = {q.key.tenor: q.value for q in options if q.key.instrument in _SHIFTS and not q.reason}
    swaptions = (q.key for q in options if q.key.instrument == "swaption" and not q.reason)
    at_the_money = {key for key in swaptions if key.strike_offset == 0}
    away: dict[tuple[object, ...], Quote] = {}
    for quote in options:
        key = quote.key
        if key.instrument in _SHIFTS:
            quote.key, quote.reason = key._replace(instrument="other"), "it is the shift of other quotes"
        elif key.instrument == "smile_centre":
            key = quote.key = key._replace(instrument="swaption")
            if not quote.reason and (key in at_the_money or not quote.value):
                quote.reason = "the ATM quote stands for the centre of its smile"
        if quote.reason:
            continue
        if key.quote_type == "shifted-lognormal" and key.shift is None:
            quote.key = key._replace(shift=shifts.get(key.float_tenor if key.instrument in CAPS else key.tenor))
        if key.instrument == "swaption" and excluded and f"{key.start}x{key.tenor}" in excluded:
            quote.reason = "the settings exclude it"
        elif not quote.value and key.strike_offset != 0 and quote.origin.ore:
            quote.reason = "ORE writes 0 where a smile has no quote"
        elif key.instrument == "swaption" and key.strike_offset != 0 and at_the_money and not smiles:
            first = away.setdefault(key.contract, quote)
            quote.reason = NOT_ASKED_FOR if first is quote else f"it repeats {first.place}"
            if quote.value != first.value:  # a trade's own calibration must take neither
                quote.reason = first.reason = IN_DISPUTE


def choose(quotes: list[Quote], market: Market | None, *, smiles: bool, excluded: frozenset[str]) -> list[Note]:
    """Give a reason to each quote that is not to be used."""
    kinds = grouped((_KINDS.get(q.key.instrument, "rates"), q) for q in quotes)
    rates, notes = [q for q in kinds["rates"] if not q.reason], []
    for curve, own in grouped((q.key.curve, q) for q in rates).items():
        _prefer_par_keys([q for q in own if q.key.instrument != "fixing"])
        if stand_in := _prefer_own(own, curve):
            notes.append(Note(f"There are no {curve} quotes by name, so {stand_in} stand in for them."))
    if market:
        _prefer_direct(rates)
    for what in ("vols", "cap vols"):
        if excluded or not all(q.key.slice == _PLAIN and not (q.stand_in or q.origin.ore) for q in kinds[what]):
            if market:
                _prefer_own(kinds[what], market.name)
            notes += _prefer_vol_type(kinds[what], what)
            _complete_vols(kinds[what], smiles=smiles, excluded=excluded)
    return notes

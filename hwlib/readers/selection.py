"""One market's quotes on one date: which curve each one feeds, or why it is not used."""

import csv
import datetime as dt
import io
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from hwlib.columns import Columns, as_columns, frame
from hwlib.dates import Tenor
from hwlib.markets import Market
from hwlib.readers.cells import as_text as as_text
from hwlib.readers.cells import years
from hwlib.readers.grid import column_letters
from hwlib.readers.keys import FUTURES, OWN_COLUMNS, POINTS, Key
from hwlib.readers.options import Unreadable
from hwlib.readers.ore import UNNAMED
from hwlib.readers.records import Note, Origin

_VOL_PREFERENCE = ("normal", "shifted-lognormal", "lognormal", "premium")


def place(origin: Origin, row: int = -1, column: int = -1) -> str:
    """File, sheet, and cell or row, as a message names them."""
    sheet = f", sheet {origin.sheet}" if origin.sheet else ""
    if row < 0:
        return origin.file + sheet
    if column < 0 or origin.ore:
        return f"{origin.file}{sheet}, row {row}"
    return f"{origin.file}{sheet}, {'' if origin.sheet else f'row {row}, '}cell {column_letters(column)}{row}"


@dataclass(slots=True)
class Quote:
    """A quote, where it is, and the `reason` why it is not used, if it is not."""

    key: Key
    value: float
    origin: Origin
    row: int
    column: int
    reason: str = ""
    stand_in: str = ""

    @property
    def place(self) -> str:
        return place(self.origin, self.row, self.column)


@dataclass(frozen=True, eq=False)
class Selection:
    """The result of `QuoteSet.select`: the `quotes`, used or not, and the `notes` on how they were read."""

    date: dt.date | None
    quotes: list[Quote]
    notes: list[Note]

    def to_frame(self) -> pd.DataFrame:
        """The `quotes` table of a run."""
        return frame(self.columns())

    def columns(self) -> Columns:
        quotes = self.quotes
        keys = dict(zip(Key._fields, map(list, zip(*(q.key for q in quotes), strict=True)), strict=True))
        return as_columns(
            {
                **keys,
                "instrument": [name or "other" for name in keys["instrument"]],
                "value": [q.value for q in quotes],
                "file": [q.origin.file for q in quotes],
                "sha256": [q.origin.sha256 for q in quotes],
                "sheet": [q.origin.sheet for q in quotes],
                "row": [q.row for q in quotes],
                "cell": [f"{column_letters(q.column)}{q.row}" for q in quotes],
                "used": [not q.reason for q in quotes],
                "reason": [q.reason for q in quotes],
            }
        )


def to_csv(selections: Iterable[Selection]) -> str:
    """The used quotes in the product's own layout, which reads back to the same quotes.

    >>> to_csv([])
    'date,currency,curve,instrument,start,tenor,float_tenor,strike_offset,strike,quote_type,shift,value\\n'
    """
    lines, date, written = [",".join(OWN_COLUMNS)], "", set[Key]()
    for selection in selections:
        if str(selection.date or "") != date:
            date, written = str(selection.date or ""), set()
        for quote in sorted((q for q in selection.quotes if not q.reason), key=lambda q: sort_key(q.key)):
            if quote.key not in written:
                written.add(quote.key)
                lines.append(f"{date},{_cells(quote.key)},{quote.value!r}")
    return "\n".join(lines) + "\n"


@lru_cache(maxsize=65536)
def _cells(key: Key) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="").writerow((as_text(key.currency), as_text(key.curve), *key[2:]))
    return out.getvalue()


@lru_cache(maxsize=65536)
def sort_key(key: Key) -> tuple[object, ...]:
    """An order that does not depend on the files': curve by curve, then by maturity."""

    def length(text: str) -> float:
        return years(text) if (text[:1].isdigit() and "-" not in text) or text[:2] == "T+" else 0.0

    vol = key.instrument == "swaption"
    times = (length(key.start), length(key.tenor)) if vol else (length(key.start) + length(key.tenor), 0.0)
    return (vol, key.curve, key.instrument == "basis", *times, key.strike_offset or 0.0, key.strike or 0.0, repr(key))


def _curve_of(key: Key, market: Market) -> Market | None:
    """The curve that a rate feeds, or None if it names another."""
    discount = market.discount_market
    for candidate in market.curve_markets:
        if key.curve == candidate.name or key.curve in candidate.proxies:
            return candidate
    if key.curve in ("discount", "projection"):
        return discount if key.curve == "discount" else market
    if key.curve not in ("", UNNAMED):
        return None
    if discount is market or key.instrument in ("ois", "overnight_future", "fixing"):
        return discount
    if key.instrument in ("", *POINTS) and not key.float_tenor:
        raise Unreadable(
            f"{market.name} has two curves, and nothing says which one these rates feed. Give --curve "
            f"{discount.name} or --curve {market.name}, or name the curve in the file's name, title or columns."
        )
    return discount if key.instrument == "deposit" and key.tenor in ("1D", "2D") else market


def _as_rate(key: Key, curve: Market) -> tuple[Key, str]:
    """A rate's key on its curve, and the reason if the curve has no use for it."""
    instrument, start, own = key.instrument, key.start, str(curve.float_tenor)
    floats, reason = key.float_tenor if key.float_tenor != own else "", ""
    if curve.overnight and key.curve == curve.name and floats == str(curve.fixed_frequency):
        floats = ""  # how often the compounded rate is paid
    if instrument in POINTS and start:
        key, start = key._replace(tenor=f"{(curve.spot_lag if start == 'spot' else Tenor.parse(start).days) + 1}D"), ""
    if key.tenor == "1D" and (instrument in ("", "swap") or (instrument == "ois" and not start)):
        instrument = "deposit"
    elif curve.overnight and not floats:
        instrument = {"": "ois", "swap": "ois", "future": "future" if key.curve == UNNAMED else "overnight_future"}.get(
            instrument, instrument
        )
    elif instrument in ("", "swap") and not curve.overnight:
        instrument = "swap" if years(key.tenor) > years(floats or own) else "deposit"
    if instrument == "deposit" and key.tenor == "1D" and not start:
        start = "0D"
    if start == "spot" or (start == f"{curve.spot_lag}D" and instrument != "fra" and key.tenor != "1D"):
        start = f"{curve.spot_lag}D" if key.tenor == "1D" else ""
    if curve.overnight:
        term_deposit = instrument == "deposit" and key.curve == UNNAMED and key.tenor != "1D"
        if floats or term_deposit or instrument in ("fra", "future"):
            reason = f"it is on a term rate, and {curve.name} is an overnight rate"
    elif instrument in ("deposit", "fra", "future") and key.tenor != own:
        reason = f"its period is {key.tenor}, and that of {curve.name} is {own}"
    elif instrument in ("ois", "overnight_future", "fixing"):
        reason = f"{curve.name} is a term rate, and has no use for it"
    floats = floats if instrument in ("swap", "basis") else ""
    return key._replace(
        currency=curve.currency, curve=curve.name, instrument=instrument, start=start, float_tenor=floats
    ), reason


def assign(key: Key, market: Market) -> tuple[Key, str, str]:
    """A key as this market uses it, the reason if it does not, and what it is if it only stands in."""
    if key.instrument == "fx_spot":
        return key, "", ""
    vol = key.instrument in ("swaption", "smile_centre", "shift")
    own = key.curve in ("", UNNAMED, "discount", "projection", market.name, *market.proxies)
    curve = (market if own else None) if vol else _curve_of(key, market)
    if curve is None:
        return key, f"it is on {key.curve}, which is not {'the rate' if vol else 'a curve'} of {market.name}", ""
    stand_in = (
        "quotes that name no index" if key.curve == UNNAMED else f"{key.curve} quotes" * (key.curve in curve.proxies)
    )
    if vol:
        return key._replace(currency=market.currency, curve=market.name), "", stand_in
    return *_as_rate(key, curve), stand_in * curve.overnight


def prefer_own(quotes: list[Quote]) -> list[Note]:
    """Leave out stand-ins where a curve, or the vols, have quotes of their own."""
    groups: dict[tuple[str, bool], list[Quote]] = {}
    for quote in quotes:
        if not quote.reason and quote.key.instrument != "fx_spot":
            groups.setdefault((quote.key.curve, quote.key.strike_offset is None is quote.key.strike), []).append(quote)
    notes = []
    for (curve, rates), group in groups.items():
        kinds = {q.stand_in for q in group if q.key.instrument not in (*FUTURES, "fixing", "deposit", "shift")}
        best = min(kinds, key=lambda kind: (bool(kind), kind.startswith("quotes")), default=None)
        for quote in group:
            if best is not None and quote.stand_in not in ("", best):
                quote.reason = f"there are {best or f'quotes that name {curve}'}, so {quote.stand_in} are not used"
        if best and rates:
            notes.append(Note(f"There are no {curve} quotes by name, so {best} stand in for them."))
    return notes


def prefer_direct(quotes: list[Quote]) -> None:
    """Of swaps on several floating tenors, keep the curve's own; failing those, one tenor and its basis."""
    swaps = [q for q in quotes if not q.reason and q.key.instrument in ("swap", "basis")]
    tenors = {q.key.float_tenor for q in swaps if q.key.instrument == "swap"}
    best = min(tenors, key=lambda tenor: (tenor != "", tenor != "3M", tenor), default="")
    for quote in swaps:
        if best not in quote.key.float_tenor.split("/"):
            quote.reason = f"the curve is built from swaps on {best or 'its own rate'}"


def prefer_vol_type(quotes: list[Quote]) -> list[Note]:
    """Where the same swaptions are quoted in several types, keep the type asked for, else the most direct."""
    vols = [q for q in quotes if not q.reason and q.key.instrument == "swaption"]
    types = {q.key.quote_type for q in vols}
    if len(types) < 2:
        return []
    asked = {q.origin.options.vol_type for q in vols} & types
    if len(asked) != 1 and len({q.key[:8] for q in vols}) == len({q.key[:9] for q in vols}):
        return []
    best = min(asked or types, key=_VOL_PREFERENCE.index)
    for quote in vols:
        if quote.key.quote_type != best:
            quote.reason = f"the {best} vols are used"
    return (
        []
        if asked
        else [Note(f"The vols come in {len(types)} types, and the {best} ones are used; --vol-type picks another.")]
    )


def complete_vols(quotes: list[Quote], *, smiles: bool, excluded: frozenset[str]) -> None:
    """Give ORE's shifted vols their shifts, and leave out the vols that are not wanted."""
    shifts = {q.key.tenor: q.value for q in quotes if q.key.instrument == "shift" and not q.reason}
    at_the_money = {
        q.key for q in quotes if q.key.strike_offset == 0 and q.key.instrument == "swaption" and not q.reason
    }
    for quote in quotes:
        key = quote.key
        if key.instrument == "shift":
            quote.key, quote.reason = key._replace(instrument="other"), "it is the shift of other quotes"
        elif key.instrument == "smile_centre":
            key = quote.key = key._replace(instrument="swaption")
            if not quote.reason and (key in at_the_money or not quote.value):
                quote.reason = "the ATM quote stands for the centre of its smile"
        if key.instrument != "swaption" or quote.reason:
            continue
        if key.quote_type == "shifted-lognormal" and key.shift is None:
            quote.key = key._replace(shift=shifts.get(key.tenor))
        if excluded and f"{key.start}x{key.tenor}" in excluded:
            quote.reason = "the settings exclude it"
        elif key.strike_offset != 0 and at_the_money and not smiles:
            quote.reason = "it is away from the money, and no such swaption is asked for"

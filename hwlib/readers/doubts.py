"""Labels that say a table is not what its shape suggests. Each would otherwise be a silent misread."""

import contextlib
import datetime as dt
import re

import numpy as np

from hwlib.markets import Market
from hwlib.readers.cells import Kind, shown
from hwlib.readers.columns import Layout
from hwlib.readers.dates import DateReader
from hwlib.readers.grid import Grid
from hwlib.readers.hints import Hints
from hwlib.readers.options import Unreadable
from hwlib.readers.records import Note, Origin
from hwlib.readers.selection import Quote, place
from hwlib.readers.tables import Table

_NOT_RATES = r"swap spreads?|asset swaps?|daily changes?|changes? \(|cross.currency|xccy|inflation"
_NOT_VOLS = r"strikes\b|forwards\b|(forward|fwd) (swap )?rates?|annuit\w+|correlations?|daily changes?"
_AWAY = r"\b[oi]tm\b|strike:? ?[-+]?\d|\b(rec|pay)\w* ?[-+]?\d+\b(?! ?[ymx])|\b(up|down|dn) ?\d\d+\b"
_OTHER_RATES = (
    r"treasur\w+|\bust\b|\bgilts?\b|\bbunds?\b|\bjgbs?\b|\bgovt\b|government|"
    r"(forward|fwd) (swap )?rates?|\b(forward|fwd|spot)s?$"
)
_DAY_COUNTS = {"ACT/360": r"\ba(ct|ctual)?/360", "ACT/365F": r"\ba(ct|ctual)?/365", "30/360": r"\b30e?/360"}


class NotQuotes(Unreadable):
    """A table of something else, such as forwards or spreads."""


def _words(*labels: str) -> str:
    return " ".join(labels).lower().replace("_", " ")


def _file_name(origin: Origin) -> str:
    return re.split(r"[\\/]", origin.file)[-1]


def refuse_caps(grid: Grid, table: Table, origin: Origin) -> None:
    """Cap vols by maturity and strike have the shape of a swaption matrix."""
    words, options = _words(grid.name or _file_name(origin), *table.titles[:3]), origin.options
    caps = re.search(r"\b(cap|floor|capfloor)(let)?s?\b", words)
    if caps and "swaption" not in words and ("vol" in words or caps[0] == grid.name.lower()) and not options.instrument:
        raise NotQuotes(f"it is labelled {shown(caps[0])}, and hwcal calibrates to swaptions alone.")


def _refuse(words: str, sheet: str, layout: Layout, context: Hints, origin: Origin) -> None:
    vols, options = "expiry" in layout.roles, origin.options
    if re.search(r"straddle.*premi|premi.*straddle|(forward|fwd) premi", words):
        raise Unreadable("it holds straddle or forward premiums. Give the spot premium of one out-of-the-money option.")
    other = re.search(_NOT_VOLS if vols else _NOT_RATES, words)
    if other and not options.instrument and not (vols and re.search(r"vol|premi", words)):
        kind, instrument = ("vols", "swaption") if vols else ("rates", "swap")
        raise NotQuotes(
            f"it is labelled {shown(other[0].strip(' ('))}. If it does hold {kind}, give --instrument {instrument}."
        )
    placed = {"strike", "strike_offset"} & set(layout.roles) or any(v.hints.offset is not None for v in layout.values)
    away = re.search(_AWAY, words) or re.fullmatch(r"([257]5|[1-4]?[05]0) ?(bps?)?", sheet)
    name = _words(_file_name(origin))
    away = (away or re.search(_AWAY, name)) if context.offset is None else None
    away = away or (None if context.offset else re.search(r"\batmf? ?\d\d+ ?bps?\b", f"{words} {name}"))
    if vols and away and not placed and options.strike_offset_bp is None:
        raise Unreadable(
            f"its label {shown(away[0])} suggests vols away from the money, but not how far or which way. "
            "Write ATM+50bp or ATM-50bp in its title, or give --strike-offset-bp."
        )


def examine(grid: Grid, table: Table, layout: Layout, context: Hints, origin: Origin, dates: DateReader) -> None:
    """Refuse a table that is something else, and keep in `origin` what may deserve a warning."""
    if layout.fixed:
        return
    header, roles = table.header or [""] * grid.codes.shape[1], layout.roles
    labels = [grid.name, *table.titles[:3], *(header[c] for values in layout.values for c in values.columns)]
    names = np.unique(grid.codes[table.rows, roles["name"]]) if "name" in roles else ()
    words = _words(*(grid.texts[code] for code in names), *labels)
    _refuse(words, grid.name.lower(), layout, context, origin)

    def texts(column: int) -> list[str]:
        return [grid.texts[code] for code in np.unique(grid.codes[table.rows, column])]

    if "expiry" not in roles:
        for role in ("curve", "currency"):
            if role in roles and "" in (found := texts(roles[role])) and len(found) > 1:
                blank = grid.kinds[grid.codes[table.rows, roles[role]]] == Kind.EMPTY
                raise Unreadable(
                    f"row {table.rows[blank.argmax()] + 1} has no {role}, and other rows have. Fill in every row."
                )
        if (other := re.search(_OTHER_RATES, words)) and not origin.options.instrument:
            origin.other_rates = other[0]
        terms = [
            text
            for c, name in enumerate(header)
            if re.search("day ?count|basis|freq|conv", name, re.I)
            for text in texts(c)
        ]
        stated = " ".join([words, *terms]).lower()
        origin.conventions = {name for name, pattern in _DAY_COUNTS.items() if re.search(pattern, stated)}
        origin.conventions |= {"semiannual"} if re.search(r"\bsemi", stated) else set()
    elif context.offset and origin.options.strike_offset_bp is None:
        origin.notes.append(f"By its title or name, its vols are {context.offset * 1e4:+g} bp from the money.")

    if "date" in roles and len(texts(roles["date"])) > 1 and (keys := [c for r, c in roles.items() if r != "date"]):
        origin.mixed_dates = len(table.rows) < 5000 and len(np.unique(grid.codes[table.rows][:, keys], axis=0)) == len(
            table.rows
        )
    for column in (c for c, name in enumerate(header) if re.search("updat", name, re.I) and "date" not in roles):
        with contextlib.suppress(Unreadable, ValueError):
            origin.updated = min(dates.read(text) for text in texts(column) if text)


def warnings(quotes: list[Quote], market: Market | None, date: dt.date | None) -> list[Note]:
    """What the labels of the tables in use say against them."""
    found = []
    for quote in {id(q.origin): q for q in quotes if not q.reason}.values():
        origin, texts = quote.origin, list(quote.origin.warnings)
        if origin.other_rates and quote.key.instrument in ("", "swap", "ois"):
            texts.append(
                f"It is labelled {shown(origin.other_rates)}, but is taken for par swap rates; "
                "--instrument swap confirms that."
            )
        if origin.mixed_dates:
            texts.append(f"Its rows have different dates, and those not of {date} are left out.")
        if origin.updated and date and origin.updated < date:
            texts.append(f"Some of its quotes were last updated on {origin.updated}.")
        if market and origin.conventions and quote.key.instrument != "discount_factor":
            counts = {
                count.replace("30E", "30")
                for m in market.curve_markets
                for count in (m.fixed_day_count, m.float_day_count)
            }
            expected = {"ACT/365F", "semiannual"} if quote.key.instrument == "zero_rate" else counts
            if 6 in (market.fixed_frequency.months, market.float_tenor.months):
                expected.add("semiannual")
            if odd := sorted(origin.conventions - expected):
                texts.append(
                    f"It says {' and '.join(odd)}, but is read with the conventions of {market.name}, unconverted."
                )
        found += [Note(f"{place(origin)}: {text}", warning=True) for text in texts]
    return found

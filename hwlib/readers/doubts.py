"""Labels that say a table is not what its shape suggests. Each would otherwise be a silent misread."""

import contextlib
import datetime as dt
import re
from functools import partial

import numpy as np

from hwlib.arrays import Bools
from hwlib.markets import Market
from hwlib.readers.cells import Kind, shown
from hwlib.readers.columns import Layout
from hwlib.readers.conventions import odd_conventions, stated_conventions
from hwlib.readers.dates import DateReader
from hwlib.readers.grid import Grid
from hwlib.readers.hints import Hints, read_hints
from hwlib.readers.options import Unreadable
from hwlib.readers.records import Note, Origin
from hwlib.readers.selection import Quote, place
from hwlib.readers.tables import Table

_NOT_RATES = r"swap spreads?|asset swaps?|daily changes?|changes? \(|cross.currency|xccy|inflation|instantaneous"
_NOT_VOLS = (
    r"strikes\b|forwards\b|(forward|fwd) (swap )?rates?|annuit\w+|correlations?|sabr (alpha|beta|rho|nu)|daily changes?"
)
_AWAY = r"\b[oi]tm\b|(strike ?[:=]?|\bk ?[:=]) ?[-+]?\d|\b(rec|pay)\w* ?[-+]?\d+\b(?! ?[ymx])|\b(up|down|dn) ?\d\d+\b"
_SPOT_DAYS = 14
_FORWARD_ADVICE = "Give its start as a tenor, in a column named Start."
_OTHER_RATES = (
    r"treasur\w+|\bust\b|\bgilts?\b|\bbunds?\b|\bjgbs?\b|\bgovt\b|government|"
    r"(forward|fwd) (swap )?rates?|\b(forward|fwd|spot)s?$"
)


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
    priced = options.vol_type == "premium" or re.search("premi|price", words)
    if (priced and "straddle" in f"{words} {_words(_file_name(origin))}") or re.search("(forward|fwd) premi", words):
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


def _unused(table: Table, layout: Layout) -> dict[int, str]:
    """The named columns that give neither a key nor a value."""
    used = {*layout.roles.values(), *(c for values in layout.values for c in values.columns)}
    return {c: table.header[c] for c in table.columns.tolist() if table.header and table.header[c] and c not in used}


def _names_instrument(layout: Layout, context: Hints) -> bool:
    said = any(h.instrument or h.compounding == "continuous" for h in (context, *(v.hints for v in layout.values)))
    return said or any(role in ("instrument", "name") or role.startswith("label") for role in layout.roles)


def _examine_vols(grid: Grid, table: Table, layout: Layout, context: Hints, words: str, origin: Origin) -> None:
    roles, header = layout.roles, table.header
    if {read_hints(text).shift for text in table.footers} - {None, context.shift} and origin.options.shift is None:
        raise Unreadable("its title and its footer give different shifts. Put each table's shift in its title.")
    if header and "tenor" in roles:
        one_end = re.search("co.?terminal", words) and len(grid.distinct(table.rows, roles["tenor"])) == 1
        if one_end or re.search(r"final|\bend\b", header[roles["tenor"]], re.I):
            raise Unreadable(f"{shown(header[roles['tenor']])} holds the swaps' ends. Give their lengths, under Tenor.")
    if not {"strike", "strike_offset"} & set(roles) and not any(values.hints.offset for values in layout.values):
        origin.warnings += [
            f"Its vols are read as at the money. If {shown(name)} gives their strikes, call it Offset or Strike."
            for name in _unused(table, layout).values()
            if re.fullmatch(r"(delta|skew|spread|otm)( ?\(.*\))?", name, re.I)
        ]
    if context.offset and origin.options.strike_offset_bp is None:
        origin.notes.append(f"By its title or name, its vols are {context.offset * 1e4:+g} bp from the money.")


def _examine_starts(grid: Grid, table: Table, layout: Layout, column: int, origin: Origin, dates: DateReader) -> None:
    """A column of start dates can show that a swap starts forward."""
    roles, codes = layout.roles, grid.codes[table.rows]

    def matching(role: str, pattern: str) -> Bools:
        found = [code for code in np.unique(codes[:, roles[role]]) if re.search(pattern, grid.texts[code], re.I)]
        return np.isin(codes[:, roles[role]], found)

    swaps = matching("tenor", r"^\d+ ?y[a-z]*$")
    if "instrument" in roles:
        swaps &= ~matching("instrument", "fra|fut")
    for start, as_of in np.unique(codes[swaps][:, [column, roles.get("date", column)]], axis=0):
        with contextlib.suppress(Unreadable):
            day = dates.read(grid.texts[start])
            if "date" not in roles:
                origin.latest_start = max(origin.latest_start or day, day)
            elif (day - dates.read(grid.texts[as_of])).days > _SPOT_DAYS:
                origin.warnings.append(f"A rate that starts on {day} is read as starting at spot. {_FORWARD_ADVICE}")
                return


def _examine_rates(
    grid: Grid, table: Table, layout: Layout, context: Hints, words: str, origin: Origin, dates: DateReader
) -> None:
    roles = layout.roles
    for role in ("curve", "currency"):
        if role in roles and "" in (found := grid.distinct(table.rows, roles[role])) and len(found) > 1:
            blank = grid.kinds[grid.codes[table.rows, roles[role]]] == Kind.EMPTY
            raise Unreadable(
                f"row {table.rows[blank.argmax()] + 1} has no {role}, and other rows have. Fill in every row."
            )
    if (other := re.search(_OTHER_RATES, words)) and not origin.options.instrument:
        origin.other_rates = other[0]
    if origin.options.compounding and not (origin.options.instrument or _names_instrument(layout, context)):
        raise Unreadable(
            "--compounding is for zero rates, and nothing says what these rates are. "
            "Give --instrument zero_rate or --instrument swap."
        )
    said, frequencies = [words, *table.footers], []
    for column, name in _unused(table, layout).items():
        if re.search("freq", name, re.I):
            frequencies += grid.distinct(table.rows, column)
        if re.search(r"day ?count|\bdcc?\b|basis|freq|conv|fixed", _words(name)):
            said += grid.distinct(table.rows, column)
        elif re.search("start|effective", name, re.I) and "tenor" in roles and "start" not in roles:
            _examine_starts(grid, table, layout, column, origin, dates)
        elif re.fullmatch("included?|use|active|enabled", name, re.I) and any(
            text.lower() in ("false", "no", "n", "0") for text in grid.distinct(table.rows, column)
        ):
            origin.warnings.append(f"Every row is used, whatever {shown(name)} says. Remove the unwanted ones.")
    origin.conventions = stated_conventions(_words(*said), frequencies)


def examine(grid: Grid, table: Table, layout: Layout, context: Hints, origin: Origin, dates: DateReader) -> None:
    """Refuse a table that is something else, and keep in `origin` what may deserve a warning."""
    if layout.fixed:
        return
    header, roles = table.header or [""] * grid.codes.shape[1], layout.roles
    labels = [grid.name, *table.titles[:3], *(header[c] for values in layout.values for c in values.columns)]
    texts = partial(grid.distinct, table.rows)
    kinds = texts(roles["instrument"]) if "instrument" in roles else []
    straddles = [text for text in kinds + table.footers if "straddle" in text.lower()]
    words = _words(*(texts(roles["name"]) if "name" in roles else ()), *straddles, *labels)
    _refuse(words, grid.name.lower(), layout, context, origin)
    if "expiry" in roles:
        _examine_vols(grid, table, layout, context, words, origin)
    else:
        _examine_rates(grid, table, layout, context, words, origin, dates)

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
        if origin.latest_start and date and (origin.latest_start - date).days > _SPOT_DAYS:
            texts.append(f"A rate that starts on {origin.latest_start} is read as starting at spot. {_FORWARD_ADVICE}")
        if market and (odd := odd_conventions(origin.conventions, market, quote.key.instrument)):
            texts.append(
                f"It says {' and '.join(odd)}, but is read with the conventions of {market.name}, unconverted."
            )
        found += [Note(f"{place(origin)}: {text}", warning=True) for text in texts]
    return found

"""What each column of a located table means: by the flags, then its declaration, then what its labels state."""

from functools import lru_cache
from typing import NamedTuple

from hwlib.readers.cells import Kind, kind_of, parse_number, shown
from hwlib.readers.declarations import FIXED, Stated
from hwlib.readers.grids.blocks import Sheet
from hwlib.readers.keys import tenor_of
from hwlib.readers.labels.context import Context
from hwlib.readers.labels.facts import Facts, in_order
from hwlib.readers.labels.lexicon import Lexicon
from hwlib.readers.options import ReadOptions, Unreadable
from hwlib.readers.records.ledger import Note, Origin
from hwlib.readers.records.locating import Located

_INSTRUMENTS = "deposit, fra, future, ois, swap, zero_rate, discount_factor, fixing, swaption, cap, floor"


class Meaning(NamedTuple):
    """A column's facts, and the cells that all its rows share, by role."""

    facts: Facts
    cells: tuple[tuple[str, str], ...] = ()


@lru_cache(maxsize=4096)
def facts_of(keys: ReadOptions | Stated, lexicon: Lexicon) -> Facts:
    """The facts that flags or a declaration give. Of the flags, the currency, the units and the type apply later."""
    kind, floats = lexicon.facts(keys.instrument or ""), keys.float_tenor or ""
    if keys.instrument and not kind.instrument:
        raise Unreadable(f"the instrument {shown(keys.instrument)} is not one of {_INSTRUMENTS}.")
    facts = Facts(
        float_tenor=tenor_of(floats) if floats and "/" not in floats else floats,
        instrument=kind.instrument,
        option=kind.option,
        side=kind.side,
        compounding=keys.compounding or "",
        offset=None if keys.strike_offset_bp is None else round(keys.strike_offset_bp / 1e4, 12),
        shift=keys.shift,
    )
    if isinstance(keys, Stated):
        facts = facts._replace(
            currency=(keys.currency or "").upper(), vol_type=keys.vol_type or "", unit=keys.unit or ""
        )
    curve = lexicon.curve(keys.curve) if keys.curve else Facts()
    if facts.currency and curve.currency not in ("", facts.currency):
        raise Unreadable(f"the curve {shown(keys.curve or '')} is not in its currency, {facts.currency}.")
    return facts.over(curve)


def _overridden(facts: Facts, flags: Facts) -> Facts:
    """Flags serve all of a run's files, so each applies only to the quotes that it can be about."""
    other_kind = facts.instrument and (flags.instrument == "vol") != (facts.instrument == "vol")
    if other_kind or facts.option == "swaption":
        flags = flags._replace(instrument="", option="")
    if facts.float_tenor == "1D" and not flags.curve:
        flags = flags._replace(float_tenor="")
    return flags.over(facts)


def relabelling(said: Facts, told: Facts) -> list[Note]:
    text = f"It says {said.rate}, and is read as {told.rate}, as it is told to be."
    return [Note(text, warning=True)] if told.contradicts(said) else []


def date_sources(header: Facts, context: Context) -> dict[str, str]:
    """The date in each place that a declaration can name, in their order of evidence."""
    places = {"header": header, **context._asdict(), "title": context.title.over(context.above)}
    return {place: facts.date for place, facts in places.items() if place != "above"}


def _date(source: str | None, header: Facts, table: Located, context: Context) -> str:
    dates = date_sources(header, context)
    if source not in dates:
        return source or next(filter(None, dates.values()), "")
    if source == "title" and not context.title.date:  # that of any table above, declared or not
        sheet = Sheet(table.grid, table.span, table.lexicon)
        above = (sheet.line(row) for row in reversed(range(table.rows[0])) if not sheet.quoted[row])
        dates["title"] = next(filter(None, (table.lexicon.facts(text).date for text in above)), "")
    if not dates[source]:
        raise Unreadable(f"its date is declared to be in its {source.replace('file', 'name')}, and there is none.")
    return dates[source]


def _heading(axis: str, text: str, lexicon: Lexicon) -> dict[str, str]:
    """The cells that a header across a matrix stands for."""
    if axis in ("tenor", "expiry") and kind_of(text) == Kind.TEXT and not parse_number(text):
        terms = lexicon.terms(text)
        return terms if len(terms) > 1 else {axis: terms.get("tenor", text)}
    return {} if axis in ("", "date") else {axis: text}


def meanings_of(table: Located, context: Context, origin: Origin) -> list[Meaning]:
    """One for each column of quotes. A declaration that lists its `labels` is complete, and they add nothing to it."""
    declaration, lexicon, axis, found = table.declaration, table.lexicon, table.declaration.axis or "", []
    whole, flags = facts_of(declaration, lexicon), facts_of(origin.options, lexicon)
    if declaration.shape in FIXED:
        return [Meaning(Facts(compounding=flags.compounding).over(whole))]
    complete = declaration.labels is not None
    around = Facts(currency=context.file.currency) if complete else context.facts()
    for text, (_, own) in zip(table.headings, table.quoted, strict=True):
        header = lexicon.facts(text) if kind_of(text) != Kind.TENOR and not parse_number(text) else Facts()
        if own:
            if header.option and not header.instrument:  # Cap mid
                header = header._replace(instrument="vol")
            order = [facts_of(own, lexicon), whole, Facts() if complete else header]
        else:  # across a matrix, a header is to its column what a cell is to its row
            order = [header._replace(unit="") if axis.startswith("strike") else header, whole]
        facts = in_order([*order, around])
        if declaration.unit or declaration.rate_unit or declaration.vol_unit:
            facts = facts._replace(unit=order[0].unit)
        told = _overridden(facts, flags)
        origin.notes += relabelling(facts, told)
        source = "header" if axis == "date" else (own and own.date) or declaration.date
        date = "" if "date" in table.roles or told.instrument == "fixing" else _date(source, header, table, context)
        cells = declaration.cells | (own.cells if own else _heading(axis, text, lexicon))
        found.append(Meaning(told._replace(date=date), tuple(cells.items())))
    return found

"""What each column of a located table means: by the flags, then its declaration, then what its labels state."""

from collections.abc import Iterator
from typing import NamedTuple

from hwlib.readers.cells import Kind, kind_of, parse_number, shown
from hwlib.readers.declarations import FIXED, Stated
from hwlib.readers.grids.grid import Grid
from hwlib.readers.keys import tenor_of
from hwlib.readers.labels.context import Context, corner_facts, footer_facts, title_facts
from hwlib.readers.labels.facts import Facts, in_order, refines
from hwlib.readers.labels.lexicon import Lexicon
from hwlib.readers.options import ReadOptions, Unreadable
from hwlib.readers.records.locating import Located, Quoted, essence

_INSTRUMENTS = "deposit, fra, future, ois, swap, zero_rate, discount_factor, fixing, swaption, cap, floor"


class Meaning(NamedTuple):
    """A column's facts, and the cells that all its rows share, by role."""

    facts: Facts
    cells: tuple[tuple[str, str], ...]


def facts_of(keys: ReadOptions | Stated, lexicon: Lexicon) -> Facts:
    """The facts that flags or a declaration give. Of the flags, the currency, the units and the type apply later."""
    kind = lexicon.facts(keys.instrument or "")
    if keys.instrument and not kind.instrument:
        raise Unreadable(f"the instrument {shown(keys.instrument)} is not one of {_INSTRUMENTS}.")
    facts = Facts(
        float_tenor=tenor_of(keys.float_tenor) if keys.float_tenor and "/" not in keys.float_tenor else "",
        instrument=kind.instrument,
        option=kind.option,
        side=kind.side,
        compounding=keys.compounding or "",
        offset=None if keys.strike_offset_bp is None else round(keys.strike_offset_bp / 1e4, 12),
        shift=keys.shift,
    )
    if not isinstance(keys, ReadOptions):
        currency = (keys.currency or "").upper()
        facts = facts._replace(currency=currency, vol_type=keys.vol_type or "", unit=keys.unit or "")
        facts = facts._replace(float_tenor=facts.float_tenor or keys.float_tenor or "")
    if not keys.curve:
        return facts
    curve = lexicon.curve(keys.curve)
    if facts.currency and curve.currency not in ("", facts.currency):
        raise Unreadable(f"the curve {shown(keys.curve)} is not in its currency, {facts.currency}.")
    return facts.over(curve)


def overridden(facts: Facts, flags: Facts) -> Facts:
    """Flags serve all of a run's files, so each applies only to the quotes that it can be about."""
    other_kind = facts.instrument and (flags.instrument == "vol") != (facts.instrument == "vol")
    if other_kind or facts.option == "swaption":
        flags = flags._replace(instrument="", option="")
    if facts.float_tenor == "1D" and not flags.curve:
        flags = flags._replace(float_tenor="")
    return flags.over(facts)


def labels_of(table: Located, lexicon: Lexicon) -> Iterator[tuple[str, Facts]]:
    """The texts around a table that state something, and that its declaration does not match as headers."""
    around, declaration = table.around, table.declaration
    by_position = [
        around.header[c]
        for quoted in table.quoted
        for c in quoted.columns
        if quoted.declared and not isinstance(quoted.declared.value or quoted.declared.bid, str)
    ]
    named = {essence(name) for name in declaration.columns.values() if isinstance(name, str)}
    named |= {essence(around.header[c]) for quoted in table.quoted for c in quoted.columns}
    labels = [
        *((text, corner_facts(text, lexicon)) for text in [around.corner] if essence(text) not in named),
        *((text, title_facts(text, lexicon)) for text in (*around.titles[:50], *by_position)),
        *((text, footer_facts(text, lexicon)) for text in around.footers),
    ]
    return ((text, facts) for text, facts in labels if facts.stated())


def check_labels(table: Located, context: Context, lexicon: Lexicon) -> None:
    """A declaration that lists its `labels` stops if they come to say anything new. Another gets a warning."""
    declaration = table.declaration
    declared = [facts_of(keys, lexicon) for keys in (declaration, *declaration.values)]
    if declaration.labels is None:
        stated = in_order(context[:-1])
        for name, value in declared[0].stated().items():
            other = getattr(stated, name)
            vague = name in ("instrument", *Facts._fields[:3]) or refines(str(value), str(other))
            if other not in ("", None, value) and not vague:
                table.warnings.append(
                    f"Its labels give the {name.replace('_', ' ')} as {other}, and it is read as declared, {value}. "
                    "List them under labels to confirm that."
                )
        return
    known = {item for facts in (*declared, *map(lexicon.facts, declaration.labels)) for item in facts.stated().items()}
    known |= {("unit", unit) for unit in (declaration.rate_unit, declaration.vol_unit) if unit}
    for text, facts in labels_of(table, lexicon):
        new = [f"{name.replace('_', ' ')} {value}" for name, value in facts.stated().items() - known]
        if new and essence(text) not in map(essence, declaration.labels):
            was = f"; it said {', '.join(map(shown, declaration.labels[:4]))}" if declaration.labels else ""
            raise Unreadable(
                f"it now says {text[:100]!r}, and so {' and '.join(sorted(new))}, which is not as declared{was}. "
                "Correct the declaration, and its labels."
            )


def _title_date(grid: Grid, table: Located, lexicon: Lexicon) -> str:
    """The date in the nearest title, of this table or of one above it."""
    sheet = grid.rows(table.span)
    above = (row for row in range(table.rows[0] - 1, -1, -1) if sheet.cells[row] and not sheet.quoted[row])
    for texts in ([table.around.corner, *table.around.titles], map(sheet.line, above)):
        if date := next(filter(None, (lexicon.facts(text).date for text in texts)), ""):
            return date
    return ""


def _date(source: str | None, header: Facts, grid: Grid, table: Located, context: Context, lexicon: Lexicon) -> str:
    if source is None:
        return header.date or in_order(context).date
    sources = {"header": header, "sheet": context.sheet, "footer": context.footer, "file": context.file}
    if source not in sources and source != "title":
        return source
    date = _title_date(grid, table, lexicon) if source == "title" else sources[source].date
    if not date:
        raise Unreadable(f"its date is declared to be in its {source.replace('file', 'name')}, and there is none.")
    return date


def _heading(quoted: Quoted, text: str, lexicon: Lexicon) -> dict[str, str]:
    """The cells that a header across a matrix stands for."""
    if quoted.heading in ("", "date"):
        return {}
    if quoted.heading in ("tenor", "expiry") and kind_of(text) == Kind.TEXT and not parse_number(text):
        terms = lexicon.terms(text)
        return terms if len(terms) > 1 else {quoted.heading: terms.get("tenor", text)}
    return {quoted.heading: text}


def meanings_of(grid: Grid, table: Located, context: Context, options: ReadOptions, lexicon: Lexicon) -> list[Meaning]:
    """One for each column of quotes. A declaration that lists its `labels` is complete, and they add nothing to it."""
    declaration, found = table.declaration, []
    whole, flags = facts_of(declaration, lexicon), facts_of(options, lexicon)
    if declaration.shape in FIXED:
        return [Meaning(whole._replace(compounding=flags.compounding or whole.compounding), ())]
    complete = declaration.labels is not None
    around = Facts(currency=context.file.currency) if complete else context.facts()
    for quoted in table.quoted:
        text = table.around.header[quoted.columns[0]]
        header = lexicon.facts(text) if kind_of(text) != Kind.TENOR and not parse_number(text) else Facts()
        own = quoted.declared
        stated = header if quoted.heading or not complete else Facts()
        if quoted.heading.startswith("strike"):
            stated = stated._replace(unit="")
        # Across a matrix, a header is to its column what a cell is to its row.
        order = [stated, whole] if quoted.heading else [facts_of(own, lexicon) if own else Facts(), whole, stated]
        facts = in_order([*order, around])
        if declaration.unit or declaration.rate_unit or declaration.vol_unit:
            facts = facts._replace(unit=order[0].unit)
        told = overridden(facts, flags)
        if told.contradicts(facts):
            table.warnings.append(f"It says {facts.rate}, and is read as {told.rate}, as it is told to be.")
        source = "header" if quoted.heading == "date" else (own and own.date) or declaration.date
        dated_rows = "date" in table.roles or told.instrument == "fixing"
        date = "" if dated_rows else _date(source, header, grid, table, context, lexicon)
        cells = {
            role: cell
            for keys in (declaration, own)
            for role in ("start", "expiry", "tenor", "strike")
            if (cell := getattr(keys, role, None))
        }
        cells |= _heading(quoted, text, lexicon)
        found.append(Meaning(told._replace(date=date), tuple(cells.items())))
    return found

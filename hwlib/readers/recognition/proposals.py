"""From a table to its declaration."""

import dataclasses
from collections import Counter
from typing import Any

from hwlib.readers.cells import Kind, essence, kind_of, parse_number
from hwlib.readers.declarations import FIXED, TERMS, Column, Declaration, Proposal
from hwlib.readers.grids.blocks import Sheet
from hwlib.readers.grids.grid import column_letters
from hwlib.readers.labels.dates import without_dates
from hwlib.readers.labels.facts import Facts
from hwlib.readers.labels.lexicon import index_of
from hwlib.readers.recognition import evidence, fixed_layouts, histories, lists, matrices, units
from hwlib.readers.recognition.columns import Layout, Pick, Table, side_of
from hwlib.readers.recognition.errors import NotQuotes
from hwlib.readers.records.changes import labels_of
from hwlib.readers.records.meaning import date_sources
from hwlib.readers.records.table import Written
from hwlib.text import first_of

BY_NAME = "From the name of the file."  # a comment for a config, and too plain for a note in each run
_FORMATS = (fixed_layouts.own_layout, fixed_layouts.ore_keys, fixed_layouts.ore_fixings)
# From the most particular shape to the most general.
_SHAPES = (
    matrices.cap_matrix,
    matrices.turned_cap_matrix,
    matrices.swaption_matrix,
    matrices.smile,
    lists.quote_list,
    histories.tenors_across,
    histories.numbers_across,
    lists.single_series,
    lists.list_by_time,
)


def find_layout(table: Table) -> Layout:
    for recognise in _FORMATS:
        if layout := recognise(table):
            return layout
    table.find_roles()
    matrices.settle_strike_column(table)
    for recognise in _SHAPES:
        if layout := recognise(table):
            return layout
    raise NotQuotes("no column and no header holds tenors such as 6M or 10Y, so its layout is not recognised.")


def _references(table: Table) -> dict[int, Column]:
    """Each column by its header, or by its position if that is blank or is another's too."""
    header, counts = table.header, Counter(map(essence, table.header))
    return {c: (counts[essence(name)] == 1 and without_dates(name).strip()) or c + 1 for c, name in enumerate(header)}


def _roles(table: Table) -> dict[str, int]:
    """The roles, with the year and the month of a date that has one."""
    return table.roles | (table.date_parts if {"date", "maturity"} & set(table.roles) else {})


def _proposal(table: Table, keys: dict[str, Any], wanted: tuple[str, ...] = ()) -> Proposal:
    """A proposal of these keys, and of those that find the table on any day or pin it in this file."""
    block, whole = table.block, table.block.span == table.grid.columns
    left, right = ("", "") if whole else (column_letters(block.span[0]), column_letters(block.span[-1]))
    top = min([block.rows[0], *block.loose]) if block.header_row >= 0 else block.rows[0]
    position = {"header_row": block.header_row + 1, "range": f"{left}{top + 1}:{right}{block.rows[-1] + 1}"}
    sheet, span = without_dates(table.grid.name) or None, None if whole else f"{left}:{right}"
    declaration = Declaration(sheet=sheet, header_rows=block.height, range=span, **keys)
    return Proposal(declaration, position, table.inferred, table.grid.name, table.titles, wanted, table.unitless)


def _pick_keys(table: Table, pick: Pick) -> dict[str, Any]:
    """What a declaration says of one column of quotes."""
    facts, dates = pick.facts, date_sources(table.facts(pick.columns[0]), table.context)
    curve = table.lexicon.curve_name(facts)
    implied = curve and (facts.float_tenor == "1D" or curve != index_of(curve))
    sided = facts.side in ("payer", "receiver") and facts.vol_type.endswith("premium")
    keys: dict[str, Any] = {
        "instrument": f"{facts.side} swaption" if sided else facts.option or facts.instrument,
        "currency": facts.currency,
        "curve": curve,
        "float_tenor": "" if implied else facts.float_tenor,
        "unit": facts.unit,
        "date": next(filter(dates.get, dates)) if facts.date and "date" not in table.roles else None,
    }
    rows_decide = bool({"instrument", "quote_type", "name", "expiry", "description"} & set(table.roles))
    if facts.instrument == "zero_rate" or facts.compounding == "continuous" or rows_decide or table.flags.instrument:
        keys["compounding"] = facts.compounding
    if facts.instrument == "vol" or rows_decide:
        offset = round(facts.offset * 1e4, 8) if facts.offset else None
        keys |= {"vol_type": facts.vol_type, "shift": facts.shift, "strike_offset_bp": offset}
    return {key: value for key, value in (keys | dict(pick.cells)).items() if value not in ("", None)}


def _across(table: Table) -> str | None:
    """What the headers of the quotes are, if each is no more than a tenor, a swaption, a strike or a date."""
    axes = set()
    for columns, _, cells in table.picks:
        header, spelt = table.header[columns[0]], essence("".join(text for _, text in cells))
        dated = kind_of(header) == Kind.DATE
        own = "date" if dated else cells[-1][0] if cells and spelt == essence(header).replace("x", "") else None
        axes.add(own if len(columns) == 1 else None)
    return axes.pop() if len(axes) == 1 and not axes & set(table.roles) else None


def _quote_keys(table: Table, names: dict[int, Column]) -> dict[str, Any]:
    """Where the quotes are, in the shortest of the three ways, and what they are."""
    each = [_pick_keys(table, pick) for pick in table.picks]
    columns = {role: names[c] for role, c in _roles(table).items()}
    common = {key: value for key, value in each[0].items() if all(keys.get(key) == value for keys in each)}
    own, spelt = [{k: v for k, v in keys.items() if k not in common} for keys in each], dict(table.picks[0].cells)
    if (axis := _across(table)) and all(keys.keys() <= spelt.keys() for keys in own):
        headers = None if axis == "date" else [table.header[pick.columns[0]] for pick in table.picks]
        common = {key: value for key, value in common.items() if key not in (axis, *spelt)}
        return common | {"columns": columns, "across": axis, "headers": headers}
    for keys, (sides, *_) in zip(own, table.picks, strict=True):
        keys |= zip(("bid", "ask") if len(sides) > 1 else ("value",), map(names.get, sides), strict=True)
    return common | ({"columns": columns, "values": own} if len(own) > 1 else {"columns": columns | own[0]})


def _note_sides(table: Table) -> None:
    alone = {c: side_of(table.header[c]) for (c, *ask), *_ in table.picks if not ask}
    notes = [
        f"The quotes under {table.name(c)} are the {side}s alone, not mids."
        for c, side in alone.items()
        if side in ("bid", "ask")
    ]
    mids = ["Each quote is the mid of its bid and ask."] if len(alone) < len(table.picks) else []
    table.inferred["values"] = " ".join(notes[:1] + mids)


def declare(table: Table) -> Proposal:
    """The declaration of a layout, but for what only the numbers can settle."""
    names = _references(table)
    used = {*_roles(table).values(), *(c for pick in table.picks for c in pick.columns)}
    others = [c for c in table.block.span if c not in used and (table.header[c] or c in table.kind)]
    if table.shape == "list" and table.block.header_row >= 0:  # there a number with no header is left to be refused
        others = [c for c in others if table.header[c]]
    if unused := [table.name(c) for c in others if table.kind.get(c) == Kind.NUMBER and c not in table.dated]:
        table.inferred["ignore"] = f"Not used: {first_of(unused, 12)}."
    keys = _quote_keys(table, names) | {"shape": table.shape, "ignore": [names[c] for c in others], "labels": ()}
    if table.shape not in FIXED:
        _note_sides(table)
        units.time_units(table)
        units.strike_units(table)
    labelled = table.context._replace(file=Facts()).facts()
    for key in ("currency", "curve"):
        if key in keys and not getattr(labelled, key) and getattr(table.context.file, key):
            table.inferred[key] = BY_NAME
    block, quoted = table.block, Sheet(table.grid, table.block.span, table.lexicon).quoted
    again = [table.grid.row(row)[block.span[0]] for row in block.loose if quoted[row]]  # years under their codes
    return _proposal(table, keys | table.keys | {"skip": [*again, *table.keys.get("skip", ())]})


def _states_a_unit(table: Table) -> bool:
    said = (table.around, *map(table.facts, table.numeric))
    labelled = any(facts.unit or facts.instrument == "discount_factor" for facts in said)
    told = table.options.rate_unit or table.options.vol_unit or "unit" in table.roles
    return bool(labelled or told or table.grid.scales[table.sample].any())


def sketch(table: Table) -> Proposal:
    """As much of a declaration as is known of a table that is not recognised."""
    names = _references(table)
    columns = {role: names[c] for role, c in _roles(table).items()}
    across = [name for name in table.header if kind_of(name) == Kind.TENOR or parse_number(name)]
    wanted = () if _states_a_unit(table) else ("unit",)
    if len(across) > 1:
        if not {"date", "expiry"} & set(columns):
            columns["expiry"] = columns.pop("tenor", names[min(table.kind, default=0)])
        free = next(role for role in ("tenor", "strike", "strike_offset", "expiry") if role not in columns)
        return _proposal(
            table, {"shape": "matrix", "columns": columns, "across": free, "headers": across}, ("across", *wanted)
        )
    table.inferred = {"columns": f"Its columns are {first_of([repr(names[c]) for c in table.kind], 12)}."}
    keys: dict[str, Any] = {"columns": columns | {"value": names[table.numeric[0]] if len(table.numeric) == 1 else "?"}}
    if TERMS & set(columns):
        return _proposal(table, keys, wanted)
    if table.terms:
        texts = dict.fromkeys(table.texts(table.terms[0]))
        keys["columns"]["tenor" if Kind.TENOR in map(kind_of, texts) else "name"] = names[table.terms[0]]
        if unknown := [text for text in list(texts)[:40] if not table.lexicon.terms(text) and "{" not in text]:
            keys["codes"] = dict.fromkeys(unknown, "?")
            table.inferred["codes"] = 'To complete: what each name is. "DESK{n}" = "{n}Y SOFR swap" does for many.'
    elif "date" in columns and len(table.numeric) > 1 and not table.of_kind(Kind.TEXT):
        keys = {"columns": columns, "values": [{"value": names[c], "tenor": "?"} for c in table.numeric]}
        table.inferred = {"values": "To complete: each column's tenor, and its expiry if it is a swaption's."}
    elif len(table.kind) == 1:
        keys["down"] = {"tenor": ["?"] * min(len(table.block.rows), 60)}
        table.inferred = {"down": "To complete: each row's tenor."}
    else:
        keys["columns"]["tenor"] = "?"
        table.inferred["columns"] += " If none holds the tenors, list them under down."
    return _proposal(table, keys, wanted)


def complete(table: Table, proposal: Proposal, written: Written, guesses: units.Guesses) -> Proposal:
    """The proposal, with what the table's numbers and keys settle."""
    table.inferred |= {key: reason for key, (_, reason) in guesses.items()}
    evidence.doubt_the_keys(table, written)
    if "vol_type" in guesses:
        evidence.doubt_the_type(table, guesses["vol_type"][0])
    keys: dict[str, Any] = {key: value for key, (value, _) in guesses.items()}
    keys |= {"labels": list(dict.fromkeys(map(without_dates, labels_of(written.table)))), "warnings": table.warnings}
    return dataclasses.replace(proposal, declaration=dataclasses.replace(proposal.declaration, **keys))

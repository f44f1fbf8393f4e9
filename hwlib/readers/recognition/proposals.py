"""From a table to its declaration."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

from hwlib.readers.cells import Kind, kind_of, parse_number
from hwlib.readers.declarations import FIXED, Column, Declaration, Proposal, Values
from hwlib.readers.grids.grid import column_letters
from hwlib.readers.labels.dates import without_dates
from hwlib.readers.labels.facts import Facts
from hwlib.readers.labels.lexicon import index_of
from hwlib.readers.options import Unreadable
from hwlib.readers.recognition import evidence, fixed_layouts, histories, lists, matrices, units
from hwlib.readers.recognition.columns import Layout, NotQuotes, Pick, Table, side_of
from hwlib.readers.records.locating import Located, essence
from hwlib.readers.records.meaning import labels_of
from hwlib.readers.records.table import Written
from hwlib.text import first_of

BY_NAME = "From the name of the file."  # a comment for a config, and too plain for a note in each run
Recogniser = Callable[[Table], Layout | None]
_FORMATS: tuple[Recogniser, ...] = (fixed_layouts.own_layout, fixed_layouts.ore_keys, fixed_layouts.ore_fixings)
# From the most particular shape to the most general.
_SHAPES: tuple[Recogniser, ...] = (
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
    if layout := next(filter(None, (recognise(table) for recognise in _FORMATS)), None):
        return layout
    table.find_roles()
    matrices.settle_strike_column(table)
    if layout := next(filter(None, (recognise(table) for recognise in _SHAPES)), None):
        return layout
    raise NotQuotes("no column and no header holds tenors such as 6M or 10Y, so the table's layout is not recognised.")


def _references(table: Table) -> dict[int, Column]:
    """Each column by its header, or by its position if that is blank or is another's too."""
    essences = [essence(name) for name in table.header]
    unique = {
        c for c, name in enumerate(table.header) if without_dates(name).strip() and essences.count(essences[c]) == 1
    }
    return {c: without_dates(name) if c in unique else c + 1 for c, name in enumerate(table.header)}


def _place(table: Table) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys that find a table on any day, and those that pin it in this file."""
    block, whole = table.block, table.block.columns == table.grid.columns
    left, right = ("", "") if whole else (column_letters(block.columns[0]), column_letters(block.columns[-1]))
    top = block.header_row + 1 if block.first and block.header_row >= 0 else block.rows[0]
    keys = {"sheet": without_dates(table.grid.name) or None, "header_rows": block.height}
    position = {"header_row": block.header_row + 1, "range": f"{left}{top + 1}:{right}{block.rows[-1] + 1}"}
    return keys | {"range": None if whole else f"{left}:{right}"}, position


def _date_source(table: Table, layout: Layout, pick: Pick) -> str | None:
    context = table.context
    if "date" in layout.roles or not pick.facts.date:
        return None
    sources = {
        "header": table.facts(pick.columns[0]),
        "title": context.title.over(context.above),
        "sheet": context.sheet,
        "footer": context.footer,
    }
    return next((source for source, facts in sources.items() if facts.date), "file")


def _pick_keys(table: Table, layout: Layout, pick: Pick) -> dict[str, Any]:
    """What a declaration says of one column of quotes."""
    facts = pick.facts
    curve = table.lexicon.curve_name(facts)
    implied = curve and (facts.float_tenor == "1D" or curve != index_of(curve))
    sided = facts.side in ("payer", "receiver") and facts.vol_type.endswith("premium")
    keys: dict[str, Any] = {
        "instrument": f"{facts.side} swaption" if sided else facts.option or facts.instrument,
        "currency": facts.currency,
        "curve": curve,
        "float_tenor": "" if implied else facts.float_tenor,
        "unit": facts.unit,
        "date": _date_source(table, layout, pick),
    }
    rows_decide = bool({"instrument", "quote_type", "name", "expiry", "description"} & set(layout.roles))
    if facts.instrument == "zero_rate" or facts.compounding == "continuous" or rows_decide or table.flags.instrument:
        keys["compounding"] = facts.compounding
    if facts.instrument == "vol" or rows_decide:
        offset = round(facts.offset * 1e4, 8) if facts.offset else None
        keys |= {"vol_type": facts.vol_type, "shift": facts.shift, "strike_offset_bp": offset}
    return {key: value for key, value in (keys | dict(pick.cells)).items() if value not in ("", None)}


def _as_headers(each: list[dict[str, Any]], headers: list[str]) -> dict[str, Any] | None:
    """The keys of columns that differ in nothing but what their headers spell out."""
    for axes in (("tenor",), ("expiry",), ("strike",), ("date",), ("expiry", "tenor")):
        spelt = ["".join(keys.get(axis, "?") for axis in axes) for keys in each]
        if axes == ("date",):
            spelt = [name if kind_of(name) == Kind.DATE else "?" for name in headers]
        rest = [{key: value for key, value in keys.items() if key not in axes} for keys in each]
        alike = all(
            essence(cells) == essence(name).replace("x", "") for cells, name in zip(spelt, headers, strict=True)
        )
        if alike and all(keys == rest[0] for keys in rest):
            return rest[0] | {"across": axes[-1], "headers": None if axes == ("date",) else headers}
    return None


def _quote_keys(table: Table, layout: Layout, names: dict[int, Column]) -> dict[str, Any]:
    """Where the quotes are, in the shortest of the three ways, and what they are."""
    picks, columns = layout.picks, {role: names[c] for role, c in layout.roles.items()}
    each = [_pick_keys(table, layout, pick) for pick in picks]
    single = all(len(pick.columns) == 1 for pick in picks)
    keys = _as_headers(each, [table.header[pick.columns[0]] for pick in picks]) if single else None
    if keys and keys["across"] not in columns:
        return keys | {"columns": columns}
    sides: list[dict[str, Any]] = [
        {"bid": names[first], "ask": names[ask[0]]} if ask else {"value": names[first]}
        for first, *ask in (pick.columns for pick in picks)
    ]
    if len(picks) == 1:
        return each[0] | {"columns": columns | sides[0]}
    common = {key: value for key, value in each[0].items() if all(keys.get(key) == value for keys in each)}
    own = [{key: value for key, value in keys.items() if key not in common} for keys in each]
    return common | {"columns": columns, "values": [Values(**a, **b) for a, b in zip(sides, own, strict=True)]}


def _note_sides(table: Table, layout: Layout) -> None:
    alone = [pick for pick in layout.picks if len(pick.columns) == 1]
    notes = ["Each quote is the mid of its bid and ask."] if len(alone) < len(layout.picks) else []
    for pick in alone:
        if (side := side_of(table.header[pick.columns[0]])) in ("bid", "ask"):
            notes.insert(0, f"The quotes under {table.name(pick.columns[0])} are the {side}s alone, not mids.")
            break
    if notes:
        table.inferred["values"] = " ".join(notes)


def declare(table: Table, layout: Layout) -> Proposal:
    """The declaration of a layout, but for what only the numbers can settle."""
    names, (keys, position) = _references(table), _place(table)
    used = {*layout.roles.values(), *(c for pick in layout.picks for c in pick.columns)}
    others = [c for c in table.block.columns if c not in used and (table.header[c] or c in table.kind)]
    if layout.shape == "list":  # there a number with no header is left to be refused
        others = [c for c in others if table.header[c]]
    if unused := [table.name(c) for c in others if table.kind.get(c) == Kind.NUMBER and c not in table.dated]:
        table.inferred["ignore"] = f"Not used: {first_of(unused, 12)}."
    keys |= _quote_keys(table, layout, names) | {"shape": layout.shape, "ignore": [names[c] for c in others]}
    if layout.shape not in FIXED:
        _note_sides(table, layout)
        for key, (value, reason) in (units.time_units(table, layout) | units.strike_units(table, layout)).items():
            keys[key], table.inferred[key] = value, reason
    labelled = table.context._replace(file=Facts()).facts()
    for key in ("currency", "curve"):
        if key in keys and not getattr(labelled, key) and getattr(table.context.file, key):
            table.inferred[key] = BY_NAME
    keys |= layout.keys | {"skip": [*table.block.skip, *layout.keys.get("skip", ())], "labels": ()}
    return Proposal(Declaration(**keys), position, table.inferred, table.titles)


def sketch(table: Table) -> Proposal:
    """As much of a declaration as is known of a table that is not recognised."""
    names, (keys, position) = _references(table), _place(table)
    first = min(table.kind, default=0)
    listed = first_of([repr(names[c]) for c in table.kind], 12)
    across = [name for name in table.header if kind_of(name) == Kind.TENOR or parse_number(name)]
    columns = {role: names[c] for role, c in table.roles.items()}
    if len(across) > 1:
        columns = {role: name for role, name in columns.items() if role != "tenor"}
        down = {} if {"date", "expiry"} & set(columns) else {"expiry": names[first]}
        keys |= {"shape": "matrix", "columns": columns | down, "across": "tenor", "headers": across}
        return Proposal(Declaration(**keys), position, {}, table.titles, ("across",))
    if not {"tenor", "maturity", "expiry"} & set(columns):
        columns["tenor"] = names[table.terms[0]] if table.terms else "?"
    keys["columns"] = columns | {"value": "?"}
    return Proposal(Declaration(**keys), position, {"columns": f"Its columns are {listed}."}, table.titles)


def _refuse_conflict(table: Table, indices: set[Facts]) -> None:
    """A title that names an index must be about some of the table's quotes."""
    title = table.context.title
    if indices and all(title.contradicts(index) for index in indices) and not table.flags.rate:
        raise Unreadable(
            f"its title says {title.rate}, but its headers or rows say {min(indices).rate}. Correct one of them, "
            "or declare which holds."
        )


def _premium_side(table: Table, layout: Layout, written: Written, proposal: Proposal) -> None:
    types = {
        family.vol_type for family in written.families if any(k.instrument == "swaption" for k in family.keys.values())
    }
    sided = any(table.lexicon.facts(text).side for text in evidence.row_labels(table, layout))
    one_sided = types & {"premium", "forward-premium"}
    if one_sided and layout.shape not in FIXED and not (sided or layout.picks[0].facts.side):
        paid = "at spot" if "premium" in one_sided else "at expiry"
        text = f"Its premiums are taken to be those of one side, not straddles, paid {paid}."
        if table.options.vol_type:
            table.inferred["vol_type"] = text
        else:
            table.warnings.append(f"{text} --vol-type premium confirms that, and straddle-premium halves the vols.")


def complete(
    table: Table, layout: Layout, proposal: Proposal, located: Located, written: Written, guesses: units.Guesses
) -> Proposal:
    """The proposal, with what the table's numbers and keys settle."""
    keys: dict[str, Any] = {}
    _refuse_conflict(table, written.indices)
    for key, (value, reason) in guesses.items():
        keys[key], table.inferred[key] = value, reason
    _premium_side(table, layout, written, proposal)
    par = any(key.instrument in ("", "swap", "ois") for family in written.families for key in family.keys.values())
    warnings: Sequence[str] = [*table.warnings, table.doubt] if table.doubt and par else table.warnings
    seen = dict.fromkeys(without_dates(text) for text, _ in labels_of(located, table.lexicon))
    declaration = dataclasses.replace(proposal.declaration, **keys, labels=tuple(seen), warnings=tuple(warnings))
    return dataclasses.replace(proposal, declaration=declaration)

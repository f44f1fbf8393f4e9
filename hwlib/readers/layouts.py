"""Which layout a table has. Every layout comes to the same form: key columns and value columns."""

import re

from hwlib.markets import Market
from hwlib.readers import vol_layouts
from hwlib.readers.cells import PAIR, TENOR, Kind, kind_of, parse_number, shown
from hwlib.readers.columns import MIDS, NEVER, Layout, TableColumns, Values, plain, side_of
from hwlib.readers.grid import Grid, column_letters
from hwlib.readers.headers import FRACTION_WORDS, terms_in
from hwlib.readers.hints import Hints, read_hints
from hwlib.readers.keys import OWN_COLUMNS as OWN_COLUMNS
from hwlib.readers.keys import POINTS
from hwlib.readers.options import ReadOptions, Unreadable
from hwlib.readers.ore import ORE_KEY
from hwlib.readers.orientation import tenor_first
from hwlib.readers.tables import Table

_VALUE = (
    r"rate|quote|value|level|\bmid|\bvols?\b|volatilit|yield|last|close|price|\bpx\b|\bdfs?\b|discount|zero|premium|"
    r"\bpar\b"
)
_DESCRIPTION = (
    r"(\w+ )?(desc|description|name|ticker|ric|symbol|code)|security|(rate|swap|quote) type|"
    r"(float|floating|reference|ref|underlying)( leg)?( rate| index)?"
)
_NOT_TODAYS = r"reali[sz]ed|\bt ?- ?1\b|\bprior\b|\bago\b"
_TIME = f"(days|weeks)( to maturity)?|dtm|{FRACTION_WORDS}"


def _across(columns: TableColumns, labels: dict[int, tuple[tuple[str, str], ...]]) -> list[Values]:
    """Value columns whose headers hold their tenors."""
    tenors = {c: fields[0][1] for c, fields in labels.items() if len(fields) == 1}
    if len(labels) > 1 and tenors and all(re.fullmatch(r"\d+y ?\d+m", text, re.I) for text in tenors.values()):
        raise Unreadable(f"{columns.name(min(tenors))} could be a tenor or a swaption. Write it as 15M or as 1Yx3M.")
    groups: dict[tuple[tuple[tuple[str, str], ...], Hints], list[int]] = {}
    for c, fields in labels.items():
        hints = read_hints(columns.header[c], columns.markets)
        if hints.float_tenor == fields[-1][1].lower():
            hints = hints._replace(float_tenor="")
        groups.setdefault((fields, hints), []).append(c)
    return [
        Values(chosen, hints, fields)
        for (fields, hints), members in groups.items()
        for chosen in columns.paired(members)
    ]


def _down(columns: TableColumns, roles: dict[str, int], numeric: list[int]) -> Layout:
    """A table with a row for each tenor."""
    header, notes = columns.header, []
    if (
        columns.table.header
        and (extra := [c for c in numeric if not header[c] and c > max(roles.values())])
        and len(numeric) > 1
    ):
        rows = columns.table.rows
        row = rows[(columns.grid.kinds[columns.grid.codes[rows, extra[0]]] == Kind.NUMBER).argmax()] + 1
        raise Unreadable(
            f"row {row} has a number in column {column_letters(extra[0])}, which has no header. "
            "Is a decimal comma splitting a number?"
        )
    merged = vol_layouts.has_merged_expiries(columns, roles)
    notes += ["A blank expiry is taken to be the one above it."] * merged
    if "expiry" in roles and not columns.options.column and (smile := vol_layouts.smile(columns, numeric)):
        notes += columns.not_used([c for c in numeric if not any(c in values.columns for values in smile)])
        notes += ["Its columns are read as absolute strikes."] * bool(smile[0].fields)
        return Layout(roles, smile, notes=notes, merged=merged)
    numeric = [c for c in numeric if columns.kind[c] != Kind.EMPTY] or numeric
    named = [c for c in numeric if header[c] and not re.search(NEVER, plain(header[c]) or header[c])]
    named = [c for c in named if not re.search(_NOT_TODAYS, header[c], re.I)]
    signed = "offset " * ("expiry" in roles)
    hints = {c: read_hints(signed * bool(parse_number(header[c])) + header[c], columns.markets) for c in numeric}
    likely = [c for c in named if re.search(_VALUE, plain(header[c])) or side_of(header[c]) or hints[c] != Hints()]
    chosen = columns.paired(numeric)
    if len(chosen) != 1 or not columns.options.column:
        chosen = columns.paired(likely or named or numeric)
    if not chosen:
        raise Unreadable("the table has no column of numbers.")
    told_apart = {
        (h.curve or h.currency, h.date, h.offset, h.float_tenor, h.vol_type)
        for h in (hints[group[0]] for group in chosen)
    }
    if len(chosen) > 1 and (len(told_apart) < len(chosen) or ("", "", None, "", "") in told_apart):
        names = ["/".join(map(columns.name, group)) for group in chosen[:8]]
        raise Unreadable(f"{' and '.join(names)} could each be the quotes. Give --column with the one to use.")
    notes += columns.not_used([c for c in numeric if not any(c in group for group in chosen)])
    if any(len(group) == 2 for group in chosen):
        notes.append(MIDS)
    elif (side := side_of(header[chosen[0][0]])) in ("bid", "ask"):
        notes.append(f"The quotes are the {side}s alone, not mids.")
    return Layout(roles, [Values(group, hints[group[0]]) for group in chosen], notes=notes, merged=merged)


def _settle_dates(columns: TableColumns, roles: dict[str, int], instrument: str) -> None:
    """Decide which column, if any, is the as-of date, and which the maturity."""
    across = {terms_in(columns.header[c]) or parse_number(columns.header[c]) for c in columns.kind}
    if not columns.of_kind(Kind.TENOR) and len(across - {None}) > 2:
        # Tenors run across, so the dates are a history's.
        if "maturity" in roles and "date" not in roles:
            roles["date"] = roles.pop("maturity")
        elif dated := [c for c in columns.kind if c not in roles.values() and columns.holds_dates(c)]:
            roles.setdefault("date", dated[0])
        return
    spare = [c for c in columns.kind if c not in roles.values() and columns.holds_dates(c)]
    if "date" not in roles and spare and not re.search("start|settle|spot|end|updat", columns.header[spare[0]].lower()):
        roles["date"] = spare[0]
    dates = columns.texts(roles["date"]) if "date" in roles else []
    each_its_own = len(set(dates)) == len(dates) > 2 and "expiry" not in roles and "maturity" not in roles
    tenors = columns.texts(roles["tenor"]) if "tenor" in roles else dates * (instrument in POINTS)
    # Maturities run over years. A different date on each row, all close together, is a history.
    spread = instrument in POINTS or len({year for text in dates for year in re.findall(r"20\d\d|\d\d$", text)[:1]}) > 2
    if each_its_own and spread and len(set(tenors)) == len(dates):
        roles["maturity"] = roles.pop("date")
    if "maturity" in roles and (instrument in POINTS or "tenor" not in roles):
        roles["tenor"] = roles["maturity"]


def find_layout(grid: Grid, table: Table, context: Hints, options: ReadOptions, markets: tuple[Market, ...]) -> Layout:
    """Recognise a table from its header and its content."""
    columns = TableColumns(grid, table, options, markets)
    header, words = columns.header, columns.of_kind(Kind.TEXT)
    names = {plain(header[c]).replace(" ", "_"): c for c in columns.kind}
    if set(OWN_COLUMNS) <= set(names):
        return Layout({role: names[role] for role in OWN_COLUMNS[:-1]}, [Values((names["value"],))], fixed=True)
    dated = [c for c in columns.kind if columns.holds_dates(c)]
    values = [c for c in columns.of_kind(Kind.NUMBER) if c not in dated]
    if dated and words and values:
        labels = columns.texts(words[0])
        if 2 * sum(bool(ORE_KEY.match(label)) for label in labels) > len(labels):
            rest = grid.kinds[grid.codes[table.rows, values[0] + 1 :]] == Kind.NUMBER
            if rest.any():
                raise Unreadable(
                    f"row {table.rows[rest.any(axis=1).argmax()] + 1} has more than a date, a key and a value."
                )
            return Layout({"date": dated[0], "ore": words[0]}, [Values((values[0],))], fixed=True)
        if (
            len(columns.kind) == 3
            and all(re.match(r"[A-Z]{2,}[-A-Z]+", label) for label in labels[:50])
            and "-" in labels[0]
        ):
            return Layout(
                {"tenor": dated[0], "curve": words[0]}, [Values((values[0],), Hints(instrument="fixing"))], fixed=True
            )

    roles = columns.named_roles()
    said = [read_hints(header[c], markets).instrument for c in values]
    instrument = options.instrument or next(filter(None, said), context.instrument)
    _settle_dates(columns, roles, instrument)
    notes = vol_layouts.settle_strikes(columns, roles)
    layout = _by_shape(columns, roles, dated, instrument)
    layout.notes += notes
    return layout


def _by_shape(columns: TableColumns, roles: dict[str, int], dated: list[int], instrument: str) -> Layout:
    """A matrix, a row for each tenor, or a column for each."""
    header, words = columns.header, columns.of_kind(Kind.TEXT)
    free = [c for c in columns.kind if c not in roles.values() and c not in dated]
    numeric = [c for c in free if columns.kind[c] in (Kind.NUMBER, Kind.EMPTY)]
    keyed = [c for c in columns.of_kind(Kind.TENOR) if c in free or c in (roles.get("tenor"), roles.get("expiry"))]
    labels_across = [c for c in free if re.fullmatch(rf"(swap )?{TENOR}( swap| tail)?|[1-9]\d?", header[c], re.I)]
    if (
        labels_across
        and len(keyed) < 2
        and not (keyed and vol_layouts.are_pairs(columns.texts(keyed[0])))
        and set(numeric) - set(labels_across) <= {min(columns.kind)} | set(columns.of_kind(Kind.EMPTY))
    ):
        down = keyed or [c for c in columns.of_kind(Kind.NUMBER) if c < labels_across[0] and c not in dated]
        if down and (len(labels_across) > 1 or not re.fullmatch("tenor|term|maturity", plain(header[down[-1]]))):
            return vol_layouts.matrix(columns, roles, down[-1], labels_across)

    if len(keyed) == 1 and (wide := vol_layouts.wide_matrix(columns, roles, keyed[0], numeric)):
        return wide

    if "tenor" not in roles and (
        pairs := [c for c in columns.of_kind(Kind.TENOR) if PAIR.fullmatch(columns.texts(c)[0])]
    ):
        roles["tenor"] = pairs[0]
    if "start" in roles and (ends := [c for c in keyed if plain(header[c]) in ("end", "to")]):
        roles["end"] = roles["tenor"] = ends[0]
    if "tenor" not in roles and (spare := [c for c in keyed if c in free]):
        if len(spare) == 2 and "expiry" not in roles:
            roles["expiry"] = spare[0]
        roles["tenor"] = spare[-1]
    if "tenor" in roles and columns.kind[roles["tenor"]] == Kind.TENOR:
        texts = columns.texts(roles["tenor"])
        if all(kind_of(text) != Kind.TENOR for text in texts):
            roles["name"] = roles.pop("tenor")
        elif not {"expiry", "instrument"} & set(roles) and vol_layouts.are_pairs(texts):
            if tenor_first(label := header[roles["tenor"]]):
                raise Unreadable(f"{shown(label)} puts the tenor first. Write the expiry first, or give each a column.")
            roles["expiry"] = roles.pop("tenor")
    if {"tenor", "expiry", "name"} & set(roles):
        if spare := [c for c in words if c in free and not header[c]]:
            roles["label"] = spare[0]
        described = [c for c in columns.of_kind(Kind.TEXT, Kind.TENOR) if re.fullmatch(_DESCRIPTION, plain(header[c]))]
        for c in described if "expiry" not in roles else ():
            # In a long history, a name that is new on every row only numbers it.
            if c not in roles.values() and len(columns.grid.distinct(columns.table.rows, c)) < 5000:
                roles[f"label {c}"] = c
        return _down(columns, roles, numeric or [c for c in free if re.search(_VALUE, plain(header[c]))])
    if instrument == "fixing" and "date" in roles:
        roles["tenor"] = roles.pop("date")
        return _down(columns, roles, numeric)
    across = {c: fields for c in free if (fields := terms_in(header[c])) and not re.search(NEVER, header[c].lower())}
    if not across and "date" in roles:
        across = {c: (("tenor", header[c]),) for c in numeric if parse_number(header[c])}
        titled = terms_in(columns.table.titles[0]) if columns.table.titles else ()
        if titled and not across:  # one tenor's history
            chosen = _down(columns, roles, numeric)
            chosen.values = [Values(values.columns, values.hints, titled) for values in chosen.values]
            return chosen
    if not across and (times := [c for c in numeric if re.fullmatch(_TIME, plain(header[c]))]):
        roles["tenor"] = times[0]
        return _down(columns, roles, [c for c in numeric if c not in times])
    if not across:
        raise Unreadable(
            "no column and no header holds tenors such as 6M or 10Y, so the table's layout is not recognised."
        )
    if spare := [c for c in words if c in free and c not in across]:
        roles["label"] = spare[0]
    notes = columns.not_used([c for c in numeric if c not in across], ", having no tenor")
    corner = header[roles["date"]] if "date" in roles else ""
    axes = {"tenor": corner} if re.fullmatch("years|months", plain(corner)) else {}
    return Layout(roles, _across(columns, across), notes=notes, axes=axes)

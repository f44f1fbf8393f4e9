"""What each column of a table is. Every layout comes to the same form: key columns and value columns."""

import re
from dataclasses import dataclass, field

import numpy as np

from hwlib.markets import Market
from hwlib.readers.cells import PAIR, TENOR, Kind, kind_of, parse_number, shown
from hwlib.readers.dates import is_date
from hwlib.readers.grid import Grid, column_letters
from hwlib.readers.hints import Hints, read_hints
from hwlib.readers.keys import POINTS, Key
from hwlib.readers.options import ReadOptions, Unreadable
from hwlib.readers.ore import ORE_KEY
from hwlib.readers.tables import Table

OWN_COLUMNS = ("date", *Key._fields, "value")
_ROLES = {
    "float_tenor": r"(float(ing)?|index) (tenor|freq\w*)",
    "expiry": r"(opt(ion)? )?(expiry|expiration|exp|exercise)( tenor| term)?|option( tenor| term| maturity)?",
    "tenor": (
        r"((swap|underlying|und) )?(tenor|term|maturity|mat|length|tail|pillar|period)s?|swap|"
        r"underlying|years?|months|t|time|contract"
    ),
    "maturity": r"(maturity|mat|pillar|end|payment) date",
    "date": (
        r"((as ?of|cob|trade|quote|valuation|business|curve|market|observation|effective|fixing|datum|ref\w*) "
        r"?)?date|as ?of|cob|day|datum|timestamp"
    ),
    "start": r"start( lag)?|from|lag|forward start",
    "instrument": r"(instrument|product|inst|instr)( ?type)?|type|kind",
    "curve": r"(curve|index|market|benchmark|fixing)( name| id)?",
    "currency": r"ccy|currency",
    "strike_offset": r"(strike )?(offset|moneyness)|strike spread|relative strike",
    "strike": r"strike( rate)?",
    "quote_type": r"(quote|vol(atility)?) ?type|compounding",
    "shift": r"shift|displacement",
    "unit": r"units?",
}
_VALUE = (
    r"rate|quote|value|\bmid|\bvols?\b|volatilit|yield|last|close|price|\bpx\b|\bdfs?\b|discount|zero|premium|\bpar\b"
)
_NEVER = (
    r"change|chg|\bprev|yesterday|volume|dv01|pv01|\bid\b|\bno\b|number|^#$|days|fraction|\bcount\b|size|notional|"
    r"^unnamed|^row|\btime\b|spread"
)
_SIDES = {"bid": r"\bbid\b", "ask": r"\b(ask|offer)\b", "mid": r"\bmid\b"}


@dataclass(frozen=True)
class Values:
    """A column of values, or a bid and an ask, with the key fields and the hints that its header gives."""

    columns: tuple[int, ...]
    hints: Hints = field(default_factory=Hints)
    fields: tuple[tuple[str, str], ...] = ()


@dataclass
class Layout:
    """`roles` gives the column of each key field. `fixed` marks a format whose values are decimals."""

    roles: dict[str, int]
    values: list[Values]
    fixed: bool = False
    notes: list[str] = field(default_factory=list)


def _plain(header: str) -> str:
    """A header in lower case, with no unit and no punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header).lower()
    return " ".join(
        re.sub(
            r"\(.*?\)|\[.*?\]|\b(in )?(bps?|pct|percent)\b|(?<=. )(in )?(years?|yrs|months)\b|[^a-z0-9]",
            " ",
            re.sub("_", " ", spaced),
        ).split()
    )


def _side(header: str) -> str:
    sides = [side for side, pattern in _SIDES.items() if re.search(pattern, _plain(header) + " " + header.lower())]
    return sides[0] if len(sides) == 1 else ""


class _Columns:
    def __init__(self, grid: Grid, table: Table, options: ReadOptions, markets: tuple[Market, ...]) -> None:
        self.grid, self.table, self.options, self.markets = grid, table, options, markets
        self.header = table.header or [""] * grid.codes.shape[1]
        self.sample = grid.codes[table.rows[:: max(len(table.rows) // 2000, 1)]]
        self.kind: dict[int, Kind] = {}
        for c in table.columns.tolist():
            counts = np.bincount(grid.kinds[grid.codes[table.rows, c]], minlength=len(Kind))
            counts[[Kind.EMPTY, Kind.MISSING]] = 0
            if counts.any() or self.header[c]:
                self.kind[c] = Kind(int(counts.argmax()))

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [c for c, kind in self.kind.items() if kind in kinds]

    def texts(self, column: int) -> list[str]:
        return [text for code in self.sample[:, column] if (text := self.grid.texts[code])]

    def holds_dates(self, column: int) -> bool:
        if self.kind[column] not in (Kind.DATE, Kind.NUMBER):
            return False
        texts = self.texts(column)[:25]
        dated = sum(is_date(text) or bool(re.fullmatch(r"([2-6]\d{4}|(19|20)\d{6})([.,]\d+)?", text)) for text in texts)
        return self.kind[column] == Kind.DATE or 2 * dated > len(texts)

    def name(self, column: int) -> str:
        return shown(self.header[column]) if self.header[column] else f"column {column_letters(column)}"

    def named_roles(self) -> dict[str, int]:
        roles: dict[str, int] = {}
        for c in self.kind:
            role = next((role for role, form in _ROLES.items() if re.fullmatch(form, _plain(self.header[c]))), None)
            numeric = self.kind[c] == Kind.NUMBER
            if role == "tenor" and self.holds_dates(c):
                role = "maturity"
            elif role == "instrument" and self.kind[c] == Kind.TENOR:
                role = "tenor"
            elif (
                (role in ("curve", "instrument") and numeric)
                or (role == "start" and self.holds_dates(c))
                or (
                    role == "tenor"
                    and numeric
                    and (role in roles or (self.of_kind(Kind.TENOR) and "expiry" not in roles))
                )
            ):
                continue
            if (
                role == "tenor"
                and role in roles
                and "expiry" not in roles
                and _plain(self.header[roles[role]]) == "maturity"
            ):
                roles["expiry"] = roles.pop(role)
            if role in roles:
                raise Unreadable(
                    f"both {self.name(roles[role])} and {self.name(c)} could be the {role} column. Rename one."
                )
            if role and self.kind[c] != Kind.EMPTY:
                roles[role] = c
        return roles

    def paired(self, columns: list[int]) -> list[tuple[int, ...]]:
        """The candidates among columns: a mid stands for its bid and ask, and those two go together."""
        if wanted := self.options.column:
            chosen = [c for c in columns if wanted.strip().lower() in (self.header[c].lower(), _plain(self.header[c]))]
            if chosen := chosen or [c for c in columns if wanted.upper() == column_letters(c)]:
                return [(c,) for c in chosen]
        bids, asks, mids = ([c for c in columns if _side(self.header[c]) == side] for side in _SIDES)
        if len(bids) == len(asks) == 1:
            others: list[tuple[int, ...]] = [(c,) for c in columns if c not in (*bids, *asks)]
            return others if mids else [(bids[0], asks[0]), *others]
        return [(c,) for c in columns]


def _header_fields(header: str) -> tuple[tuple[str, str], ...]:
    """The tenor, or the expiry and tenor, within a header such as `SOFR 18 Months Mid Rate`."""
    text = header.replace("_", " ")
    if pair := re.search(
        rf"\b({TENOR}) ?[x/] ?({TENOR})\b|\b(\d+[wmy]) ?(\d+y)\b(?<!ibor \dm \dy)(?<!ibor \dm \d\dy)", text, re.I
    ):
        first, second = filter(None, pair.groups())
        if not (first[-1] in "mM" and second[-1] in "mM"):
            return (("expiry", first), ("tenor", second))
    if kind_of(text) == Kind.TENOR:
        return (("tenor", text),)
    tenors = re.findall(
        rf"(?<![\d.])(?:\d+ ?x ?\d+|{TENOR}|(?<![a-z])(?:o/n|(?-i:ON)|overnight(?! index)))(?![a-z])", text, re.I
    )
    if len(tenors) > 1 and (floats := read_hints(header).float_tenor):
        tenors.pop([tenor.lower() for tenor in tenors].index(floats))
    return (("tenor", tenors[0]),) if len(tenors) == 1 else ()


def _across(columns: _Columns, labels: dict[int, tuple[tuple[str, str], ...]]) -> list[Values]:
    """Value columns whose headers hold their tenors."""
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


def _matrix(columns: _Columns, roles: dict[str, int], down: int, across: list[int]) -> Layout:
    corner = columns.header[down].lower()
    above = columns.table.titles[0].lower() if columns.table.titles else ""
    if re.fullmatch(r"(option )?expir\w+|option( tenor| term)?", above) and re.search(
        "tenor|swap|tail|underlying", corner
    ):
        corner += f"/{above}"  # each axis has a label of its own
    short_rows, short_columns = (
        any(re.fullmatch(r"\d ?[dwm][a-z]*", text, re.I) for text in texts)
        for texts in (columns.texts(down), [columns.header[c] for c in across])
    )
    turned = bool(re.search(r"(tenor|swap|tail|underlying).*(exp|option)", corner)) and not (
        short_rows and not short_columns
    )
    if short_columns and not short_rows and not turned and not re.search("exp|option", corner):
        raise Unreadable(
            "the matrix has months across and only years down, as if expiry ran across. "
            "Label its corner 'expiry/tenor' or 'tenor/expiry', rows first."
        )
    roles = {role: c for role, c in roles.items() if c != down and role not in ("tenor", "expiry")}
    roles["tenor" if turned else "expiry"] = down
    name = "expiry" if turned else "tenor"
    values = [Values((c,), fields=((name, re.sub(r"(?i) ?(swap|tail) ?", "", columns.header[c])),)) for c in across]
    return Layout(roles, values, notes=["Its corner says that tenor runs down and expiry across."] * turned)


def _down(columns: _Columns, roles: dict[str, int], numeric: list[int]) -> Layout:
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
    numeric = [c for c in numeric if columns.kind[c] != Kind.EMPTY] or numeric
    named = [c for c in numeric if header[c] and not re.search(_NEVER, _plain(header[c]) or header[c])]
    smile = "expiry" in roles and all(parse_number(header[c]) or header[c].lower() == "atm" for c in numeric)
    hints = {c: read_hints("offset " * smile + header[c], columns.markets) for c in numeric}
    likely = [c for c in named if re.search(_VALUE, _plain(header[c])) or _side(header[c]) or hints[c] != Hints()]
    chosen = columns.paired(numeric)
    if len(chosen) != 1 or not columns.options.column:
        chosen = columns.paired(likely or named or numeric)
    if not chosen:
        raise Unreadable("the table has no column of numbers.")
    told_apart = {
        (h.curve or h.currency, h.date, h.offset, h.float_tenor) for h in (hints[group[0]] for group in chosen)
    }
    if len(chosen) > 1 and (len(told_apart) < len(chosen) or ("", "", None, "") in told_apart):
        names = ["/".join(map(columns.name, group)) for group in chosen[:8]]
        raise Unreadable(f"{' and '.join(names)} could each be the quotes. Give --column with the one to use.")
    if unused := [columns.name(c) for c in numeric if not any(c in group for group in chosen)]:
        notes.append(f"Not used: {', '.join(unused[:12])}.")
    if any(len(group) == 2 for group in chosen):
        notes.append("Each quote is the mid of its bid and ask.")
    elif (side := _side(header[chosen[0][0]])) in ("bid", "ask"):
        notes.append(f"The quotes are the {side}s alone, not mids.")
    return Layout(roles, [Values(group, hints[group[0]]) for group in chosen], notes=notes)


def _settle_dates(columns: _Columns, roles: dict[str, int], instrument: str) -> None:
    """Decide which column, if any, is the as-of date, and which the maturity."""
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
    columns = _Columns(grid, table, options, markets)
    header, words = columns.header, columns.of_kind(Kind.TEXT)
    names = {_plain(header[c]).replace(" ", "_"): c for c in columns.kind}
    if set(OWN_COLUMNS) <= set(names):
        return Layout({role: names[role] for role in OWN_COLUMNS[:-1]}, [Values((names["value"],))], fixed=True)
    dated = [c for c in columns.kind if columns.holds_dates(c)]
    plain = [c for c in columns.of_kind(Kind.NUMBER) if c not in dated]
    if dated and words and plain:
        labels = columns.texts(words[0])
        if 2 * sum(bool(ORE_KEY.match(label)) for label in labels) > len(labels):
            rest = grid.kinds[grid.codes[table.rows, plain[0] + 1 :]] == Kind.NUMBER
            if rest.any():
                raise Unreadable(
                    f"row {table.rows[rest.any(axis=1).argmax()] + 1} has more than a date, a key and a value."
                )
            return Layout({"date": dated[0], "ore": words[0]}, [Values((plain[0],))], fixed=True)
        if (
            len(columns.kind) == 3
            and all(re.match(r"[A-Z]{2,}[-A-Z]+", label) for label in labels[:50])
            and "-" in labels[0]
        ):
            return Layout(
                {"tenor": dated[0], "curve": words[0]}, [Values((plain[0],), Hints(instrument="fixing"))], fixed=True
            )

    roles = columns.named_roles()
    said = [read_hints(header[c], markets).instrument for c in plain]
    instrument = options.instrument or next(filter(None, said), context.instrument)
    _settle_dates(columns, roles, instrument)
    free = [c for c in columns.kind if c not in roles.values() and c not in dated]
    numeric = [c for c in free if columns.kind[c] in (Kind.NUMBER, Kind.EMPTY)]
    keyed = [c for c in columns.of_kind(Kind.TENOR) if c in free or c in (roles.get("tenor"), roles.get("expiry"))]
    labels_across = [c for c in free if re.fullmatch(rf"(swap )?{TENOR}( swap| tail)?|[1-9]\d?", header[c], re.I)]
    if (
        labels_across
        and len(keyed) < 2
        and set(numeric) - set(labels_across) <= {min(columns.kind)} | set(columns.of_kind(Kind.EMPTY))
    ):
        down = keyed or [c for c in columns.of_kind(Kind.NUMBER) if c < labels_across[0] and c not in dated]
        if down and (len(labels_across) > 1 or not re.fullmatch("tenor|term|maturity", _plain(header[down[-1]]))):
            return _matrix(columns, roles, down[-1], labels_across)

    if "tenor" not in roles and (
        pairs := [c for c in columns.of_kind(Kind.TENOR) if PAIR.fullmatch(columns.texts(c)[0])]
    ):
        roles["tenor"] = pairs[0]
    if "start" in roles and (ends := [c for c in keyed if _plain(header[c]) in ("end", "to")]):
        roles["end"] = roles["tenor"] = ends[0]
    if "tenor" not in roles and (spare := [c for c in keyed if c in free]):
        if len(spare) == 2 and "expiry" not in roles:
            roles["expiry"] = spare[0]
        roles["tenor"] = spare[-1]
    if "tenor" in roles or "expiry" in roles:
        if spare := [c for c in words if c in free and not header[c]]:
            roles["label"] = spare[0]
        return _down(columns, roles, numeric or [c for c in free if re.search(_VALUE, _plain(header[c]))])
    if instrument == "fixing" and "date" in roles:
        roles["tenor"] = roles.pop("date")
        return _down(columns, roles, numeric)
    across = {
        c: fields for c in free if (fields := _header_fields(header[c])) and not re.search(_NEVER, header[c].lower())
    }
    if not across:
        raise Unreadable(
            "no column and no header holds tenors such as 6M or 10Y, so the table's layout is not recognised."
        )
    if spare := [c for c in words if c in free and c not in across]:
        roles["label"] = spare[0]
    unused = [columns.name(c) for c in numeric if c not in across]
    return Layout(
        roles, _across(columns, across), notes=[f"Not used, having no tenor: {', '.join(unused[:12])}."] * bool(unused)
    )

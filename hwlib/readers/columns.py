"""A table's columns: what each holds, what its header calls it, and the form that every layout comes to."""

import re
from dataclasses import dataclass, field

import numpy as np

from hwlib.markets import Market
from hwlib.readers.cells import UNIT, Kind, kind_of, shown
from hwlib.readers.dates import is_date
from hwlib.readers.grid import Grid, column_letters
from hwlib.readers.hints import Hints, read_hints
from hwlib.readers.options import ReadOptions, Unreadable
from hwlib.readers.tables import Table

_ROLES = {
    "float_tenor": r"(float(ing)?( leg)?|index|reset) (tenor|freq\w*)",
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
    "start": r"start( lag)?|from|lag|(forward|fwd) start",
    "instrument": r"(instrument|product|inst|instr)( ?type)?|type|kind",
    "curve": r"(curve|index|market|benchmark|fixing)( name| id)?",
    "currency": r"ccy|currency",
    "strike_offset": r"(strike )?(offset|moneyness)|strike (spread|shift)|relative strike|dk",
    "strike": r"strike( rate)?|k",
    "quote_type": r"(quote|vol(atility)?) ?type|compounding|model",
    "shift": r"(lognormal |black |sln |vol )?(shift|displacement)( size| amount)?",
    "unit": r"units?",
}
_OF_TENORS = {"start": "fwd|forward", "float_tenor": r"float(ing)?( leg| index)?"}  # roles only where they hold tenors
NEVER = (
    r"change|chg|\bprev|yesterday|volume|dv01|pv01|\bid\b|\bno\b|number|^#$|days|fraction|\bcount\b|size|notional|"
    r"^unnamed|^row|\btime\b|spread|\bspr\b"
)
MIDS = "Each quote is the mid of its bid and ask."
_SIDES = {"bid": r"\b(bid|geld)\b", "ask": r"\b(ask|offer|brief)\b", "mid": r"\bmid\b"}


@dataclass(frozen=True)
class Values:
    """A column of values, or a bid and an ask, with the key fields and the hints that its header gives."""

    columns: tuple[int, ...]
    hints: Hints = field(default_factory=Hints)
    fields: tuple[tuple[str, str], ...] = ()


@dataclass
class Layout:
    """`roles` gives the column of each key field. `fixed` marks a format whose values are decimals.

    `axes` has the label that gives the unit of bare expiries or tenors, where that is not their column's header.
    With `merged`, a blank expiry is the one above.
    """

    roles: dict[str, int]
    values: list[Values]
    fixed: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    axes: dict[str, str] = field(default_factory=dict)
    merged: bool = False


def plain(header: str) -> str:
    """A header in lower case, with no unit and no punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header).lower()
    return " ".join(
        re.sub(
            r"\(.*?\)|\[.*?\]|\b(in )?(bps?|pct|percent)\b|(?<=. )(in )?(years?|yrs|months)\b|[^a-z0-9]",
            " ",
            re.sub("_", " ", spaced),
        ).split()
    )


def _role_of(header: str) -> str | None:
    """A count of days or weeks is a tenor or an expiry, or else has no role: `Lag days` is not a start."""
    name, counted = re.subn(r" (in )?(days|weeks)$", "", plain(header))
    roles = ("expiry", "tenor") if counted else _ROLES
    return next((role for role in roles if re.fullmatch(_ROLES[role], name)), None)


def side_of(header: str) -> str:
    sides = [side for side, pattern in _SIDES.items() if re.search(pattern, plain(header) + " " + header.lower())]
    return sides[0] if len(sides) == 1 else ""


class TableColumns:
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
        if len(self.kind) > 2 and self._numbers_the_rows(*list(self.kind)[:2]):
            del self.kind[min(self.kind)]

    def _numbers_the_rows(self, first: int, second: int) -> bool:
        """Whether the first column is an index as pandas or R writes it, before a column of dates."""
        unnamed = self.header[first].lower() in ("", "index", "unnamed: 0") and bool(self.header[second])
        keyed = self.kind[second] == Kind.DATE or (self.holds_dates(second) and "date" in self.header[second].lower())
        return unnamed and keyed and self.kind[first] == Kind.NUMBER and not self.holds_dates(first)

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

    def _has_plain_tenors(self) -> bool:
        return any(kind_of(text) == Kind.TENOR for c in self.of_kind(Kind.TENOR) for text in self.texts(c)[:20])

    def _may_be_expiry(self, first: int, second: int) -> bool:
        """Whether two columns of tenors beside vols are named as the option's and then the swap's."""
        names = f"{plain(self.header[first])}/{plain(self.header[second])}"
        vols = any(read_hints(text).instrument == "swaption" for text in self.header)
        return vols and bool(re.fullmatch(r"term/tenor|(term|tenor)/(underlying|swap|tail).*", names))

    def name(self, column: int) -> str:
        return shown(self.header[column]) if self.header[column] else f"column {column_letters(column)}"

    def not_used(self, columns: list[int], why: str = "") -> list[str]:
        """The note that names columns which are passed over, if any are."""
        return [f"Not used{why}: {', '.join(map(self.name, columns[:12]))}."] if columns else []

    def named_roles(self) -> dict[str, int]:
        roles: dict[str, int] = {}
        for c in self.kind:
            role = _role_of(self.header[c])
            numeric = self.kind[c] == Kind.NUMBER
            if not role and self.kind[c] == Kind.TENOR and len(self.of_kind(Kind.TENOR)) > 1:
                role = next((r for r, form in _OF_TENORS.items() if re.fullmatch(form, plain(self.header[c]))), None)
            elif role == "tenor" and self.holds_dates(c):
                role = "date" if plain(self.header[c]) == "time" else "maturity"
            elif role == "instrument" and self.kind[c] == Kind.TENOR:
                role = "tenor"
            elif role == "unit" and all(re.fullmatch(UNIT, text, re.I) for text in self.texts(c)):
                role = "tenor_unit"
            elif (
                (role == "tenor" and plain(self.header[c]) == "time" and self.kind[c] == Kind.TEXT)
                or (role in ("curve", "instrument") and numeric)
                or (role == "start" and self.holds_dates(c))
                or (
                    role == "tenor"
                    and numeric
                    and (role in roles or (self._has_plain_tenors() and "expiry" not in roles))
                )
            ):
                continue
            if (
                role == "tenor"
                and role in roles
                and "expiry" not in roles
                and (plain(self.header[roles[role]]) == "maturity" or self._may_be_expiry(roles[role], c))
            ):
                roles["expiry"] = roles.pop(role)
            if role in roles:
                raise Unreadable(
                    f"both {self.name(roles[role])} and {self.name(c)} could be the {role} column. Rename one."
                )
            if role and self.kind[c] != Kind.EMPTY:
                roles[role] = c
        return roles

    def _distinct(self, columns: list[int]) -> list[int]:
        """Without those that repeat an earlier one, as `Final Bid` does `Bid` where there is no spread."""
        if len(columns) < 2:
            return columns
        return list({self.grid.codes[self.table.rows, c].tobytes(): c for c in columns[::-1]}.values())[::-1]

    def paired(self, columns: list[int]) -> list[tuple[int, ...]]:
        """The candidates among columns: a mid stands for its bid and ask, and those two go together."""
        if wanted := self.options.column:
            chosen = [c for c in columns if wanted.strip().lower() in (self.header[c].lower(), plain(self.header[c]))]
            if chosen := chosen or [c for c in columns if wanted.upper() == column_letters(c)]:
                return [(c,) for c in chosen]
            both = [name.strip().lower() for name in re.split("[/,]", wanted)]
            if len(chosen := [c for c in columns if self.header[c].lower() in both]) == len(both) == 2:
                columns = chosen
        bids, asks, mids = (self._distinct([c for c in columns if side_of(self.header[c]) == side]) for side in _SIDES)
        if len(bids) == len(asks) == 1:
            others: list[tuple[int, ...]] = [(c,) for c in columns if side_of(self.header[c]) not in ("bid", "ask")]
            return others if mids else [(bids[0], asks[0]), *others]
        return [(c,) for c in columns]

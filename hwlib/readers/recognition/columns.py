"""A table's columns: what each holds, and the role that its header or its content gives it."""

import dataclasses
import re
from typing import Any, NamedTuple

import numpy as np

from hwlib.readers.cells import TENOR, UNIT, Kind, kind_of, parse_number, parse_term, shown
from hwlib.readers.grids.blocks import Block
from hwlib.readers.grids.derived import with_whole_dates
from hwlib.readers.grids.grid import column_letters
from hwlib.readers.labels.context import Context
from hwlib.readers.labels.dates import is_date
from hwlib.readers.labels.facts import Facts
from hwlib.readers.labels.lexicon import Lexicon
from hwlib.readers.labels.vocabulary import meaning, meanings, plain, says
from hwlib.readers.options import ReadOptions, Unreadable
from hwlib.readers.records.meaning import facts_of

_BY_MATURITY = ("deposit", "future", "swap", "ois")  # which can head a column of their dates


class Pick(NamedTuple):
    """A column of quotes, or a bid and an ask, with the facts and the cells that its header gives."""

    columns: tuple[int, ...]
    facts: Facts = Facts()
    cells: tuple[tuple[str, str], ...] = ()


class Layout(NamedTuple):
    """What a layout's function finds."""

    shape: str
    roles: dict[str, int]
    picks: list[Pick]


def role_of(header: str) -> str:
    """A count of days or weeks is a tenor or an expiry, or else has no role: `Lag days` is not a start."""
    name, counted = re.subn(r" (in )?(days|weeks)$", "", plain(header))
    role = meaning("role", name)
    return role if not counted or role in ("expiry", "tenor") else ""


def side_of(header: str) -> str:
    sides = meanings("quote_side", header)
    return sides[0] if len(sides) == 1 else ""


def are_pairs(texts: list[str]) -> bool:
    """Whether a column's labels are swaptions such as `1Mx2Y`, and not FRAs."""

    def is_pair(text: str) -> bool:
        try:
            parse_term(text)
        except Unreadable:
            return bool(re.fullmatch(rf"{TENOR} ?[x/-]? ?{TENOR}", text, re.I))
        return False

    return 2 * sum(map(is_pair, texts[:200])) > len(texts[:200])


def _date_parts(block: Block) -> dict[str, int]:
    """The columns of year, month and day, if it has all three."""
    found = {meaning("date_part", block.header[c]): c for c in block.span}
    parts = {name: c for name, c in found.items() if name}
    return parts if len(parts) == 3 else {}


def _has_whole_dates(block: Block) -> bool:
    return any(Kind.DATE in block.kinds(c) or role_of(block.header[c]) in ("date", "maturity") for c in block.span)


class Table:
    """A block under examination, which comes to have the `shape`, `roles` and `picks` of its layout.

    `keys` go into its declaration as they are, and `inferred` has, by key, the reason for each guess. `axes` has the
    label that gives the unit of bare expiries or tenors, where that is not their column's header.
    """

    def __init__(self, block: Block, context: Context, options: ReadOptions, lexicon: Lexicon, file: str = "") -> None:
        self.file, self.doubt = file.lower(), ""  # the file's name, and a warning that holds only for par rates
        parts, self.date_parts = _date_parts(block), dict[str, int]()
        if parts and not _has_whole_dates(block):  # the day's column gets them, and the other two are declared with it
            grid = with_whole_dates(block.grid, block.rows, parts["year"], parts["month"], parts.pop("day"))
            block, self.date_parts = dataclasses.replace(block, grid=grid), parts
        self.block, self.context, self.options, self.lexicon = block, context, options, lexicon
        self.grid, self.header, self.titles, self.around = block.grid, block.header, block.titles, context.facts()
        self.shape, self.roles, self.picks = Layout("list", {}, [])
        self.keys, self.inferred, self.axes = dict[str, Any](), dict[str, str](), dict[str, str]()
        self.warnings: list[str] = []
        self.unitless: tuple[str, ...] = ()
        self.sample = self.grid.codes[block.rows[:: max(len(block.rows) // 2000, 1)]]
        self.kind: dict[int, Kind] = {}
        for c in block.span:
            counts = np.bincount(block.kinds(c), minlength=len(Kind))
            counts[Kind.EMPTY] = counts[Kind.MISSING] = 0
            if (counts.any() or self.header[c]) and c not in parts.values():
                self.kind[c] = Kind(int(counts.argmax()))
        self.dated = [c for c in self.kind if self._holds_dates(c)]
        if len(self.kind) > 2 and self._numbers_the_rows(*list(self.kind)[:2]):
            del self.kind[min(self.kind)]

    def infer(self, key: str, value: Any, reason: str = "") -> None:
        self.keys[key], self.inferred[key] = value, reason

    @property
    def flags(self) -> Facts:
        return facts_of(self.options, self.lexicon)

    def _numbers_the_rows(self, first: int, second: int) -> bool:
        """Whether the first column is an index as pandas or R writes it, before a column of dates or a named axis."""
        unnamed = says("row_number", self.header[first]) and self.header[second]
        dated = self.kind[second] == Kind.DATE or (second in self.dated and "date" in self.header[second].lower())
        keyed = dated or role_of(self.header[second]) in ("tenor", "expiry")
        return bool(unnamed and keyed and self.kind[first] == Kind.NUMBER and first not in self.dated)

    def _holds_dates(self, column: int) -> bool:
        if self.kind[column] != Kind.NUMBER:
            return self.kind[column] == Kind.DATE
        texts = self.texts(column)[:25]
        serial = re.compile(r"([2-6]\d{4}|(19|20)\d{6})([.,]\d+)?")
        return 2 * sum(bool(serial.fullmatch(text)) or (len(text) > 7 and is_date(text)) for text in texts) > len(texts)

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [c for c, kind in self.kind.items() if kind in kinds]

    def texts(self, column: int) -> list[str]:
        return [text for code in self.sample[:, column].tolist() if (text := self.grid.texts[code])]

    def facts(self, column: int) -> Facts:
        return self.lexicon.facts(self.header[column])

    def name(self, column: int) -> str:
        return shown(self.header[column]) if self.header[column] else f"column {column_letters(column)}"

    def is_asked_for(self, column: int) -> bool:
        asked = (self.options.column or "").lower()
        wanted = {name.strip() for name in (asked, *re.split("[/,]", asked))} - {""}
        return bool(wanted & {self.header[column].lower(), plain(self.header[column])})

    @property
    def free(self) -> list[int]:
        """The columns that have no role yet."""
        return [c for c in self.kind if c not in self.roles.values() and c not in self.dated]

    @property
    def numeric(self) -> list[int]:
        return [c for c in self.free if self.kind[c] in (Kind.NUMBER, Kind.EMPTY)]

    @property
    def terms(self) -> list[int]:
        """The columns of tenors that can be an expiry or a maturity."""
        named = (self.roles.get("tenor"), self.roles.get("expiry"))
        return [c for c in self.of_kind(Kind.TENOR) if c not in self.roles.values() or c in named]

    def _are_expiry_dates(self, name: str) -> bool:
        """Whether a column of dates is all that a table of vols says of its expiries."""
        vols = any(facts.instrument == "vol" for facts in (self.around, *map(self.facts, self.kind)))
        others = any(role_of(self.header[c]) == "expiry" for c in self.kind if c not in self.dated)
        return vols and not others and role_of(name.removesuffix(" date")) == "expiry"

    def _role(self, c: int) -> str:
        """The role that a header names, if the column's content bears that out."""
        role, name, kind = role_of(self.header[c]), plain(self.header[c]), self.kind[c]
        if kind == Kind.EMPTY:
            return ""
        if not role and kind == Kind.TENOR and len(self.of_kind(Kind.TENOR)) > 1:
            return meaning("role_of_tenors", name)
        if c in self.dated and self.facts(c).instrument in _BY_MATURITY and role in ("", "tenor"):
            return "maturity"
        if c in self.dated and not role and meaning("role_of_tenors", name) == "end":
            return "maturity"
        if c in self.dated and self._are_expiry_dates(name):
            return "expiry"
        if role == "tenor" and kind == Kind.TEXT and sum(kind_of(text) == Kind.TENOR for text in self.header) > 2:
            return "description"  # the corner names the tenors across
        if role == "tenor" and c in self.dated:
            return "date" if name == "time" else "maturity"
        if role == "tenor" and kind == Kind.NUMBER:  # years beside the tenors add nothing
            spelt = any(kind_of(text) == Kind.TENOR for t in self.of_kind(Kind.TENOR) for text in self.texts(t)[:20])
            return "" if role in self.roles or (spelt and "expiry" not in self.roles) else role
        if role == "instrument" and kind == Kind.TENOR:
            return "tenor"
        if role == "unit" and any(re.fullmatch(UNIT, text, re.I) for text in self.texts(c)):
            return "tenor_unit"
        belied = {"tenor": name == "time" and kind == Kind.TEXT, "start": c in self.dated}
        belied["curve"] = belied["instrument"] = belied["currency"] = kind in (Kind.NUMBER, Kind.DATE)
        return "" if belied.get(role) else role

    def _settle_rivals(self, role: str, first: int, second: int) -> None:
        """Two columns have headers of one role."""
        left, right = plain(self.header[first]), plain(self.header[second])
        vols = any(self.facts(c).instrument == "vol" for c in self.kind)
        swap_second = says("underlying", right) or (left, right) == ("term", "tenor")
        option_first = left == "maturity" or (vols and says("option_term", left) and swap_second)
        if role == "tenor" and "expiry" not in self.roles and option_first:
            self.roles |= {"expiry": first, "tenor": second}
        elif self.is_asked_for(first) != self.is_asked_for(second):
            self.roles[role] = first if self.is_asked_for(first) else second
        elif role == "maturity" and ("maturity" in left) != ("maturity" in right):
            chosen, other = (first, second) if "maturity" in left else (second, first)
            self.roles[role] = chosen
            self.inferred["columns"] = (
                f"Its maturities are those of {self.name(chosen)}, and not {self.name(other)}; --column picks."
            )
        else:
            raise Unreadable(
                f"both {self.name(first)} and {self.name(second)} could be the {role} column. Name one with --column."
            )

    def _settle_dates(self) -> None:
        """Decide which column, if any, is the as-of date, and which the maturity."""
        roles = self.roles
        spare = [c for c in self.dated if c not in roles.values() and role_of(self.header[c]) != "maturity"]
        across = {str(self.lexicon.terms(self.header[c]) or parse_number(self.header[c])) for c in self.free}
        if not self.of_kind(Kind.TENOR) and len(across - {"None"}) > (2 if self.block.height == 1 else 1):
            if "date" not in roles and self.dated:  # tenors run across, so the dates are a history's
                roles["date"] = roles.pop("maturity", self.dated[0])
                if roles.get("expiry") == roles["date"]:  # its header names the rows of the header
                    del roles["expiry"]
            return
        if "date" not in roles and spare and not says("not_a_quote_date", self.header[spare[0]]):
            roles["date"] = spare[0]
        said = [self.flags, *map(self.facts, self.numeric), self.around, self.context.file]
        points = any(facts.instrument in ("discount_factor", "zero_rate") for facts in said)
        dates = self.texts(roles["date"]) if "date" in roles else []
        each_its_own = len(set(dates)) == len(dates) > 2 and not {"expiry", "maturity"} & set(roles)
        tenors = self.texts(roles["tenor"]) if "tenor" in roles else dates if points else []
        # Maturities run over years. A different date on each row, all close together, is a history.
        spread = points or len({year for text in dates for year in re.findall(r"20\d\d|\d\d$", text)[:1]}) > 2
        if each_its_own and spread and len(set(tenors)) == len(dates):
            roles["maturity"] = roles.pop("date")

    def find_roles(self) -> None:
        for c in self.kind:
            if (role := self._role(c)) in self.roles:
                self._settle_rivals(role, self.roles[role], c)
            elif role:
                self.roles[role] = c
        self._settle_dates()

    def _distinct(self, columns: list[int]) -> list[int]:
        """Without those that repeat an earlier one, as `Final Bid` does `Bid` where there is no spread."""
        if len(columns) < 2:
            return columns
        return list({self.block.codes(c).tobytes(): c for c in columns[::-1]}.values())[::-1]

    def asked_for(self, columns: list[int]) -> list[int]:
        """Those that `--column` names, by header or by letter."""
        by_letter = [c for c in columns if (self.options.column or "").upper() == column_letters(c)]
        return [c for c in columns if self.is_asked_for(c)] or by_letter

    def paired(self, columns: list[int]) -> list[tuple[int, ...]]:
        """The candidates among columns: a mid stands for its bid and ask, and those two go together."""
        columns = self.asked_for(columns) or columns
        sides = {c: side_of(self.header[c]) for c in columns}
        bids, asks = (self._distinct([c for c in columns if sides[c] == side]) for side in ("bid", "ask"))
        if len(bids) == len(asks) == 1:
            others: list[tuple[int, ...]] = [(c,) for c in columns if sides[c] not in ("bid", "ask")]
            return others if "mid" in sides.values() else [(bids[0], asks[0]), *others]
        return [(c,) for c in columns]

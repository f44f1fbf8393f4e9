"""What a table's other columns and its labels show against its quotes. It is told, and nothing is converted."""

import contextlib
import datetime as dt
import itertools
import re

import numpy as np

from hwlib.readers.cells import Kind, essence, shown
from hwlib.readers.labels.dates import DateReader, find_date, is_date
from hwlib.readers.labels.vocabulary import meaning, meanings, says, spaced
from hwlib.readers.options import Unreadable
from hwlib.readers.records.ledger import Origin
from hwlib.readers.records.locating import Located
from hwlib.readers.records.table import Written

FREQUENCIES = {"3M": "quarterly", "6M": "semiannual"}
_YEARS = re.compile(r"\d+ ?y[a-z]*", re.I)
_SPOT = dt.timedelta(14)


def _note_starts(table: Located, column: int, origin: Origin, order: str | None) -> None:
    """A column of start dates can show that a swap starts forward."""
    roles, dates, forward = table.roles, DateReader(table.distinct(column), order), []
    ends = roles["tenor"] if "tenor" in roles else roles["maturity"]
    columns = [ends, roles.get("instrument", ends), column, roles.get("date", column)]
    for codes in set(zip(*(table.codes(c).tolist() for c in columns), strict=True)):
        tenor, instrument, start, as_of = (table.grid.texts[code] for code in codes)
        with contextlib.suppress(Unreadable):
            long = (dates.read(tenor) - dates.read(start)).days > 370 if is_date(tenor) else _YEARS.fullmatch(tenor)
            swap = long and not says("fra_or_future", instrument)
            if swap and ("date" not in roles or dates.read(start) > dates.read(as_of) + _SPOT):
                forward.append(dates.read(start))
    if day := max(forward, default=None):
        text = f"A rate that starts on {day} is read as starting at spot. Give its start as a tenor, under Start."
        origin.cautions.dated.append((text, dt.date.min, day - _SPOT))


def _examine_rates(table: Located, origin: Origin, order: str | None, *, par: bool) -> None:
    roles, declaration = table.roles, table.declaration
    for role in {"curve", "currency"} & set(roles) - set(declaration.fill_down):
        blank = table.kinds(roles[role]) == Kind.EMPTY
        if blank.any() and not blank.all():
            raise Unreadable(
                f"row {table.rows[blank.argmax()] + 1} has no {role}, and other rows have. Fill in every row, or "
                f'declare fill_down = ["{role}"].'
            )
    said = [table.grid.name, *table.titles[:3], *table.footers, *table.headings]
    for column in table.others:
        if says("frequency", name := table.header[column]):
            said += [FREQUENCIES.get(meaning("period", text), "") for text in table.distinct(column)]
        if says("conventions", name):
            said += table.distinct(column)
        elif says("start_date", name) and "start" not in roles and ("tenor" in roles or (par and "maturity" in roles)):
            _note_starts(table, column, origin, order)
        elif says("included", name) and not declaration.only and says("no", *table.distinct(column)):
            origin.warn(f"Every row is used, whatever {shown(name)} says. Declare `only` to choose.")
    origin.cautions.conventions = tuple(sorted({name for text in said for name in meanings("convention", text)}))
    origin.cautions.may_hold_fras = not ("instrument" in roles or declaration.fras_to or origin.options.instrument)


def _bonds_among_the_rows(table: Located) -> list[str]:
    """The names of bonds, unless every row has one: that was seen when the table was declared."""
    found = []
    for role in ("name", "description"):
        names = table.distinct(table.roles[role])[:500] if role in table.roles else []
        bonds = [name for name in names if says("government", name)]
        if len(bonds) < len(names):
            found += bonds
    return found


def _doubt_the_subject(table: Located, origin: Origin, *, vols: bool, par: bool) -> None:
    """Labels that have come to say that the numbers are something else. With `labels`, such a title stops the run."""
    kinds = ["not_vols", "other_vols"] if vols else ["not_rates"]
    texts = [] if table.declaration.labels is not None else [*table.titles[:3], table.grid.name]
    if par:
        kinds += ["not_par_rates", "government"]
        texts += _bonds_among_the_rows(table)
    confirmed = spaced(" ".join([*(table.declaration.labels or ()), *table.declaration.warnings]))
    for text, kind in itertools.product(texts, kinds):
        if (other := says(kind, text)) and other not in confirmed and not (kind == "not_vols" and says("vol", text)):
            origin.warn(f"It says {shown(text)}, and is read as declared. List that under labels to confirm it.")
            return


def _doubt_the_date(written: Written) -> None:
    """A title with a date of its own, in a table that was declared to take its date from elsewhere."""
    declaration, spelt = written.table.declaration, written.context.title.date
    if not spelt or declaration.date not in ("sheet", "footer", "file") or declaration.labels is None:
        return
    confirmed = set(map(essence, declaration.labels))
    if not any(essence(title) in confirmed for title in written.table.titles if find_date(title)):
        with contextlib.suppress(Unreadable):
            day = DateReader([spelt], written.dates.order).read(spelt)
            text = f'Its title is now dated {day}. If that is the date of its quotes, declare date = "title".'
            written.origin.cautions.dated += [(text, day, dt.date.max), (text, dt.date.min, day)]


def examine(written: Written) -> None:
    """Keep in a table's origin what may deserve a warning."""
    table, roles, cautions = written.table, written.table.roles, written.origin.cautions
    cautions.by_name = written.keys.by_name
    vols = all(family.kind == "vol" for family in written.families)
    par = any(key.instrument in ("", "swap", "ois") for family in written.families for key in family.keys.values())
    if not vols:
        _examine_rates(table, written.origin, written.dates.order, par=par)
    if written.origin.declared and not written.origin.options.instrument:
        _doubt_the_subject(table, written.origin, vols=vols, par=par)
    if written.origin.declared:
        _doubt_the_date(written)
    keys = [c for role, c in roles.items() if role != "date"]
    several = "date" in roles and keys and len(table.rows) < 5000 and len(table.distinct(roles["date"])) > 1
    if several and len(np.unique(table.grid.codes[table.rows][:, keys], axis=0)) == len(table.rows):
        written.origin.warn("Its rows have different dates, and those of other days are left out.")
    for column in (c for c in table.others if says("updated", table.header[c]) and "date" not in roles):
        with contextlib.suppress(Unreadable, ValueError):
            dates = DateReader(spelt := table.distinct(column), written.dates.order)
            day = min(dates.read(text) for text in spelt if text)
            cautions.dated.append((f"Some of its quotes were last updated on {day}.", day, dt.date.max))

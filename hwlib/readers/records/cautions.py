"""What a table's other columns and its labels show against its quotes. It is told, and nothing is converted."""

import contextlib
import re

import numpy as np

from hwlib.readers.cells import Kind, shown
from hwlib.readers.declarations import FIXED
from hwlib.readers.grids.grid import Grid
from hwlib.readers.labels.dates import DateReader
from hwlib.readers.labels.vocabulary import meaning, meanings, says
from hwlib.readers.options import Unreadable
from hwlib.readers.records.ledger import Origin
from hwlib.readers.records.locating import Located
from hwlib.readers.records.table import Written

SPOT_DAYS = 14
FORWARD_START = (
    "A rate that starts on {} is read as starting at spot. Give its start as a tenor, in a column named Start."
)
FREQUENCIES = {"3M": "quarterly", "6M": "semiannual"}


def _note_starts(grid: Grid, table: Located, column: int, origin: Origin, dates: DateReader) -> None:
    """A column of start dates can show that a swap starts forward."""
    roles, codes = table.roles, grid.codes[table.rows]

    def matching(role: str, pattern: str) -> list[int]:
        return [code for code in np.unique(codes[:, roles[role]]) if re.search(pattern, grid.texts[code], re.I)]

    swaps = np.isin(codes[:, roles["tenor"]], matching("tenor", r"^\d+ ?y[a-z]*$"))
    if "instrument" in roles:
        swaps &= ~np.isin(codes[:, roles["instrument"]], matching("instrument", "fra|fut"))
    for start, as_of in np.unique(codes[swaps][:, [column, roles.get("date", column)]], axis=0):
        with contextlib.suppress(Unreadable):
            day = dates.read(grid.texts[start])
            if "date" not in roles:
                origin.cautions.latest_start = max(origin.cautions.latest_start or day, day)
            elif (day - dates.read(grid.texts[as_of])).days > SPOT_DAYS:
                origin.warnings.append(FORWARD_START.format(day))
                return


def _examine_rates(grid: Grid, table: Located, others: dict[int, str], origin: Origin, dates: DateReader) -> None:
    roles, around = table.roles, table.around
    for role in {"curve", "currency"} & set(roles) - set(table.declaration.fill_down):
        blank = grid.kinds[grid.codes[table.rows, roles[role]]] == Kind.EMPTY
        if blank.any() and not blank.all():
            raise Unreadable(
                f"row {table.rows[blank.argmax()] + 1} has no {role}, and other rows have. Fill in every row, or "
                f'declare fill_down = ["{role}"].'
            )
    said = [grid.name, *around.titles[:3], *around.footers, *(around.header[q.columns[0]] for q in table.quoted)]
    for column, name in others.items():
        if says("frequency", name):
            said += [FREQUENCIES.get(meaning("period", text), "") for text in grid.distinct(table.rows, column)]
        if says("conventions", name):
            said += grid.distinct(table.rows, column)
        elif says("start_date", name) and "tenor" in roles and "start" not in roles:
            _note_starts(grid, table, column, origin, dates)
        elif says("included", name) and not table.declaration.only:
            left_out = any(says("no", text) for text in grid.distinct(table.rows, column))
            if left_out:
                origin.warnings.append(f"Every row is used, whatever {shown(name)} says. Declare `only` to choose.")
    origin.cautions.conventions = tuple(sorted({name for text in said for name in meanings("convention", text)}))


def examine(grid: Grid, table: Located, written: Written, origin: Origin) -> None:
    """Keep in `origin` what may deserve a warning."""
    if table.declaration.shape in FIXED:
        return
    used, roles = table.used, table.roles
    others = {c: name for c, name in enumerate(table.around.header) if name and c not in used}
    spelt = [text for c, name in others.items() for text in grid.distinct(table.rows[:200], c)]
    dates = DateReader(spelt, written.dates.order)
    if any(family.kind != "vol" for family in written.families):
        _examine_rates(grid, table, others, origin, dates)
    keys = [c for role, c in roles.items() if role != "date"]
    if "date" in roles and keys and len(table.rows) < 5000 and len(grid.distinct(table.rows, roles["date"])) > 1:
        origin.cautions.mixed_dates = len(np.unique(grid.codes[table.rows][:, keys], axis=0)) == len(table.rows)
    for column in (c for c, name in others.items() if says("updated", name) and "date" not in roles):
        with contextlib.suppress(Unreadable, ValueError):
            origin.cautions.updated = min(dates.read(text) for text in grid.distinct(table.rows, column) if text)

"""Cells that a file holds in pieces or not at all: a bid with its ask, a date in three columns, the rows' tenors."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from hwlib.arrays import Ints
from hwlib.readers.cells import Kind, two_sides
from hwlib.readers.grids.grid import Grid


def _of_texts(texts: Sequence[str], decimal_mark: str | None = None) -> Grid:
    return Grid.of("", [np.array(texts, dtype=object)[:, None]], decimal_mark)


def with_cells(grid: Grid, rows: Ints, column: int, texts: Sequence[str]) -> Grid:
    """The grid with other texts in some rows of a column, which may be a new one just beyond its last."""
    new = _of_texts(["", *texts])
    blank, *added = (new.codes[:, 0] + len(grid.texts)).tolist()
    codes = np.pad(grid.codes, ((0, 0), (0, int(column not in grid.columns))), constant_values=blank)
    codes[rows, column] = added
    kinds, values = np.append(grid.kinds, new.kinds), np.append(grid.values, new.values)
    return Grid(grid.name, codes, grid.texts + new.texts, kinds, values, np.append(grid.scales, new.scales), grid.notes)


def with_whole_dates(grid: Grid, rows: Ints, year: int, month: int, day: int, fill_down: bool = False) -> Grid:
    """The grid with the whole date in the column of days. A year of two digits gives no date."""
    rows = rows[grid.kinds[grid.codes[rows, day]] == Kind.NUMBER]
    columns = [grid.codes[rows, column] for column in (year, month, day)]
    if fill_down:
        columns = [grid.filled_down(codes) for codes in columns]
    parts = ([grid.texts[code].removesuffix(".0") for code in row] for row in zip(*columns, strict=True))
    return with_cells(grid, rows, day, [f"{y:0>4}-{m}-{d}" for y, m, d in parts])


def with_mids(grid: Grid, decimal_mark: str | None) -> Grid:
    """The grid in which each cell of a bid and an ask is a number, their mid. It is the same one if there are none."""
    pairs = {code: pair for code, text in enumerate(grid.texts) if "/" in text and (pair := two_sides(text))}
    if not pairs:
        return grid
    sides = _of_texts([side for both in pairs.values() for side in both], decimal_mark)
    where, (bids, asks) = list(pairs), sides.codes.reshape(-1, 2).T
    kinds, values, scales = grid.kinds.copy(), grid.values.copy(), grid.scales.copy()
    kinds[where] = Kind.NUMBER
    values[where] = (sides.values[bids] + sides.values[asks]) / 2
    scales[where] = sides.scales[asks]
    return dataclasses.replace(grid, kinds=kinds, values=values, scales=scales)

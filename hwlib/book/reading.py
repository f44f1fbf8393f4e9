"""A book's trades, from a table."""

import dataclasses
import difflib
import os
import re
import warnings
from typing import Any

from hwlib.book.trades import Trade
from hwlib.errors import InputError
from hwlib.readers.cells import shown
from hwlib.readers.containers import read_sheets
from hwlib.readers.grid import Grid
from hwlib.readers.sources import open_sources

_FIELDS = [field.name for field in dataclasses.fields(Trade)]
_KNOWN = (*_FIELDS, "position", "settlement")
_ALIASES = {"ccy": "currency", "trade id": "id", "settlement type": "settlement"} | dict.fromkeys(
    ("buy/sell", "buy sell", "buysell", "b/s", "long/short", "long short", "longshort", "direction"), "position"
)
_SIGNS = dict.fromkeys(("buy", "bought", "long", "b"), 1) | dict.fromkeys(("sell", "sold", "short", "s"), -1)


def _header_problems(header: list[str], others: list[str]) -> list[str]:
    absent = [name for name in _FIELDS if name not in header]
    problems = [f"two columns give the {name}. Remove one." for name in _KNOWN if header.count(name) > 1]
    problems += [
        f"the column {shown(name)} is not known. Did you mean {close[0]}?"
        for name in others
        if (close := difflib.get_close_matches(name, absent, 1, 0.7))
    ]
    if others and not problems and (needed := [name for name in ("strike", "notional") if name in absent]):
        problems.append(
            f"there is no {' or '.join(needed)} column, and {', '.join(map(shown, others))} could stand for one. "
            "Rename it, or add the column."
        )
    return problems


def _trade(grid: Grid, row: int, header: list[str]) -> Trade:
    given = {name: code for name, code in zip(header, grid.codes[row], strict=True) if grid.texts[code]}
    texts = {name: grid.texts[code] if name == "id" else grid.texts[code].lower() for name, code in given.items()}
    if blank := [name for name in ("strike", "notional", "position") if name in header and name not in given]:
        raise InputError(f"Its {blank[0]} is blank.")
    for name, text in texts.items():
        if name not in _KNOWN and len(text) > 1 and text in _SIGNS:
            raise InputError(f"{shown(name)} says {shown(text)}. If that is the trade's position, call it 'position'.")
    terms: dict[str, Any] = {"id": f"row {row + 1}"} | {name: texts[name] for name in _FIELDS if name in texts}
    terms["product"] = re.sub("[ _]", "-", texts.get("product", ""))
    terms |= {name: grid.values[given[name]].item() for name in ("notional", "frequency") if name in given}
    if "cash" in texts.get("settlement", "") and terms["product"] in ("swaption", "bermudan"):
        raise InputError("It is settled in cash, and hwcal values physical settlement. Clear the cell to accept that.")
    if position := texts.get("position"):
        if position not in _SIGNS:
            raise InputError(f"Its position {shown(position)} is not buy, sell, long or short.")
        if terms.get("notional", 1.0) < 0:
            raise InputError("Its notional is negative, and it has a position too. Give the sign once.")
        terms["notional"] = terms.get("notional", 1.0) * _SIGNS[position]
    return Trade(**terms)


def read_book(location: str | os.PathLike[str]) -> list[Trade]:
    """The trades of a CSV, Excel or Parquet table whose columns are named as `Trade`'s fields.

    A `position` of sell or short makes the notional negative. Other columns are passed over with a `UserWarning`,
    unless one could be a field by another name.
    """
    trades, problems = [], []
    for source in open_sources(location):
        try:
            grids = read_sheets(source.data, source.options)
        except InputError as error:
            raise InputError(f"{source.name}: {error}") from None
        for grid in grids:
            header: list[str] = []
            for row in range(len(grid.codes)):
                cells, where = grid.row(row), f"{source.name}{f', sheet {grid.name}' * bool(grid.name)}, row {row + 1}"
                if not header and "product" in (names := [cell.lower().replace("_", " ") for cell in cells]):
                    header = [_ALIASES.get(name, name) for name in names]
                    others = [name for name in header if name and name not in _KNOWN]
                    problems += [f"{where}: {text}" for text in _header_problems(header, others)]
                    if others:
                        unused = ", ".join(map(shown, others))
                        warnings.warn(f"{where}: these columns are not used: {unused}.", stacklevel=2)
                elif header and any(cells):
                    try:
                        trades.append(_trade(grid, row, header))
                    except InputError as error:
                        problems.append(f"{where}: {error}")
    if problems or not trades:
        raise InputError("\n".join(problems) or f"{location} has no trade under a header with the column 'product'.")
    return trades

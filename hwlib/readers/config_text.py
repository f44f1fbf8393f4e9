"""Recognised tables as the text of a config, for `hwcal init` and for a refusal to print."""

import dataclasses
import json
import re
import textwrap
import typing
from collections.abc import Mapping, Sequence
from typing import Any

from hwlib.readers.declarations import Declaration, Proposal, Values
from hwlib.readers.labels.dates import without_dates

_PLACE = ("sheet", "title", "occurrence", "occurrences", "header_row", "header_rows", "range")
_FIRST = (*_PLACE, "shape", "columns", "down", "across", "headers")
_LAST = ("values", "ignore", "skip", "labels", "warnings")
_ABOUT = {
    "labels": "What its titles said. A run stops if they come to say something else.",
    "warnings": "Every run warns of this. Delete it once you have checked.",
}
_CHOICES = {
    "instrument": "swap, ois, deposit, fra, future, zero_rate, discount_factor, swaption or cap",
    "curve": "a market's name, such as EUR-ESTR",
    "shift": "a decimal, such as 0.02",
    "strike_offset_bp": "a number, such as -50",
}


def _header(declaration: Declaration) -> object:
    """What tables have in common if one's declaration would find the other."""
    return declaration.sheet, declaration.range, frozenset(name for name in declaration.names if isinstance(name, str))


def _title(proposal: Proposal) -> str | None:
    """The nearest title that states something, else the nearest that is more than a date."""
    titles = [title for title in map(without_dates, proposal.titles) if re.search(r"\w", title.replace("{date}", ""))]
    return next((title for title in titles if title in (proposal.declaration.labels or ())), next(iter(titles), None))


def for_any_day(proposals: Sequence[Proposal], pinned: bool = False) -> list[Proposal]:
    """A file's proposals, less those that are passed over, with one for tables that differ only in their date.

    Other tables under one header are told apart by their titles or, failing that, by their order.
    """
    pinned = pinned and all(p.passed_over or p.declaration.labels is not None for p in proposals)  # not a draft
    distinct: dict[Declaration, list[Proposal]] = {}
    for proposal in proposals:
        position = proposal.position if pinned or proposal.passed_over else {}
        distinct.setdefault(dataclasses.replace(proposal.declaration, labels=None, **position), []).append(proposal)
    found = []
    for group in distinct.values():
        first, keys = group[0], dict[str, Any](by_name=False)  # a config confirms what the file's name suggested
        alike = [other for other in proposals if _header(other.declaration) == _header(first.declaration)]
        rivals = {rival: _title(rival) for rival, *_ in distinct.values() if rival in alike}
        if first.declaration.labels is not None:
            keys["labels"] = tuple(dict.fromkeys(text for one in group for text in one.declaration.labels or ()))
        if pinned:
            keys |= first.position
        elif len(rivals) > max(len(set(rivals.values()) - {None}), 1):
            alike = [other for other in alike if other.sheet == first.sheet]
            keys |= {"occurrence": [i for i, one in enumerate(alike, 1) if one in group], "occurrences": len(alike)}
        elif len(rivals) > 1:
            passed = [title for rival, title in rivals.items() if rival.passed_over]
            keys |= {"title": rivals[first], "skip": (*first.declaration.skip, *passed)}
        if not first.passed_over:
            found.append(dataclasses.replace(first, declaration=dataclasses.replace(first.declaration, **keys)))
    return found


def toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        names = {key: key if re.fullmatch(r"\w+", key, re.ASCII) else json.dumps(key) for key in value}
        return "{ " + ", ".join(f"{names[key]} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        tables = (dict(sorted(keys.items(), key=lambda item: item[0] not in Values.SIDES)) for keys in value)
        return "[\n" + "".join(f"    {toml_value(table)},\n" for table in tables) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(re.sub(r"[\x00-\x1f\x7f]", " ", text), 116, break_on_hyphens=False)]


def _table_lines(proposal: Proposal) -> list[str]:
    keys, comments = proposal.declaration.to_dict(), _ABOUT | proposal.inferred
    for key in proposal.wanted:
        choices = typing.get_args(typing.get_args(typing.get_type_hints(Declaration)[key])[0])
        keys[key], comments[key] = "?", f"To complete: {_CHOICES.get(key) or ', '.join(choices)}."
    if not keys.get("labels"):
        del comments["labels"]
    lines = ["[[input.files.tables]]"]
    lines += [line for key, text in proposal.inferred.items() if key not in keys for line in _comment(text)]
    order = [*_FIRST, *(key for key in keys if key not in _FIRST + _LAST), *_LAST]
    said = set()
    for key in filter(keys.__contains__, order):
        if (comment := comments.get(key, "")) not in said:
            lines += _comment(comment)
        said.add(comment)
        lines.append(f"{key} = {toml_value(keys[key])}")
    return lines


def file_entry(path: str, options: Mapping[str, Any], proposals: Sequence[Proposal]) -> str:
    """An entry of `[[input.files]]`. It keeps those options that its tables' declarations do not already hold."""
    lines = ["[[input.files]]", f"path = {toml_value(path)}"]
    held = {"column", "sheet", "date_order", "tenor_unit"}
    lines += [f"{key} = {toml_value(value)}" for key, value in options.items() if key not in held]
    return "\n\n".join(["\n".join(lines), *("\n".join(_table_lines(proposal)) for proposal in proposals)]) + "\n"

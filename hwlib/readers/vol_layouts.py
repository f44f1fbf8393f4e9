"""The layouts that only vols have: matrices, and smiles with a column or a row for each strike."""

import re
from collections.abc import Collection

from hwlib.readers.cells import TENOR, Kind, parse_number, parse_term, shown
from hwlib.readers.columns import MIDS, Layout, TableColumns, Values, side_of
from hwlib.readers.headers import EXPIRY_WORDS, SWAP_WORDS, TIME_WORDS
from hwlib.readers.hints import Hints, read_hints
from hwlib.readers.options import Unreadable
from hwlib.readers.orientation import is_turned

_VOL = Hints(instrument="swaption")
_STRIKE = "strike|fwd|forward"


def _axes(labels: list[str]) -> dict[str, str]:
    """For expiry and for tenor, the part of the corner or title that can give its unit."""
    parts = [part for label in labels for part in re.split(r"[/\\|]| x | vs\.? ", label)]
    timed = [part for part in parts if re.search("|".join(TIME_WORDS.values()), part)]
    of_expiry = [part for part in timed if re.search(EXPIRY_WORDS, part)]
    of_tenor = [part for part in timed if re.search(SWAP_WORDS, part) and part not in of_expiry]
    shared = [part for part in timed if part not in of_expiry + of_tenor]
    # Swaps are in years if expiries are, but need not be in months if expiries are.
    implied = [part for part in of_expiry if re.search(TIME_WORDS["Y"], part)]
    return {"expiry": [*of_expiry, *shared, ""][0], "tenor": [*of_tenor, *shared, *implied, ""][0]}


def matrix(columns: TableColumns, roles: dict[str, int], down: int, across: list[int]) -> Layout:
    corner = columns.header[down].lower()
    above = columns.table.titles[0].lower() if columns.table.titles else ""
    if re.fullmatch(r"(option )?expir\w+|option( tenor| term)?", above) and re.search(SWAP_WORDS, corner):
        corner += f"/{above}"  # each axis has a label of its own
    turned, doubt = is_turned(columns, corner, down, across)
    roles = {role: c for role, c in roles.items() if c != down and role not in ("tenor", "expiry")}
    roles["tenor" if turned else "expiry"] = down
    name = "expiry" if turned else "tenor"
    values = [Values((c,), _VOL, ((name, re.sub(r"(?i) ?(swap|tail) ?", "", columns.header[c])),)) for c in across]
    for c in columns.of_kind(Kind.TEXT):
        if c != down and c not in roles.values() and not columns.header[c]:
            roles.setdefault("label", c)
    layout = Layout(roles, values, axes=_axes([corner, above]))
    layout.notes += ["Its labels say that tenor runs down and expiry across."] * turned
    layout.warnings += [doubt] * bool(doubt)
    return layout


def wide_matrix(columns: TableColumns, roles: dict[str, int], down: int, numeric: list[int]) -> Layout | None:
    """A matrix with several columns for each tenor, such as `5Y Bid` and `5Y Ask`, or `5Y Vol` and `5Y Strike`."""
    tenors: dict[str, list[int]] = {}
    strikes: list[int] = []
    for c in (c for c in numeric if columns.header[c] or columns.kind[c] != Kind.EMPTY):
        if not (
            label := re.fullmatch(rf"({TENOR})(?:[ _](bid|ask|offer|mid|vol|{_STRIKE}))?", columns.header[c], re.I)
        ):
            return None
        (strikes if re.fullmatch(_STRIKE, label[2] or "", re.I) else tenors.setdefault(label[1], [])).append(c)
    if len(tenors) < 2 or are_pairs(columns.texts(down)):
        return None
    layout = matrix(columns, roles, down, [members[0] for members in tenors.values()])
    name, layout.values = "expiry" if "tenor" in layout.roles else "tenor", []
    for tenor, members in tenors.items():
        if len(chosen := columns.paired(members)) > 1:
            raise Unreadable(f"{' and '.join(map(columns.name, members))} could each be the vols. Remove one.")
        if len(chosen[0]) == 1 and (side := side_of(columns.header[chosen[0][0]])) in ("bid", "ask"):
            layout.notes.append(f"The {tenor} quotes are the {side}s alone, not mids.")
        layout.values.append(Values(chosen[0], _VOL, ((name, tenor),)))
    layout.notes += [MIDS] * any(len(v.columns) == 2 for v in layout.values)
    layout.notes += columns.not_used(strikes)
    return layout


def are_pairs(texts: list[str]) -> bool:
    """Whether a column's labels are swaptions such as `1Mx2Y`, and not FRAs."""

    def is_pair(text: str) -> bool:
        try:
            parse_term(text)
        except Unreadable:
            return bool(re.fullmatch(rf"{TENOR} ?[x/-]? ?{TENOR}", text, re.I))
        return False

    return 2 * sum(map(is_pair, texts[:200])) > len(texts[:200])


def _about_the_money(strikes: Collection[float]) -> bool:
    """Whether strikes come in opposite pairs, as offsets do and absolute strikes do not."""
    return any(strikes) and all(-strike in strikes for strike in strikes)


def _refuse_ratios(texts: Collection[str]) -> None:
    """Unsigned numbers that lie evenly about 100 may be strikes as a percentage of the forward."""
    numbers = {number.value - 100 for text in texts if text[0].isdigit() and (number := parse_number(text))}
    if len(numbers) == len(set(texts)) and _about_the_money(numbers) and min(numbers) > -100:
        raise Unreadable(
            "its strikes lie about 100, and could be percentages of the forward. Give signed offsets, such as +50bp."
        )


def settle_strikes(columns: TableColumns, roles: dict[str, int]) -> list[str]:
    """Take a column of strikes that lie evenly about 0 for offsets. Returns a note if so."""
    if "strike_offset" in roles and "bp" not in columns.header[roles["strike_offset"]].lower():
        _refuse_ratios([text for text in columns.texts(roles["strike_offset"]) if "bp" not in text.lower()])
    if "strike" not in roles or "strike_offset" in roles:
        return []
    numbers = [parse_number(text) for text in set(columns.texts(roles["strike"]))]
    if not _about_the_money({number.value for number in numbers if number}):
        return []
    roles["strike_offset"] = roles.pop("strike")
    return ["Its strikes lie evenly about 0, so they are read as offsets from the money."]


def smile(columns: TableColumns, numeric: list[int]) -> list[Values]:
    """A column of vols for each strike, if headers such as `-50`, `ATM` and `25bp` say so."""
    header, said = columns.header, {}
    numbers = {c: number for c in numeric if (number := parse_number(header[c]))}
    bare = {c: abs(number.value) for c, number in numbers.items() if not number.scale and number.value}
    _refuse_ratios([header[c] for c, number in numbers.items() if not number.scale])
    # The columns share one unit: beside 3 and 4, 5 is a percentage too.
    percent = bool(bare) and min(bare.values()) >= 0.1 and (min(bare.values()) < 5 or max(bare.values()) < 10)
    for c in numeric:
        found = read_hints("offset " * (c in numbers) + header[c] + "%" * (percent and c in bare), columns.markets)
        if found.offset is not None and not re.search(r"fwd|forward|strike$|rate|annuity", header[c], re.I):
            said[c] = found
    offsets = {hints.offset or 0.0 for hints in said.values()}
    money = next((c for c in said if not said[c].offset), -1)
    unsigned = [c for c in said if c < money and header[c][0].isdigit()]
    if unsigned and not any((hints.offset or 0) < 0 for hints in said.values()):
        raise Unreadable(
            f"{shown(header[unsigned[0]])} has no sign, and stands before the money. Sign each offset, as in -50bp."
        )
    if len(offsets) < 2 or len(said) > len(offsets):
        return []
    in_rates = [c for c in said if said[c].offset and re.fullmatch(r"[\d.,]+ ?%|\d([.,]\d+)?", header[c])]
    told = re.search("offset|moneyness|relative|atmf? ?\\+", " ".join(columns.table.titles[:3]), re.I)
    if not in_rates or told or _about_the_money(offsets):
        return [Values((c,), hints) for c, hints in said.items()]
    if min(offsets) <= 0:
        raise Unreadable(
            f"{shown(header[in_rates[0]])} could be a strike or an offset from the money. Sign each offset, as in "
            "+50bp, or give absolute strikes a column of their own."
        )
    return [Values((c,), fields=(("strike", f"{(h.offset or 0) * 100:.12g}%"),)) for c, h in said.items()]


def has_merged_expiries(columns: TableColumns, roles: dict[str, int]) -> bool:
    """Whether a long table of vols writes each expiry once, above the rest of its group."""
    if not {"expiry", "tenor"} <= set(roles) or {"instrument", "quote_type"} & set(roles):
        return False
    grid, rows = columns.grid, columns.table.rows
    blank, tenors = grid.kinds[grid.codes[rows, roles["expiry"]]] == Kind.EMPTY, grid.codes[rows, roles["tenor"]]
    # Rates listed below the vols have no expiry either, but no vol follows them.
    return bool(not blank[0] and (blank[:-1] & ~blank[1:]).any() and len(set(tenors.tolist())) < len(tenors))

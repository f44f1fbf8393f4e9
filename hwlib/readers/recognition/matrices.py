"""The layouts that only vols have: a term down, and tenors or strikes across."""

import re
from collections.abc import Collection

import numpy as np

from hwlib.readers.cells import TENOR, Kind, kind_of, parse_number, shown
from hwlib.readers.labels.facts import Facts
from hwlib.readers.labels.vocabulary import meaning, plain, says
from hwlib.readers.options import Unreadable
from hwlib.readers.recognition.columns import Layout, Pick, Table, are_pairs, role_of
from hwlib.readers.recognition.lists import list_of, row_roles, with_descriptions
from hwlib.readers.recognition.orientation import is_turned

_VOL = Facts(instrument="vol")
_ACROSS = re.compile(rf"(?:swap )?({TENOR}|[1-9]\d?(?:[.,]0+)?)(?: swap| tail)?(?:[ _]([a-z]+))?", re.I)


def _axes(labels: list[str]) -> dict[str, str]:
    """For expiry and for tenor, the part of the corner or title that can give its unit."""
    parts = [part for label in labels for part in re.split(r"[/\\|]| x | vs\.? ", label)]
    timed = [part for part in parts if meaning("time_unit", part)]
    of_expiry = [part for part in timed if says("expiry", part)]
    of_tenor = [part for part in timed if says("swap", part) and part not in of_expiry]
    shared = [part for part in timed if part not in of_expiry + of_tenor]
    # Swaps are in years if expiries are, but need not be in months if expiries are.
    implied = [part for part in of_expiry if meaning("time_unit", part) == "years"]
    return {"expiry": [*of_expiry, *shared, ""][0], "tenor": [*of_tenor, *shared, *implied, ""][0]}


def _down(table: Table, before: int) -> int | None:
    """The one column of terms beside a matrix's numbers."""
    if table.terms:
        return table.terms[0] if len(table.terms) == 1 and not are_pairs(table.texts(table.terms[0])) else None
    if {"expiry", "tenor"} <= set(table.roles):
        return None
    start, rates = table.roles.get("start"), (table.flags.instrument or table.around.instrument) not in ("", "vol")
    if start is not None and table.kind[start] == Kind.TENOR and not rates:  # an option's expiry is its swap's start
        return start
    bare = [c for c in table.of_kind(Kind.NUMBER) if c not in table.dated and not parse_number(table.header[c])]
    axes = (min(table.kind), table.roles.get("expiry"), table.roles.get("tenor"))
    return max((c for c in bare if c < before and c in axes), default=None)


def _matrix(table: Table, role: str, down: int, picks: list[Pick]) -> Layout:
    roles = {name: c for name, c in table.roles.items() if c != down and name not in ("tenor", "expiry", "maturity")}
    words = (text for c in table.of_kind(Kind.TEXT, Kind.TENOR) for text in table.block.distinct(c))
    table.keys["skip"] = [text for text in words if says("strike_row", text)]  # a terminal has one under each vol
    return Layout("matrix", with_descriptions(table, roles | {role: down}), picks)


def _tenors_across(table: Table, down: int, header: list[str], across: list[int]) -> dict[str, list[int]]:
    """The columns of each tenor, as `5Y`, or `5Y Bid` and `5Y Ask`. Empty unless nearly all the numbers have one."""
    tenors: dict[str, list[int]] = {}
    others = 0
    for c in across:
        label = _ACROSS.fullmatch(header[c])
        if label and (not label[2] or says("beside_a_tenor", label[2]) or says("not_a_vol", label[2])):
            if not says("not_a_vol", label[2] or ""):
                tenors.setdefault(label[1], []).append(c)
        elif table.kind[c] != Kind.EMPTY and c > min(table.kind):
            others += 1
    one_series = len(tenors) == 1 and plain(header[down]) in ("tenor", "term", "maturity")
    return {} if others or one_series else tenors


def swaption_matrix(table: Table) -> Layout | None:
    """Expiries down and tenors across, or the reverse."""
    header, first = table.header, min(table.kind)
    cornerless = kind_of(header[first]) == table.kind[first] == Kind.TENOR and not header[max(table.kind)]
    if cornerless:  # as R writes it
        header = ["", *header[:-1]]
    labelled = [c for c in table.free if _ACROSS.fullmatch(header[c])]
    if not labelled or (down := _down(table, labelled[0])) is None:
        return None
    across = [c for c in table.free if c != down and (c in table.numeric or c in labelled)]
    if not (tenors := _tenors_across(table, down, header, across)):
        return None
    turned = not cornerless and is_turned(table, down, list(tenors))
    picks = []
    for tenor, members in tenors.items():
        if len(chosen := table.paired(members)) > 1:
            raise Unreadable(f"{' and '.join(map(table.name, members))} could each be the vols. Remove one.")
        picks.append(Pick(chosen[0], _VOL, (("expiry" if turned else "tenor", tenor),)))
    table.axes = _axes([header[down], *table.titles[:1]])
    if turned:
        table.inferred["across"] = "Its labels say that tenor runs down and expiry across."
    return _matrix(table, "tenor" if turned else "expiry", down, picks)


def _about_the_money(strikes: Collection[float]) -> bool:
    """Whether strikes come in opposite pairs, as offsets do and absolute strikes do not."""
    return any(strikes) and all(-strike in strikes for strike in strikes)


def _refuse_ratios(texts: Collection[str]) -> None:
    """Unsigned numbers that lie evenly about 100 may be strikes as a percentage of the forward."""
    numbers = {number.value - 100 for text in texts if text[0].isdigit() and (number := parse_number(text))}
    if len(numbers) == len(set(texts)) and _about_the_money(numbers) and min(numbers) > -100:
        raise Unreadable(
            "its strikes lie about 100, and could be percentages of the forward. If they are, declare "
            'strike_unit = "percent-of-forward".'
        )


def settle_strike_column(table: Table) -> None:
    """Take a column of strikes that lie evenly about 0 for offsets, and refuse strikes that could be either."""
    roles = table.roles
    for c in table.free if not {"strike", "strike_offset"} & set(roles) else ():  # whatever its header
        labels = [text.upper() for text in table.texts(c)[:100]]
        if all(text.startswith("ATM") for text in labels) and any(parse_number(text[3:].strip()) for text in labels):
            roles["strike_offset"] = c
    if "strike_offset" in roles and "bp" not in table.header[roles["strike_offset"]].lower():
        _refuse_ratios([text for text in table.texts(roles["strike_offset"]) if "bp" not in text.lower()])
    if "strike" not in roles or "strike_offset" in roles:
        return
    texts = set(table.texts(roles["strike"]))
    numbers = [number for text in texts if (number := parse_number(text))]
    if _about_the_money({number.value for number in numbers}):
        roles["strike_offset"] = roles.pop("strike")
        table.inferred["columns"] = "Its strikes lie evenly about 0, so they are read as offsets from the money."
        return
    in_bp = table.facts(roles["strike"]).unit == "bp"
    if any(number and (in_bp or number.scale == 1e-4) for number in (parse_number(t) for t in texts if t[0] != "+")):
        raise Unreadable("a strike in bp could be absolute or from the money. Call the column 'offset', or use %.")


def _strikes_across(table: Table, columns: list[int]) -> dict[int, Facts]:
    """The columns whose headers, such as `-50`, `ATM` and `2%`, are a strike or an offset; either is in `offset`."""
    header = table.header
    numbers = {c: number for c in columns if (number := parse_number(header[c]))}
    bare = [abs(number.value) for number in numbers.values() if not number.scale and number.value]
    _refuse_ratios([header[c] for c, number in numbers.items() if not number.scale])
    # The columns share one unit: beside 3 and 4, 5 is a percentage too.
    percent = bool(bare) and max(bare) > 0.15 and (min(bare) < 5 or max(bare) < 10)
    found = {}
    for c in columns:
        if c in numbers:
            scale = numbers[c].scale or (1e-2 if percent else 1e-4 if max(bare, default=0) >= 5 else 1.0)
            found[c] = Facts(offset=round(numbers[c].value * scale, 12) + 0.0)
        elif table.facts(c).offset is not None and not says("not_a_vol", plain(header[c])):
            found[c] = table.facts(c)
    return found if len({(facts.offset, c in numbers) for c, facts in found.items()}) == len(found) else {}


def _strike_picks(table: Table, found: dict[int, Facts], caps: bool) -> list[Pick]:
    """Percentages are absolute strikes unless they are signed or lie about 0. Only those of caps go below 0."""
    header, offsets = table.header, {facts.offset or 0.0 for facts in found.values()}
    rates = {c: n for c in found if (n := parse_number(header[c])) and n.scale != 1e-4 and header[c][0] != "+"}
    in_bp = any(number.value and round(number.value * 1e-4, 12) == found[c].offset for c, number in rates.items())
    signed = any(found[c].offset for c in found if c not in rates)
    relative = says("relative", " ".join(table.titles[:3])) or _about_the_money(offsets) or in_bp or signed
    money = next((c for c in found if not found[c].offset), -1)
    if relative and min(offsets) >= 0 and (unsigned := [c for c in found if c < money and header[c][0].isdigit()]):
        raise Unreadable(f"{table.name(unsigned[0])} has no sign, and is before the money. Sign each, as in -50bp.")
    if relative or not rates:
        return [Pick((c,), facts.over(_VOL)) for c, facts in found.items()]
    if not caps and min(offsets) <= 0:
        raise Unreadable(
            f"{shown(header[min(rates)])} could be a strike or an offset from the money. Sign each offset, as in "
            "+50bp, or give absolute strikes a column of their own."
        )
    table.inferred["across"] = "Its columns are read as absolute strikes."
    return [
        Pick((c,), facts._replace(offset=None).over(_VOL), (("strike", header[c] if c in rates else "ATM"),))
        for c, facts in found.items()
    ]


def smile(table: Table) -> Layout | None:
    """A swaption on each row, and a column for each strike."""
    roles = row_roles(table)
    paired = "expiry" in roles and ("tenor" in roles or are_pairs(table.texts(roles["expiry"])))
    if not paired or table.asked_for(table.numeric) or len(found := _strikes_across(table, table.numeric)) < 2:
        return None
    return list_of(table, roles, _strike_picks(table, found, caps=False))


def _is_about_caps(table: Table) -> bool:
    """By a flag or a label, or by the file's name if the rows are maturities and not expiries."""
    by_name = [table.context.file] if "tenor" in table.roles else []
    return any(facts.option not in ("", "swaption") for facts in (table.flags, table.around, *by_name))


def cap_matrix(table: Table) -> Layout | None:
    """Maturities down and strikes across. Whole numbers across could be tenors, unless a label says caps."""
    numbered = [c for c in table.free if parse_number(table.header[c]) or table.facts(c).offset is not None]
    if not numbered or (down := _down(table, numbered[0])) is None:
        return None
    down = table.roles.get("tenor", table.roles.get("expiry", down))
    found = _strikes_across(table, [c for c in table.numeric if c != down])
    vols = table.around.instrument == "vol" or table.context.file.option or table.options.vol_type
    like_tenors = all(re.fullmatch(r"[1-9]\d?([.,]0+)?", table.header[c]) for c in found)
    at_the_money = any(table.header[c].upper() == "ATM" for c in found)
    if len(found) < 2 or not (_is_about_caps(table) or ((vols or at_the_money) and not like_tenors)):
        return None
    table.keys["by_name"] = like_tenors and not (table.flags.option or table.around.option)
    table.roles.pop("strike", None)  # beside strikes across, it is the ATM cap's
    return _matrix(table, "maturity", down, _strike_picks(table, found, caps=True))


def turned_cap_matrix(table: Table) -> Layout | None:
    """Strikes down and maturities across."""
    across = [c for c in table.free if kind_of(table.header[c]) == Kind.TENOR]
    down = max((c for c in table.kind if across and c < across[0]), default=-1)
    if down < 0 or table.terms or {"expiry", "tenor"} & set(table.roles) or down in table.dated:
        return None
    percent = np.any(table.grid.scales[table.sample[:, down]])
    if not (percent or says("strike_axis", table.header[down]) or _is_about_caps(table)):
        return None
    role = next((role for role, c in table.roles.items() if c == down), role_of(table.header[down]) or "strike")
    return _matrix(table, role, down, [Pick((c,), _VOL, (("tenor", table.header[c]),)) for c in across])

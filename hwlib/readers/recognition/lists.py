"""Tables with a row for each quote."""

import re

from hwlib.readers.cells import PAIR, Kind, kind_of, parse_number, shown
from hwlib.readers.declarations import TERMS
from hwlib.readers.keys import POINTS
from hwlib.readers.labels.axes import tenor_first
from hwlib.readers.labels.dates import contract_month
from hwlib.readers.labels.facts import Facts
from hwlib.readers.labels.vocabulary import plain, says
from hwlib.readers.options import Unreadable
from hwlib.readers.recognition.columns import Layout, Pick, Table, are_pairs, side_of


def row_roles(table: Table) -> dict[str, int]:
    """The roles, with those of the columns that say what a row quotes though no header does."""
    roles, header = dict(table.roles), table.header
    spare = [c for c in table.terms if c in table.free]
    pairs = [c for c in table.of_kind(Kind.TENOR) if PAIR.fullmatch(table.texts(c)[0])]
    if "end" in roles and "start" not in roles:
        spare.append(roles.pop("end"))
    if not {"tenor", "end"} & set(roles) and (pairs or spare):
        if len(spare) == 2 and not pairs and "expiry" not in roles:
            roles["expiry"] = spare[0]
            table.inferred["columns"] = "Of its two columns of tenors, the first is taken for the expiry."
        roles["tenor"] = pairs[0] if pairs else spare[-1]
    if "tenor" in roles and table.kind[roles["tenor"]] != Kind.NUMBER:
        texts = table.texts(roles["tenor"])
        named = table.kind[roles["tenor"]] == Kind.TENOR and all(kind_of(text) != Kind.TENOR for text in texts)
        if named or any(table.lexicon.in_words(text) != text for text in texts):
            roles["name"] = roles.pop("tenor")
        elif not {"expiry", "instrument"} & set(roles) and are_pairs(texts):
            if tenor_first(label := header[roles["tenor"]]):
                raise Unreadable(f"{shown(label)} puts the tenor first. Write the expiry first, or give each a column.")
            roles["expiry"] = roles.pop("tenor")
    return roles


def _says_what_rows_are(stated: list[Facts]) -> bool:
    """Whether any of a column's texts names an index, or all of them a currency, an instrument or a type of vol."""
    every = (all(getattr(facts, name) for facts in stated) for name in ("currency", "instrument", "vol_type"))
    return any(facts.curve or facts.float_tenor for facts in stated) or (bool(stated) and any(every))


def with_descriptions(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """The roles, and the columns of words that may say more about a row: its ticker, its index, its side."""
    found = []
    for c in set(table.of_kind(Kind.TEXT, Kind.TENOR)) - set(roles.values()):
        texts = table.block.distinct(c)
        if len(texts) >= 5000 or says("conventions", table.header[c]) or says("collateral", table.header[c]):
            continue  # a name that is new on every row numbers it
        described = says("description", plain(table.header[c])) or (not table.header[c] and table.kind[c] == Kind.TEXT)
        if described or _says_what_rows_are([table.lexicon.facts(text) for text in texts[:500] if text]):
            found.append(c)
    return roles | {f"description{i + 1}" if i else "description": c for i, c in enumerate(sorted(found))}


def _candidates(table: Table, numeric: list[int]) -> list[int]:
    """The columns that could be the quotes: those that are asked for, else those whose headers are likeliest."""
    header = table.header
    if asked_for := table.asked_for(numeric):
        return asked_for
    filled = [c for c in numeric if table.kind[c] != Kind.EMPTY] or numeric
    headed = [c for c in filled if header[c]]
    named = [c for c in headed if not says("not_a_value", re.sub(r"\((?!t ?-).*?\)", "", header[c], flags=re.I))]
    if not named and len(headed) == 1 and says("not_a_value", header[headed[0]]) != "unnamed":
        table.warnings.append(f"Its quotes are taken from {table.name(headed[0])}, for want of another column.")
    likely = [c for c in named if says("value", header[c]) or side_of(header[c]) or any(table.facts(c))]
    return likely or named or headed or filled


def _best_of(table: Table, rivals: list[tuple[int, ...]], futures: bool) -> tuple[int, ...]:
    """Of columns about one curve, the discount factors need no convention, and futures are quoted by price."""
    if len(rivals) == 1:
        return rivals[0]
    factors = [columns for columns in rivals if table.facts(columns[0]).instrument == "discount_factor"]
    prices = [columns for columns in rivals if futures and says("price", table.header[columns[0]])]
    vols = [columns for columns in rivals if table.facts(columns[0]).instrument == "vol"]
    beside_vols = all(says("not_a_vol", plain(table.header[columns[0]])) for columns in rivals if columns not in vols)
    if len(best := factors or prices or (vols if beside_vols else [])) == 1:
        table.inferred["value"] = f"{table.name(best[0][0])} is taken for the quotes; --column picks another."
        return best[0]
    names = ["/".join(map(table.name, columns)) for columns in rivals[:8]]
    raise Unreadable(f"{' and '.join(names)} could each be the quotes. Give --column with the one to use.")


def value_picks(table: Table, roles: dict[str, int]) -> list[Pick]:
    """One column of quotes, or one for each curve, date, strike or type of vol that the headers tell apart."""
    free = [c for c in table.free if c not in roles.values()]
    numeric = [c for c in table.numeric if c in free] or [c for c in free if says("value", table.header[c])]
    facts = {c: table.facts(c) for c in numeric}
    candidates = _candidates(table, numeric)
    struck = [c for c in candidates if parse_number(table.header[c])]
    if "expiry" in roles and len(struck) > 1:
        raise Unreadable(
            "the numbers across it are not the strikes of swaptions with an expiry and a tenor. If they are those of "
            "caps, give --instrument cap."
        )
    if "expiry" in roles and struck:
        facts[struck[0]] = table.lexicon.facts(f"offset {table.header[struck[0]]}")
    groups: dict[object, list[int]] = {}
    for c in candidates:
        groups.setdefault((facts[c].rate, facts[c].date, facts[c].offset, facts[c].vol_type), []).append(c)
    if not groups:
        raise Unreadable("the table has no column of numbers.")
    if ("", "", None, "") in groups:  # a column that says nothing could be about the same as any other
        groups = {"": sorted(c for rivals in groups.values() for c in rivals)}
    terms = table.texts(roles.get("name", roles.get("tenor", 0)))
    futures = all(contract_month(table.lexicon.terms(text).get("tenor", "")) for text in terms[:50])
    best = [_best_of(table, table.paired(rivals), futures) for rivals in groups.values()]
    return [Pick(columns, facts[columns[0]]) for columns in best]


def _has_merged_expiries(table: Table, roles: dict[str, int]) -> bool:
    """Whether a long table of vols writes each expiry once, above the rest of its group."""
    if not {"expiry", "tenor"} <= set(roles) or {"instrument", "quote_type"} & set(roles):
        return False
    blank, tenors = table.block.kinds(roles["expiry"]) == Kind.EMPTY, table.block.codes(roles["tenor"])
    # Rates listed below the vols have no expiry either, but no vol follows them.
    return bool(not blank[0] and (blank[:-1] & ~blank[1:]).any() and len(set(tenors.tolist())) < len(tenors))


def list_of(table: Table, roles: dict[str, int], picks: list[Pick]) -> Layout:
    """Of a tenor and a maturity date, a point on a curve goes by the date and any other quote by the tenor."""
    if "maturity" in roles and {"tenor", "name", "expiry"} & set(roles):
        point = (table.flags.instrument or picks[0].facts.over(table.around).instrument) in POINTS
        unused = ("tenor", "tenor_unit", "name") if point else ("maturity",)
        roles = {role: c for role, c in roles.items() if role not in unused}
    if _has_merged_expiries(table, roles):
        table.infer("fill_down", ["expiry"], "A blank expiry is taken to be the one above it.")
    return Layout("list", with_descriptions(table, roles), picks)


def quote_list(table: Table) -> Layout | None:
    """A tenor, a maturity, an expiry or a name on each row."""
    roles = row_roles(table)
    return list_of(table, roles, value_picks(table, roles)) if TERMS & set(roles) else None


def list_by_time(table: Table) -> Layout | None:
    """Days or year fractions in place of tenors."""
    names = {c: plain(table.header[c]) for c in table.numeric}
    times = [c for c, name in names.items() if says("time", name) or says("year_fraction", name)]
    if not times:
        return None
    roles = table.roles | {"tenor": times[0]}
    return list_of(table, roles, value_picks(table, roles | {f"time {c}": c for c in times}))


def _titled_terms(table: Table) -> dict[str, str]:
    """The tenor in the nearest title, or else in a vendor's code further up."""
    coded = (title for title in table.titles if table.lexicon.in_words(title) != title)
    return next(filter(None, map(table.lexicon.terms, (*table.titles[:1], *coded))), {})


def single_series(table: Table) -> Layout | None:
    """A date and a value: fixings, or the history of the one tenor that the title names."""
    said: list[Facts] = [table.flags, *map(table.facts, table.numeric), table.around, table.context.file]
    fixings = next(filter(None, (facts.instrument for facts in said)), "") == "fixing"
    terms = {} if fixings else _titled_terms(table)
    if "date" not in table.roles or not (fixings or terms):
        return None
    picks = [pick._replace(cells=tuple(terms.items())) for pick in value_picks(table, table.roles)]
    return Layout("history", table.roles, picks)

"""What a table's columns are quotes of, by the evidence in order: flag, header, title, sheet, and last the file's name.

The name can raise a doubt, or agree with what the table shows. Where it alone changes a quote, the run warns.
"""

import re
from math import inf

from hwlib.readers.cells import Kind, parse_number, shown
from hwlib.readers.declarations import FIXED, TERMS
from hwlib.readers.keys import OPTIONS, POINTS, tenor_of
from hwlib.readers.labels.facts import Facts
from hwlib.readers.labels.lexicon import implied_period, unsigned_strike
from hwlib.readers.labels.vocabulary import meanings, plain, says, spaced
from hwlib.readers.options import Unreadable
from hwlib.readers.recognition.columns import Pick, Table, are_pairs, role_of
from hwlib.readers.recognition.errors import Contradiction, OtherSubject
from hwlib.readers.records.row_keys import ONE_TERM
from hwlib.readers.records.table import Written

_STRIKES = {"strike", "strike_offset"}
_NOT_SWAPS = ("not_rates", "not_par_rates", "tenor_basis")
_LABELS = {"instrument", "currency", "curve", "float_tenor", "quote_type", "shift", "unit", *_STRIKES}


def row_labels(table: Table) -> list[str]:
    """The different texts by which rows say what they are."""
    roles = [role for role in table.roles if role in ("instrument", "quote_type", "name") or "description" in role]
    return [text for role in roles for text in table.block.distinct(table.roles[role])[:500]]


def _are_swaptions(table: Table, pick: Pick, facts: Facts) -> bool:
    """Whether quotes have an expiry and a tenor. Of vols, `1x10` gives both in years; of rates it is a FRA."""
    if {"expiry", "tenor"} <= {*table.roles, *dict(pick.cells)}:
        return True
    if {"start", "tenor"} <= set(table.roles) and facts.instrument == "vol":  # or caps that start forward
        option = table.flags.option or facts.option or table.context.file.option
        if option == "swaption" or not (option or _STRIKES & set(table.roles)):
            return True
    column = table.roles.get("expiry", table.roles.get("tenor") if facts.instrument == "vol" else None)
    texts = [] if column is None else table.texts(column)
    return are_pairs(texts) or any(re.fullmatch(r"\d+ ?x ?\d+", text, re.I) for text in texts[:1])


def _swaptions(table: Table, facts: Facts) -> Facts:
    option = table.flags.option if table.flags.option == "swaption" else facts.option or table.context.file.option
    if option not in ("", "swaption"):
        raise OtherSubject(
            f"it is labelled {shown(option)}, but has an expiry and a tenor, as swaptions do. If it does hold "
            "swaptions, or caps by strike, give --instrument swaption or --instrument cap."
        )
    rates_too = "expiry" in table.roles and len(table.texts(table.roles["expiry"])) < len(table.sample)
    return facts if rates_too and not facts.instrument else facts._replace(instrument="vol", option="swaption")


def _caps(table: Table, pick: Pick, facts: Facts) -> Facts:
    """Vols with one term are those of caps, if a label says so, or their strikes or the file's name bear it out."""
    option, named = table.flags.option or facts.option, table.context.file.option
    struck = _STRIKES & {*table.roles, *dict(pick.cells)} or table.shape == "matrix"
    by_expiry = any(role_of(table.header[c]) == "expiry" for c in table.roles.values())
    if not option and named != "swaption" and (named or (struck and not by_expiry)):
        option = named or "cap"
        table.keys["by_name"] = table.keys.get("by_name") or option != "cap" or not struck or by_expiry
        table.inferred["instrument"] = "Its vols have a maturity and no swap, so they are read as flat cap vols."
    if option == "caplet":
        raise OtherSubject("it is labelled as caplet vols. If they are flat vols of whole caps, give --instrument cap.")
    if option in ("", "swaption"):
        raise Unreadable(ONE_TERM.format("these vols have one term"))
    return facts._replace(instrument="vol", option=option)


def _are_vols(table: Table, pick: Pick, facts: Facts) -> bool:
    own, header, file = pick.facts, table.header[pick.columns[0]], table.context.file
    if own.instrument == "vol" or own.vol_type or (own.option and not own.instrument):
        return table.flags.instrument in ("", "vol") or table.shape == "matrix" or bool(own.vol_type)
    if says("rate", header) or facts.instrument not in ("", "vol") or table.flags.instrument not in ("", "vol"):
        return False
    strikes = {text.upper() for role in _STRIKES & set(table.roles) for text in table.texts(table.roles[role])}
    struck = strikes - {"ATM"} or (strikes and table.options.vol_type)  # a par swap is at the money too
    if facts.instrument or (facts.option and facts.vol_type) or struck or "expiry" in table.roles:
        return True
    named = file.instrument == "vol" or file.option or facts.option
    if table.flags.instrument or (named and (table.options.vol_type or table.options.vol_unit) and not own.curve):
        return bool(named or not own.curve)
    if named and not (says("curve_file", table.file) or ("quote" in table.file and not file.option)):
        raise Unreadable("its name suggests vols, but its table does not. Give --instrument cap or --instrument swap.")
    return False


def _by_name(table: Table, pick: Pick, facts: Facts) -> Facts:
    """The instrument in the file's name, where nothing else gives one and the table bears it out."""
    named = table.context.file.instrument
    if named == "zero_rate" and not (facts.compounding or table.options.compounding):
        raise Unreadable(
            "its name suggests zero rates, but its table does not say what its rates are. Give --instrument swap, or "
            "--instrument zero_rate with --compounding."
        )
    values = table.grid.values[table.sample[:, pick.columns[0]]]
    low, high = (70, 105) if named.endswith("future") else (0.02, 1.3) if named == "discount_factor" else (-inf, inf)
    if named in ("", "vol") or ((values < low) | (values > high)).any():
        return facts
    table.keys["by_name"] = True
    table.inferred["instrument"] = f"Its name says {named.replace('_', ' ')}, and its table fits that."
    return facts._replace(instrument=named)


def _rates(table: Table, pick: Pick, facts: Facts, beside: set[str], rows_say: bool) -> Facts:
    facts = facts._replace(option="", instrument="" if facts.instrument == "vol" else facts.instrument)
    if table.flags.instrument == "vol":  # that flag is for another table
        return facts._replace(instrument=facts.instrument or "par")
    if table.flags.instrument or facts.instrument:
        return facts
    if "zero_rate" in beside:
        table.inferred["instrument"] = "Beside a column of zero rates, these are par rates."
        return facts._replace(instrument="par")
    if not (rows_say and table.context.file.instrument in POINTS):
        facts = _by_name(table, pick, facts)
    if table.options.compounding and not (facts.instrument or rows_say or facts.compounding == "continuous"):
        raise Unreadable(
            "--compounding is for zero rates, and nothing says what these rates are. "
            "Give --instrument zero_rate or --instrument swap."
        )
    return facts


def _with_implied_period(table: Table, pick: Pick, facts: Facts) -> Facts:
    """A lone 3M in a label is the tenor of the index, where the quotes have tenors of their own and name no other."""
    named = facts.instrument or table.context.file.instrument
    own_tenors = TERMS & set(table.roles) or len(table.picks) > 1
    if facts.float_tenor or named not in ("", "par", "swap", "vol", *POINTS) or not own_tenors:
        return facts
    header = table.header[pick.columns[0]] if table.shape == "list" else ""
    corner = table.block.corner if facts.instrument == "vol" or not table.block.corner_heads_numbers else ""
    if label := next(filter(implied_period, (header, corner, *table.titles[:3], table.grid.name, table.file)), ""):
        period = implied_period(label)
        table.inferred["float_tenor"] = (
            f"The {period} in {shown(label)} is taken for its index's tenor, unless --curve or --float-tenor is given."
        )
        return facts._replace(float_tenor=tenor_of(period))
    return facts


def settle_facts(table: Table) -> None:
    """Give each column of quotes all its facts."""
    used = {c for pick in table.picks for c in pick.columns}
    beside = {table.facts(c).instrument for c in table.numeric if c not in used}
    rows = [table.lexicon.facts(text) for text in row_labels(table)]
    rows_say = {facts.option or facts.instrument for facts in rows} - {"", "vol"}
    around = table.around
    if around.instrument in POINTS and (around.instrument in beside or rows_say - set(POINTS)):
        around = around._replace(instrument="")  # it is about another column, or what is made from the rows
    for i, pick in enumerate(table.picks):
        facts = _with_implied_period(table, pick, pick.facts.over(around))
        if "maturity" in table.roles and not facts.instrument:  # dates under Deposits or Swaps
            facts = facts._replace(instrument=table.facts(table.roles["maturity"]).instrument)
        if _are_swaptions(table, pick, facts):
            facts = _swaptions(table, facts)
        elif not rows_say & {*OPTIONS, "cap/floor"}:
            vols = _are_vols(table, pick, facts)
            facts = _caps(table, pick, facts) if vols else _rates(table, pick, facts, beside, bool(rows_say))
        if facts.instrument == "vol" and not facts.vol_type and plain(table.header[pick.columns[0]]) == "price":
            facts = facts if says("vol", *table.titles) else facts._replace(vol_type="premium")
        if table.options.vol_type and "quote_type" not in table.roles and (facts.instrument == "vol" or rows_say):
            facts = facts.over(Facts(vol_type=table.options.vol_type))
        table.picks[i] = pick._replace(facts=facts)


def _object_to_vols(table: Table, texts: list[str]) -> None:
    roles, options, around = table.roles, table.options, table.around
    if (other := says("not_vols", *texts)) and not (options.instrument or says("vol_or_premium", *texts)):
        raise OtherSubject(f"it is labelled {shown(other)}. If it does hold vols, give --instrument swaption.")
    by_name = "" if says("vol_or_premium", *texts, table.file) else says("not_vols", table.file)
    if (other := says("other_vols", *texts, table.file) or by_name) and not options.instrument:
        table.warnings.append(
            f"It is labelled {other!r}, but is taken for the implied vols of plain options; --instrument confirms that."
        )
    if table.context.file.side == "straddle" and table.picks[0].facts.vol_type in ("premium", "forward-premium"):
        raise Unreadable("its name suggests straddles, but its table does not. Give --vol-type straddle-premium.")
    shifts = {table.lexicon.facts(text).shift for text in table.block.footers}
    if shifts - {None, around.shift} and options.shift is None:
        raise Unreadable("its title and its footer give different shifts. Give --shift.")
    if "expiry" in roles and (ends := roles.get("tenor")) is not None:
        one_end = says("co_terminal", *texts) and len(set(table.texts(ends))) == 1
        if one_end or says("final_maturity", table.header[ends]):
            raise Unreadable(f"{table.name(ends)} holds the swaps' ends. Declare it as end, in place of tenor.")
    struck = _STRIKES & {*roles, *dict(table.picks[-1].cells)}
    if not (struck or any(pick.facts.offset != around.offset for pick in table.picks)):
        _object_to_strike(table, [*texts, table.file])


def _object_to_strike(table: Table, texts: list[str]) -> None:
    """Vols with no strike of their own are at the money, or at the offset of their title."""
    if table.options.strike_offset_bp is not None:
        return
    offset, words = table.around.offset, " ".join(map(spaced, texts))
    hints = [] if offset else re.findall(r"\batmf? ?\d\d+ ?bps?\b", words)
    if offset is None:
        hints += map(unsigned_strike, texts)
        hints += re.findall(r"^(?:[257]5|[1-4]?[05]0) ?(?:bps?)?$", table.grid.name.lower())
    if away := next(filter(None, hints), ""):
        raise Unreadable(
            f"its label {shown(away)} suggests vols away from the money, but not how far or which way. "
            "Write ATM+50bp or ATM-50bp in its title, or give --strike-offset-bp."
        )
    if offset:
        table.inferred["strike_offset_bp"] = f"By its title or name, its vols are {offset * 1e4:+g} bp from the money."
    table.warnings += [
        f"Its footer says {shown(text)}, but its vols are not read as at that strike; --strike-offset-bp says which."
        for text in table.block.footers
        if "atm" in text.lower() and table.lexicon.facts(text).offset not in (0, offset)
    ]
    table.warnings += [
        f"Its vols are read as at the money. If {table.name(c)} gives their strikes, call it Offset or Strike."
        for c in table.free
        if says("perhaps_a_strike", re.sub(r" ?\(.*\)", "", table.header[c]))
    ]


def _object_to_rates(table: Table, texts: list[str]) -> None:
    if table.flags.instrument:
        return
    on_a_grid = table.shape == "history" and all(parse_number(dict(p.cells).get("tenor", "")) for p in table.picks)
    if other := says("not_rates", *texts) or (on_a_grid and says("forward_curve", *texts)):
        raise OtherSubject(f"it is labelled {shown(other)}. If it does hold rates, give --instrument swap.")
    texts = texts + [words[0] for c in table.free if len(words := list(set(table.texts(c)))) == 1]
    about = [*texts, *table.titles[3:10], *table.block.footers, *row_labels(table), table.file]
    unsaid = table.keys.get("by_name") or not any(pick.facts.instrument for pick in table.picks)
    by_name = unsaid and next(filter(None, (says(kind, table.file) for kind in _NOT_SWAPS)), "")
    if other := says("government", *about) or says("not_par_rates", *texts) or by_name:
        table.doubt = f"It is labelled {other!r}, but is taken for par swap rates; --instrument swap confirms that."


def _doubt_blanks(table: Table) -> None:
    """Labels that each stand alone above blank cells were merged over those rows, as a rule."""
    for role in sorted(_LABELS & set(table.roles)):
        blank = table.block.kinds(table.roles[role]) == Kind.EMPTY
        if not blank[0] and blank[-1] and (blank[:-1] | blank[1:]).all():
            table.warnings.append(
                f"The blank cells under {table.name(table.roles[role])} are read as saying nothing. If each means the "
                f'one above it, declare fill_down = ["{role}"].'
            )


def raise_objections(table: Table) -> None:
    """Refuse a table whose labels say that it is not what its shape suggests. It would be a silent misread."""
    names = table.block.distinct(table.roles["name"])[:500] if "name" in table.roles else []
    texts = [*names, table.grid.name, *table.titles[:3], *(table.header[pick.columns[0]] for pick in table.picks)]
    if "expiry" in table.roles or any(pick.facts.instrument == "vol" for pick in table.picks):
        _object_to_vols(table, texts)
    else:
        _object_to_rates(table, texts)
    _doubt_blanks(table)


def doubt_the_type(table: Table, inferred: str) -> None:
    """A file's name gives no type of vol, but it stops the numbers from giving another."""
    named = meanings("vol_type", table.file) or (table.lexicon.facts(table.file).vol_type,)
    if any(named) and not any(name.removeprefix("shifted-") == inferred for name in named):
        raise Unreadable(f"its name says {named[0]}, but its numbers look {inferred}. Give --vol-type and --vol-unit.")


def doubt_the_keys(table: Table, written: Written) -> None:
    """What shows only once the rows are read: a title about none of them, or premiums that name no side."""
    title, indices = table.context.title, written.keys.indices
    if indices and all(map(title.contradicts, indices)) and not table.flags.rate:
        raise Contradiction(
            f"its title says {title.rate}, but its headers or rows say {min(indices).rate}. Correct one of them, "
            "or declare which holds."
        )
    kinds = {(key.instrument, key.quote_type) for family in written.families for key in family.keys.values()}
    premiums = kinds & {("swaption", "premium"), ("swaption", "forward-premium")} and table.shape not in FIXED
    if premiums and not any(f.side for f in (table.picks[0].facts, *map(table.lexicon.facts, row_labels(table)))):
        paid = "at spot" if ("swaption", "premium") in kinds else "at expiry"
        text = f"Its premiums are taken to be those of one side, not straddles, paid {paid}."
        if table.options.vol_type:
            table.inferred["vol_type"] = text
        else:
            table.warnings.append(f"{text} --vol-type premium confirms that, and straddle-premium halves the vols.")
    if table.doubt and any(instrument in ("", "swap", "ois") for instrument, _ in kinds):
        table.warnings.append(table.doubt)

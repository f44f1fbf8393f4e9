"""The usual slips in a day's quotes: duplicates that disagree, and values that cannot be what they claim."""

import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator

from hwlib.readers.cells import years
from hwlib.readers.days.selection import Quote
from hwlib.readers.keys import CAPS, FUTURES, OPTIONS, RATES, Key
from hwlib.readers.options import MAX_NORMAL_VOL
from hwlib.readers.records.ledger import Note, grouped
from hwlib.text import plural

Problem = tuple[Quote, str]


def _maturity(quote: Quote) -> float:
    key = quote.key
    return years(key.tenor) + (years(key.start) if key.start[:1].isdigit() else 0.0)


def _curves(quotes: list[Quote]) -> Iterable[list[Quote]]:
    """Each curve's rates, one list per kind that should lie on a smooth line."""
    rates = (q for q in quotes if q.key.instrument in RATES and not q.reason and "-" not in q.key.tenor)
    lines = grouped(((q.key.curve or q.origin.file, q.key.float_tenor, q.key.instrument == "fra"), q) for q in rates)
    return lines.values()


def _in_line(candidates: list[Quote], quotes: list[Quote], contested: set[int]) -> Quote | None:
    """The one candidate within 25 bp of its curve's nearest sure quote, if all others are 100 bp away."""
    first = candidates[0]
    if first.key.instrument not in RATES:
        return None
    sure = [q for line in _curves(quotes) for q in line if q.key.curve == first.key.curve and id(q) not in contested]
    if not sure:
        return None
    anchor = min(sure, key=lambda q: abs(_maturity(q) - _maturity(first))).value
    best, *others = sorted(candidates, key=lambda q: abs(q.value - anchor))
    clear = all(abs(q.value - anchor) > 0.01 for q in others if q.value != best.value)
    return best if clear and abs(best.value - anchor) < 0.0025 else None


def _agree(quotes: list[Quote]) -> bool:
    """To the digits that two sheets of one workbook may differ by."""
    return all(math.isclose(quote.value, quotes[0].value, rel_tol=1e-7) for quote in quotes)


def _settle_duplicates(quotes: list[Quote]) -> tuple[list[Problem], list[Note]]:
    """Leave out repeats. Of quotes that disagree keep the one that an option picks; otherwise report them."""
    used = [q for q in quotes if not q.reason]
    # A market's caps are all on its index, whether or not they give its tenor.
    names = [(q.key._replace(float_tenor="") if q.key.instrument in CAPS else q.key).contract for q in used]
    groups = grouped(zip(names, used, strict=True)) if len(set(names)) < len(names) else {}
    repeated = [sorted(group, key=lambda q: q.origin.rank) for group in groups.values() if len(group) > 1]
    contested = {id(q) for group in repeated if not _agree(group) for q in group}
    problems, chosen = [], []
    for group in repeated:
        kept: Quote | None = group[0]
        if id(group[0]) in contested:
            rule = next((q.origin.options.duplicates for q in group[::-1] if q.origin.options.duplicates), None)
            if rule:
                kept = group[0 if rule == "first" else -1]
            elif kept := _in_line(group, quotes, contested) if all(q.origin.ore for q in group) else None:
                chosen.append(kept)  # ORE's keys cannot tell some curves apart, so its files do repeat them
            else:
                other = next(q for q in group if q.value != group[0].value)
                clash = f"{other.key.label} is {other.value:.10g} here and {group[0].value:.10g} at {group[0].place}"
                cure = "Remove one, or give --duplicates first or --duplicates last."
                if other.origin.file == group[0].origin.file and not other.origin.ore:
                    cure += " Or declare which tables to read, or the rows to keep under only"
                    cure += '; or, of bids and asks, two_way = "rows".'
                problems.append((other, f"{clash}. {cure}"))
        for quote in group:
            if quote is not (keep := kept or group[0]):
                quote.reason = f"it {'repeats' if _agree([keep, quote]) else 'gives way to'} {keep.place}"
    if not chosen:
        return problems, []
    listed = ", ".join(f"{q.key.label} in row {q.row}" for q in chosen[:8])
    text = (
        f"{chosen[0].origin.file} gives {len(chosen)} quotes twice, once in line with their curve and once over 100 bp "
        f"from it. Those in line are used: {listed}. --duplicates first or last overrides that."
    )
    return problems, [Note(text, warning=True)]


def _out_of_range(key: Key, value: float) -> str:
    if key.instrument in OPTIONS:
        if value <= 0:
            return f"{key.label} is {value:g}; a vol or a premium is positive. Write N/A if there is no quote."
        if (vol_type := key.quote_type) == "normal":
            if not 1e-5 <= value <= MAX_NORMAL_VOL:
                form, limit = (".2g", "under 0.1") if value < 1e-5 else (",.0f", "above 1,000")
                return f"{key.label} is {value * 1e4:{form}} bp; a normal vol {limit} bp is refused. Is the unit right?"
        elif value > (1 if vol_type.endswith("premium") else 20):
            return f"the {vol_type} quote for {key.label} is {value:,.0%}. Is the unit right?"
        elif vol_type == "shifted-lognormal" and not (key.shift is not None and 0 <= key.shift <= 0.2):
            return "a shifted lognormal vol needs a shift from 0 to 0.2. Give --shift as a decimal, such as 0.02."
        if (strike := key.strike_offset or key.strike) and abs(strike) > 0.5:
            return f'the strike of {key.label} is over 50%. Is it "percent-of-forward"? Then declare strike_unit.'
    elif key.instrument in FUTURES:
        return "" if 70 < value < 105 else f"the {key.label} is {value:g}, which is not a futures price such as 96.3."
    elif key.instrument == "discount_factor":
        return "" if 0 < value < 2 else f"the {key.label} is {value:g}, which is not a discount factor."
    elif key.instrument == "fx_spot":
        return "" if 0 < value < 1e6 else f"the {key.label} is {value:g}, which is not an exchange rate."
    elif not -0.1 < value < 0.3:
        if price := next((value * k for k in (1, 100) if 85 < value * k < 102), None):
            return (
                f"the {key.label} is {price:g}, which looks like a futures price among rates. "
                "Give it the instrument 'future'."
            )
        return f"the {key.label} is {value:,.2%}; a rate outside -10% to 30% is refused. Is the unit right?"
    elif key.instrument == "zero_rate" and not key.quote_type:
        return "zero rates need their compounding. Give --compounding continuous, annual, semiannual or simple."
    return ""


def _tenfold(value: float, near: list[float], *, agree: float, least: float) -> float | None:
    """The neighbours' level, if they agree with each other and `value` is far from all of them."""
    if len(near) < 2 or min(near) <= 0:
        return None
    level = statistics.median(near)
    close = [v for v in near if 1 / agree < v / level < agree]
    far = value > least * level or 0 < value < level / least
    return level if far and 2 * len(close) > len(near) else None


def _spread_out(quotes: list[Quote]) -> bool:
    """Whether any value could be far from another. As a rule none is, and there is no need to look for it."""
    values = [q.value for q in quotes]
    return bool(values) and max(values) >= 4 * min(values)


def _slipped_rates(quotes: list[Quote]) -> Iterator[Problem]:
    for line in filter(_spread_out, _curves(quotes) if _spread_out(quotes) else ()):
        line.sort(key=_maturity)
        values = [q.value for q in line]
        for i, (quote, value) in enumerate(zip(line, values, strict=True)):
            inside = 0 < i < len(line) - 1
            near = [values[i - 1], values[i + 1]] if inside else values[1:3] if i == 0 else values[-3:-1]
            if min(abs(value - v) for v in near or [value]) < 0.005:
                continue
            sign = -1 if near[0] < 0 else 1
            lost = value == 0 or (inside and sign * value < 0)  # a blank as 0, or a lost sign
            size = 1e-9 if lost and abs(near[0]) > 0.005 else sign * value
            agree, least = (1.4, 5) if inside or lost else (1.12, 7)
            if level := _tenfold(size, [sign * v for v in near], agree=agree, least=least):
                found = f"the {quote.key.label} is {value:.4%}, and its neighbours are near {sign * level:.2%}."
                yield quote, f"{found} {'Correct it, or write N/A.' if lost else 'Is a decimal point misplaced?'}"


def _neighbours(points: Iterable[tuple[object, float, Quote]]) -> defaultdict[int, list[float]]:
    """For each quote, by its `id`, the values next to it. Each point is a line, a place on that, and a quote."""
    near = defaultdict(list)
    for line in grouped((name, (place, quote)) for name, place, quote in points).values():
        for (_, a), (_, b) in itertools.pairwise(sorted(line, key=lambda point: point[0])):
            near[id(a)].append(b.value)
            near[id(b)].append(a.value)
    return near


def _in_its_matrix(vols: list[Quote]) -> Iterator[tuple[object, float, Quote]]:
    for quote in vols:
        key = quote.key
        yield ("down", key.instrument, key.slice, key.tenor), years(key.start or "0D"), quote
        yield ("across", key.instrument, key.slice, key.start), years(key.tenor), quote


def _in_its_smile(vols: list[Quote]) -> Iterator[tuple[object, float, Quote]]:
    for quote in vols:
        key = quote.key
        if key.instrument in CAPS:
            yield (key.underlying, key.quote_type, key.strike is None), key.strike or key.strike_offset or 0.0, quote


def _worth_a_look(quotes: list[Quote]) -> list[Quote]:
    """The vols of the swaptions' matrices, and of the caps of each type, in which some value is far from another."""
    if not _spread_out(quotes):
        return []
    vols = [q for q in quotes if not q.key.quote_type.endswith("premium")]
    names = [(q.key.instrument, q.key.quote_type if q.key.instrument in CAPS else q.key.slice) for q in vols]
    spread = {name for name, group in grouped(zip(names, vols, strict=True)).items() if _spread_out(group)}
    return [quote for name, quote in zip(names, vols, strict=True) if name in spread]


def _slipped_vols(quotes: list[Quote]) -> Iterator[Problem]:
    """A cap has only two neighbours at its own strike, so those at the next strikes are asked too."""
    vols = _worth_a_look(quotes)
    in_matrix, in_smile = _neighbours(_in_its_matrix(vols)), _neighbours(_in_its_smile(vols))
    for quote in vols:
        normal, own, beside = quote.key.quote_type == "normal", in_matrix[id(quote)], in_smile[id(quote)]
        agree, least = (1.6, 5) if normal else (1.25, 8)
        level = _tenfold(quote.value, own, agree=agree, least=least)
        if beside and not level:
            level = _tenfold(quote.value, own + beside, agree=agree, least=least)
        if level and (normal or level < 0.6):  # a lognormal vol soars, rightly, where the forward nears zero
            scale, unit = (1e4, " bp") if normal else (100, "%")
            found = f"{quote.key.label} is {quote.value * scale:,.1f}{unit}, and its neighbours are near"
            yield quote, f"{found} {level * scale:.1f}{unit}. Is a decimal point misplaced?"


def _find_slips(quotes: list[Quote], currency: str) -> tuple[list[Problem], list[Note]]:
    """Every used quote that is out of range or about ten times off its neighbours, and doubtful units."""
    problems = [(q, text) for q in quotes if not q.reason and (text := _out_of_range(q.key, q.value))]
    wrong = {id(q) for q, _ in problems}
    rest = [q for q in quotes if not q.reason and not (wrong and id(q) in wrong)]
    rates = [q for q in rest if q.key.instrument in RATES]
    problems += [*_slipped_rates(rates), *_slipped_vols([q for q in rest if q.key.instrument in OPTIONS])]
    doubts = {q.origin: q for q in rates[::-1] if q.origin.cautions.small_rates}
    if currency not in ("JPY", "CHF"):
        return problems + [(q, origin.cautions.small_rates) for origin, q in doubts.items()], []
    # Only in these two have whole curves been under 0.1%.
    highest = 0.025 if any(q.value < 0 for q in rates) else 0.045
    high = [q for q in rates if q.origin.cautions.rate_unit_inferred and q.value > highest]
    problems += [(q, f"a {currency} rate of {q.value:.2%} is unlikely. Give --rate-unit.") for q in high[:1]]
    return problems, [Note(f"{origin.file}: {origin.cautions.small_rates}", warning=True) for origin in doubts]


def screen(quotes: list[Quote], currency: str) -> tuple[list[Problem], list[Note]]:
    """A day's slips and doubts. Beside swaptions, which a run uses first, a cap that is in doubt is only left out."""
    clashes, notes = _settle_duplicates(quotes)
    slips, doubts = _find_slips(quotes, currency)
    problems, notes = clashes + slips, notes + doubts
    of_caps = [(quote, text) for quote, text in problems if quote.key.instrument in CAPS]
    if not of_caps or not any(q.key.instrument == "swaption" and not q.reason for q in quotes):
        return problems, notes
    doubted = {quote.key.contract for quote, _ in of_caps}
    for quote in quotes:
        if not quote.reason and quote.key.contract in doubted:
            quote.reason = "it disagrees with another quote, or is out of range"
    text = f"{of_caps[0][0].place}: {plural(len(doubted), 'cap quote')} cannot be used. Of the first: {of_caps[0][1]}"
    others = [(quote, why) for quote, why in problems if quote.key.instrument not in CAPS]
    return others, [*notes, Note(text, warning=True)]

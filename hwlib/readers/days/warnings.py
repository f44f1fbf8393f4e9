"""What the tables in use show against their quotes, for one market on one day."""

import datetime as dt
from collections.abc import Collection

from hwlib.markets import Market
from hwlib.readers.cells import essence, shown, years
from hwlib.readers.days.matching import match
from hwlib.readers.days.preferences import NOT_ASKED_FOR
from hwlib.readers.days.selection import Quote
from hwlib.readers.keys import OPTIONS, Key
from hwlib.readers.labels.facts import Facts
from hwlib.readers.labels.lexicon import index_of
from hwlib.readers.labels.vocabulary import meaning
from hwlib.readers.records.cautions import FREQUENCIES
from hwlib.readers.records.ledger import Note, Origin
from hwlib.text import first_of


def _odd_conventions(stated: set[str], market: Market, instrument: str) -> list[str]:
    """Those of `stated` by which the market does not read this instrument."""
    if instrument == "discount_factor" or not stated:
        return []
    if instrument == "zero_rate":
        return sorted(stated - {"ACT/365F", "semiannual", "continuous"})
    own = {count.replace("30E", "30") for m in market.curve_markets for count in (m.fixed_day_count, m.float_day_count)}
    periods = {FREQUENCIES.get(str(tenor)) for tenor in (market.fixed_frequency, market.float_tenor)}
    return sorted(stated - own - periods)


def _is_like_a_fra(key: Key, market: Market) -> bool:
    """Whether a swap is under two years, and no whole number of its floating periods."""
    period = years(key.float_tenor or str(market.float_tenor)) if key.instrument == "swap" else 0
    return bool(period and years(key.tenor) < 2 and round(years(key.tenor) / period, 6) % 1)


def _is_foreign(named: Facts, market: Market) -> bool:
    """Whether a label names a rate that is on none of a market's curves."""
    for curve in market.curve_markets:
        own = Facts(curve.currency, index_of(curve.name), str(curve.float_tenor))
        if named.curve in (curve.name, *curve.proxies) or not named.contradicts(own):
            return False
    return True


def _of_table(quotes: list[Quote], market: Market | None, date: dt.date | None) -> list[str]:
    quote, cautions, texts = quotes[-1], quotes[0].origin.cautions, []
    decided = (key for key, alone in cautions.by_name if match(key, market, date) != match(alone, market, date))
    if market and (key := next(decided, None)):
        texts.append(
            f"Only its name makes it a table of {key.instrument.replace('_', ' ')} quotes. "
            "Give --instrument, or declare the table, to confirm that."
        )
    if market and cautions.may_hold_fras and (odd := [q.key.tenor for q in quotes if _is_like_a_fra(q.key, market)]):
        texts.append(
            f"Its {first_of(odd, 4)} quotes are read as swaps, but look like FRAs that are listed by their ends. "
            f'If so, declare fras_to = "{max(odd, key=years)}", or the end of the last; if not, fras_to = "1M".'
        )
    texts += [
        f"It says {text}, but is used for {market.name}. "
        f"To confirm that, declare it with {named.rate!r} among its labels."
        for text, named in cautions.mentions
        if market and _is_foreign(named, market)
    ]
    texts += [text for text, after, before in cautions.dated if date and after < date < before]
    if market and (odd := _odd_conventions(set(cautions.conventions), market, quote.key.instrument)):
        texts.append(f"It says {' and '.join(odd)}, but is read with the conventions of {market.name}, unconverted.")
    return texts


def _is_term_swap(quote: Quote) -> bool:
    key = quote.key
    term = key.float_tenor not in ("", "1D") or "IBOR" in key.curve or meaning("term_index", key.curve)
    return key.instrument in ("", "swap") and bool(term)


def _on_which_rate(quotes: list[Quote], market: Market) -> list[str]:
    """A lognormal vol is relative to its forward, so it gives a wrong normal vol on the forward of another rate."""
    vols = (q for q in quotes if q.unnamed and "lognormal" in q.key.quote_type and q.key.instrument in OPTIONS)
    vol = next((q for q in vols if not q.reason), None)
    swap = next(filter(_is_term_swap, quotes), None) if vol else None
    if not (vol and swap):
        return []
    return [
        f"{vol.origin.place()}: Its lognormal vols name no index, and are applied to the forwards of {market.name}. "
        f"But the files hold term-rate swaps too ({swap.place}), and if the vols are on those, the normal vols are "
        "wrong by the ratio of the forwards. Name the vols' index, or use normal vols."
    ]


def _of_smiles(quotes: list[Quote]) -> list[str]:
    """No smile is so steep that most of it is under a third of its ATM vols. ORE's count only where they are used."""
    away = (q for q in quotes if q.key.strike_offset and not q.key.quote_type.endswith("premium"))
    wings = [q for q in away if not q.reason or (q.reason == NOT_ASKED_FOR and not q.origin.ore)]
    money = {q.key.underlying: q.value for q in quotes if q.key.strike_offset == 0 and not q.reason} if wings else {}
    low = [q for q in wings if q.key.underlying in money and q.value < money[q.key.underlying] / 3]
    text = "Its smile is far below its ATM vols. If it is quoted as spreads, declare over_atm = true."
    return [f"{low[0].origin.place()}: {text}"] if 2 * len(low) > len(wings) else []


def _of_the_column_flag(origins: Collection[Origin]) -> list[str]:
    """`--column` serves all the files, so only one that no declared table has is a mistake."""
    asked = {origin.options.column for origin in origins}
    if not all(origin.declared for origin in origins):
        return []
    read = {essence(str(name)) for origin in origins if origin.declaration for name in origin.declaration.names}
    return [
        f"No table has the column {shown(column)} of --column, so the declared ones are read."
        for column in sorted(filter(None, asked))
        if essence(column) not in read
    ]


def warnings(
    quotes: list[Quote], tables: dict[Origin, list[Quote]], market: Market | None, date: dt.date | None
) -> list[Note]:
    """`tables` has the quotes that are used, by their origin."""
    texts = [f"{origin.place()}: {text}" for origin, own in tables.items() for text in _of_table(own, market, date)]
    texts += _on_which_rate(quotes, market) if market and market.overnight else []
    return [Note(text, warning=True) for text in texts + _of_smiles(quotes) + _of_the_column_flag(tables)]

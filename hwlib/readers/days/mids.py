"""Quotes that are declared to come twice, as a bid and an ask in rows or tables of their own."""

import numpy as np

from hwlib.readers.days.selection import Quote
from hwlib.readers.keys import OPTIONS
from hwlib.readers.records.ledger import grouped
from hwlib.readers.records.table import ONE_SIDED, TOO_WIDE
from hwlib.readers.records.units import rounded

OTHER_SIDE = "it is one side of a quote, and the other holds their mid"


def _too_far_apart(first: Quote, second: Quote) -> bool:
    """Rates near zero may differ by much of their size, but not by 50 bp."""
    gap = abs(first.value - second.value)
    return gap > 0.6 * max(abs(first.value), abs(second.value)) and (gap > 0.005 or first.key.instrument in OPTIONS)


def take_mids(quotes: list[Quote]) -> list[tuple[Quote, str]]:
    """Give the first of each pair the mid, and leave out the second. Returns those that make no pair, with why."""
    problems = []
    for first, *others in grouped((q.key, q) for q in quotes if q.origin.in_pairs and not q.reason).values():
        if not others:
            first.reason = ONE_SIDED
        elif len(others) > 1:
            text = f"{first.key.label} is given {len(others) + 1} times. Declare only its bid and its ask, under only."
            problems.append((others[-1], text))
        elif _too_far_apart(first, others[0]):
            problems.append((first, TOO_WIDE))
        else:
            first.value = float(rounded(np.asarray((first.value + others[0].value) / 2)))
        for quote in others:
            quote.reason = OTHER_SIDE
    return problems

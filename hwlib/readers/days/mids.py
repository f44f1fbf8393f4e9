"""Quotes that are declared to come twice, as a bid and an ask in rows or tables of their own."""

import numpy as np

from hwlib.readers.days.selection import Quote, grouped
from hwlib.readers.records.table import ONE_SIDED, TOO_WIDE, are_too_wide
from hwlib.readers.records.units import rounded

OTHER_SIDE = "it is one side of a quote, and the other holds their mid"


def take_mids(quotes: list[Quote]) -> list[tuple[Quote, str]]:
    """Give the first of each pair the mid, and leave out the second. Returns those that make no pair, with why."""
    sides = grouped((q.key, q) for q in quotes if q.origin.in_pairs and not q.reason)
    problems, pairs = [], []
    for first, *others in sides.values():
        if not others:
            first.reason = ONE_SIDED
        elif len(others) == 1:
            pairs.append((first, others[0]))
        else:
            text = f"{first.key.label} is given {len(others) + 1} times. Declare only its bid and its ask, under only."
            problems.append((others[-1], text))
        for quote in others:
            quote.reason = OTHER_SIDE
    for same_kind in grouped((first.key.instrument, (first, second)) for first, second in pairs).values():
        bids, asks = np.array([(first.value, second.value) for first, second in same_kind]).T
        mids = rounded((bids + asks) / 2).tolist()
        for (quote, _), mid, wide in zip(same_kind, mids, are_too_wide(bids, asks), strict=True):
            quote.value = mid
            if wide:
                problems.append((quote, TOO_WIDE))
    return problems

"""`hwcal check`: quotes as hwcal understands them."""

import sys
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hwcal.cli.flags import Config, Date, Files, Markets, Reading, stated
from hwcal.cli.output import complain
from hwlib.errors import InputError

if TYPE_CHECKING:
    from hwlib.readers import Selection

_MOST_NOTES = 60


def _notes(selections: Sequence["Selection"]) -> list[str]:
    """Each note once, warnings first, and each reason for not using quotes with the first of them."""
    notes = dict.fromkeys(note for selection in selections for note in selection.notes)
    unused = [quote for selection in selections for quote in selection.quotes if quote.reason]
    counts, firsts = Counter(quote.reason for quote in unused), {quote.reason: quote for quote in unused[::-1]}
    lines = [f"warning: {note.text}" for note in notes if note.warning]
    lines += [f"note: {note.text}" for note in notes if not note.warning]
    for reason, count in counts.items():
        more = f" (and {count - 1:,} more)" if count > 1 else ""
        lines.append(f"note: {firsts[reason].place}: {firsts[reason].key.label} is not used: {reason}{more}")
    if len(lines) > _MOST_NOTES:
        lines[_MOST_NOTES:] = [f"note: ... and {len(lines) - _MOST_NOTES:,} more; give --date to see one day's."]
    return lines


def check(
    *files: Files, market: Markets = None, date: Date = None, config: Config = None, reading: Reading = None
) -> int:
    """Read and validate quotes, and print them as understood, in hwcal's own CSV layout.

    Notes go to standard error. With no date, every date is checked.
    """
    from hwcal.jobs.plan import Plan
    from hwlib.readers import to_csv
    from hwlib.readers.days.problems import joined

    plan, selections, errors = Plan(files, market, None, config, stated(reading)), [], []
    for one in list[Any](plan.markets([date], required=False)) or [None]:
        quotes = plan.quotes(one, [date])[0]
        excluded = plan.settings.calibration(one.name).vols.exclude if one else ()
        for day in [date] if date else list[Any](quotes.dates(one)) or [None]:
            try:
                selections.append(quotes.select(one, day, excluded=excluded))
            except InputError as error:
                errors.append(error)
    if errors:
        raise joined(errors)
    for line in _notes(selections):
        complain(line)
    sys.stdout.write(to_csv(sorted(selections, key=lambda selection: str(selection.date))))
    return 0

"""`hwcal check`: quotes as hwcal understands them."""

import sys
from collections import Counter
from typing import Any

from hwcal.cli.flags import Config, Date, Files, Markets, Reading, stated
from hwcal.cli.output import complain
from hwlib.errors import InputError


def check(
    *files: Files, market: Markets = None, date: Date = None, config: Config = None, reading: Reading = None
) -> int:
    """Read and validate quotes, and print them as understood, in hwcal's own CSV layout.

    Notes go to standard error. With no date, every date is checked.
    """
    from hwcal.jobs.plan import Plan
    from hwlib.readers import to_csv

    plan, selections = Plan(files, market, None, config, stated(reading)), []
    notes, problems = dict[str, str](), dict[str, None]()
    unused: Counter[str] = Counter()
    for one in list[Any](plan.markets([date], required=False)) or [None]:
        quotes = plan.quotes(one, [date])[0]
        for day in [date] if date else list[Any](quotes.dates(one)) or [None]:
            try:
                selection = quotes.select(
                    one, day, excluded=plan.settings.calibration(one.name).vols.exclude if one else ()
                )
            except InputError as error:
                problems.update(dict.fromkeys(str(error).splitlines()))
                continue
            for quote in (quote for quote in selection.quotes if quote.reason):
                unused[quote.reason] += 1
                notes.setdefault(quote.reason, f"note: {quote.place}: {quote.key.label} is not used: {quote.reason}")
            notes.update(
                {note.text: f"{'warning' if note.warning else 'note'}: {note.text}" for note in selection.notes}
            )
            selections.append(selection)
    if problems:
        raise InputError(
            "\n".join([*problems][:200] + [f"... and {len(problems) - 200:,} more."] * (len(problems) > 200))
        )
    lines = [text + (f" (and {unused[key] - 1:,} more)" if unused[key] > 1 else "") for key, text in notes.items()]
    for line in lines[:60] + [f"note: ... and {len(lines) - 60:,} more; give --date to see one day's."] * (
        len(lines) > 60
    ):
        complain(line)
    sys.stdout.write(to_csv(sorted(selections, key=lambda selection: str(selection.date))))
    return 0

"""A market's latest model need not be its latest day's."""

from hwlib.store.runs import Run
from hwlib.store.store import Store


def later_day_warning(store: Store, run: Run) -> str:
    """For one who asked for the latest and was given `run`: why a later day is not served, or an empty text."""
    dates = store.dates(run.market)
    if not dates or dates[-1] <= run.date:
        return ""
    day = store.day(run.market, dates[-1])
    if day.current:
        why = "has no vols"
    elif day.runs:
        why = f"is {day.standing(day.runs[-1])}"
    else:
        why = "failed"
    return f"This is the {run.market} run of {run.date}, because that of {day.date} {why}."

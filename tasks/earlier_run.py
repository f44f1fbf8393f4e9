"""Whether the store already has the run that a job would make, or a run on the same quotes."""

import math
from collections.abc import Sequence

from hwcal.tasks.job import Job, code, settings_digest, stored_settings_digests
from hwlib.columns import Columns, as_columns, rows_of
from hwlib.store import Run, Store

_IDENTITY = ("curve", "instrument", "start", "tenor", "strike_offset", "strike", "quote_type", "shift")


def _quotes(table: Columns, without: Sequence[str], smiles: bool) -> tuple[dict[str, float], set[tuple[str, float]]]:
    """The values of a table's used quotes by instrument, and all of its quotes."""
    used, every = {}, set()
    for *instrument, value, is_used in rows_of(table, (*_IDENTITY, "value", "used")):
        _, kind, _, _, offset, *_ = instrument
        if kind in without or math.isnan(value):
            continue
        key = repr(instrument)  # as text, since NaN is not equal to itself
        every.add((key, value))
        if is_used:
            used[key] = value
        elif smiles and kind == "swaption" and offset != 0:
            used.setdefault(key, value)
    return used, every


def same_quotes(run: Run, quotes: Columns, *, smiles: bool = True) -> bool:
    """Whether a stored run was made from these quotes.

    Which quotes are used depends on settings and on code too, so each side's used ones need only be among the other's.
    With `smiles`, vols away from the money count as used, since a trade's own calibration reads them.
    """
    unread = ("cap", "floor") if run.manifest["format_version"] == 1 else ()
    old_used, old_all = _quotes(as_columns(run.table("quotes")), unread, smiles)
    new_used, new_all = _quotes(quotes, unread, smiles)
    chosen_alike = all(new_used.get(key, value) == value for key, value in old_used.items())
    return chosen_alike and old_used.items() <= new_all and new_used.items() <= old_all


def earlier_run(job: Job, run_id: str, quotes: Columns) -> Run | None:
    """The stored run that makes this job needless. A rerun is always computed."""
    if job.repeats:
        return None
    day = Store(job.store).day(job.market.name, job.date).whole()
    if job.any_code:
        settings = settings_digest(job.market, job.calibration)
        for run in reversed(day.runs):
            if run.run_id == run_id:
                return run
            # Under this code the id has settled it, and knows more: a doubt that a flag has removed, for one.
            other_code = run.manifest["code"] != code()
            if other_code and settings in stored_settings_digests(run.manifest) and same_quotes(run, quotes):
                return run
    return day.get(run_id)

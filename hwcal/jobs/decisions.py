"""A person's decisions: approving a run, withdrawing one, and choosing a rerun."""

import datetime as dt
import getpass
import os
from typing import Literal

from hwcal.jobs.review import review_days
from hwcal.jobs.run_names import find_run, split_name
from hwlib.errors import InputError
from hwlib.store import Run
from hwlib.store.days import StoredDay
from hwlib.store.writer import StoreWriter


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return f"user {os.getuid()}"


def run_to_decide(store: StoreWriter, name: str | None, market: str | None = None, date: dt.date | None = None) -> Run:
    """By market, or market and date, it is the run that waits for an approval if there is one."""
    if meant := split_name(store, name, market, date):
        day = store.day(meant[0], meant[1]) if meant[1] else store.newest_day(meant[0])
        if day and day.runs and day.runs[-1].held:
            return day.runs[-1]
    return find_run(store, name, market, date)


def record_decision(
    store: StoreWriter, run: Run, kind: Literal["approved", "rerun", "withdrawn"], why: str, who: str | None
) -> StoredDay:
    """Log a decision, and review the days that it bears on. Returns the run's day."""
    store.log(store.day(run.market, run.date).whole(), kind, run.run_id, who=who or login_name(), why=why)
    day = review_days(store, run.market, [run.date])[run.date]
    store.refresh_index(run.market)
    return day


def decide(store: StoreWriter, run: Run, kind: Literal["approved", "withdrawn"], why: str, who: str | None) -> str:
    """Approve or withdraw a run, and say what its day now serves."""
    if not why.strip():
        raise InputError("A decision needs its reason. Give --why TEXT.")
    if run.status == "rejected":
        raise InputError(
            f"Run {run.run_id} was rejected, so it is never served. To accept its quotes, change the limit that it "
            f"broke: hwcal rerun {run.run_id} --set checks.NAME.reject=LIMIT."
        )
    store.check_format()
    if kind == "approved" and (damage := store.verify([run], inputs=False)):
        raise InputError(f"Run {run.run_id} cannot be approved. {damage[0]}")
    day = record_decision(store, run, kind, why.strip(), who)
    decided = day.get(run.run_id)
    assert decided is not None
    return f"Run {run.run_id} of {run.market} on {run.date}: {day.explain(decided)}"

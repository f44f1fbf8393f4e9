"""A person's decisions: approving a run, withdrawing one, and choosing a rerun."""

import getpass
import os
from typing import Literal

from hwcal.jobs.review import review_days
from hwcal.tasks.job import stored_settings_digests
from hwlib.errors import InputError, StoreError, StoreUnavailable
from hwlib.store import Run
from hwlib.store.days import StoredDay
from hwlib.store.writer import StoreWriter


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return f"user {os.getuid()}"


def record_decision(
    store: StoreWriter, run: Run, kind: Literal["approved", "rerun", "withdrawn"], why: str, who: str | None
) -> StoredDay:
    """Log a decision, and review the days that it bears on. Returns the run's day."""
    store.log(store.day(run.market, run.date).whole(), kind, run.run_id, who=who or login_name(), why=why)
    day = review_days(store, run.market, [run.date])[run.date]
    store.refresh_index(run.market)
    return day


def _same_quotes(one: Run, other: Run) -> bool:
    from hwcal.tasks.earlier_run import same_quotes
    from hwlib.columns import as_columns

    older, newer = sorted((one, other), key=lambda run: run.manifest["format_version"])
    try:
        return same_quotes(older, as_columns(newer.table("quotes")), smiles=False)
    except StoreUnavailable:
        raise
    except StoreError:  # damage is a reason to withdraw a run, and must not prevent it
        return False


def _withdraw_twins(store: StoreWriter, day: StoredDay, run: Run, why: str, who: str | None) -> StoredDay:
    """An earlier release's run of the same quotes and settings is the same model, and must not take its place."""
    while (twin := day.current) and not twin.decision and _same_quotes(twin, run):
        if stored_settings_digests(twin.manifest).isdisjoint(stored_settings_digests(run.manifest)):
            break
        day = record_decision(
            store, twin, "withdrawn", f"{why.rstrip('.')} (run {run.run_id}, of the same quotes)", who
        )
    return day


def decide(store: StoreWriter, run: Run, kind: Literal["approved", "withdrawn"], why: str, who: str | None) -> str:
    """Approve or withdraw a run, and say what its day now serves."""
    if not why.strip():
        raise InputError("A decision needs its reason. Give --why TEXT.")
    if run.status == "rejected" and kind == "approved":
        raise InputError(
            f"Run {run.run_id} was rejected, so it is never served. To accept its quotes, change the limit that it "
            f"broke: hwcal rerun {run.run_id} --set checks.NAME.reject=LIMIT."
        )
    store.check_format()
    if kind == "approved" and (damage := store.verify([run], inputs=False)):
        raise InputError(f"Run {run.run_id} cannot be approved. {damage[0]}")
    day = record_decision(store, run, kind, why.strip(), who)
    advice = ""
    if kind == "withdrawn":
        day = _withdraw_twins(store, day, run, why.strip(), who)
        if day.current and _same_quotes(day.current, run):
            advice = " That run has the same quotes: if they are at fault, withdraw it too."
    decided = day.get(run.run_id)
    assert decided is not None
    return f"Run {run.run_id} of {run.market} on {run.date}: {day.explain(decided)}{advice}"

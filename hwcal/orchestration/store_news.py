"""Telling the server what has changed in the store, whoever changed it and whether or not Prefect was there.

A memo in the store has what was last announced. If it is lost, events are repeated and none is missed.
"""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence

from hwcal.orchestration import runtime  # noqa: F401  # isort: skip
from prefect import get_client
from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate
from prefect.client.schemas.filters import ArtifactFilter, ArtifactFilterKey
from prefect.client.schemas.sorting import ArtifactSort
from prefect.logging import get_logger

from hwcal.jobs import status
from hwcal.jobs.outcomes import Outcome
from hwcal.orchestration.artifacts import markdown_table
from hwcal.orchestration.events import emit
from hwcal.schemas.settings import Settings
from hwlib.store.days import StoredDay
from hwlib.store.writer import StoreWriter
from hwlib.text import first_of

_STATUS_KEY = "hwcal-status"
_MOST_EVENTS = 50


def _announce_change(day: StoredDay, previous: str | None) -> None:
    run = day.current
    message = f"Run {run.run_id} is in force." if run else "No run is in force."
    before = day.get(previous or "")
    if before and before.withdrawn:
        message += f" Run {previous} was {before.decision}."
    if run and run.decision:
        message += f" Run {run.run_id} was {run.decision}."
    payload = {"market": day.market, "date": str(day.date), "previous_run_id": previous, "message": message}
    facts = {"run_id": run and run.run_id, "alpha": run and run.alpha, "suspect": run.suspect if run else ""}
    emit("model.changed", day.market, day.date, payload | facts)


def _announce_changes(store: StoreWriter, market: str, days: Sequence[StoredDay]) -> None:
    """Emit `hwcal.model.changed` for each day whose run in force is not the one last announced."""
    told = store.memo(f"in-force-{market}")
    # A day that only format 1 has touched is as it always was, and no news.
    untouched = {
        day.date for day in days if all(r.manifest["format_version"] == 1 and not r.decision for r in day.runs)
    }
    now = {str(day.date): day.current and day.current.run_id for day in days}
    changed = [
        day
        for day in days
        if now[str(day.date)] != told.get(str(day.date)) and (str(day.date) in told or day.date not in untouched)
    ]
    first_fills = [day for day in changed if not told.get(str(day.date))]
    if len(first_fills) > _MOST_EVENTS:  # a long backfill is one piece of news
        dates = [str(day.date) for day in first_fills[:-1]]
        message = f"{len(dates):,} days from {dates[0]} to {dates[-1]} have their first run in force."
        emit("model.changed", market, None, {"market": market, "dates": dates, "message": message})
        changed = [day for day in changed if day is first_fills[-1] or told.get(str(day.date))]
    for day in changed:
        _announce_change(day, told.get(str(day.date)))
    if now != told:
        store.put_memo(f"in-force-{market}", now)


def _announce_second_thoughts(store: StoreWriter, market: str, days: Sequence[StoredDay]) -> None:
    """Emit `hwcal.run.suspect` or `.held` for a run that was clear at first, and is doubted since another day came."""
    doubted = [
        Outcome.of_run(day, run, run.suspect)
        for day in days
        for run in day.runs
        if run.suspect and any(record.kind == "clear" for record in run.records)
    ]
    if doubted := [each for each in doubted if each.suspect and each.standing in ("current", "held")]:
        told = store.memo(f"doubted-{market}")
        if new := [outcome for outcome in doubted if outcome.run_id not in told]:
            for outcome in new:
                emit(f"run.{outcome.verdict}", market, outcome.date, outcome.as_json() | {"message": outcome.suspect})
            store.put_memo(f"doubted-{market}", told | {str(outcome.run_id): True for outcome in new})


def announce_missing(store: StoreWriter, market: str, dates: Collection[dt.date]) -> None:
    """Emit `hwcal.run.missing`, once, for the days that are due and that nothing is working on."""
    told = store.memo(f"missing-{market}")
    if new := sorted(str(date) for date in dates if str(date) not in told):
        message = f"{market} has no run for {first_of(new[::-1], 5)}, and no files to make one from."
        emit("run.missing", market, new[-1], {"market": market, "date": new[-1], "dates": new, "message": message})
        store.put_memo(f"missing-{market}", told | dict.fromkeys(new, True))


def _publish_status(store: StoreWriter, settings: Settings, days: Mapping[str, Sequence[StoredDay]]) -> None:
    """Keep one artifact with what `hwcal status` says."""
    statuses = [status.market_status(settings, market, days[market]) for market in days]
    tables = [rows for rows in (status.model_rows(statuses), status.trouble_rows(statuses)) if len(rows) > 1]
    text = "\n\n".join([f"## {status.verdict(statuses)}", *(markdown_table(rows[0], rows[1:]) for rows in tables)])
    with get_client(sync_client=True) as client:
        ours = ArtifactFilter(key=ArtifactFilterKey(any_=[_STATUS_KEY]))
        found = client.read_artifacts(artifact_filter=ours, sort=ArtifactSort.CREATED_DESC, limit=1)
        if not found:
            client.create_artifact(
                ArtifactCreate(key=_STATUS_KEY, type="markdown", data=text, description=store.location)
            )
        elif found[0].data != text:
            client.update_artifact(found[0].id, ArtifactUpdate(data=text, description=store.location))


def publish_days(store: StoreWriter, settings: Settings, days: Mapping[str, Sequence[StoredDay]]) -> None:
    """Announce what is new in all of each market's days, and bring the status up to date."""
    for market in days:
        _announce_changes(store, market, days[market])
        _announce_second_thoughts(store, market, days[market])
    _publish_status(store, settings, days)


def publish_news(location: str, settings: Settings) -> None:
    """For the end of a flow. Its work is stored by now, so a failure here is logged, and is made good next time."""
    try:
        store = StoreWriter(location)
        if store.markets():
            publish_days(store, settings, {name: store.days(name) for name in status.markets_of(store, settings)})
    except Exception as error:
        get_logger("flow_runs").warning("The store's status could not be published: %s", error)

"""The watch: it notices what no run can report, because the run died or never started."""

import datetime as dt
import os
import socket
import threading
from collections.abc import Callable, Sequence

from hwlib.urls import redact

from hwcal.orchestration.runtime import TAG  # isort: skip
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import FlowRun, StateType
from prefect.client.schemas.filters import FlowRunFilter
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings
from prefect.states import Crashed

from hwcal.jobs.lost_days import LostDays
from hwcal.jobs.plan import Plan
from hwcal.jobs.review import review_days, unreviewed
from hwcal.jobs.status import markets_of
from hwcal.orchestration.events import emit
from hwcal.orchestration.store_news import announce_missing, publish_days
from hwlib.markets import Market
from hwlib.store.days import StoredDay
from hwlib.store.writer import StoreWriter

_UNDER_WAY = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
_HEARTBEATS_MISSED = 3
_TIME_TO_REVIEW = dt.timedelta(minutes=10)
_RETRIED_FOR = dt.timedelta(14)  # after the first look, which goes back to the beginning


def _our_runs(client: SyncPrefectClient, states: Sequence[StateType]) -> list[FlowRun]:
    wanted = FlowRunFilter.model_validate({"tags": {"all_": [TAG]}, "state": {"type": {"any_": states}}})
    return client.read_flow_runs(flow_run_filter=wanted)


def _process_is_gone(run: FlowRun) -> bool:
    host, _, pid = (run.infrastructure_pid or "").rpartition(":")
    if host != socket.gethostname() or not pid.isdigit():
        return False
    try:
        os.kill(int(pid), 0)  # no signal is sent
    except ProcessLookupError:
        return True
    except PermissionError:
        pass
    return False


def _fell_silent(client: SyncPrefectClient, run: FlowRun, now: dt.datetime) -> bool:
    seconds = get_current_settings().flows.heartbeat_frequency
    if not (seconds and run.state):
        return False
    since = now - dt.timedelta(seconds=_HEARTBEATS_MISSED * seconds)
    if run.state.timestamp > since:
        return False
    heard = {"resource": {"id": [f"prefect.flow-run.{run.id}"]}, "occurred": {"since": since.isoformat()}}
    return not client.request("POST", "/events/filter", json={"filter": heard, "limit": 1}).json()["events"]


def _bury_dead_runs(client: SyncPrefectClient, now: dt.datetime) -> None:
    """Prefect leaves a killed run `Running` for ever."""
    for run in _our_runs(client, _UNDER_WAY):
        if _process_is_gone(run) or _fell_silent(client, run, now):
            state = client.read_flow_run(run.id).state  # it may have ended since it was listed
            if state and not state.is_final():
                message = f"The flow run {run.name} was killed: its process is gone, or has stopped reporting."
                client.set_flow_run_state(run.id, Crashed(message=message), force=True)
                market = ", ".join(run.parameters.get("markets") or ["all"])
                emit("run.crashed", market, None, {"flow_run_id": str(run.id), "market": market, "message": message})


def _left_unreviewed(day: StoredDay, now: dt.datetime) -> bool:
    """A job that is killed between storing and reviewing leaves such a day."""
    stored = [run.manifest["created_at"] for run in day.runs if run.manifest["format_version"] > 1]
    return bool(stored) and unreviewed(day) and now - dt.datetime.fromisoformat(max(stored)) > _TIME_TO_REVIEW


class Watch:
    """A lost day is started once for each `attempt` and each version of its files."""

    def __init__(self, markets: list[str] | None, store: str | None, config: str | None, attempt: str) -> None:
        self._arguments, self._attempt = (None, markets, store, config), attempt
        self._lost, self._first_look = LostDays(), True

    def _catch_up(
        self, client: SyncPrefectClient, plan: Plan, market: Market, days: Sequence[StoredDay], now: dt.datetime
    ) -> None:
        try:
            deployment = client.read_deployment_by_name(f"end-of-day/{market.name}")
        except ObjectNotFound:
            return
        if deployment.paused or not any(schedule.active for schedule in deployment.schedules):
            return
        busy = set()
        for run in _our_runs(client, [StateType.SCHEDULED, *_UNDER_WAY]):
            if run.deployment_id == deployment.id and run.expected_start_time:
                busy.add(str(run.parameters.get("date") or plan.local_date(market, run.expected_start_time)))
        first = min([*(day.date for day in days[:1]), plan.local_date(market, deployment.created or now)])
        if not self._first_look:
            first = max(first, now.date() - _RETRIED_FOR)
        ready, missing = self._lost.find(plan, market, days, first, now, busy)
        for date, digest in ready.items():
            key = f"catch-up {date} {digest[:16]} {self._attempt}"
            client.create_flow_run_from_deployment(deployment.id, parameters={"date": str(date)}, idempotency_key=key)
        announce_missing(StoreWriter(plan.store), market.name, missing)

    def look(self) -> float:
        """Look once. Returns the seconds until the next look."""
        plan, now = Plan(*self._arguments), dt.datetime.now(dt.UTC)
        store = StoreWriter(plan.store)
        with get_client(sync_client=True) as client:
            _bury_dead_runs(client, now)
            days = {market: store.indexed_days(market) for market in markets_of(store, plan.settings)}
            for market in days:
                left = [day.date for day in days[market] if _left_unreviewed(day, now)]
                reviewed = review_days(store, market, left)
                days[market] = [reviewed.get(day.date, day) for day in days[market]]
            for scheduled in [] if plan.on_sample else plan.markets():
                self._catch_up(client, plan, scheduled, days.get(scheduled.name, []), now)
        publish_days(store, plan.settings, days)
        self._first_look = False
        return plan.settings.schedule.watch_seconds

    def keep(self, stop: threading.Event, complain: Callable[[str], None]) -> None:
        """Look until told to stop. A look that fails is announced once, and the next is made all the same."""
        seconds, last_problem = 60.0, ""
        while not stop.is_set():
            try:
                seconds, last_problem = self.look(), ""
            except Exception as error:
                problem = f"The watch for lost days failed: {error}"
                if problem != last_problem and not stop.is_set():
                    complain(problem)
                    emit("run.failed", "all", None, {"message": redact(problem)})
                last_problem = problem
            stop.wait(seconds)

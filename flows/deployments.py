"""The deployments of the flows."""

from pathlib import Path
from typing import Any

from hwcal.flows.decisions import approve, withdraw
from hwcal.flows.watch import watch

from hwcal.orchestration import runtime  # isort: skip
from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from hwcal.flows.backfill import backfill
from hwcal.flows.end_of_day import end_of_day
from hwcal.flows.rerun import rerun
from hwcal.jobs.plan import Plan
from hwcal.tasks.job import code
from hwlib.errors import InputError
from hwlib.store import Store
from hwlib.urls import redact


def _deployment(flow: Flow[..., Any], name: str, parameters: dict[str, Any], **options: Any) -> RunnerDeployment:
    deployment = RunnerDeployment.from_flow(
        flow,
        name,
        parameters=parameters,
        tags=[runtime.TAG],
        version=code()["version"],
        entrypoint_type=EntrypointType.MODULE_PATH,
        **options,
    )
    deployment.entrypoint = f"hwcal.{flow.fn.__name__}"  # the name that every release keeps
    return deployment


def make_deployments(
    config: str | None, store: str | None, markets: list[str] | None, pool: str | None
) -> list[RunnerDeployment]:
    """One scheduled end-of-day deployment for each market, and those that a person starts."""
    plan = Plan(None, markets, store, config)
    if store and redact(store) != store:
        raise InputError(
            "A deployment's parameters are stored on the server. Put the store's credentials in the environment."
        )
    path = None if plan.on_sample else str(Path(config or "hwcal.toml").absolute())
    if redact(plan.store) == plan.store:
        store = Store(plan.store).location
    shared = {"config": path, "store": store}
    deployments = []
    for market in plan.markets():
        plan.settings.calibration(market.name)
        cron, zone = plan.settings.timing(market.name)
        try:
            schedules = [Cron(cron, timezone=zone)] if cron else []
        except ValueError as error:
            raise InputError(f"The cron of {market.name}, {cron!r}, is not valid: {error}") from None
        deployments.append(
            _deployment(
                end_of_day, market.name, {"markets": [market.name], **shared}, schedules=schedules, work_pool_name=pool
            )
        )
    if pool:
        every = [Cron("*/10 * * * *")]
        deployments.append(
            _deployment(watch, "watch", {"markets": markets, **shared}, schedules=every, work_pool_name=pool)
        )
    return [
        *deployments,
        _deployment(approve, "approve", shared, work_pool_name=pool),
        _deployment(withdraw, "withdraw", shared, work_pool_name=pool),
        _deployment(backfill, "backfill", shared, work_pool_name=pool),
        # A rerun's config changes its settings, so it gets one only if the store cannot be found otherwise.
        _deployment(rerun, "rerun", {"store": store} if store else shared, work_pool_name=pool),
    ]

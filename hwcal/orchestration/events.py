"""The events that automations act on."""

from hwcal.orchestration import runtime  # noqa: F401  # isort: skip
from prefect import get_run_logger
from prefect.events import emit_event
from prefect.runtime import flow_run

from hwcal.jobs.outcomes import Outcome


def announce(outcome: Outcome) -> None:
    """Log an outcome, and emit `hwcal.run.STATUS` for automations to act on."""
    level = 40 if outcome.exit_code else 30 if outcome.status in ("warning", "skipped") else 20
    get_run_logger().log(level, "%s", outcome.summary or f"{outcome.name} {outcome.status}: {outcome.message}")
    emit_event(
        f"hwcal.run.{outcome.status}",
        resource={"prefect.resource.id": f"hwcal.market.{outcome.market}", "prefect.resource.name": outcome.name},
        payload=outcome.as_json() | {"message": outcome.message, "flow_run_id": flow_run.id},
    )

"""How outcomes reach Prefect: as logs, as events that automations act on, and as a flow run's final state."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from hwcal.orchestration import runtime  # noqa: F401  # isort: skip
from prefect import get_run_logger
from prefect.events import emit_event
from prefect.runtime import flow_run
from prefect.states import Completed

from hwcal.jobs.outcomes import VERDICTS, Outcome, RunsFailed
from hwlib.text import first_of


def emit(event: str, market: str, date: object, payload: dict[str, Any]) -> None:
    resource = {
        "prefect.resource.id": f"hwcal.market.{market}",
        "prefect.resource.name": f"{market} {date or ''}".strip(),
    }
    emit_event(f"hwcal.{event}", resource=resource, payload={"flow_run_id": flow_run.id, **payload})


def announce(outcome: Outcome) -> None:
    """Log an outcome, and emit `hwcal.run.VERDICT`."""
    level = 40 if outcome.exit_code else 20 if outcome.verdict == "ok" else 30
    message = outcome.finding if outcome.finding and not outcome.exit_code else outcome.message
    get_run_logger().log(level, "%s", outcome.summary or f"{outcome.name} {outcome.verdict}: {message}")
    emit(f"run.{outcome.verdict}", outcome.market, outcome.date, outcome.as_json() | {"message": message})


@contextlib.contextmanager
def failure_announced(markets: Sequence[str] | None) -> Iterator[None]:
    """For a failure that is no one day's, such as a bad config or a dead store: the alert must hear of it too."""
    try:
        yield
    except RunsFailed:
        raise
    except Exception as error:
        announce(Outcome.of_error(", ".join(markets or ["all"]), None, error))
        raise


def _line(outcome: Outcome) -> str:
    if not outcome.run_id:
        return outcome.message
    alpha = "no model" if outcome.alpha is None else f"α {outcome.alpha:.4f}"
    overruled = " It is not served: another run is in force." if outcome.standing == "superseded" else ""
    return f"{outcome.name}: {alpha}. {outcome.finding}{overruled}".strip()


def concluded(outcomes: Sequence[Outcome], lead: str = "") -> list[Outcome]:
    """What a flow returns. Its run fails if any day did, and otherwise takes the name of the worst verdict."""
    if any(outcome.exit_code for outcome in outcomes):
        raise RunsFailed(outcomes)
    ranked = sorted(outcomes, key=lambda outcome: -VERDICTS.index(outcome.verdict))
    worst = ranked[0].verdict if ranked else "skipped"
    told = [outcome for outcome in ranked if outcome.finding or not lead]
    message = f"{lead} {first_of([_line(outcome) for outcome in told], 3, ' ')}".strip()
    name = "Completed" if worst == "ok" else worst.capitalize()
    return Completed(name=name, message=message, data=list(outcomes))  # type: ignore[return-value]

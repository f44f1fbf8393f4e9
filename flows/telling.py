"""What every flow needs to talk to Prefect: opaque values, events, and tables in Markdown."""

import re
from contextvars import ContextVar
from typing import Any

from hwcal.flows import runtime  # noqa: F401  # isort: skip
from prefect import get_run_logger
from prefect.events import emit_event
from prefect.runtime import flow_run

from hwcal.flows.outcomes import Outcome

# What a command has worked out before it starts a flow: a plan whose files are read, or a backlog. Flows
# reach it through this module, since Dask pickles a flow's globals and cannot pickle a context variable.
HANDED: ContextVar[Any] = ContextVar("handed", default=None)


class Parcel:
    """A value that Prefect passes on whole. It would otherwise walk, and copy, every table in it."""

    def __init__(self, value: Any) -> None:
        self.value = value


def markdown_table(header: list[str], rows: list[list[object]]) -> str:
    """A table in which a user's text cannot become markup."""

    def cell(value: object) -> str:
        return re.sub(r"([\\`*_\[\]<>|#!~&]|(?<=\w):(?=//)|(?<=www)\.)", r"\\\1", " ".join(str(value).split()))

    return "\n".join(
        "| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *([*map(cell, r)] for r in rows)]
    )


def announce(outcome: Outcome) -> None:
    """Log an outcome, and emit `hwcal.run.STATUS` for automations to act on."""
    level = 40 if outcome.exit_code else 30 if outcome.status in ("warning", "skipped") else 20
    get_run_logger().log(level, "%s", outcome.summary or f"{outcome.name} {outcome.status}: {outcome.message}")
    emit_event(
        f"hwcal.run.{outcome.status}",
        resource={"prefect.resource.id": f"hwcal.market.{outcome.market}", "prefect.resource.name": outcome.name},
        payload=outcome.as_json() | {"message": outcome.message, "flow_run_id": flow_run.id},
    )

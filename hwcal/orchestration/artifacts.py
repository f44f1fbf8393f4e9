"""A run's artifacts in the Prefect UI: its summary and checks, and the report's figures."""

import re
from collections.abc import Sequence

from hwcal.orchestration import runtime  # noqa: F401  # isort: skip
from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from hwcal.jobs.outcomes import Outcome
from hwcal.jobs.summary import findings, previous_run, title
from hwlib.report.words import headline
from hwlib.store import Run, Store
from hwlib.store.days import StoredDay


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """A table in which a user's text cannot become markup."""

    def cell(value: object) -> str:
        return re.sub(r"([\\`*_\[\]<>|#!~&]|(?<=\w):(?=//)|(?<=www)\.)", r"\\\1", " ".join(str(value).split()))

    return "\n".join(
        "| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *([*map(cell, r)] for r in rows)]
    )


def _summary(day: StoredDay, run: Run) -> str:
    parts = [f"## {title(run)}", headline(run)]
    if strip := run.manifest["summary"].get("strip"):
        parts.append(
            markdown_table(["Up to", *strip], [["σ, bp", *(f"{sigma * 1e4:.2f}" for sigma in strip.values())]])
        )
    rows = findings(run, every_check=True)
    if run.decision or day.standing(run) != "current":
        rows.insert(0, (day.standing(run), day.explain(run)))
    return "\n\n".join([*parts, markdown_table(["Status", "Finding"], [*rows, ("run", run.path)])])


def publish(store: str, outcome: Outcome) -> None:
    """The run is stored by now, so a failure here is logged and fails nothing."""
    from hwlib.report.run_figures import run_figures

    key, label = re.sub("[^a-z0-9]+", "-", outcome.market.lower()), outcome.name
    try:
        assert outcome.date is not None
        day = Store(store).day(outcome.market, outcome.date)
        run = day.get(outcome.run_id or "")
        assert run is not None
        previous = previous_run(Store(store), run)
        create_markdown_artifact(_summary(day, run), key=f"{key}-summary", description=str(run.date))
        for name, heading, draw in run_figures(run, previous):
            # The UI prints an image artifact's whole data URI under it; in Markdown it does not.
            figure = f"## {heading}: {label}\n\n![{heading}]({draw()})"
            create_markdown_artifact(figure, key=f"{key}-{name}", description=str(run.date))
    except Exception:
        get_run_logger().exception("The artifacts of %s could not be published.", label)

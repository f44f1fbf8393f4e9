"""A run's artifacts in the Prefect UI: its summary and checks, and the report's figures."""

import re

from hwcal.orchestration import runtime  # noqa: F401  # isort: skip
from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from hwcal.jobs.summary import findings, previous_run
from hwlib.report.words import headline
from hwlib.store import Run, Store


def markdown_table(header: list[str], rows: list[list[object]]) -> str:
    """A table in which a user's text cannot become markup."""

    def cell(value: object) -> str:
        return re.sub(r"([\\`*_\[\]<>|#!~&]|(?<=\w):(?=//)|(?<=www)\.)", r"\\\1", " ".join(str(value).split()))

    return "\n".join(
        "| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *([*map(cell, r)] for r in rows)]
    )


def _summary(run: Run, previous: Run | None) -> str:
    parts = [f"## {run.market} {run.date}: {run.status}", headline(run)]
    if strip := run.manifest["summary"].get("strip"):
        parts.append(
            markdown_table(["Up to", *strip], [["σ, bp", *(f"{sigma * 1e4:.2f}" for sigma in strip.values())]])
        )
    rows: list[list[object]] = [list(row) for row in findings(run, previous, every_check=True)]
    return "\n\n".join([*parts, markdown_table(["Status", "Finding"], [*rows, ["run", run.path]])])


def publish(store: str, run: Run) -> None:
    """The run is stored by now, so a failure here is logged and fails nothing."""
    from hwlib.report.figures import data_uri, run_figures

    key, label = re.sub("[^a-z0-9]+", "-", run.market.lower()), f"{run.market} {run.date}"
    try:
        previous = previous_run(Store(store), run)
        create_markdown_artifact(_summary(run, previous), key=f"{key}-summary", description=str(run.date))
        for name, title, make in run_figures(run, previous):
            # The UI prints an image artifact's whole data URI under it; in Markdown it does not.
            figure = f"## {title}: {label}\n\n![{title}]({data_uri(make())})"
            create_markdown_artifact(figure, key=f"{key}-{name}", description=str(run.date))
    except Exception:
        get_run_logger().exception("The artifacts of %s could not be published.", label)

"""The flows by which a person approves or withdraws a run from the UI."""

from typing import Literal

from hwcal.orchestration.runtime import flow, name_flow_run, started_by  # isort: skip
from prefect import get_run_logger
from prefect.states import Completed

from hwcal.jobs.decisions import decide
from hwcal.jobs.run_names import run_to_act_on
from hwcal.orchestration.store_news import publish_news
from hwcal.schemas.settings import load_settings
from hwlib.store.writer import StoreWriter


def _decide(
    kind: Literal["approved", "withdrawn"], run: str, why: str, who: str | None, store: str | None, config: str | None
) -> str:
    settings = load_settings(config)
    store = store or settings.store
    writer = StoreWriter(store)
    found = run_to_act_on(writer, run)
    name_flow_run(f"{found.market} {found.date} run {found.run_id[:8]}")
    said = decide(writer, found, kind, why, who or started_by())
    get_run_logger().info("%s", said)
    publish_news(store, settings)
    return Completed(message=said, data=said)  # type: ignore[return-value]


@flow("approve")
def approve(run: str, why: str, who: str | None = None, store: str | None = None, config: str | None = None) -> str:
    """Make a run its day's model, and keep it so whatever is run later.

    Args:
        run: The start of a run's id, or MARKET@DATE.
        why: The reason, which is kept with the run.
        who: Your name.
        store: The store's folder or URL.
        config: The path of hwcal.toml.
    """
    return _decide("approved", run, why, who, store, config)


@flow("withdraw")
def withdraw(run: str, why: str, who: str | None = None, store: str | None = None, config: str | None = None) -> str:
    """Stop serving a run, even if its quotes come again. Nothing is deleted.

    Args:
        run: The start of a run's id, or MARKET@DATE.
        why: The reason, which is kept with the run.
        who: Your name.
        store: The store's folder or URL.
        config: The path of hwcal.toml.
    """
    return _decide("withdrawn", run, why, who, store, config)

"""The watch as a flow, for a work pool, where no `hwcal serve` stays running to keep it."""

import datetime as dt

from hwcal.orchestration.runtime import flow  # isort: skip
from hwcal.orchestration.watch import Watch


@flow("watch")
def watch(markets: list[str] | None = None, store: str | None = None, config: str | None = None) -> None:
    """Mark dead runs as crashed, start the days that were lost, and announce what has changed in the store.

    Args:
        markets: Markets such as USD-SOFR. Default: the config's.
        store: The store's folder or URL.
        config: The path of hwcal.toml.
    """
    Watch(markets, store, config, attempt=str(dt.date.today())).look()

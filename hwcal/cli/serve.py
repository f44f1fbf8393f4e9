"""`hwcal serve`: the schedules and the UI."""

import contextlib
import uuid

from hwcal.cli.flags import (
    Config,
    Markets,
    StoreFlag,
)
from hwcal.cli.output import say


def serve(
    *,
    market: Markets = None,
    store: StoreFlag = None,
    config: Config = None,
    host: str = "127.0.0.1",
    port: int = 4200,
    work_pool: str | None = None,
) -> None:
    """Serve the scheduled deployments, on the configured Prefect server or on one that is started here.

    Args:
        host: The address on which a server started here listens.
        port: Its port.
        work_pool: Only register the deployments, for this work pool's workers to run.
    """
    from hwcal.flows.deployments import make_deployments
    from hwcal.orchestration.server import serve_deployments
    from hwcal.orchestration.watch import Watch

    watch = Watch(market, store, config, attempt=uuid.uuid4().hex)
    with contextlib.suppress(KeyboardInterrupt):
        serve_deployments(make_deployments(config, store, market, work_pool), watch, host, port, say)

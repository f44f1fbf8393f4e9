"""The deployments, and a Prefect server to serve them on."""

import contextlib
import ipaddress
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from hwcal.flows.runtime import configured_server, require_server  # isort: skip
import httpx
from prefect import Flow, serve
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.settings import get_current_settings, temporary_settings
from prefect.types.entrypoint import EntrypointType

from hwcal.flows.backfill import backfill
from hwcal.flows.end_of_day import end_of_day
from hwcal.flows.plan import Plan
from hwcal.flows.rerun import rerun
from hwcal.tasks.job import code
from hwlib.errors import HwcalError, InputError
from hwlib.locations import redact
from hwlib.store import Store


def _deployment(flow: Flow[..., Any], name: str, parameters: dict[str, Any], **options: Any) -> RunnerDeployment:
    deployment = RunnerDeployment.from_flow(
        flow,
        name,
        parameters=parameters,
        tags=["hwcal"],
        version=code()["version"],
        entrypoint_type=EntrypointType.MODULE_PATH,
        **options,
    )
    deployment.entrypoint = f"hwcal.{flow.fn.__name__}"  # the name that every release keeps
    return deployment


def make_deployments(
    config: str | None, store: str | None, markets: list[str] | None, pool: str | None
) -> list[RunnerDeployment]:
    """One scheduled end-of-day deployment for each market, a backfill and a rerun."""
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
    return [
        *deployments,
        _deployment(backfill, "backfill", shared, work_pool_name=pool),
        # A rerun's config changes its settings, so it gets one only if the store cannot be found otherwise.
        _deployment(rerun, "rerun", {"store": store} if store else shared, work_pool_name=pool),
    ]


def _check_address(host: str, port: int) -> None:
    try:
        loopback = host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        loopback = False
    secret = get_current_settings().server.api.auth_string
    if not loopback and not (secret and secret.get_secret_value()):
        raise InputError(
            f"Listening on {host} would let anyone who can reach this machine run flows. "
            "Set PREFECT_SERVER_API_AUTH_STRING "
            "to user:password, or keep to 127.0.0.1."
        )
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on {host} port {port}: {error}. Give another --port.") from None


@contextlib.contextmanager
def _own_server(host: str, port: int) -> Iterator[None]:
    """A server in a session of its own, so that on Ctrl-C it outlasts the runs that report to it."""
    _check_address(host, port)
    local = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    settings = {"PREFECT_API_URL": f"http://{local}:{port}/api"}
    if secret := get_current_settings().server.api.auth_string:
        settings["PREFECT_API_AUTH_STRING"] = secret.get_secret_value()
    environment = {"PREFECT_SERVER_UI_API_URL": "/api", **os.environ, **settings}
    command = [
        sys.executable,
        "-P",
        "-m",
        "prefect",
        "--no-prompt",
        "server",
        "start",
        "--host",
        host,
        "--port",
        str(port),
    ]
    server = subprocess.Popen(
        command, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, start_new_session=True
    )
    try:
        deadline = time.monotonic() + 300
        while True:
            with contextlib.suppress(httpx.HTTPError):
                if httpx.get(f"{settings['PREFECT_API_URL']}/health", trust_env=False).is_success:
                    break
            if server.poll() is not None or time.monotonic() > deadline:
                raise HwcalError("The Prefect server did not start; its own messages are above.")
            time.sleep(0.2)
        os.environ.update(settings)
        with temporary_settings(settings):  # type: ignore[arg-type]
            yield
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        server.terminate()
        try:
            server.wait(20)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


def serve_deployments(deployments: list[RunnerDeployment], host: str, port: int, say: Callable[[str], None]) -> None:
    """Serve until Ctrl-C or SIGTERM. Deployments for a work pool are only registered: its workers run them."""
    pool = deployments[0].work_pool_name
    if configured_server():
        require_server()
    elif pool:
        raise InputError("A work pool lives on a server. Set PREFECT_API_URL.")
    with contextlib.nullcontext() if configured_server() else _own_server(host, port):
        for deployment in deployments:
            timing = "".join(f"{s.schedule.cron} in {s.schedule.timezone}" for s in deployment.schedules or ())  # type: ignore[union-attr]
            say(f"  {deployment.full_name}: {timing or 'on demand'}")
        if pool:
            for deployment in deployments:
                try:
                    deployment.apply()
                except Exception as error:
                    raise HwcalError(
                        f"The server refused {deployment.full_name}. Does the work pool {pool} exist? {error}"
                    ) from None
            return
        say(redact(f"The UI is at {str(configured_server()).removesuffix('/api')}. Ctrl-C stops."))
        # Schedules stay on at exit: a day that falls while nothing serves it is run late, and not lost.
        serve(*deployments, print_starting_message=False, pause_on_shutdown=False)

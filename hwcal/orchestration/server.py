"""Serving the deployments, on the user's Prefect server or on one that is started for them."""

import contextlib
import contextvars
import errno
import ipaddress
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator

from hwcal.orchestration.watch import Watch

from hwcal.orchestration.runtime import configured_server, require_server  # isort: skip
import httpx
from prefect import serve
from prefect.deployments.runner import RunnerDeployment
from prefect.settings import get_current_settings, temporary_settings

from hwlib.errors import HwcalError, InputError
from hwlib.urls import redact

_PORT_SECONDS = 8  # the server of a killed `serve` lets go of its port within this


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
    deadline = time.monotonic() + _PORT_SECONDS
    while True:
        try:
            socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
            return
        except (OSError, OverflowError) as error:
            if getattr(error, "errno", None) != errno.EADDRINUSE or time.monotonic() > deadline:
                raise InputError(f"Cannot listen on {host} port {port}: {error}. Give another --port.") from None
        time.sleep(0.2)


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
        "hwcal.orchestration.tethered",
        "--no-prompt",
        "server",
        "start",
        "--host",
        host,
        "--port",
        str(port),
    ]
    server = subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True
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


@contextlib.contextmanager
def _watching(watch: Watch, say: Callable[[str], None]) -> Iterator[None]:
    stop = threading.Event()
    # The thread needs this context's settings, which name the server.
    threading.Thread(target=contextvars.copy_context().run, args=(watch.keep, stop, say), daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def serve_deployments(
    deployments: list[RunnerDeployment], watch: Watch, host: str, port: int, say: Callable[[str], None]
) -> None:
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
        for deployment in deployments:
            try:
                deployment.apply()  # the watch's first look needs them
            except Exception as error:
                hint = f" Does the work pool {pool} exist?" if pool else ""
                raise HwcalError(f"The server refused {deployment.full_name}.{hint} {error}") from None
        if pool:
            return
        say(redact(f"The UI is at {str(configured_server()).removesuffix('/api')}. Ctrl-C stops."))
        # Schedules stay on at exit: a day that falls while nothing serves it is run late, and not lost.
        with _watching(watch, say):
            serve(*deployments, print_starting_message=False, pause_on_shutdown=False)

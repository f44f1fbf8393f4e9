"""Prefect, imported and set up as hwcal wants it. Every other module takes Prefect's names from here first.

A default here yields to the user's own setting, whether that is in the environment, a profile or a file.
"""

import contextlib
import functools
import logging
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, TypeVar

from hwlib.errors import HwcalError
from hwlib.urls import redact

_ANALYTICS = "PREFECT_SERVER_ANALYTICS_ENABLED"
_TRACKING_WAS_UNSET = "DO_NOT_TRACK" not in os.environ
os.environ.setdefault("DO_NOT_TRACK", "1")  # Prefect reports as it is imported, before its settings can be read

from prefect import Flow, get_client  # noqa: E402
from prefect.context import FlowRunContext  # noqa: E402
from prefect.settings import get_current_settings, temporary_settings  # noqa: E402
from pydantic_core import to_jsonable_python  # noqa: E402

TAG = "hwcal"
P = ParamSpec("P")
R = TypeVar("R")
_USERS_OWN = get_current_settings().to_environment_variables(exclude_unset=True)
if _ANALYTICS not in _USERS_OWN:
    os.environ[_ANALYTICS] = "false"
elif get_current_settings().server.analytics_enabled and _TRACKING_WAS_UNSET:
    del os.environ["DO_NOT_TRACK"]


def _redacted(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _redacted(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_redacted(item) for item in value]
    return redact(value) if isinstance(value, str) else value


class _Flow(Flow[P, R]):
    """A flow whose parameters reach the server with no credentials in them.

    They are all plain values, so Prefect's own encoder, whose import takes a quarter of a second, is not needed.
    """

    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:  # type: ignore[override,unused-ignore]
        return dict(_redacted(to_jsonable_python(parameters, serialize_unknown=True)))


def flow(name: str) -> Callable[[Callable[P, R]], Flow[P, R]]:
    return lambda function: _Flow(function, name=name, persist_result=False)


class Parcel:
    """A value that Prefect passes on whole. It would otherwise walk, and copy, every table in it."""

    def __init__(self, value: Any) -> None:
        self.value = value


class _StaysHere(Parcel):
    """Dask is sent the flow with each task, and its workers have no use for what the flow closes over."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (None,)


def as_run_of(original: Flow[..., R], parameters: dict[str, Any], work: Callable[[], R]) -> R:
    """Do `work` as a run of a flow, with `parameters` on record: for a command that has done the flow's first part."""
    kept = _StaysHere(work)

    @functools.wraps(original.fn)
    def rest(*arguments: Any, **named: Any) -> R:
        result: R = kept.value()
        return result

    result: R = flow(original.name)(rest)(**parameters)
    return result


def _as_sentence(record: logging.LogRecord) -> bool:
    """An expected error is logged with no traceback, and nothing is logged with a URL's credentials."""
    if record.exc_info and isinstance(error := record.exc_info[1], HwcalError):
        record.msg, record.args, record.exc_info = str(error), (), None
    record.msg, record.args = redact(record.getMessage()), ()
    return True


for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_as_sentence)


def name_flow_run(name: str) -> dict[str, str]:
    """Name the current flow run, and return it as a manifest records it.

    Its tag and its process tell the watch that it is ours, and whether it is alive.
    """
    context = FlowRunContext.get()
    assert context is not None
    assert context.flow_run is not None
    run = context.flow_run
    process = run.infrastructure_pid or f"{socket.gethostname()}:{os.getpid()}"
    context.client.update_flow_run(run.id, name=name, tags=sorted({TAG, *run.tags}), infrastructure_pid=process)
    run.name = name
    return {"id": str(run.id), "name": name}


def started_by() -> str | None:
    """Who started the current flow run from a deployment, as far as the server knows; None for any other run."""
    context = FlowRunContext.get()
    if not (context and context.flow_run and context.flow_run.deployment_id):
        return None
    run = context.flow_run
    return (run.created_by and run.created_by.display_value) or f"someone in Prefect, flow run {run.id}"


def configured_server() -> str | None:
    return get_current_settings().api.url


def require_server() -> None:
    """Fail at once, where Prefect's client would retry for a minute and end in a traceback."""
    import httpx

    url, no_retries = configured_server(), {"PREFECT_CLIENT_MAX_RETRIES": 0}
    try:
        with temporary_settings(no_retries), get_client(httpx_settings={"timeout": 15}, sync_client=True) as client:  # type: ignore[arg-type]
            client.hello()
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError) as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
            why = "refuses the credentials. Set PREFECT_API_AUTH_STRING (PREFECT_API_KEY for Prefect Cloud)"
        else:
            cause = str(error).splitlines()[0] if str(error) else "no answer"
            why = f"cannot be reached: {cause}. Start it, unset PREFECT_API_URL to use a temporary one"
        raise HwcalError(
            redact(f"The Prefect server at {url} {why}, or give --direct to run with no server.")
        ) from None


def _finish_writing() -> None:
    """Let the temporary server record the last task's events before it is stopped."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=20)
    APILogWorker.drain_all(timeout=20)


@contextlib.contextmanager
def session(meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Run flows from a command: on the user's server if one is configured, else on a temporary one.

    `meanwhile` is called while a temporary server starts. Logs go to the server, not to the terminal.
    """
    if "PREFECT_LOGGING_LEVEL" not in _USERS_OWN:
        for logger in ("", "prefect", "prefect.server", "uvicorn"):
            for handler in logging.getLogger(logger).handlers:
                if handler.name == "console":
                    handler.setLevel(logging.CRITICAL)
    if configured_server():
        require_server()
        yield
        return

    from prefect.server.api.server import SubprocessASGIServer

    os.environ.setdefault("PREFECT_SERVER_LOGGING_LEVEL", "CRITICAL")
    server, failures = SubprocessASGIServer(), []

    def start() -> None:
        if hasattr(signal, "pthread_sigmask"):  # the server inherits this, and so lives to record a Ctrl-C
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            server.start(timeout=max(get_current_settings().server.ephemeral.startup_timeout_seconds, 300))
        except Exception as error:
            failures.append(error)

    starting = threading.Thread(target=start, daemon=True)
    starting.start()
    try:
        meanwhile()
        starting.join()
        if failures:
            raise HwcalError(
                f"Prefect's temporary server did not start: {failures[0]} Give --direct to run with no server."
            )
        with temporary_settings({"PREFECT_API_URL": server.api_url}):  # type: ignore[dict-item]
            try:
                yield
            finally:
                _finish_writing()
    finally:
        while starting.is_alive() and server.server_process is None:
            starting.join(0.05)
        if server.server_process and starting.is_alive():  # still starting: a gentler stop would print a traceback
            server.server_process.kill()
        server.stop()

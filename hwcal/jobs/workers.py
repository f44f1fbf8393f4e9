"""The processes that a backfill runs on: a pool here, or a Dask cluster."""

import contextlib
import importlib
import multiprocessing
import os
import signal
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor

from hwcal.startup import streamline
from hwlib.errors import HwcalError, InputError, StoreUnavailable
from hwlib.store.writer import StoreWriter
from hwlib.urls import redact


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and end with it however it ends."""

    def outlive_no_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    streamline()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=outlive_no_parent, daemon=True).start()


def _import_stages() -> None:
    importlib.import_module("hwcal.tasks.batch")


def warm_up(pool: Executor, workers: int | None) -> None:
    """Have each worker do its imports now."""
    for _ in range(workers or cores()):
        pool.submit(_import_stages)


@contextlib.contextmanager
def process_pool(workers: int | None) -> Iterator[Executor]:
    """Fresh interpreters: a fork would copy the locks of Prefect's and fsspec's threads."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers or cores(), multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()  # a run appears whole or not at all, so nothing is half done
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def require_token(store: str, token: str) -> None:
    """On a worker: prove that its store is the one in which the backfill has put a token."""
    if not StoreWriter(store).has_token(token):
        raise StoreUnavailable(
            f"A worker on {socket.gethostname()} does not see the store {redact(store)} as this machine does. "
            "Give a store that all share, such as an s3:// URL or a folder mounted at the same path."
        )


def require_dask(address: str, store: str, token: str) -> None:
    """The cluster must answer, and each of its workers must see the store."""
    try:
        import prefect_dask  # noqa: F401
        from distributed import Client
    except ImportError:
        raise InputError("Dask is not installed. Install hwcal with its extra: pip install '.[dask]'.") from None
    try:
        with Client(address, timeout=10) as client:  # type: ignore[no-untyped-call]
            client.wait_for_workers(1, timeout=60)
            client.run(require_token, store, token)
    except (OSError, ValueError, TimeoutError) as error:
        raise HwcalError(f"The Dask scheduler at {address} cannot be reached, or has no worker: {error}") from None

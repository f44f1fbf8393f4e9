"""Files under a store's root, on a local disk or behind an fsspec URL. Paths here are relative."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol
from urllib.parse import unquote

from hwlib.errors import StoreUnavailable
from hwlib.urls import cause_of, failure_kind

MANIFEST = "manifest.json"
STAGING = "_staging"


@dataclass(frozen=True)
class NewFolder:
    """A run's folder to be. `manifest` describes the files as they are stored."""

    path: str
    files: Mapping[str, bytes]
    manifest: Callable[[Mapping[str, bytes]], bytes]


class Backend(Protocol):
    """Methods raise FileNotFoundError for an absent file, and StoreUnavailable for any other failure."""

    location: str
    remote: bool

    def walk(self, folder: str, first: str = "", last: str = "~") -> dict[str, str]:
        """The files under a folder's children whose names are from `first` to `last`; it need not exist.

        Each has a stamp that changes whenever the file does, or an empty one.
        """

    def folders(self, path: str) -> list[str]:
        """The names directly under a folder, which need not exist."""

    def read(self, paths: Sequence[str]) -> list[bytes]: ...

    def write(self, files: Mapping[str, bytes]) -> None:
        """Write or replace files, each of which appears whole or not at all."""

    def remove(self, path: str) -> None: ...

    def publish(self, folders: Sequence[NewFolder]) -> list[bool]:
        """Make runs' folders, each of which appears whole or not at all. False for one that already exists."""


@contextlib.contextmanager
def explained(action: str, location: str, errors: type[Exception]) -> Iterator[None]:
    """Give a backend's own errors the meanings that `Backend` states."""
    try:
        yield
    except errors as error:
        if action == "read" and failure_kind(error) == "absent":
            raise FileNotFoundError(str(error)) from None
        raise StoreUnavailable(f"Cannot {action} the store {location}: {cause_of(error)}.") from None


def read_if_there(backend: Backend, path: str) -> bytes | None:
    try:
        return backend.read([path])[0]
    except FileNotFoundError:
        return None


def open_backend(location: str) -> Backend:
    """The backend for a path or a URL."""
    from hwlib.store.local import LocalBackend
    from hwlib.store.remote import RemoteBackend

    if location.startswith("file://"):
        return LocalBackend(unquote(location.removeprefix("file://")))
    return RemoteBackend(location) if "://" in location else LocalBackend(location)

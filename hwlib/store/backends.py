"""Files under a store's root, on a local disk or behind an fsspec URL. Paths here are relative."""

import contextlib
import fnmatch
import glob
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Protocol
from urllib.parse import unquote

from hwlib.errors import StoreError
from hwlib.locations import open_url, redact

MANIFEST = "manifest.json"
_STAGING = "_staging"
_ABANDONED_SECONDS = 24 * 3600


class Backend(Protocol):
    """Methods raise FileNotFoundError for an absent file, and StoreError for any other failure."""

    location: str

    def find(self, *patterns: str) -> list[str]:
        """The files that match any of these glob patterns, which agree up to their first wildcard's folder."""

    def folders(self, path: str) -> list[str]:
        """The names directly under a folder, which need not exist."""

    def read(self, paths: Sequence[str]) -> list[bytes]: ...

    def exists(self, path: str) -> bool: ...

    def write(self, path: str, data: bytes) -> None:
        """Write one file, which appears whole or not at all."""

    def publish(
        self, folder: str, files: Mapping[str, bytes], manifest: Callable[[Mapping[str, bytes]], bytes]
    ) -> bool:
        """Make a run's folder, whose manifest describes the files as stored. False if it already exists."""


@contextlib.contextmanager
def _explained(action: str, location: str, errors: type[Exception]) -> Iterator[None]:
    try:
        yield
    except errors as error:
        if action == "read" and isinstance(error, FileNotFoundError):
            raise
        cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        raise StoreError(redact(f"Cannot {action} the store {location}: {cause}.")) from None


def _write_synced(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _sync_folder(path: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class LocalBackend:
    """Writes in a staging folder, then renames, which is atomic."""

    def __init__(self, location: str) -> None:
        self.root = Path(location).expanduser().absolute()
        self.location = str(self.root)

    def find(self, *patterns: str) -> list[str]:
        return [Path(path).as_posix() for pattern in patterns for path in glob.glob(pattern, root_dir=self.root)]

    def folders(self, path: str) -> list[str]:
        return glob.glob("*", root_dir=self.root / path)

    def read(self, paths: Sequence[str]) -> list[bytes]:
        with _explained("read", self.location, OSError):
            return [(self.root / path).read_bytes() for path in paths]

    def exists(self, path: str) -> bool:
        return os.path.exists(self.root / path)

    @contextlib.contextmanager
    def _staging(self) -> Iterator[Path]:
        with _explained("write to", self.location, OSError):
            area = self.root / _STAGING
            folder = area / uuid.uuid4().hex
            folder.mkdir(parents=True)
            try:
                for other in area.iterdir():  # what killed writers left
                    with contextlib.suppress(OSError):
                        if time.time() - other.stat().st_mtime > _ABANDONED_SECONDS:
                            shutil.rmtree(other)
                yield folder
            finally:
                shutil.rmtree(folder, ignore_errors=True)

    def write(self, path: str, data: bytes) -> None:
        with self._staging() as folder:
            _write_synced(folder / "file", data)
            target = self.root / path
            target.parent.mkdir(parents=True, exist_ok=True)
            os.replace(folder / "file", target)
            _sync_folder(target.parent)

    def publish(
        self, folder: str, files: Mapping[str, bytes], manifest: Callable[[Mapping[str, bytes]], bytes]
    ) -> bool:
        target = self.root / folder
        with self._staging() as staged:
            for name, data in {**files, MANIFEST: manifest(files)}.items():
                _write_synced(staged / name, data)
            _sync_folder(staged)
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                os.rename(staged, target)
            except OSError:
                if (target / MANIFEST).exists():
                    return False
                if target.exists():
                    raise StoreError(f"{target} has no manifest. Move it out of the store, and run again.") from None
                raise
            _sync_folder(target.parent)
        return True


class RemoteBackend:
    """Object stores cannot rename: the manifest, written last, is what makes a folder a run.

    No object is ever overwritten. A table that another writer of the same run left is kept.
    """

    def __init__(self, location: str) -> None:
        self.location = redact(location).rstrip("/")
        with _explained("open", self.location, Exception):
            self.fs, root = open_url(location)
        self.root = root.rstrip("/")

    def find(self, *patterns: str) -> list[str]:
        fixed = patterns[0].split("*")[0].rpartition("/")[0]
        with contextlib.suppress(FileNotFoundError), _explained("read", self.location, Exception):
            paths = [path[len(self.root) + 1 :] for path in self.fs.find(f"{self.root}/{fixed}".rstrip("/"))]
            return [path for pattern in patterns for path in fnmatch.filter(paths, pattern)]
        return []

    def folders(self, path: str) -> list[str]:
        with contextlib.suppress(FileNotFoundError), _explained("read", self.location, Exception):
            return [name.rstrip("/").rpartition("/")[2] for name in self.fs.ls(f"{self.root}/{path}", detail=False)]
        return []

    def read(self, paths: Sequence[str]) -> list[bytes]:
        full = [f"{self.root}/{path}" for path in paths]
        with _explained("read", self.location, Exception):
            found = self.fs.cat(full) if len(full) > 1 else {path: self.fs.cat_file(path) for path in full}
        if missing := [path for path in full if path not in found]:
            raise FileNotFoundError(missing[0])
        return [found[path] for path in full]

    def exists(self, path: str) -> bool:
        with _explained("read", self.location, Exception):
            return bool(self.fs.isfile(f"{self.root}/{path}"))

    def _create(self, path: str, data: bytes) -> bool:
        full = f"{self.root}/{path}"
        with _explained("write to", self.location, Exception):
            try:
                if not getattr(self.fs, "async_impl", False):  # a file system with real folders
                    self.fs.makedirs(full.rpartition("/")[0], exist_ok=True)
                self.fs.pipe_file(full, data, mode="create")
            except OSError:
                if self.fs.isfile(full):
                    return False
                raise
        return True

    def write(self, path: str, data: bytes) -> None:
        self._create(path, data)

    def publish(
        self, folder: str, files: Mapping[str, bytes], manifest: Callable[[Mapping[str, bytes]], bytes]
    ) -> bool:
        stored = {
            name: data if self._create(f"{folder}/{name}", data) else self.read([f"{folder}/{name}"])[0]
            for name, data in files.items()
        }
        return self._create(f"{folder}/{MANIFEST}", manifest(stored))


def open_backend(location: str) -> Backend:
    """The backend for a path or a URL."""
    if location.startswith("file://"):
        return LocalBackend(unquote(location.removeprefix("file://")))
    return RemoteBackend(location) if "://" in location else LocalBackend(location)

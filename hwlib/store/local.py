"""A store on a disk. Everything is written in a staging folder, synced, and renamed, which is atomic."""

import contextlib
import os
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

from hwlib.errors import StoreError
from hwlib.store.backends import MANIFEST, STAGING, NewFolder, explained

_ABANDONED_SECONDS = 24 * 3600
_SYNCS_AT_ONCE = 16


def _write(path: str, data: bytes) -> None:
    with open(path, "wb") as file:
        file.write(data)


def _sync_each(paths: Iterable[str]) -> None:
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _sync(paths: Iterable[str]) -> None:
    """Make files and folders durable. Syncs that wait at the same time share one flush of the disk."""
    listed = list(paths)
    if len(listed) < 2:
        _sync_each(listed)
        return
    shares = [listed[first::_SYNCS_AT_ONCE] for first in range(min(_SYNCS_AT_ONCE, len(listed)))]
    with ThreadPoolExecutor(_SYNCS_AT_ONCE) as threads:
        list(threads.map(_sync_each, shares))


def _entries(folder: str) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return [entry for entry in entries if not entry.name.startswith(".")]
    except (FileNotFoundError, NotADirectoryError):
        return []


class LocalBackend:
    remote = False

    def __init__(self, location: str) -> None:
        self.location = os.path.abspath(os.path.expanduser(location))

    def walk(self, folder: str, first: str = "", last: str = "~") -> dict[str, str]:
        files, root = {}, len(self.location) + 1
        with explained("read", self.location, OSError):
            pending = [entry for entry in _entries(f"{self.location}/{folder}") if first <= entry.name <= last]
            while pending:
                entry = pending.pop()
                if entry.is_dir():
                    pending += _entries(entry.path)
                else:
                    files[entry.path[root:]] = ""
        return files

    def folders(self, path: str) -> list[str]:
        with explained("read", self.location, OSError):
            return [entry.name for entry in _entries(f"{self.location}/{path}")]

    def read(self, paths: Sequence[str]) -> list[bytes]:
        contents = []
        with explained("read", self.location, OSError):
            for path in paths:
                with open(f"{self.location}/{path}", "rb", buffering=0) as file:
                    contents.append(file.readall())
        return contents

    @contextlib.contextmanager
    def _staging(self) -> Iterator[str]:
        with explained("write to", self.location, OSError):
            folder = f"{self.location}/{STAGING}/{uuid.uuid4().hex}"
            os.makedirs(folder)
            try:
                for other in _entries(f"{self.location}/{STAGING}"):  # what killed writers left
                    with contextlib.suppress(OSError):
                        if time.time() - other.stat().st_mtime > _ABANDONED_SECONDS:
                            shutil.rmtree(other.path)
                yield folder
            finally:
                shutil.rmtree(folder, ignore_errors=True)

    def _make_parents(self, paths: Iterable[str]) -> set[str]:
        """Make each path's folder. Returns the folders to sync once the paths are there."""
        changed = set()
        for path in paths:
            folder = os.path.dirname(f"{self.location}/{path}")
            changed.add(folder)
            above = folder
            while not os.path.isdir(above):
                above = os.path.dirname(above)
                changed.add(above)
            os.makedirs(folder, exist_ok=True)
        return changed

    def write(self, files: Mapping[str, bytes]) -> None:
        with self._staging() as staging:
            staged = {path: f"{staging}/{number}" for number, path in enumerate(files)}
            for path, data in files.items():
                _write(staged[path], data)
            _sync(staged[path] for path, data in files.items() if data)
            changed = self._make_parents(files)
            for path, source in staged.items():
                os.replace(source, f"{self.location}/{path}")
            _sync(changed)

    def remove(self, path: str) -> None:
        with explained("write to", self.location, OSError):
            os.remove(f"{self.location}/{path}")

    def _move_in(self, staged: str, path: str) -> bool:
        target = f"{self.location}/{path}"
        try:
            os.rename(staged, target)
        except OSError:
            if os.path.exists(f"{target}/{MANIFEST}"):
                return False
            if os.path.exists(target):
                raise StoreError(f"{target} has no manifest. Move it out of the store, and run again.") from None
            raise
        return True

    def publish(self, folders: Sequence[NewFolder]) -> list[bool]:
        with self._staging() as staging:
            written = []
            for number, folder in enumerate(folders):
                os.mkdir(f"{staging}/{number}")
                for name, data in {**folder.files, MANIFEST: folder.manifest(folder.files)}.items():
                    _write(f"{staging}/{number}/{name}", data)
                    written.append(f"{staging}/{number}/{name}")
                written.append(f"{staging}/{number}")
            _sync(written)
            changed = self._make_parents(folder.path for folder in folders)
            made = [self._move_in(f"{staging}/{number}", folder.path) for number, folder in enumerate(folders)]
            _sync(changed)
        return made

"""A store behind an fsspec URL. Object stores cannot rename: the manifest, written last, makes a folder a run."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from hwlib.store.backends import MANIFEST, NewFolder, explained
from hwlib.urls import open_url, redact

Item = TypeVar("Item")
Answer = TypeVar("Answer")
_AT_ONCE = 8
_VERSIONS = ("ETag", "etag", "generation", "created")  # what S3, Azure, GCS and memory call an object's version


def _stamp(about: Mapping[str, Any]) -> str:
    return next((str(about[name]) for name in _VERSIONS if about.get(name)), "")


class RemoteBackend:
    """No file of a run is ever overwritten. A table that another writer of the same run left is kept."""

    remote = True

    def __init__(self, location: str) -> None:
        self.location = redact(location).rstrip("/")
        with explained("open", self.location, Exception):
            self.fs, root = open_url(location)
        self.root = root.rstrip("/")
        self._object_store = bool(getattr(self.fs, "async_impl", False))

    def _each(self, request: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """Several requests at once, where the file system allows it. The first failure ends them."""
        if not self._object_store:
            return [request(item) for item in items]
        threads = ThreadPoolExecutor(_AT_ONCE)
        try:
            return list(threads.map(request, items))
        finally:
            threads.shutdown(cancel_futures=True)

    def _s3_objects(self, folder: str, first: str, last: str) -> Iterator[tuple[str, str]]:
        """S3 lists in order and from any key, so a range of dates costs only its own pages."""
        bucket, _, prefix = f"{self.root}/{folder}/".partition("/")
        position = {"StartAfter": prefix + first} if first else {}
        while True:
            page = self.fs.call_s3("list_objects_v2", Bucket=bucket, Prefix=prefix, **position)
            for item in page.get("Contents", ()):
                if item["Key"].removeprefix(prefix).partition("/")[0] > last:
                    return
                yield f"{bucket}/{item['Key']}", _stamp(item)
            if not page.get("IsTruncated"):
                return
            position = {"ContinuationToken": page["NextContinuationToken"]}

    def walk(self, folder: str, first: str = "", last: str = "~") -> dict[str, str]:
        with contextlib.suppress(FileNotFoundError), explained("read", self.location, Exception):
            if hasattr(self.fs, "call_s3"):
                found = dict(self._s3_objects(folder, first, last))
            else:
                listed = self.fs.find(f"{self.root}/{folder}", detail=True)
                found = {path: _stamp(about) for path, about in listed.items()}
            paths = {path.removeprefix(f"{self.root}/"): stamp for path, stamp in found.items()}
            return {
                path: stamp
                for path, stamp in paths.items()
                if first <= path.removeprefix(f"{folder}/").partition("/")[0] <= last and not path.endswith("/")
            }
        return {}

    def folders(self, path: str) -> list[str]:
        with contextlib.suppress(FileNotFoundError), explained("read", self.location, Exception):
            return [name.rstrip("/").rpartition("/")[2] for name in self.fs.ls(f"{self.root}/{path}", detail=False)]
        return []

    def read(self, paths: Sequence[str]) -> list[bytes]:
        with explained("read", self.location, Exception):
            return self._each(lambda path: self.fs.cat_file(f"{self.root}/{path}"), paths)

    def _put(self, path: str, data: bytes, mode: str = "overwrite") -> None:
        full = f"{self.root}/{path}"
        if not self._object_store:  # a file system with real folders
            self.fs.makedirs(full.rpartition("/")[0], exist_ok=True)
        self.fs.pipe_file(full, data, mode=mode)

    def _create(self, path: str, data: bytes) -> bool:
        with explained("write to", self.location, Exception):
            try:
                self._put(path, data, "create")
            except OSError as error:
                if isinstance(error, FileExistsError) or self.fs.isfile(f"{self.root}/{path}"):
                    return False
                raise
        return True

    def write(self, files: Mapping[str, bytes]) -> None:
        with explained("write to", self.location, Exception):
            self._each(lambda path: self._put(path, files[path]), files)

    def remove(self, path: str) -> None:
        with explained("write to", self.location, Exception):
            self.fs.rm_file(f"{self.root}/{path}")

    def _publish(self, folder: NewFolder) -> bool:
        stored = {}
        for name, data in folder.files.items():
            path = f"{folder.path}/{name}"
            stored[name] = data if self._create(path, data) else self.read([path])[0]
        return self._create(f"{folder.path}/{MANIFEST}", folder.manifest(stored))

    def publish(self, folders: Sequence[NewFolder]) -> list[bool]:
        return self._each(self._publish, folders)

"""A remote store's index: one file for each market with copies of its manifests and records, to save requests.

It is derived and disposable. What exists is always taken from a listing, and a copy is used only if the listing
shows the version that it was made from. So a stale, damaged or missing index costs time and changes no answer.
"""

import gzip
import json
import zlib
from collections.abc import Mapping

from hwlib.store.backends import Backend, read_if_there

_WORTH_AN_INDEX = 4


def _path(market: str) -> str:
    return f"_index/{market}.gz"


def _copies(backend: Backend, market: str, stamps: Mapping[str, str]) -> dict[str, bytes]:
    """The index's copies that are still true. It is a line of JSON that lists them, and then their bytes."""
    try:
        head, _, body = gzip.decompress(read_if_there(backend, _path(market)) or b"").partition(b"\n")
        copies, start = {}, 0
        for path, stamp, size in json.loads(head):
            if stamp and stamps.get(path) == stamp:
                copies[path] = body[start : start + size]
            start += size
    except (gzip.BadGzipFile, EOFError, zlib.error, ValueError, TypeError):
        return {}
    return copies


def read_indexed(backend: Backend, market: str, stamps: Mapping[str, str], *, refresh: bool) -> dict[str, bytes]:
    """The files that a listing of the market gave. To `refresh` the index, the listing should be of all its days."""
    indexed = backend.remote and len(stamps) >= _WORTH_AN_INDEX
    contents = _copies(backend, market, stamps) if indexed else {}
    unknown = [path for path in stamps if path not in contents]
    contents.update(zip(unknown, backend.read(unknown), strict=True))
    if indexed and refresh and any(stamps[path] for path in unknown):
        paths = sorted(contents)
        head = json.dumps([(path, stamps[path], len(contents[path])) for path in paths]).encode()
        backend.write({_path(market): gzip.compress(b"".join([head, b"\n", *map(contents.__getitem__, paths)]), 3)})
    return contents

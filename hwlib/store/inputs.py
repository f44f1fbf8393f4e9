"""The input files in a store: each whole as `inputs/SHA256`, or as its difference from an earlier version.

A history that grows by a day is mostly yesterday's file. `inputs/SHA256.delta` is a line of JSON and then zlib data:
the file is the first `head` bytes of the input `base`, that data, and the last `tail` bytes of `base`. The base of
version n is version n with its lowest binary 1 cleared, so any of a thousand versions is ten steps from a whole file.
"""

import json
import zlib
from typing import NamedTuple

from hwlib.errors import StoreError, StoreUnavailable
from hwlib.store.backends import Backend, read_if_there
from hwlib.store.runs import sha256

DELTA = ".delta"


class _Version(NamedTuple):
    number: int
    digest: str
    data: bytes


def _ancestry(backend: Backend, digest: str, below: float = float("inf")) -> list[_Version]:
    """An input's bases, from the whole file on, and last the input itself. Each is checked against its digest."""
    path = f"inputs/{digest}"
    if (data := read_if_there(backend, path)) is not None:
        versions = [_Version(0, digest, data)]
    elif (delta := read_if_there(backend, path + DELTA)) is not None:
        path += DELTA
        line, _, packed = delta.partition(b"\n")
        try:
            facts, middle = json.loads(line), zlib.decompress(packed)
            if not (0 < facts["number"] < below and facts["base"].isalnum()):
                raise ValueError
            versions = _ancestry(backend, facts["base"], facts["number"])
            base = versions[-1].data
            data = base[: facts["head"]] + middle + base[len(base) - facts["tail"] :]
        except (ValueError, KeyError, TypeError, AttributeError, zlib.error):
            raise StoreError(f"{backend.location}/{path} is damaged.") from None
        versions.append(_Version(facts["number"], digest, data))
    else:
        raise StoreError(f"{backend.location}/{path} is missing.")
    if sha256(data) != digest:
        raise StoreError(f"{backend.location}/{path} is damaged: it does not match its digest.")
    return versions


def read_input(backend: Backend, digest: str) -> bytes:
    return _ancestry(backend, digest)[-1].data


def _sound_ancestry(backend: Backend, digest: str) -> list[_Version]:
    try:
        return _ancestry(backend, digest)
    except StoreUnavailable:
        raise
    except StoreError:
        return []


def _shared_start(one: bytes, other: bytes) -> int:
    """How many bytes the two begin with alike, by bisection."""
    low, high = 0, min(len(one), len(other))
    while low < high:
        middle = (low + high + 1) // 2
        if one[low:middle] == other[low:middle]:
            low = middle
        else:
            high = middle - 1
    return low


def _delta(data: bytes, earlier: list[_Version]) -> bytes | None:
    """The next version after `earlier`, unless little of its base is in it."""
    number = earlier[-1].number + 1
    base = [version for version in earlier if version.number <= number & (number - 1)][-1]
    head = _shared_start(data, base.data)
    tail = _shared_start(data[head:][::-1], base.data[head:][::-1])
    if 2 * (head + tail) < len(base.data):
        return None
    facts = {"base": base.digest, "number": number, "head": head, "tail": tail}
    return json.dumps(facts).encode() + b"\n" + zlib.compress(data[head : len(data) - tail])


def files_to_keep(backend: Backend, digest: str, data: bytes, earlier: str | None) -> dict[str, bytes]:
    """What to write so that the store has an input, or has it again if it was damaged.

    `earlier` is the digest of the file that last came under the same name.
    """
    if _sound_ancestry(backend, digest):
        return {}
    path = f"inputs/{digest}"
    versions = _sound_ancestry(backend, earlier) if earlier and earlier != digest else []
    # A whole file is read before a delta, so it mends damage to either.
    if versions and all(read_if_there(backend, known) is None for known in (path, path + DELTA)):
        grown = len(data) > len(versions[-1].data)
        if grown and (delta := _delta(data, versions)) and len(delta) < len(data):
            return {path + DELTA: delta}
    return {path: data}

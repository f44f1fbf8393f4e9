"""A file's bytes, with how to read them."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from hwlib.locations import read_files
from hwlib.readers.declarations import Declaration
from hwlib.readers.options import ReadOptions


@dataclass(frozen=True, eq=False)
class Source:
    """A file's name, which holds no credentials, its bytes, and how to read them.

    With `tables`, just those are read, as they are declared. Without, the file's tables are recognised.
    `recognised` marks `tables` that were recognised earlier, from these very bytes.

    >>> Source("rates.csv", b"1Y,4.1%").options.stated()
    {}
    """

    name: str
    data: bytes = field(repr=False)
    options: ReadOptions = field(default_factory=ReadOptions)
    modified: float | None = None
    tables: Sequence[Declaration] = ()
    recognised: bool = False

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


def open_sources(
    location: str | os.PathLike[str], options: ReadOptions | None = None, tables: Sequence[Declaration] = ()
) -> list[Source]:
    """Read a file, or every quote file in a folder or a glob, from a path or an fsspec URL.

    >>> open_sources("no/such/*.csv")
    Traceback (most recent call last):
    hwlib.errors.MissingInput: There is no quote file at no/such/*.csv.
    """
    files = read_files(os.fspath(location))
    return [Source(file.name, file.data, options or ReadOptions(), file.modified, tables) for file in files]

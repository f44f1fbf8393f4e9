"""From paths, folders, globs and URLs to the bytes of files."""

import datetime as dt
import glob
import os
import re
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from hwlib.errors import InputError, MissingInput, Unavailable
from hwlib.urls import cause_of, failure_kind, open_url, redact

MAX_BYTES = 512 * 2**20
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".gz")
_DATE_PATTERN = re.compile(r"\{date(?::([^{}]*))?\}")
_PAUSES = (0.3, 1.0)  # seconds before each further try of a server that did not answer


class File(NamedTuple):
    """A file's name, which holds no credentials, and its bytes. Only a local file has a time of its last change."""

    name: str
    data: bytes
    modified: float | None = None


def has_date_pattern(location: str) -> bool:
    return bool(_DATE_PATTERN.search(location))


def spell_date(date: dt.date, form: str) -> str:
    """`strftime`, with `%^b` for MAR, and `%-d` and `%-m` for no leading zero, on every system.

    >>> spell_date(dt.date(2026, 3, 9), "%-d%^b%Y")
    '9MAR2026'
    """
    for code, text in (("%^b", f"{date:%b}".upper()), ("%-d", str(date.day)), ("%-m", str(date.month))):
        form = form.replace(code, text)
    return date.strftime(form)


def for_date(location: str, date: dt.date | None) -> str:
    """The location with `{date}` or `{date:%Y%m%d}` filled in; with no date, as a glob for every date."""

    def fill(match: re.Match[str]) -> str:
        form = match[1] or "%Y-%m-%d"
        return spell_date(date, form) if date else re.sub(r"(%[-^]?.)+", "*", form)

    return _DATE_PATTERN.sub(fill, location)


def _wanted(path: str, folder: str) -> bool:
    """Whether a file under a folder may hold quotes: not hidden, Excel's lock or a README, and of a known type."""
    parts = re.split(r"[\\/]", path.removeprefix(folder))
    if re.match(r"(readme|licen[cs]e)\b", parts[-1], re.I):
        return False
    return path.lower().endswith(_SUFFIXES) and not any(part.startswith((".", "~$")) for part in parts)


def _check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} is over the limit of {MAX_BYTES >> 20} MB for one file. Split it by date.")


def _raise(error: OSError) -> None:
    raise error


def _local_paths(location: str) -> list[str]:
    try:
        os.stat(location)  # os.path.exists would take a folder that may not be entered for an absent file
        matches = [location]
    except (FileNotFoundError, NotADirectoryError):
        found = glob.glob(location, recursive=True)
        matches = sorted(path for path in found if not os.path.basename(path).startswith("~$"))
    paths = []
    for match in matches:
        if os.path.isdir(match):
            walked = os.walk(match, onerror=_raise)
            inside = (os.path.join(folder, name) for folder, _, names in walked for name in names)
            paths += sorted(path for path in inside if _wanted(path, match))
        else:
            paths.append(match)
    return paths


def _local(location: str) -> list[File]:
    files = []
    try:
        for path in _local_paths(os.path.expanduser(location)):
            with open(path, "rb") as file:
                about = os.fstat(file.fileno())
                _check_size(path, about.st_size)
                data = file.read() if about.st_size else file.read(MAX_BYTES + 1)  # a pipe has no size
                _check_size(path, len(data))
                files.append(File(path, data, os.fstat(file.fileno()).st_mtime))
    except OSError as error:
        raise InputError(f"{error.filename or location} cannot be read: {error.strerror}.") from None
    return files


def _remote_sizes(fs: Any, root: str, web: bool) -> dict[str, int | None]:
    """The files at a path, with their sizes. A name is a glob only if nothing has that very name."""
    try:
        matches = {root: fs.info(root)}
    except FileNotFoundError as error:
        if web or not glob.has_magic(root) or failure_kind(error) != "absent":
            raise
        matches = fs.glob(root, detail=True)
    sizes: dict[str, int | None] = {}
    for match, about in sorted(matches.items()):
        if about["type"] == "directory":
            inside = fs.find(match, detail=True)
            sizes |= {path: inside[path].get("size") for path in sorted(inside) if _wanted(path, match)}
        else:
            sizes[match] = about.get("size")
    return sizes


def _download(location: str) -> list[File]:
    fs, root = open_url(location)
    files = []
    try:
        for path, size in _remote_sizes(fs, root, location.startswith(("http://", "https://"))).items():
            name = redact(location if path == root else fs.unstrip_protocol(path))
            _check_size(name, size or 0)
            files.append(File(name, fs.cat_file(path)))
    except Exception as error:
        if failure_kind(error) == "transient":
            type(fs).clear_instance_cache()  # its connection may be what broke
        raise
    return files


def _remote(location: str) -> list[File]:
    pauses = list(_PAUSES)
    while True:
        try:
            return _download(location)
        except InputError:
            raise
        except Exception as error:  # each file system has errors of its own
            kind, name, cause = failure_kind(error), redact(location), cause_of(error)
        if kind == "absent":
            return []
        if kind == "forbidden":
            raise InputError(f"Access to {name} is refused: {cause}. Check the credentials.")
        if kind == "mistaken":
            raise InputError(f"{name} cannot be read: {cause}.")
        if not pauses:
            raise Unavailable(f"{name} cannot be reached just now: {cause}.")
        time.sleep(pauses.pop(0))


def read_files(location: str) -> list[File]:
    """A file, or every quote file in a folder or a glob, from a path or an fsspec URL.

    An absent file raises MissingInput, a server that may yet answer Unavailable, and a refusal InputError.
    """
    files = _remote(location) if "://" in location else _local(location)
    if not files:
        raise MissingInput(f"There is no quote file at {redact(location)}.")
    return files


def _settled(location: str, seconds: float) -> list[File]:
    """A location's files, which must have stood unchanged for `seconds`.

    A remote file is always read twice: its server has another clock, or gives no time at all.
    """
    files, now = read_files(location), time.time()
    age = now - max(file.modified or now for file in files)
    if not seconds or age >= seconds:
        return files
    time.sleep(min(seconds - age, seconds))
    again = read_files(location)
    if changing := {(file.name, file.data) for file in again} ^ {(file.name, file.data) for file in files}:
        raise MissingInput(f"{min(changing)[0]} is still being written.")
    return again


class Fetcher:
    """Reads each location once. A file must have stood unchanged for `settle_seconds`."""

    def __init__(self, settle_seconds: float = 0.0) -> None:
        self._settle_seconds = settle_seconds
        self._found: dict[str, list[File] | MissingInput] = {}

    def _fetch(self, location: str) -> list[File] | MissingInput:
        if location not in self._found:
            try:
                self._found[location] = _settled(location, self._settle_seconds)
            except MissingInput as absent:
                self._found[location] = absent
        return self._found[location]

    def files(self, pattern: str, dates: Sequence[dt.date | None]) -> list[File]:
        """The files of a location on some dates. Of several dates' files, all but one may be absent."""
        found = [self._fetch(location) for location in dict.fromkeys(for_date(pattern, date) for date in dates)]
        files = [file for each in found if isinstance(each, list) for file in each]
        if not files:
            raise MissingInput(str(found[0]))
        return files

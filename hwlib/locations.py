"""From paths, folders, globs and URLs to the bytes of files."""

import datetime as dt
import glob
import os
import re
import time
from collections.abc import Sequence
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from hwlib.errors import InputError, MissingInput

MAX_BYTES = 512 * 2**20
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".gz")
_DATE_PATTERN = re.compile(r"\{date(?::([^{}]*))?\}")


def redact(text: str) -> str:
    """The text, with the user name, password and query of every URL in it removed.

    >>> redact("s3://key:se/cret@desk/rates.csv?token=abc")
    's3://desk/rates.csv'
    """
    text = re.sub(r"(?<=://)(?:[^\s/:@]*:\S*|[^\s/]*)@", "", text)
    return re.sub(r"(://[^\s?]*)\?[^\s=]*=[^\s'\"]*", r"\1", text)


def open_url(url: str) -> tuple[Any, str]:
    """The fsspec file system and path of a URL. S3 takes `key:secret@` before the bucket."""
    import fsspec

    options: dict[str, Any] = {"use_listings_cache": False}
    if keys := re.match(r"s3a?://([^/:@]+):(\S+)@", url):
        url = redact(url)
        options.update(key=unquote(keys[1]), secret=unquote(keys[2]))
    return fsspec.core.url_to_fs(url, **(options if urlsplit(url).scheme.startswith("s3") else {}))  # type: ignore[no-any-return]


class File(NamedTuple):
    """A file's name, which holds no credentials, its bytes, and when it last changed, if that is known."""

    name: str
    data: bytes
    modified: float | None


def has_date_pattern(location: str) -> bool:
    return bool(_DATE_PATTERN.search(location))


def for_date(location: str, date: dt.date | None) -> str:
    """The location with `{date}` or `{date:%Y%m%d}` filled in; with no date, as a glob for every date."""

    def fill(match: re.Match[str]) -> str:
        form = match[1] or "%Y-%m-%d"
        return date.strftime(form) if date else re.sub(r"(%.)+", "*", form)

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


def _local(location: str) -> list[File]:
    location, files = os.path.expanduser(location), []
    for match in [location] if os.path.exists(location) else sorted(glob.glob(location, recursive=True)):
        paths = [match]
        if os.path.isdir(match):
            inside = (os.path.join(folder, name) for folder, _, names in os.walk(match) for name in names)
            paths = sorted(path for path in inside if _wanted(path, match))
        for path in paths:
            if path != location and os.path.basename(path).startswith("~$"):
                continue
            try:
                _check_size(path, os.path.getsize(path))
                with open(path, "rb") as file:
                    data = file.read(MAX_BYTES + 1)
                    modified = os.fstat(file.fileno()).st_mtime
            except OSError as error:
                raise InputError(f"{path} cannot be read: {error.strerror}.") from None
            _check_size(path, len(data))
            files.append(File(path, data, modified))
    return files


def _remote(location: str) -> list[File]:
    name, files = redact(location), []
    try:
        fs, root = open_url(location)
        web = location.startswith(("http://", "https://"))
        for match in [root] if web or not glob.has_magic(root) else sorted(fs.glob(root)):
            folder = not web and fs.isdir(match)
            for path in sorted(p for p in fs.find(match) if _wanted(p, match)) if folder else [match]:
                shown, info = name if path == root else redact(fs.unstrip_protocol(path)), fs.info(path)
                _check_size(shown, info.get("size") or 0)
                changed = info.get("LastModified") or info.get("mtime")
                modified = changed.timestamp() if isinstance(changed, dt.datetime) else changed
                files.append(File(shown, fs.cat_file(path), modified))
    except InputError:
        raise
    except FileNotFoundError:
        return []
    except Exception as error:  # each file system has errors of its own
        kind = InputError if isinstance(error, ImportError | ValueError | PermissionError) else MissingInput
        raise kind(redact(f"{name} cannot be read: {type(error).__name__}: {error}")) from None
    return files


def read_files(location: str) -> list[File]:
    """A file, or every quote file in a folder or a glob, from a path or an fsspec URL."""
    files = _remote(location) if "://" in location else _local(location)
    if not files:
        raise MissingInput(f"There is no quote file at {redact(location)}.")
    return files


def _settled(location: str, seconds: float) -> list[File]:
    """A location's files, which must have stood unchanged for `seconds`."""
    files = read_files(location)
    age = time.time() - max(file.modified or 0.0 for file in files)
    if not seconds or age >= seconds:
        return files
    time.sleep(min(seconds - age, seconds))
    again = read_files(location)
    if [file[:2] for file in again] != [file[:2] for file in files]:
        raise MissingInput(f"{max(again, key=lambda file: file.modified or 0.0).name} is still being written.")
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
        if not files and isinstance(found[0], MissingInput):
            raise found[0]
        return files

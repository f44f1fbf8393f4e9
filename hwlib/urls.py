"""fsspec's file systems: opening one, telling its failures apart, and keeping credentials out of what is said."""

import itertools
import re
from collections.abc import Iterator
from typing import Any, Literal
from urllib.parse import unquote, urlsplit

_AZURE = ("abfs", "abfss", "az", "wasb", "wasbs")  # here `container@account` is an address, and no user


def _without_user(match: re.Match[str]) -> str:
    scheme, user = match[1], match[2]
    return match[0] if scheme.lower() in _AZURE and ":" not in user else f"{scheme}://"


def redact(text: str) -> str:
    """The text, with the user name, password and query of every URL in it removed.

    >>> redact("s3://key:se/cret@desk/rates.csv?token=abc")
    's3://desk/rates.csv'
    >>> redact("abfs://quotes@desk.dfs.core.windows.net/rates.csv")
    'abfs://quotes@desk.dfs.core.windows.net/rates.csv'
    """
    if "://" not in text:
        return text
    text = re.sub(r"\b(\w*)://([^\s/:@]*:\S*|[^\s/]*)@", _without_user, text)
    return re.sub(r"(://[^\s?]*)\?[^\s=]*=[^\s'\"]*", r"\1", text)


def open_url(url: str) -> tuple[Any, str]:
    """The fsspec file system and path of a URL. S3 takes `key:secret@` before the bucket.

    The file system remembers no listing, and gives up on a dead server in seconds rather than minutes.
    """
    import fsspec

    scheme, options = urlsplit(url).scheme, dict[str, Any]()
    if scheme in ("s3", "s3a"):
        options["config_kwargs"] = {"retries": {"total_max_attempts": 2, "mode": "standard"}, "read_timeout": 10}
        if keys := re.match(r"s3a?://([^/:@]+):(\S+)@", url):
            url = redact(url)
            options.update(key=unquote(keys[1]), secret=unquote(keys[2]))
    elif scheme in ("http", "https"):
        import aiohttp

        options["client_kwargs"] = {"timeout": aiohttp.ClientTimeout(sock_connect=10, sock_read=20)}
    fs, path = fsspec.core.url_to_fs(url, **options)
    if scheme in ("s3", "s3a"):
        fs.retries = 2
    if fs.dircache.use_listings_cache:  # not an option, since some file systems pass their options to a client
        fs.dircache.use_listings_cache = False
        fs.dircache.clear()
    return fs, path


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _status(error: BaseException) -> int | None:
    """The HTTP status, under the names that aiohttp, Azure, gcsfs and botocore give it."""
    response = getattr(error, "response", None)
    of_boto = response.get("ResponseMetadata", {}).get("HTTPStatusCode") if isinstance(response, dict) else None
    found = itertools.chain((getattr(error, name, None) for name in ("status", "status_code", "code")), [of_boto])
    return next((status for status in found if isinstance(status, int) and 400 <= status < 600), None)


def failure_kind(error: BaseException) -> Literal["absent", "transient", "forbidden", "mistaken"]:
    """What an error of a file system means. Some report everything as FileNotFoundError, so the causes decide."""
    import ftplib

    *_, root = chain = list(_chain(error))
    if any("Payload" in type(link).__name__ for link in chain):  # a body cut short, to which aiohttp gives a 400
        return "transient"
    if status := next(filter(None, map(_status, chain)), None):
        if status in (404, 410):
            return "absent"
        if status in (401, 403, 407):
            return "forbidden"
        return "transient" if status >= 500 or status in (408, 425, 429) else "mistaken"
    if isinstance(root, ftplib.error_perm):  # 550 stands for both
        refused = not str(root).startswith("550") or re.search("permi|denied|privilege", str(root), re.I)
        return "forbidden" if refused else "absent"
    if any(isinstance(link, PermissionError) or "Credential" in type(link).__name__ for link in chain):
        return "forbidden"
    if isinstance(error, FileNotFoundError) and isinstance(root, FileNotFoundError | LookupError | StopIteration):
        return "absent"
    return "mistaken" if isinstance(root, ImportError | ValueError) else "transient"


def cause_of(error: BaseException) -> str:
    """What went wrong, in a few words with no credentials."""
    chain = list(_chain(error))
    real = next((link for link in chain if not isinstance(link, FileNotFoundError)), error)
    status = next(filter(None, map(_status, chain)), None)
    detail = getattr(real, "message", None) or getattr(real, "strerror", None) or str(real) or type(real).__name__
    return redact(f"HTTP {status}, {detail}" if status else str(detail)).rstrip(".")

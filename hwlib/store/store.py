"""The store: `market=M/date=D/run=ID/{TABLE.parquet, manifest.json}` and `inputs/SHA256`.

Nothing in it is ever changed. Each of a day's runs has a sequence number, and the good run with the
highest is current. An empty file `_current/SEQUENCE-ID` beside the runs gives an old one a new number.
"""

import datetime as dt
import glob
import os
import re
from collections.abc import Callable, Iterable

from hwlib.errors import InputError, StoreError
from hwlib.store.backends import MANIFEST, open_backend
from hwlib.store.runs import NewerFormat, Run, read_checked, run_folder

Day = dt.date | str


def as_date(day: Day) -> dt.date:
    """A date from a date, a timestamp or its ISO spelling."""
    if isinstance(day, dt.date):
        return dt.date(day.year, day.month, day.day)
    try:
        return dt.date.fromisoformat(day)
    except ValueError:
        raise InputError(f"{day!r} is not a date such as 2026-03-18.") from None


def current_runs(runs: Iterable[Run]) -> dict[tuple[str, dt.date], Run]:
    """Of runs in the order that `Store.runs` gives, the current one of each market and date."""
    return {(run.market, run.date): run for run in runs if run.status != "rejected"}


class Store:
    """A store at a path or an fsspec URL. Opening one creates nothing.

    >>> Store("no/such/folder").runs()
    []
    """

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self._backend = open_backend(os.fspath(location))

    @property
    def location(self) -> str:
        """The store's absolute path, or its URL with no credentials."""
        return self._backend.location

    def _day_pattern(self, market: str | None, date: Day | None) -> str:
        return f"market={glob.escape(market.upper()) if market else '*'}/date={as_date(date) if date else '*'}"

    def _load(self, paths: list[str], on_damage: Callable[[StoreError], None] | None = None) -> list[Run]:
        runs = []
        for path, data in zip(paths, self._backend.read(paths), strict=True):
            try:
                runs.append(Run.parse(data, path.rpartition("/")[0], self._backend))
            except StoreError as error:
                if on_damage is None or isinstance(error, NewerFormat):
                    raise
                on_damage(error)
        return runs

    def _ranked(
        self, market: str | None, date: Day | None, on_damage: Callable[[StoreError], None] | None = None
    ) -> list[tuple[int, Run]]:
        day = self._day_pattern(market, date)
        paths = self._backend.find(f"{day}/run=*/{MANIFEST}", f"{day}/_current/*")
        renumbered: dict[str, int] = {}
        for path in paths:
            if marker := re.search(r"/_current/(\d+)-(\w+)$", path):
                renumbered[marker[2]] = max(int(marker[1]), renumbered.get(marker[2], 0))
        runs = self._load([path for path in paths if path.endswith(MANIFEST)], on_damage)
        ranked = [(max(run.manifest["sequence"], renumbered.get(run.run_id, 0)), run) for run in runs]
        return sorted(ranked, key=lambda r: (r[1].date, r[1].market, r[0], r[1].manifest["created_at"], r[1].run_id))

    def runs(
        self,
        market: str | None = None,
        date: Day | None = None,
        *,
        on_damage: Callable[[StoreError], None] | None = None,
    ) -> list[Run]:
        """Runs by date and market, each day's from oldest to newest.

        An unreadable manifest raises StoreError, or is passed to `on_damage` and left out.
        """
        return [run for _, run in self._ranked(market, date, on_damage)]

    def markets(self) -> list[str]:
        """The markets that have runs."""
        return sorted(name.removeprefix("market=") for name in self._backend.folders("") if name.startswith("market="))

    def dates(self, market: str) -> list[dt.date]:
        names = self._backend.folders(f"market={market.upper()}")
        return sorted(as_date(name[5:]) for name in names if re.fullmatch(r"date=\d{4}-\d\d-\d\d", name))

    def current(self, market: str, date: Day | None = None, *, before: Day | None = None) -> Run | None:
        """The good run in force for a date; with no date, for the latest that has one (`before` another).

        A rejected run is never current.
        """
        days = [as_date(date)] if date else self.dates(market)
        for day in reversed(days):
            if (before is None or day < as_date(before)) and (found := current_runs(self.runs(market, day))):
                return found.popitem()[1]
        return None

    def get(self, market: str, date: Day, run_id: str) -> Run | None:
        """The run with exactly this id, if it is stored."""
        path = f"{run_folder(market, as_date(date), run_id)}/{MANIFEST}"
        return self._load([path])[0] if self._backend.exists(path) else None

    def find(self, prefix: str) -> Run:
        """The one run whose id starts with `prefix`."""
        valid = re.fullmatch("[0-9a-f]+", prefix.lower())
        paths = self._backend.find(f"market=*/date=*/run={prefix.lower()}*/{MANIFEST}") if valid else []
        if not paths:
            raise InputError(f"The store {self.location} has no run whose id starts with {prefix!r}.")
        if len(paths) > 1:
            ids = ", ".join(sorted(path.split("/")[2].removeprefix("run=") for path in paths)[:5])
            raise InputError(f"{len(paths)} runs start with {prefix!r}, among them {ids}. Give more of the id.")
        return self._load(paths)[0]

    def input_bytes(self, digest: str) -> bytes:
        """The input file with this SHA-256, as it was read."""
        if not re.fullmatch("[0-9a-f]{64}", digest):
            raise StoreError(f"{digest[:80]!r} is not a SHA-256 digest.")
        return read_checked(self._backend, f"inputs/{digest}", digest)

    def verify(self, runs: Iterable[Run] | None = None, *, inputs: bool = True) -> list[str]:
        """One sentence for each missing or damaged file, of these runs or of the whole store, and of their `inputs`."""
        problems: list[str] = []

        def attempt(check: Callable[..., object], *arguments: str) -> None:
            try:
                check(*arguments)
            except StoreError as error:
                problems.append(str(error))

        digests: set[str] = set()
        if runs is None:
            runs = self.runs(on_damage=lambda error: problems.append(str(error)))
            paths = self._backend.find("market=*/date=*/run=*/*")
            folders = {path.rpartition("/")[0] for path in paths}
            whole = {path.rpartition("/")[0] for path in paths if path.endswith(MANIFEST)}
            problems += [
                f"{self.location}/{folder} has no {MANIFEST}, so it is no run." for folder in sorted(folders - whole)
            ]
            digests = {path.removeprefix("inputs/") for path in self._backend.find("inputs/*")}
        for run in runs:
            attempt(run.check_manifest)
            for name in run.tables:
                attempt(run.table_bytes, name)
            digests.update(entry["sha256"] for entry in run.manifest["inputs"])
        for digest in sorted(digests) if inputs else ():
            attempt(self.input_bytes, digest)
        return problems

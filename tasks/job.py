"""What one run is asked to do, and the digests that identify it. Imports nothing slow."""

import copy
import datetime as dt
import hashlib
import importlib
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hwcal.schemas.calibration import Calibration
from hwlib.locations import File
from hwlib.markets import Market
from hwlib.resources import data_folder
from hwlib.store.runs import json_digest

if TYPE_CHECKING:
    from hwcal.tasks.stage import Runner
    from hwlib.readers import QuoteSet

_FORMAT_1_NEGATIVE_ALPHA = 0.002  # the one default that has changed since


@cache
def code() -> dict[str, str]:
    """The product's version, and a digest of the source that a run's tables depend on."""
    digest = hashlib.sha256()
    for package in ("hwlib", "hwcal.schemas", "hwcal.tasks"):
        root = Path(importlib.import_module(package).__path__[0])
        for path in sorted(root.rglob("*.py")):
            name = path.relative_to(root)
            if name.parts[0] not in ("_data", "book", "report", "risk"):
                digest.update(name.as_posix().encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    for path in sorted(data_folder().glob("*.toml")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return {"version": metadata.version("hwcal"), "sha256": digest.hexdigest()}


def _version(library: str) -> str:
    """A module knows its own at once, where its metadata can be long to parse."""
    return str(getattr(sys.modules.get(library), "__version__", None) or metadata.version(library))


@cache
def libraries() -> dict[str, str]:
    import platform

    names = ("numpy", "scipy", "pandas", "pyarrow", "pandera", "holidays", "prefect")
    return {"python": platform.python_version()} | {name: _version(name) for name in names}


@lru_cache(maxsize=64)
def _settings(market: Market, calibration: Calibration, partners: tuple[Market, ...]) -> dict[str, Any]:
    return {
        "market": market.to_dict(),
        "calibration": calibration.model_dump(mode="json"),
        "fx_markets": [partner.to_dict() for partner in partners],
    }


@dataclass(frozen=True, eq=False)
class Inputs:
    """A market's files, read. `files` holds their bytes by SHA-256, except those that are in the store already.

    `fx_markets` are the other currencies' discount markets, for FX forwards. `digests` has, for each date, that of
    its files and of the request, by which a backfill skips it without parsing.
    """

    quotes: "QuoteSet"
    files: Mapping[str, File] = field(default_factory=dict, repr=False)
    fx_markets: tuple[Market, ...] = ()
    digests: Mapping[dt.date, str] = field(default_factory=dict, repr=False)

    def itself(self) -> "Inputs":
        """As a job's `read_inputs`, for files that are read already. Unlike a lambda, it can be sent to a worker."""
        return self


@dataclass(frozen=True, eq=False)
class Job:
    """One market on one date. The first stage calls `read_inputs`, again on each retry while it waits for a file.

    With `any_code`, a stored run on the same quotes and settings will do, whichever release made it.
    """

    market: Market
    date: dt.date
    calibration: Calibration
    store: str = field(repr=False)
    read_inputs: Callable[[], Inputs] = field(repr=False)
    flow_run: Mapping[str, str] | None = None
    repeats: str | None = None
    review: Mapping[str, Any] = field(default_factory=dict)
    any_code: bool = False
    runner: "Runner | None" = field(default=None, repr=False)

    def settings(self, partners: tuple[Market, ...]) -> dict[str, Any]:
        """The resolved settings as the manifest holds them, with the FX markets that are really used."""
        return _settings(self.market, self.calibration, partners)

    def run_id(self, quotes_digest: str, warnings: int, partners: tuple[Market, ...]) -> str:
        """The same quotes, settings and code are the same run, whichever files the quotes came in."""
        return json_digest([str(self.date), quotes_digest, warnings, self.settings(partners), code()])[:16]

    def request_digest(self, inputs: Inputs, date: dt.date) -> str:
        """Of a day's parsed rows and the settings. A backfill skips by it, without selecting."""
        partners = [market.name for market in inputs.fx_markets]
        settings = settings_digest(self.market, self.calibration)
        return json_digest([inputs.quotes.fingerprint(date), str(date), settings, partners, self.market.aliases])


def _conventions(market: Mapping[str, Any] | None) -> dict[str, Any] | None:
    """Less the words by which files name it, which bear on a run only through its quotes."""
    if market is None:
        return None
    return {**market, "aliases": None, "proxies": None, "discounting": _conventions(market["discounting"])}


@lru_cache(maxsize=64)
def settings_digest(market: Market, calibration: Calibration) -> str:
    """Of the keys that are not at their defaults, so that a release's new key or new default changes nothing."""
    return json_digest([_conventions(market.to_dict()), calibration.model_dump(mode="json", exclude_defaults=True)])


def stored_settings_digests(manifest: Mapping[str, Any]) -> set[str]:
    """What a stored run's `settings_digest` is. Format 1 does not say which of its keys were mere defaults."""
    if "settings_sha256" in manifest:
        return {manifest["settings_sha256"]}
    market, calibration, _ = stored_settings(manifest)
    keys = copy.deepcopy(manifest["settings"]["calibration"])
    if keys["checks"]["negative_alpha"]["warn"] == _FORMAT_1_NEGATIVE_ALPHA:
        del keys["checks"]["negative_alpha"]["warn"]
    return {settings_digest(market, each) for each in (calibration, Calibration.model_validate(keys))}


def stored_settings(manifest: Mapping[str, Any]) -> tuple[Market, Calibration, tuple[Market, ...]]:
    """A stored run's market, calibration and FX markets."""
    settings = manifest["settings"]
    partners = tuple(map(Market.from_dict, settings["fx_markets"]))
    return Market.from_dict(settings["market"]), Calibration.model_validate(settings["calibration"]), partners

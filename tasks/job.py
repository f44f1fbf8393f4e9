"""What one run is asked to do, and the digests that identify it. Imports nothing slow."""

import datetime as dt
import hashlib
import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hwcal.schemas.calibration import Calibration
from hwlib.markets import Market
from hwlib.resources import data_folder
from hwlib.store.runs import json_digest

if TYPE_CHECKING:
    from hwcal.tasks.stage import Runner
    from hwlib.readers import QuoteSet


@cache
def code() -> dict[str, str]:
    """The product's version, and a digest of the source that a run's tables depend on."""
    digest = hashlib.sha256()
    for package in ("hwlib", "hwcal.schemas", "hwcal.tasks"):
        root = Path(importlib.import_module(package).__path__[0])
        for path in sorted(root.rglob("*.py")):
            name = path.relative_to(root)
            if name.parts[0] not in ("_data", "report"):
                digest.update(name.as_posix().encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    for path in sorted(data_folder().glob("*.toml")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return {"version": metadata.version("hwcal"), "sha256": digest.hexdigest()}


@cache
def libraries() -> dict[str, str]:
    import platform

    names = ("numpy", "scipy", "pandas", "pyarrow", "pandera", "holidays", "prefect")
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in names}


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

    `fx_markets` are the other currencies' discount markets, for FX forwards.
    """

    quotes: "QuoteSet"
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    fx_markets: tuple[Market, ...] = ()


@dataclass(frozen=True, eq=False)
class Job:
    """One market on one date. The first stage calls `read_inputs`, again on each retry while it waits for a file."""

    market: Market
    date: dt.date
    calibration: Calibration
    store: str = field(repr=False)
    read_inputs: Callable[[], Inputs] = field(repr=False)
    flow_run: Mapping[str, str] | None = None
    repeats: str | None = None
    runner: "Runner | None" = field(default=None, repr=False)

    def settings(self, partners: tuple[Market, ...]) -> dict[str, Any]:
        """The resolved settings as the manifest holds them, with the FX markets that are really used."""
        return _settings(self.market, self.calibration, partners)

    def run_id(self, used_quotes: Sequence[object], warnings: int, partners: tuple[Market, ...]) -> str:
        """The same quotes, settings and code are the same run, whichever files the quotes came in."""
        return json_digest([str(self.date), used_quotes, warnings, self.settings(partners), code()])[:16]

    def request_digest(self, inputs: Inputs) -> str:
        """Equal for two jobs only if they give the same run. A backfill skips by it, without selecting."""
        fingerprint = inputs.quotes.fingerprint(self.date)
        return json_digest([fingerprint, str(self.date), self.settings(inputs.fx_markets), code()])


def stored_settings(manifest: Mapping[str, Any]) -> tuple[Market, Calibration, tuple[Market, ...]]:
    """A stored run's market, calibration and FX markets."""
    settings = manifest["settings"]
    partners = tuple(map(Market.from_dict, settings["fx_markets"]))
    return Market.from_dict(settings["market"]), Calibration.model_validate(settings["calibration"]), partners

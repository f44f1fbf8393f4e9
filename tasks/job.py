"""What one run is asked to do, and the digests that identify it. Imports nothing slow."""

import datetime as dt
import hashlib
import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hwcal.schemas.calibration import Calibration
from hwlib.markets import Market
from hwlib.store.runs import json_digest

if TYPE_CHECKING:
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
class Job:
    """One market on one date. `fx_markets` are the other currencies' discount markets, for FX forwards.

    `files` holds the input bytes by SHA-256, except those that are in the store already.
    """

    market: Market
    date: dt.date
    calibration: Calibration
    store: str = field(repr=False)
    quotes: "QuoteSet | None" = field(default=None, repr=False)
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    fx_markets: tuple[Market, ...] = ()
    flow_run: Mapping[str, str] | None = None
    repeats: str | None = None

    def settings(self, partners: tuple[Market, ...]) -> dict[str, Any]:
        """The resolved settings as the manifest holds them, with the FX markets that are really used."""
        return _settings(self.market, self.calibration, partners)

    def request_digest(self) -> str:
        """Equal for two jobs only if they give the same run. A backfill skips by it, without selecting."""
        assert self.quotes is not None
        return json_digest([self.quotes.fingerprint(self.date), str(self.date), self.settings(self.fx_markets), code()])

    @classmethod
    def from_manifest(cls, manifest: Mapping[str, Any], store: str) -> "Job":
        """The job of a stored run, with no quotes yet."""
        settings = manifest["settings"]
        return cls(
            Market.from_dict(settings["market"]),
            dt.date.fromisoformat(manifest["date"]),
            Calibration.model_validate(settings["calibration"]),
            store,
            fx_markets=tuple(map(Market.from_dict, settings["fx_markets"])),
        )

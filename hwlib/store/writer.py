"""Adding to a store."""

import datetime as dt
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hwlib.store.backends import MANIFEST
from hwlib.store.runs import FORMAT_VERSION, Run, json_digest, run_folder, sha256
from hwlib.store.store import Store

if TYPE_CHECKING:
    from hwlib.columns import Columns


class StoreWriter(Store):
    """A store that the job writes to. Any number of writers may share one, with no locks."""

    def check_format(self) -> None:
        """Refuse a store to which a later release has written, as its newest run shows."""
        markets = self._backend.folders("")
        for market in (name for name in markets if name.startswith("market=")):
            newest = max(self._backend.folders(market), default="")
            self._load(self._backend.find(f"{market}/{newest}/run=*/{MANIFEST}"), on_damage=lambda error: None)

    def put_input(self, digest: str, data: bytes) -> None:
        """Keep an input file, unless it is kept already."""
        if not self._backend.exists(f"inputs/{digest}"):
            self._backend.write(f"inputs/{digest}", data)

    def make_current(self, run: Run) -> bool:
        """Put a good run back in force. Returns whether another one was."""
        ranked = self._ranked(run.market, run.date)
        good = [other.run_id for _, other in ranked if other.status != "rejected"]
        if run.status == "rejected" or good[-1] == run.run_id:
            return False
        day = run.folder.rpartition("/")[0]
        self._backend.write(f"{day}/_current/{ranked[-1][0] + 1:06d}-{run.run_id}", b"")
        return True

    def add(self, manifest: Mapping[str, Any], tables: Mapping[str, "Columns"]) -> tuple[Run, bool]:
        """Store a run whose inputs are stored. Returns it, and False if another writer came first."""
        from hwlib.columns import row_count
        from hwlib.store.parquet import to_parquet

        market, date, run_id = manifest["market"], manifest["date"], manifest["run_id"]
        ranked = self._ranked(market, date)
        good = [run.run_id for _, run in ranked if run.status != "rejected" and run.run_id != run_id]
        content = {
            "format_version": FORMAT_VERSION,
            **manifest,
            "created_at": dt.datetime.now(dt.UTC).isoformat(),
            "sequence": ranked[-1][0] + 1 if ranked else 1,
            "supersedes": good[-1] if good and manifest["status"] != "rejected" else None,
        }

        def describe(files: Mapping[str, bytes]) -> bytes:
            content["tables"] = {
                name: {"sha256": sha256(files[f"{name}.parquet"]), "rows": row_count(table)}
                for name, table in tables.items()
            }
            content["manifest_sha256"] = json_digest(content)
            lines = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in content.items())
            return ("{\n" + ",\n".join(lines) + "\n}\n").encode()  # `indent` would take the slow encoder

        folder = run_folder(market, date, run_id)
        files = {f"{name}.parquet": to_parquet(table) for name, table in tables.items()}
        if self._backend.publish(folder, files, describe):
            return Run(content, folder, self._backend), True
        return self._load([f"{folder}/{MANIFEST}"])[0], False

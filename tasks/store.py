"""Stage 7: the run's tables and manifest, in the store."""

import dataclasses
from typing import Any

from hwcal.tasks.checks import overall
from hwcal.tasks.day import Day
from hwcal.tasks.job import code, libraries
from hwlib.errors import StoreError
from hwlib.store.writer import StoreWriter


def summary_of(day: Day) -> dict[str, Any]:
    """The headline figures, so that a list of runs opens no table."""
    if day.fit is None:
        return {}
    strip = day.tables.get("sigma")
    return {
        "alpha": day.fit.alpha,
        "sigma": day.fit.sigma,
        "rmse_bp": day.fit.rmse * 1e4,
        "strip": {} if strip is None else dict(zip(strip["expiry"].tolist(), strip["sigma"].tolist(), strict=True)),
        "miss_bp": None if strip is None else float(abs(strip["miss_bp"]).max()),
    }


def store_run(day: Day) -> Day:
    """Store a new run, or put a stored one back in force. `action` says which."""
    job, writer = day.job, StoreWriter(day.job.store)
    if day.run:
        if damage := writer.verify([day.run], inputs=False):
            raise StoreError(f"{damage[0]} Move the run's folder out of the store, and run again.")
        return day.adding(action="made current" if writer.make_current(day.run) else "already stored")
    for entry in day.inputs:
        if (digest := entry["sha256"]) in job.files:
            writer.put_input(digest, job.files[digest])
    manifest = {
        "run_id": day.run_id,
        "market": job.market.name,
        "date": job.date.isoformat(),
        "status": overall(day.checks),
        "summary": summary_of(day),
        "checks": [dataclasses.asdict(check) for check in day.checks],
        "notes": [note.text for note in day.notes if not note.routine],
        "passed_over": [note.text for note in day.notes if note.routine],
        "inputs": list(day.inputs),
        "settings": job.settings(day.fx_markets),
        "code": code(),
        "libraries": libraries(),
        "flow_run": job.flow_run,
        "repeats": job.repeats,
        "request_sha256": job.request_digest(),
    }
    run, new = writer.add(manifest, day.tables)
    return day.adding(run=run, action="stored" if new else "already stored")

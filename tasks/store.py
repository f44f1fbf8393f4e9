"""Stage 7: the run's tables and manifest, in the store."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hwcal.schemas.curves import CurveFits, Curves
from hwcal.schemas.model import AlphaProfile, BestFit, Sigma
from hwcal.schemas.quotes import Quotes
from hwcal.schemas.vols import FittedSwaptions
from hwcal.tasks.best_fit import AlphaFit
from hwcal.tasks.bootstrap import Model, summary_of
from hwcal.tasks.checks import overall
from hwcal.tasks.curves import DayCurves
from hwcal.tasks.ingest import DayQuotes
from hwcal.tasks.job import Job, code, libraries
from hwcal.tasks.stage import Result, Runner, stage
from hwcal.tasks.vols import DayVols
from hwlib.columns import Columns, as_columns
from hwlib.errors import StoreError
from hwlib.store import Run
from hwlib.store.writer import StoreWriter


@dataclass(frozen=True, eq=False)
class Draft:
    """A whole run that is not yet stored. `files` are its inputs' bytes by SHA-256."""

    manifest: Mapping[str, Any]
    tables: Mapping[str, Columns]
    files: Mapping[str, bytes]


@dataclass(frozen=True, eq=False, kw_only=True)
class Stored(Result):
    """A run in the store. `action` is `stored`, `already stored` or `made current`."""

    run: Run
    action: str


def _marked_unused(quotes: Columns, reasons: Mapping[int, str]) -> Columns:
    why = [reasons.get(row, reason) for row, reason in enumerate(quotes["reason"].tolist())]
    return as_columns({**quotes, "reason": why, "used": [not reason for reason in why]})


def draft_run(
    job: Job, quotes: DayQuotes, curves: DayCurves, fits: Result, vols: DayVols, fit: AlphaFit, model: Model
) -> Draft:
    """The stages' results as one run."""
    assert quotes.inputs is not None
    results = (quotes, curves, fits, vols, fit, model)
    tables = {name: table for result in results for name, table in result.tables.items()}
    if left_out := {row: why for result in results for row, why in result.left_out.items()}:
        tables["quotes"] = _marked_unused(tables["quotes"], left_out)
        (job.runner or Runner()).validate(Quotes, tables["quotes"], "store Parquet")
    checks = [check for result in results for check in result.checks]
    notes = [note for result in results for note in result.notes]
    manifest = {
        "run_id": quotes.run_id,
        "market": job.market.name,
        "date": job.date.isoformat(),
        "status": overall(checks),
        "summary": summary_of(fit, model),
        "checks": [dataclasses.asdict(check) for check in checks],
        "notes": [note.text for note in notes if not note.routine],
        "passed_over": [note.text for note in notes if note.routine],
        "inputs": list(quotes.files),
        "settings": job.settings(quotes.fx_markets),
        "code": code(),
        "libraries": libraries(),
        "flow_run": job.flow_run,
        "repeats": job.repeats,
        "request_sha256": job.request_digest(quotes.inputs),
    }
    needed = {entry["sha256"] for entry in quotes.files}
    return Draft(manifest, tables, {digest: data for digest, data in quotes.inputs.files.items() if digest in needed})


def publish(job: Job, draft: Draft) -> Stored:
    writer = StoreWriter(job.store)
    for digest, data in draft.files.items():
        writer.put_input(digest, data)
    run, new = writer.add(draft.manifest, draft.tables)
    return Stored(run=run, action="stored") if new else _put_back(writer, run)


def _put_back(writer: StoreWriter, run: Run) -> Stored:
    if damage := writer.verify([run], inputs=False):
        raise StoreError(f"{damage[0]} Move the run's folder out of the store, and run again.")
    return Stored(run=run, action="made current" if writer.make_current(run) else "already stored")


@stage("store Parquet", takes=[Quotes, Curves, CurveFits, FittedSwaptions, AlphaProfile, BestFit, Sigma])
def store_run(
    job: Job, quotes: DayQuotes, curves: DayCurves, fits: Result, vols: DayVols, fit: AlphaFit, model: Model
) -> Stored:
    return publish(job, draft_run(job, quotes, curves, fits, vols, fit, model))


@stage("reuse the stored run")
def reuse_run(job: Job, quotes: DayQuotes) -> Stored:
    """In place of stages 2 to 7, where the same quotes, settings and code have been run before."""
    assert quotes.stored_run is not None
    return _put_back(StoreWriter(job.store), quotes.stored_run)

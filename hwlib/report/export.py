"""A run as JSON, as CSV files, or as an Excel workbook."""

import io
import json
import os
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from hwlib.errors import InputError
from hwlib.readers.cells import as_text
from hwlib.report.words import lineage_rows
from hwlib.store.runs import Run


def _plain(value: Any) -> Any:
    if isinstance(value, pd.Timestamp):
        return value.date()
    if isinstance(value, np.ndarray):
        return value.tolist()
    return None if value != value else value


def _records(run: Run, name: str) -> list[dict[Any, Any]]:
    return [{column: _plain(value) for column, value in row.items()} for row in run.table(name).to_dict("records")]


def to_json(run: Run) -> str:
    """The run's identity, its `model` and `curves` ready to rebuild, its `manifest`, and all its `tables`."""
    tables, market = {name: _records(run, name) for name in run.tables}, run.manifest["settings"]["market"]
    model = None
    if run.alpha is not None:
        steps = tables.get("sigma") or tables["best_fit"]
        model = {
            "alpha": run.alpha,
            "sigmas": [step["sigma"] for step in steps],
            "sigma_end_dates": [step["end_date"] for step in steps[:-1]],
            "sigma_ends": [step["time"] for step in steps[:-1]],
        }
    curves = {
        role: {
            "name": name,
            "interpolation": run.manifest["settings"]["calibration"]["curves"]["interpolation"],
            "dates": [run.date] + [row["pillar_date"] for row in tables["curves"] if row["curve"] == name],
            "discount_factors": [1.0] + [row["discount_factor"] for row in tables["curves"] if row["curve"] == name],
        }
        for role, name in (("discount", (market["discounting"] or market)["name"]), ("projection", market["name"]))
    }
    head = {name: run.manifest[name] for name in ("run_id", "market", "date", "status")}
    head |= {"suspect": run.suspect, "cautions": run.cautions}
    content = head | {"model": model, "curves": curves, "manifest": run.manifest, "tables": tables}
    return json.dumps(content, indent=1, allow_nan=False, default=str) + "\n"


def to_csv(table: pd.DataFrame) -> str:
    """A table whose text no spreadsheet takes for a formula."""

    def cell(value: Any) -> Any:
        return as_text(value) if isinstance(value, str) else _plain(value)

    texts = {name: column.map(cell) for name, column in table.items() if column.dtype.kind in "OM"}
    return table.assign(**{str(name): column for name, column in texts.items()}).to_csv(
        index=False, lineterminator="\n"
    )


def _summary(run: Run) -> pd.DataFrame:
    facts = [("Market", run.market), ("Date", run.date), ("Status", run.status), ("Alpha", run.alpha)]
    facts += [("Caution", caution) for caution in run.cautions]
    checks = [(f"Check {check.name}", f"{check.status}: {check.message}") for check in run.checks]
    notes = [("Note", note) for note in run.manifest["notes"]]
    return pd.DataFrame([*facts, *checks, *notes, *lineage_rows(run)], columns=["item", "value"])


def _workbook(tables: dict[str, pd.DataFrame]) -> bytes:
    import xlsxwriter

    out = io.BytesIO()
    options = {
        "in_memory": True,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "default_date_format": "yyyy-mm-dd",
    }
    with xlsxwriter.Workbook(out, options) as book:
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, table.columns, book.add_format({"bold": True}))
            for r, row in enumerate(table.itertuples(index=False), 1):
                for c, value in enumerate(map(_plain, row)):
                    if isinstance(value, str | list):
                        sheet.write_string(r, c, str(value))
                    else:
                        sheet.write(r, c, value)
            sheet.freeze_panes(1, 0)
            sheet.autofit(500)
    return out.getvalue()


def export_run(run: Run, path: str | os.PathLike[str], format: Literal["json", "csv", "xlsx"]) -> None:
    """Write one JSON file, a folder with a CSV file per table, or a workbook with a sheet per table."""
    target = Path(path)
    if format not in ("json", "csv", "xlsx"):
        raise InputError(f"{format!r} is not a format; use json, csv or xlsx.")
    if format == "json":
        files = {target: to_json(run).encode()}
    else:
        tables = {"summary": _summary(run)} | {name: run.table(name) for name in run.tables}
        files = (
            {target: _workbook(tables)}
            if format == "xlsx"
            else {target / f"{name}.csv": to_csv(t).encode() for name, t in tables.items()}
        )
    for file, data in files.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(data)

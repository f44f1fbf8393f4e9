"""The report of a run, as a self-contained HTML page."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from hwlib.report.figures import data_uri, run_figures
from hwlib.report.words import headline, lineage_rows
from hwlib.store.compare import day_over_day
from hwlib.store.runs import Run


@dataclass
class Section:
    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    lines: Sequence[str] = ()
    image: str = ""


def render(title: str, status: str, lead: str, sections: list[Section]) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.tests["figure"] = lambda cell: (
        bool(re.fullmatch(r"-?[\d,]+(\.\d+)?|", str(cell)[:16])) and len(str(cell)) < 16
    )
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    return template.render(title=title, status=status, lead=lead, sections=sections)


def fixed(value: float, places: int, scale: float = 1.0) -> str:
    return "" if math.isnan(value) else f"{round(value * scale, places) + 0.0:,.{places}f}"


def _details(run: Run, name: str) -> tuple[Sequence[str], list[Sequence[object]]]:
    """The table under a figure."""
    if name == "curves":
        return ("Curve", "Model", "RMS (bp)", "λ1", "λ2", "Condition number", "Status"), [
            (
                f["curve"],
                f["model"],
                fixed(f["rmse_bp"], 2),
                fixed(f["decay1"], 3),
                fixed(f["decay2"], 3),
                fixed(f["condition_number"], 0),
                f"{f['status']}: {f['reason']}" if f["reason"] else f["status"],
            )
            for f in run.table("curve_fits").to_dict("records")
        ]
    if name == "sigma-strip":
        return ("Swaption", "Step ends", "σ (bp)", "First guess (bp)", "Miss (bp)", "Status"), [
            (
                f"{s['expiry']} x {s['tenor']}",
                s["end_date"].date(),
                fixed(s["sigma"], 2, 1e4),
                fixed(s["first_guess"], 2, 1e4),
                fixed(s["miss_bp"], 2),
                s["status"],
            )
            for s in run.table("sigma").to_dict("records")
        ]
    return (), []


def _left_out(run: Run) -> Section:
    rows: list[Sequence[object]] = []
    if "swaptions" in run.tables:
        for s in run.table("swaptions").to_dict("records"):
            rows += [
                (f"{s['expiry']} x {s['tenor']} swaption", 1, f"{s['status'].replace('_', ' ')}: {s['reason']}")
            ] * (s["status"] != "ok")
    quotes = run.table("quotes")
    for (curve, instrument, reason), group in quotes[~quotes["used"]].groupby(
        ["curve", "instrument", "reason"], sort=False
    ):
        first = group.iloc[0]
        rows.append((f"{curve} {instrument}, from {Path(first['file']).name} row {first['row']}", len(group), reason))
    more = [f"{len(rows) - 60} more are in the run's quotes table."] * (len(rows) > 60)
    return Section(
        "Left out, and why", ("Instruments", "Count", "Reason"), rows[:60], more if rows else ["Nothing is left out."]
    )


def run_page(run: Run, previous: Run | None = None) -> str:
    """The report of a run. `previous` is the previous good day's, from `Store.current(market, before=date)`."""
    checks = sorted(run.checks, key=lambda check: ("rejected", "warning", "ok").index(check.status))
    rows = [(check.status, check.name, check.message) for check in checks]
    moves = [("warning", "previous day", text) for text in day_over_day(previous, run)] if previous else []
    sections = [Section("Checks", ("Status", "Check", "Finding"), moves + rows)]
    sections += [
        Section(title, *_details(run, name), image=data_uri(make())) for name, title, make in run_figures(run, previous)
    ]
    sections.append(_left_out(run))
    if notes := run.manifest["notes"] + run.manifest["passed_over"]:
        sections.append(Section("Notes", lines=notes))
    settings = run.manifest["settings"]
    stated = [
        (f"Settings: {name}", json.dumps(value, ensure_ascii=False))
        for name, value in {"market": settings["market"], **settings["calibration"]}.items()
    ]
    sections.append(Section("Lineage", rows=[*lineage_rows(run), *stated]))
    return render(f"{run.market} on {run.date}", run.status, headline(run), sections)

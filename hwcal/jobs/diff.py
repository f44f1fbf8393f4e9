"""Two runs side by side, with the move in α and σ split by its cause."""

import itertools
import json
from typing import Any

import pandas as pd

from hwcal.tasks.best_fit import best_fit_alpha
from hwcal.tasks.bootstrap import bootstrap_sigma, summary_of
from hwcal.tasks.curves import build_curves
from hwcal.tasks.ingest import DayQuotes
from hwcal.tasks.job import Inputs, Job, stored_settings
from hwcal.tasks.vols import normal_vols
from hwlib.columns import as_columns
from hwlib.errors import HwcalError
from hwlib.readers.keys import FUTURES, Key
from hwlib.store import Run
from hwlib.store.compare import changed_settings, used_quotes
from hwlib.text import aligned

_MOST_QUOTES = 15


def _figures(summary: dict[str, Any]) -> dict[str, float]:
    if not summary:
        return {}
    strip = {f"σ to {expiry}, bp": sigma * 1e4 for expiry, sigma in summary["strip"].items()}
    return {
        "α": summary["alpha"],
        "best-fit σ, bp": summary["sigma"] * 1e4,
        "RMS error, bp": summary["rmse_bp"],
        **strip,
    }


def _no_files() -> Inputs:
    raise HwcalError("the quotes come from the runs' tables, so no file is read.")


def _recomputed(rates: Run, vols: Run, settings: Run) -> dict[str, float]:
    """The model on one run's date and rates, another's vols, and a third's settings."""
    parts = [(run.table("quotes"), wanted) for run, wanted in ((rates, False), (vols, True))]
    quotes = pd.concat(
        [table[(table["instrument"] == "swaption") == wanted] for table, wanted in parts], ignore_index=True
    )
    market, calibration, _ = stored_settings(settings.manifest)
    job = Job(market, rates.date, calibration, "", _no_files)
    day = DayQuotes(tables={"quotes": as_columns(quotes)}, files=rates.manifest["inputs"])
    day_vols = normal_vols(job, day, build_curves(job, day))
    fit = best_fit_alpha(job, day_vols)
    return _figures(summary_of(fit, bootstrap_sigma(job, day_vols, fit)))


def _results(a: Run, b: Run) -> str:
    before, after = _figures(a.manifest["summary"]), _figures(b.manifest["summary"])
    if not (before and after):
        return "Results: at least one of the runs has no model."
    causes, steps, note = ["curves", "vols", "settings", "code"], [], ""
    try:
        if a.market != b.market:
            raise HwcalError("the markets differ.")
        steps = [_recomputed(*runs) for runs in ((a, a, a), (b, a, a), (b, b, a), (b, b, b))]
        note = "  The split changes the curves (with the date), then the vols, then the settings. Code is what remains."
    except HwcalError as error:
        causes, note = [], f"  The move cannot be split by cause: {error}"
    rows = [["", "A", "B", "move", *causes]]
    for name in {**before, **after}:
        old, new, *path = (figures.get(name, float("nan")) for figures in (before, after, *steps))
        moves = [later - earlier for earlier, later in itertools.pairwise(path)]
        moves = [new - old, *moves, *[new - old - sum(moves)] * bool(steps)]
        places = 6 if name == "α" else 2
        cells = [f"{x:.{places}f}" for x in (old, new)] + [f"{round(x, places) + 0.0:+.{places}f}" for x in moves]
        rows.append([name, *("" if "nan" in cell else cell for cell in cells)])
    return f"Results:\n{aligned(rows, '  ')}\n{note}"


def _quote(key: Key, value: float | None) -> str:
    if value is None:
        return ""
    if key.instrument in (*FUTURES, "fx_spot", "discount_factor"):
        return f"{value:.8g}"
    return f"{value * 1e4:.2f} bp" if key.quote_type in ("normal", "premium") else f"{value:.4%}"


def _quotes(a: Run, b: Run, every: bool) -> str:
    old, new = (used_quotes(run.table("quotes")) for run in (a, b))
    changed = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    if not changed:
        return f"Quotes: the same {len(old)}."
    changed.sort(
        key=lambda key: -abs(new.get(key, 1e9) - old.get(key, -1e9)) / (100 if key.instrument in FUTURES else 1)
    )
    shown = changed if every else changed[:_MOST_QUOTES]
    rows = [
        ("", "A", "B"),
        *((f"{key.curve} {key.label}", _quote(key, old.get(key)), _quote(key, new.get(key))) for key in shown),
    ]
    vols = sum(key.instrument == "swaption" for key in changed)
    more = f"\n  These are the largest; --all shows the other {len(changed) - len(shown)}." * (
        len(shown) < len(changed)
    )
    return f"Quotes: {len(changed) - vols} rates and {vols} vols differ.\n{aligned(rows, '  ')}{more}"


def describe_diff(a: Run, b: Run, *, every: bool = False) -> str:
    heads = [f"{name}: run {run.run_id}, {run.market} {run.date}, {run.status}" for name, run in (("A", a), ("B", b))]
    old, new = (
        {
            **run.manifest["settings"],
            **run.manifest["settings"]["calibration"],
            "calibration": None,
            "code": run.manifest["code"],
        }
        for run in (a, b)
    )
    changes = [
        f"  {key}: {json.dumps(x)[:200]} became {json.dumps(y)[:200]}" for key, x, y in changed_settings(old, new)
    ]
    settings = "\n".join(["Settings and code:", *changes]) if changes else "Settings and code: the same."
    return "\n\n".join(["\n".join(heads), _results(a, b), settings, _quotes(a, b, every)])

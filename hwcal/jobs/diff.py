"""Two runs side by side, with the move in α and σ split by its cause."""

import itertools
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hwcal.schemas.calibration import Calibration
from hwcal.tasks.basket import needs_smiles
from hwcal.tasks.best_fit import best_fit_alpha
from hwcal.tasks.bootstrap import bootstrap_sigma, summary_of
from hwcal.tasks.curves import build_curves
from hwcal.tasks.ingest import DayQuotes
from hwcal.tasks.job import Inputs, Job, stored_settings
from hwcal.tasks.vol_quotes import is_kind, quote_names, vol_quotes
from hwcal.tasks.vols import normal_vols
from hwlib.arrays import Bools
from hwlib.columns import as_columns
from hwlib.errors import HwcalError
from hwlib.hullwhite.quoted import PREMIUMS
from hwlib.readers.keys import FUTURES, OPTIONS, Key
from hwlib.store import Run
from hwlib.store.compare import changed_settings, used_quotes
from hwlib.store.models import run_curves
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


@dataclass(frozen=True, eq=False)
class _Causes:
    """What a run's model depends on: its rows of rates, its rows of vols as normal vols, and its settings."""

    run: Run
    rates: pd.DataFrame
    vols: pd.DataFrame
    calibration: Calibration

    @classmethod
    def of(cls, run: Run) -> "_Causes":
        """Lognormal vols and premiums move with the curves by convention alone, so it is normal vols that are held."""
        quotes, calibration = run.table("quotes").query("used").reset_index(drop=True), stored_settings(run.manifest)[1]
        columns, curves, vols = as_columns(quotes), run_curves(run), []
        for caps in (False, True):
            if quoted := vol_quotes(columns, curves, calibration.vols, caps=caps).quoted:
                own = quotes[is_kind(columns, caps=caps)].assign(quote_type="normal", shift=math.nan, value=quoted.vols)
                vols.append(own.iloc[quoted.kept])
        rates = quotes[~is_kind(columns, caps=False) & ~is_kind(columns, caps=True)]
        return cls(run, rates, pd.concat(vols, ignore_index=True), calibration)

    def sets_aside(self, vols: pd.DataFrame) -> Bools:
        """Which of these vols the run's settings would not read."""
        columns = as_columns(vols)
        caps = is_kind(columns, caps=True)
        names = np.where(caps, quote_names(columns, caps=True), quote_names(columns, caps=False))
        aside = np.isin(names, self.calibration.vols.exclude)
        at_the_money = ~caps & (columns["strike_offset"] == 0)
        if at_the_money.any() and not needs_smiles(self.calibration):
            aside |= ~caps & ~at_the_money
        return aside


def _recomputed(rates: _Causes, vols: pd.DataFrame, settings: _Causes) -> dict[str, float]:
    """The model on one run's date and rates, some vols, and a run's settings."""
    job = Job(stored_settings(settings.run.manifest)[0], rates.run.date, settings.calibration, "", _no_files)
    quotes = as_columns(pd.concat([rates.rates, vols], ignore_index=True))
    day = DayQuotes(tables={"quotes": quotes}, files=rates.run.manifest["inputs"])
    day_vols = normal_vols(job, day, build_curves(job, day))
    fit = best_fit_alpha(job, day_vols)
    return _figures(summary_of(fit, bootstrap_sigma(job, day_vols, fit)))


def _path(first: Run, second: Run) -> list[dict[str, float]]:
    """The model as the curves, then the vols, then the settings become the second run's.

    A vol that only one run's settings read comes or goes with the settings, and not with the vols.
    """
    a, b = _Causes.of(first), _Causes.of(second)
    new_vols = pd.concat([b.vols[~a.sets_aside(b.vols)], a.vols[b.sets_aside(a.vols)]])
    return [_recomputed(*step) for step in ((a, a.vols, a), (b, a.vols, a), (b, new_vols, a), (b, b.vols, b))]


def _results(a: Run, b: Run) -> str:
    before, after = _figures(a.manifest["summary"]), _figures(b.manifest["summary"])
    if not (before and after):
        return "Results: at least one of the runs has no model."
    causes, steps, note = ["curves", "vols", "settings", "code"], [], ""
    try:
        if a.market != b.market:
            raise HwcalError("the markets differ.")
        steps = _path(a, b)
        note = (
            "  The split changes the curves (with the date, and the normal vols held), then the vols, then the\n"
            "  settings. Code is what remains."
        )
    except HwcalError as error:
        causes, note = [], f"  The move cannot be split by cause: {error}"
    rows = [["", "A", "B", "move", *causes]]
    for name in {**before, **after}:
        old, new, *path = (figures.get(name, float("nan")) for figures in (before, after, *steps))
        moves = [later - earlier for earlier, later in itertools.pairwise(path)]
        if steps:
            moves.append(new - old - sum(moves))
        places = 6 if name == "α" else 2
        cells = [f"{x:.{places}f}" for x in (old, new)] + [
            f"{round(x, places) + 0.0:+.{places}f}" for x in (new - old, *moves)
        ]
        rows.append([name, *("" if "nan" in cell else cell for cell in cells)])
    return f"Results:\n{aligned(rows, '  ')}\n{note}"


def _quote(key: Key, value: float | None) -> str:
    if value is None:
        return ""
    if key.instrument in (*FUTURES, "fx_spot", "discount_factor"):
        return f"{value:.8g}"
    return f"{value * 1e4:.2f} bp" if key.quote_type in ("normal", *PREMIUMS) else f"{value:.4%}"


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
    vols = sum(key.instrument in OPTIONS for key in changed)
    text = f"Quotes: {len(changed) - vols} rates and {vols} vols differ.\n{aligned(rows, '  ')}"
    if len(shown) < len(changed):
        text += f"\n  These are the largest; --all shows the other {len(changed) - len(shown)}."
    return text


def describe_diff(a: Run, b: Run, *, every: bool = False) -> str:
    heads = [f"{name}: run {run.run_id}, {run.market} {run.date}, {run.status}" for name, run in (("A", a), ("B", b))]
    old, new = (
        {
            **run.manifest["settings"],
            **stored_settings(run.manifest)[1].model_dump(mode="json"),  # with the defaults of keys that it lacks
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

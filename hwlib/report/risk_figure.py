"""The report's part on how α and σ move with the quotes: two heat maps, and totals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hwlib.arrays import Floats
from hwlib.errors import HwcalError
from hwlib.hullwhite.quoted import nominal_years
from hwlib.report.figures import data_uri
from hwlib.risk.inputs import BP
from hwlib.risk.parameters import RunSlopes, run_slopes
from hwlib.risk.summary import by_parameter, parameter_label, what_alpha_hangs_on
from hwlib.store.models import CalibratedModel
from hwlib.store.runs import Run

_MOST_QUOTES = 14
_MOST_FIGURES = 16  # columns that still have room for their figures
_ROW = 0.27  # inches


def _heat_map(axes: Axes, values: Floats, rows: list[str], columns: list[str], title: str) -> None:
    limit = max(float(np.nanmax(np.abs(values))), 1e-9)
    places = int(np.clip(2 - np.floor(np.log10(limit)), 0, 3))
    axes.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto", interpolation="nearest")
    if len(columns) <= _MOST_FIGURES:
        for (row, column), value in np.ndenumerate(values):
            if abs(value) >= 0.5 * 10.0**-places:
                colour = "white" if abs(value) > 0.6 * limit else "black"
                axes.text(column, row, f"{value:.{places}f}", ha="center", va="center", fontsize=8, color=colour)
    else:
        axes.figure.colorbar(axes.images[0], cax=axes.inset_axes((1.01, 0.0, 0.015, 1.0))).ax.tick_params(labelsize=7)
    every = len(columns) // 20 + 1
    dated = any("-" in column for column in columns)
    axes.set_xticks(range(0, len(columns), every), columns[::every], fontsize=8, rotation=30 if dated else 0)
    axes.set_yticks(range(len(rows)), rows, fontsize=8)
    axes.set_title(title, fontsize=11, y=1.0)


def _alpha_by_vol(found: RunSlopes) -> tuple[Floats, list[str], list[str]] | None:
    """α's slopes by expiry and tenor, or for caps by maturity, summed over strikes; None if no vol moves it."""
    inputs = found.inputs
    slopes = found.slopes[0, len(inputs.curves.rows) :]
    rows = inputs.vol_rows[slopes != 0]
    if not len(rows):
        return None
    starts, tenors = inputs.quotes["start"][rows].tolist(), inputs.quotes["tenor"][rows].tolist()
    down, across = (sorted(set(axis), key=lambda tenor: nominal_years([tenor])[0]) for axis in (starts, tenors))
    cells = [down.index(start) for start in starts], [across.index(tenor) for tenor in tenors]
    matrix = np.full((len(down), len(across)), np.nan)
    matrix[cells] = 0.0
    np.add.at(matrix, cells, slopes[slopes != 0])
    return matrix, [start or "Caps" for start in down], across


def risk_figure(found: RunSlopes) -> Figure:
    """α's change for each vol, over each σ's change for the quotes that move σ most."""
    by_vol, sigmas = _alpha_by_vol(found), found.slopes[1:]
    sizes = np.abs(sigmas).max(axis=0)
    shown = np.sort(np.argsort(-sizes, kind="stable")[: max(_MOST_QUOTES, min(len(sigmas), 30))])
    heights = [_ROW * min(len(by_vol[1]), 30)] if by_vol else []
    heights.append(_ROW * len(shown))
    total = sum(heights) + 1.05 * len(heights)
    figure = Figure(figsize=(9, total), dpi=110)
    margins = {"left": 0.28, "right": 0.93, "bottom": 0.7 / total, "top": 1 - 0.35 / total}
    grid = margins | {"hspace": 1.05 / np.mean(heights)}
    axes = figure.subplots(len(heights), squeeze=False, height_ratios=heights, gridspec_kw=grid)[:, 0]
    if by_vol:
        _heat_map(axes[0], *by_vol, "Change of α (in 0.0001) for +1 bp in each vol")
        caps = "Caps" in by_vol[1]
        axes[0].set(xlabel="Maturity" if caps else "Swap tenor", ylabel="" if caps else "Expiry")
    names = found.inputs.described(shown)["quote"]
    steps = [parameter_label(name).removeprefix("σ ") for name in found.ids[1:]]
    _heat_map(axes[-1], sigmas[:, shown].T, names, steps, "Change of σ (bp) for +1 bp in the quotes that move it most")
    if len(steps) > 1:
        axes[-1].set_xlabel("σ up to")
    return figure


class RiskSection(NamedTuple):
    """A section of a page, in the order of its fields."""

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    lines: Sequence[str] = ()
    image: str = ""


def risk_section(run: Run) -> RiskSection:
    """For a run that has a model. If its sensitivities cannot be had, the section says why."""
    title = "What α and σ hang on"
    try:
        found = run_slopes(CalibratedModel.from_run(run))
    except HwcalError as error:
        return RiskSection(title, lines=[str(error)])
    changes = found.table()
    names, _, totals = by_parameter(changes)
    groups, *sums = zip(*totals, strict=True)
    largest = changes.loc[changes["change"].abs().groupby(changes["id"]).idxmax()]
    header = ["Change of", *groups, "Largest for one quote", "That quote"]
    rows = [
        [f"{name} ({'0.0001' if name == 'α' else 'bp'})", *each, f"{change / BP:.2f}", quote if change else ""]
        for name, each, change, quote in zip(names[1:], sums, largest["change"], largest["quote"], strict=True)
    ]
    lines = [*found.notes, what_alpha_hangs_on(changes), "The command hwcal risk lists every quote."]
    return RiskSection(title, header, rows, list(filter(None, lines)), data_uri(risk_figure(found)))

"""The figures of the report and of the Prefect UI's artifacts, as PNG.

Margins are fixed, because matplotlib's automatic layout would double the time to draw each one.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from hwlib.readers.cells import years
from hwlib.report.charts import as_data_uri, small_png
from hwlib.store.runs import Run

BLUE, ORANGE, GREEN, RED, GREY = "#1f5fa8", "#d9770b", "#2a8a5b", "#c0392b", "#8a8f98"
_MODELS = {"nelson-siegel": ("Nelson-Siegel", ORANGE), "svensson": ("Svensson", BLUE)}


def new_figure(
    height: float, rows: int = 1, columns: int = 1, *, right: float = 0.97, **grid: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=(9, height), dpi=110)
    margins = {"left": 0.095, "right": right, "bottom": 0.55 / height, "top": 1 - 0.4 / height, "wspace": 0.25}
    return figure, figure.subplots(rows, columns, squeeze=False, sharex="col", gridspec_kw=margins | grid)


def label_axes(axes: Axes, title: str, x: str, y: str) -> None:
    axes.set_title(title, fontsize=11, y=1.0)
    axes.set(xlabel=x, ylabel=y)
    axes.grid(color="#e6e8eb")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def png(figure: Figure) -> bytes:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call,unused-ignore]
    return small_png(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"), 256)  # type: ignore[no-untyped-call,unused-ignore]


def data_uri(figure: Figure) -> str:
    return as_data_uri(png(figure))


def curves_figure(run: Run) -> Figure:
    """Each curve's zero rates with its fits and their error bands, over the fits' residuals."""
    from hwlib.curves import NelsonSiegelCurve, SvenssonCurve
    from hwlib.curves.parametric import design_matrix

    pillars, fits = run.table("curves"), run.table("curve_fits").to_dict("records")
    names = list(dict.fromkeys(pillars["curve"]))
    figure, axes = new_figure(5.2, 2, len(names), height_ratios=[2.2, 1], hspace=0.1)
    for (top, bottom), name in zip(axes.T, names, strict=True):
        times, rates = (pillars.loc[pillars["curve"] == name, column].to_numpy() for column in ("time", "zero_rate"))
        t = np.linspace(0, times[-1] ** 0.5, 200) ** 2
        for fit in (f for f in fits if f["curve"] == name and f["fitted_model"] == f["model"]):
            (label, colour), count = _MODELS[fit["model"]], 2 if fit["model"] == "svensson" else 1
            constants, decays = [fit[f"c{i}"] for i in range(count + 2)], [fit["decay1"], fit["decay2"]][:count]
            curve = (SvenssonCurve if count == 2 else NelsonSiegelCurve)(constants, decays)
            top.plot(t, curve.zero_rate(t) * 100, color=colour, lw=1.4, label=f"{label}, {fit['rmse_bp']:.1f} bp RMS")
            if fit["covariance"] is not None:
                g = design_matrix(t, curve.decays)
                band = 2 * np.sqrt(np.maximum((g @ np.reshape(fit["covariance"], (count + 2, -1)) * g).sum(axis=1), 0))
                top.fill_between(
                    t,
                    (curve.zero_rate(t) - band) * 100,
                    (curve.zero_rate(t) + band) * 100,
                    color=colour,
                    alpha=0.15,
                    lw=0,
                )
            bottom.plot(times, (rates - curve.zero_rate(times)) * 1e4, ".-", color=colour, lw=0.7, ms=4)
        top.plot(times, rates * 100, "o", color="black", ms=3, label="Pillars; bands are ±2 s.e.")
        top.legend(fontsize=8, frameon=False)
        label_axes(top, name, "", "Zero rate (%)")
        label_axes(bottom, "", "Maturity (years)", "Pillar less fit (bp)")
    return figure


def profile_figure(run: Run) -> Figure:
    """The best fit's error at each α, whole and around its minimum."""
    profile, summary, swaptions = run.table("alpha_profile"), run.manifest["summary"], run.table("swaptions")
    error = run.table("best_fit")["error"].iloc[0]
    count = round(error / (summary["rmse_bp"] * 1e-4) ** 2) if error else len(swaptions)
    alphas, rmse = profile["alpha"].to_numpy(), np.sqrt(profile["error"].to_numpy() / count) * 1e4
    figure, axes = new_figure(3.4, 1, 2)
    near = np.sort(np.argsort(np.abs(alphas - summary["alpha"]))[:9])
    for one, shown, title in zip(
        axes[0], (np.arange(len(alphas)), near), ("The α profile", "Near its minimum"), strict=True
    ):
        one.plot(alphas[shown], rmse[shown], ".-", color=BLUE, lw=1.2, ms=4)
        one.plot(
            summary["alpha"],
            summary["rmse_bp"],
            "o",
            color=RED,
            label=f"α = {summary['alpha']:.4f}: {summary['rmse_bp']:.1f} bp",
        )
        one.locator_params(axis="x", nbins=6)
        label_axes(one, title, "Mean reversion α (per year)", "RMS vol error (bp)")
    axes[0, 1].legend(fontsize=9, frameon=False, loc="upper center")
    return figure


def sigma_figure(run: Run, previous: Run | None) -> Figure:
    """The σ strip, beside the previous good day's."""
    figure, axes = new_figure(3.4)
    strip, one = run.table("sigma"), axes[0, 0]
    days = [(strip, f"{run.date}", BLUE)]
    if previous and "sigma" in previous.tables:
        days.insert(0, (previous.table("sigma"), f"{previous.date}", GREY))
    for table, label, colour in days:
        one.stairs(table["sigma"] * 1e4, np.append(0, table["time"]), baseline=None, color=colour, lw=2, label=label)
    one.axhline(run.manifest["summary"]["sigma"] * 1e4, color=GREEN, ls="--", lw=1, label="Best fit's constant")
    if len(missed := strip[strip["status"] != "ok"]):
        one.plot(missed["time"], missed["sigma"] * 1e4, "x", color=RED, ms=8, label="Quote not reached")
    one.legend(fontsize=9, frameon=False)
    one.set_xlim(left=0)
    label_axes(one, "The σ strip", "Time (years)", "σ (bp a year)")
    return figure


def errors_figure(run: Run) -> Figure:
    """Market less model vol for every swaption. Those of the strip are boxed."""
    table = run.table("swaptions").dropna(subset="market_vol")
    offsets = (table["strike_offset"] * 1e4).round()
    several = table.duplicated(["expiry", "tenor"], keep=False)
    across = [
        f"{t}\n{k:+.0f}" if more and k else t for t, k, more in zip(table["tenor"], offsets, several, strict=True)
    ]
    rows = list(dict.fromkeys(table["expiry"]))
    columns = sorted(set(across), key=lambda c: (years(c.split()[0]), float([*c.split(), 0][1])))
    cells = [(rows.index(expiry), columns.index(name)) for expiry, name in zip(table["expiry"], across, strict=True)]
    gaps, matrix = (
        ((table["market_vol"] - table["model_vol"]) * 1e4).to_numpy(),
        np.full((len(rows), len(columns)), np.nan),
    )
    matrix[tuple(np.array(cells).T)] = gaps
    figure, axes = new_figure(
        min(max(1.4 + 0.32 * len(rows), 3), 12), right=0.87, left=0.14 if "-" in "".join(rows) else 0.095
    )
    one, limit = axes[0, 0], max(np.abs(gaps).max(), 1.0)
    image = one.imshow(matrix, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto", interpolation="nearest")
    for (row, column), gap, role in zip(cells, gaps, table["role"], strict=True):
        if len(columns) <= 16:
            colour = "white" if abs(gap) > 0.6 * limit else "black"
            one.text(column, row, f"{round(gap, 1) + 0.0:.1f}", ha="center", va="center", fontsize=8, color=colour)
        if role in ("bootstrap", "both"):
            one.plot(
                column + np.array([-1, 1, 1, -1, -1]) / 2.05,
                row + np.array([-1, -1, 1, 1, -1]) / 2.1,
                color="black",
                lw=0.7,
            )
    step = len(columns) // 20 + 1
    one.set_xticks(
        range(0, len(columns), step), columns[::step], fontsize=8 if several.any() or len(columns) > 12 else 10
    )
    one.set_yticks(range(len(rows)), rows, fontsize=9)
    one.set_title("Market less model normal vol (bp); the strip is boxed", fontsize=11, y=1.0)
    one.set(xlabel="Swap tenor" + ", and strike less forward (bp)" * bool(several.any()), ylabel="Expiry")
    figure.subplots_adjust(bottom=(0.7 if several.any() else 0.55) / figure.get_figheight())
    box = one.get_position()
    figure.colorbar(image, cax=figure.add_axes((0.89, box.y0, 0.02, box.height)), label="bp")
    return figure


def run_figures(run: Run, previous: Run | None) -> Iterator[tuple[str, str, Callable[[], Figure]]]:
    """The name, title and maker of each figure that the run has the tables for."""
    figures: list[tuple[str, str, str, Callable[[], Figure]]] = [
        ("curves", "curves", "Curves and their fits", lambda: curves_figure(run)),
        ("alpha_profile", "alpha-profile", "Best-fit α", lambda: profile_figure(run)),
        ("sigma", "sigma-strip", "Bootstrapped σ", lambda: sigma_figure(run, previous)),
        ("swaptions", "vol-errors", "Market less model", lambda: errors_figure(run)),
    ]
    return ((name, title, make) for table, name, title, make in figures if table in run.tables)

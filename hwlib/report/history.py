"""The report of markets through time."""

from typing import Any

import pandas as pd
from matplotlib import dates as mdates
from matplotlib.figure import Figure

from hwlib.errors import InputError
from hwlib.report.figures import BLUE, ORANGE, RED, data_uri, label_axes, new_figure
from hwlib.report.pages import Section, fixed, render


def history_figure(history: pd.DataFrame) -> Figure:
    """α, σ and the fit's errors through time, for one market."""
    figure, axes = new_figure(8, 3, right=0.83, left=0.12, hspace=0.2)
    (alpha, sigma, error), dates = axes[:, 0], history["date"]
    style: dict[str, Any] = {"marker": "." if len(history) < 80 else "", "lw": 1.2}
    alpha.plot(dates, history["alpha"], color=BLUE, **style)
    warned = history[history["status"] == "warning"]
    if len(warned):
        alpha.plot(warned["date"], warned["alpha"], "o", color=ORANGE, ms=4, label="Warning")
    sigma.plot(dates, history["sigma"] * 1e4, color="black", label="Best fit", **style)
    steps = [name for name in history.columns if name.startswith("sigma_") and 2 * history[name].count() > len(history)]
    for name in steps[:: max(len(steps) // 4, 1)]:
        sigma.plot(dates, history[name] * 1e4, label=name.removeprefix("sigma_"), **style)
    error.plot(dates, history["rmse_bp"], color=BLUE, label="Best fit, RMS", **style)
    error.plot(dates, history["miss_bp"], color=RED, label="Strip, worst", **style)
    for one, title, y in (
        (alpha, "Mean reversion", "α (per year)"),
        (sigma, "Volatility", "σ (bp a year)"),
        (error, "Fit error", "Vol error (bp)"),
    ):
        label_axes(one, title, "Date" * (one is error), y)
        if one.get_legend_handles_labels()[0]:
            one.legend(fontsize=9, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    if dates.max() - dates.min() < pd.Timedelta(days=6):
        error.set_xlim(dates.min() - pd.Timedelta(days=3), dates.max() + pd.Timedelta(days=3))
    error.xaxis.set_major_formatter(mdates.ConciseDateFormatter(error.xaxis.get_major_locator()))  # type: ignore[no-untyped-call,unused-ignore]
    return figure


def history_page(history: pd.DataFrame) -> str:
    """The report of a table from `load_history`: α, σ and fit error through time, market by market."""
    if history.empty:
        raise InputError("There is no good model in that range of dates.")
    sections = []
    for market, days in history.groupby("market"):
        rows = [
            (
                d["date"].date(),
                d["status"],
                fixed(d["alpha"], 4),
                fixed(d["sigma"], 2, 1e4),
                fixed(d["rmse_bp"], 2),
                d["run_id"],
            )
            for d in days.tail(30).to_dict("records")[::-1]
        ]
        header = ("Date", "Status", "α", "Best-fit σ (bp)", "RMS error (bp)", "Run")
        lines = [f"The table shows the last 30 of {len(days):,} days."] * (len(days) > 30)
        sections.append(Section(str(market), header, rows, lines, data_uri(history_figure(days))))
    title = f"Calibrations from {history['date'].min().date()} to {history['date'].max().date()}"
    return render(title, "", "Each day's current good run. Rejected and failed days are absent.", sections)

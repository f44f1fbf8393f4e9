"""The report of markets through time."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hwlib.errors import InputError
from hwlib.report.charts import BLUE, GREY, ORANGE, RED
from hwlib.report.figures import data_uri, label_axes, new_figure
from hwlib.report.pages import Section, fixed, render

_MOST_MARKS = 200
_LINES = {"Withdrawn": ("#7b3fa0", "--"), "Held": (RED, "-."), "Missing or failed": (GREY, ":")}


class Mark(NamedTuple):
    """A day to point out. `kind` is such as `withdrawn`, `held`, `missing` or `failed`."""

    market: str
    date: dt.date
    kind: str
    why: str


def _draw_marks(axes: Axes, history: pd.DataFrame, marks: Sequence[Mark]) -> None:
    for label, chosen, style in (
        ("Warning", history["status"] == "warning", {"marker": "o", "color": ORANGE, "ms": 4}),
        ("Suspect", history["suspect"] != "", {"marker": "X", "color": RED, "ms": 8}),
    ):
        if chosen.any():
            axes.plot(history["date"][chosen], history["alpha"][chosen], ls="", label=label, **style)  # type: ignore[arg-type]
    labels = [mark.kind.capitalize() if mark.kind.capitalize() in _LINES else "Missing or failed" for mark in marks]
    for label, (colour, dashes) in _LINES.items():
        if dates := [pd.Timestamp(mark.date) for mark, own in zip(marks, labels, strict=True) if own == label]:
            across = axes.get_xaxis_transform()
            axes.vlines(dates, 0, 1, color=colour, ls=dashes, lw=1.2, label=label, transform=across)  # type: ignore[arg-type]


def history_figure(history: pd.DataFrame, marks: Sequence[Mark]) -> Figure:
    """α, σ and the fit's errors through time, for one market."""
    figure, axes = new_figure(8, 3, right=0.81, left=0.12, hspace=0.2)
    (alpha, sigma, error), dates = axes[:, 0], history["date"]
    style: dict[str, Any] = {"marker": "." if len(history) < 80 else "", "lw": 1.2}
    alpha.plot(dates, history["alpha"], color=BLUE, **style)
    _draw_marks(alpha, history, marks)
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
        label_axes(one, title, "Date" if one is error else "", y)
        if one.get_legend_handles_labels()[0]:
            one.legend(fontsize=9, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    if dates.max() - dates.min() < pd.Timedelta(days=6):
        error.set_xlim(dates.min() - pd.Timedelta(days=3), dates.max() + pd.Timedelta(days=3))
    error.xaxis.set_major_formatter(mdates.ConciseDateFormatter(error.xaxis.get_major_locator()))  # type: ignore[no-untyped-call,unused-ignore]
    return figure


def _market_sections(market: str, days: pd.DataFrame, marks: Sequence[Mark]) -> list[Section]:
    records = days.to_dict("records")
    rows = [
        (
            day["date"].date(),
            "suspect" if day["suspect"] else day["status"],
            fixed(day["alpha"], 4),
            fixed(day["sigma"], 2, 1e4),
            fixed(day["rmse_bp"], 2),
            day["run_id"],
        )
        for day in records[:-31:-1]
    ]
    header = ("Date", "Status", "α", "Best-fit σ (bp)", "RMS error (bp)", "Run")
    lines = [f"The table shows the last 30 of {len(days):,} days."] if len(days) > 30 else []
    marked = [(day["date"].date(), "suspect", day["suspect"]) for day in records if day["suspect"]]
    marked = sorted([*marked, *(mark[1:] for mark in marks)], reverse=True)
    sections = [Section(market, image=data_uri(history_figure(days, marks)))]
    if marked:
        more = [f"{len(marked) - _MOST_MARKS:,} earlier ones are not shown."] if len(marked) > _MOST_MARKS else []
        sections.append(Section(f"{market}: days to look at", ("Date", "What", "Why"), marked[:_MOST_MARKS], more))
    return [*sections, Section(f"{market}: the latest models", header, rows, lines)]


def history_page(history: pd.DataFrame, marks: Sequence[Mark] = ()) -> str:
    """The report of a table from `load_history`: α, σ and fit error through time, market by market.

    Suspect days are marked, and so are those of `marks`, each a market, a date, a kind and a reason.
    """
    if history.empty:
        raise InputError("There is no good model in that range of dates.")
    if "suspect" not in history:
        history = history.assign(suspect="")
    sections = []
    for market, days in history.groupby("market"):
        sections += _market_sections(str(market), days, [Mark(*mark) for mark in marks if mark[0] == market])
    title = f"Calibrations from {history['date'].min().date()} to {history['date'].max().date()}"
    return render(title, "", "Each day's model in force.", sections)

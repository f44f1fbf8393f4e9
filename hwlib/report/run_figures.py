"""A run's figures, for its report and for the Prefect UI's artifacts. Each is a PNG's data URI."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hwlib.arrays import Floats
from hwlib.curves.parametric import design_matrix
from hwlib.hullwhite.quoted import nominal_years
from hwlib.report.charts import BLACK, BLUE, GREEN, GREY, ORANGE, RED, WIDTH, Box, Canvas, HeatMap, Series
from hwlib.store.runs import Run

_MODELS = {"nelson-siegel": ("Nelson-Siegel", ORANGE, 1), "svensson": ("Svensson", BLUE, 2)}
_STRIP = ("bootstrap", "both")


def _panel(column: int, columns: int, top: int, bottom: int) -> Box:
    width = (WIDTH - 10) / columns
    return Box(column * width + 85, top, (column + 1) * width - 10, bottom)


def _fit_series(fit: Mapping[Any, Any], times: Floats, rates: Floats) -> tuple[list[Series], Series]:
    """A fitted curve over the pillars' range with its band of two standard errors, and its residuals."""
    name, colour, count = _MODELS[fit["model"]]
    constants, decays = [fit[f"c{i}"] for i in range(count + 2)], np.array([fit["decay1"], fit["decay2"]][:count])
    t = np.linspace(times[0] ** 0.5, times[-1] ** 0.5, 120) ** 2
    shapes = design_matrix(t, decays)
    percent = shapes @ constants * 100
    drawn = [Series(t, percent, colour, label=f"{name}, {fit['rmse_bp']:.1f} bp")]
    if fit["covariance"] is not None:
        variances = (shapes @ np.reshape(fit["covariance"], (count + 2, -1)) * shapes).sum(axis=1)
        band = 200 * np.sqrt(np.maximum(variances, 0))
        drawn.insert(
            0, Series(np.append(t, t[::-1]), np.append(percent + band, (percent - band)[::-1]), colour, "band")
        )
    return drawn, Series(times, (rates - design_matrix(times, decays) @ constants) * 1e4, colour, "joined")


def curves_figure(run: Run) -> str:
    """Each curve's zero rates with its fits and their error bands, over the fits' residuals."""
    pillars, fits = run.table("curves"), run.table("curve_fits").to_dict("records")
    names, canvas = list(dict.fromkeys(pillars["curve"])), Canvas(560)
    for i, name in enumerate(names):
        times, rates = (pillars[column].to_numpy()[pillars["curve"] == name] for column in ("time", "zero_rate"))
        own = [_fit_series(f, times, rates) for f in fits if f["curve"] == name and f["fitted_model"] == f["model"]]
        curves = [one for drawn, _ in own for one in drawn] + [Series(times, rates * 100, BLACK, "dots", "Pillars")]
        title = f"{name}, with fits ±2 s.e." if own else name
        canvas.plot(_panel(i, len(names), 55, 340), curves, title=title, y_label="Zero rate (%)")
        residuals = [Series(times[[0, -1]], np.zeros(2), GREY, "dashed"), *(residual for _, residual in own)]
        canvas.plot(
            _panel(i, len(names), 375, 505), residuals, x_label="Maturity (years)", y_label="Pillar less fit (bp)"
        )
    return canvas.data_uri()


def profile_figure(run: Run) -> str:
    """The fit's error at each α, whole and around the run's."""
    profile, summary = run.table("alpha_profile"), run.manifest["summary"]
    basket = run.table(summary.get("basket", "swaptions"))
    count = int((basket["role"].isin(("best_fit", "both")) & basket["market_vol"].notna()).sum())
    alphas, rmse = profile["alpha"].to_numpy(), np.sqrt(profile["error"].to_numpy() / count) * 1e4
    label = f"α = {summary['alpha']:.4f}: {summary['rmse_bp']:.1f} bp"
    found = Series(np.array([summary["alpha"]]), np.array([summary["rmse_bp"]]), RED, "marks", label)
    near, canvas = np.sort(np.argsort(np.abs(alphas - summary["alpha"]))[:9]), Canvas(350)
    whole = "The finished model's error" if summary.get("method") == "joint" else "The error with σ constant"
    for i, (shown, title) in enumerate(((np.arange(len(alphas)), whole), (near, "Near the run's α"))):
        series = [Series(alphas[shown], rmse[shown], BLUE, "joined"), found]
        labels = {"x_label": "Mean reversion α (per year)", "y_label": "RMS vol error (bp)"}
        canvas.plot(_panel(i, 2, 55, 295), series, title=title, **labels)
    return canvas.data_uri()


def _stairs(run: Run, colour: str) -> Series:
    strip = run.table("sigma")
    edges, heights = np.append(0.0, strip["time"]), strip["sigma"].to_numpy() * 1e4
    return Series(np.repeat(edges, 2)[1:-1], np.repeat(heights, 2), colour, label=str(run.date))


def sigma_figure(run: Run, previous: Run | None) -> str:
    """The σ strip, beside the previous good day's."""
    series = [_stairs(previous, GREY)] if previous and "sigma" in previous.tables else []
    today, constant = _stairs(run, BLUE), np.full(2, run.manifest["summary"]["sigma"] * 1e4)
    series += [today, Series(today.x[[0, -1]], constant, GREEN, "dashed", "Best constant σ")]
    if (missed := (run.table("sigma")["status"] != "ok").to_numpy()).any():
        middles = today.x.reshape(-1, 2).mean(axis=1)
        series.append(Series(middles[missed], today.y[::2][missed], RED, "marks", "Quote not reached"))
    canvas = Canvas(350)
    canvas.plot(_panel(0, 1, 55, 295), series, title="The σ strip", x_label="Time (years)", y_label="σ (bp a year)")
    return canvas.data_uri()


def _cells(table: pd.DataFrame, down: list[str], across: list[str], columns: list[str]) -> HeatMap:
    """Market less model vol in bp, at each row's place."""
    rows = list(dict.fromkeys(down))
    places = [rows.index(name) for name in down], [columns.index(name) for name in across]
    values, boxed = np.full((len(rows), len(columns)), np.nan), np.zeros((len(rows), len(columns)), dtype=bool)
    values[places], boxed[places] = (table["market_vol"] - table["model_vol"]) * 1e4, table["role"].isin(_STRIP)
    return HeatMap(values, boxed, rows, columns)


def _errors_map(cells: HeatMap, kind: str, x_label: str, y_label: str) -> str:
    bottom = 42 + min(30 * len(cells.rows), 1100)
    canvas, left = Canvas(max(bottom, 100) + 66), 60 + 8 * max(map(len, cells.rows))
    title = f"Market less model {kind} (bp)" + ("; the strip is boxed" if cells.boxed.any() else "")
    canvas.heat_map(Box(left, 42, WIDTH - 90, max(bottom, 100)), cells, title=title, x_label=x_label, y_label=y_label)
    return canvas.data_uri()


def swaption_errors_figure(run: Run) -> str:
    """Market less model vol for every swaption."""
    table = run.table("swaptions").dropna(subset="market_vol")
    several = table.duplicated(["expiry", "tenor"], keep=False)
    offsets = (table["strike_offset"] * 1e4).round().where(several, 0.0)
    across = [
        f"{tenor}\n{offset:+.0f}" if offset else tenor for tenor, offset in zip(table["tenor"], offsets, strict=True)
    ]
    order = np.lexsort((offsets, nominal_years(table["tenor"].tolist())))
    cells = _cells(table, table["expiry"].tolist(), across, list(dict.fromkeys(across[i] for i in order)))
    x_label = "Swap tenor, and strike less forward (bp)" if several.any() else "Swap tenor"
    return _errors_map(cells, "normal vol", x_label, "Expiry")


def _cap_smiles(table: pd.DataFrame) -> str:
    """Market less model vol by strike and maturity."""
    table = table.sort_values(["fixed_strike", "strike_offset"], kind="stable")
    strikes, maturities = [], []
    for cap in table.to_dict("records"):
        offset = f"ATM{cap['strike_offset'] * 1e4:+.0f}".removesuffix("+0")
        strikes.append(f"{cap['strike']:.2%}" if cap["fixed_strike"] else offset)
        maturities.append(f"{cap['maturity']}\n{cap['start']}".strip())
    columns = list(dict.fromkeys(maturities[i] for i in np.argsort(table["end_date"].to_numpy(), kind="stable")))
    x_label = "Maturity, and forward start" if table["start"].any() else "Maturity"
    return _errors_map(_cells(table, strikes, maturities, columns), "flat normal vol", x_label, "Strike")


def caps_figure(run: Run) -> str:
    """The market's and the model's flat vols by maturity or, with several caps to a maturity, their differences."""
    table = run.table("caps").dropna(subset="market_vol")
    if table["maturity"].duplicated().any():
        return _cap_smiles(table)
    years = nominal_years(table["maturity"].tolist())
    market, model, constant = (table[name].to_numpy() * 1e4 for name in ("market_vol", "model_vol", "best_fit_vol"))
    series = [Series(years, market, BLACK, "marks", "Market"), Series(years, model, BLUE, "joined", "Model")]
    if not np.allclose(model, constant):
        series.insert(0, Series(years, constant, GREEN, "joined", "With the best constant σ"))
    title = "Caps, to which the model is not calibrated" if (table["role"] == "monitor").all() else "Caps"
    canvas = Canvas(350)
    canvas.plot(_panel(0, 1, 55, 295), series, title=title, x_label="Maturity (years)", y_label="Flat normal vol (bp)")
    return canvas.data_uri()


def run_figures(run: Run, previous: Run | None) -> Iterator[tuple[str, str, Callable[[], str]]]:
    """The name, title and maker of each figure that the run has the tables for."""
    figures: list[tuple[str, str, str, Callable[[], str]]] = [
        ("curves", "curves", "Curves and their fits", lambda: curves_figure(run)),
        ("alpha_profile", "alpha-profile", "Best-fit α", lambda: profile_figure(run)),
        ("sigma", "sigma-strip", "Bootstrapped σ", lambda: sigma_figure(run, previous)),
        ("swaptions", "vol-errors", "Market less model", lambda: swaption_errors_figure(run)),
        ("caps", "cap-vols", "Cap vols", lambda: caps_figure(run)),
    ]
    for table, name, title, draw in figures:
        if table in run.tables and (table not in ("swaptions", "caps") or run.table(table)["market_vol"].notna().any()):
            yield name, title, draw

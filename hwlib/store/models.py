"""From a store back to a model with its curves, and to a history of models."""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hwlib.curves.bootstrap import MarketCurves, pillar_curve
from hwlib.errors import InputError
from hwlib.hullwhite import HullWhite
from hwlib.markets import Market
from hwlib.store.runs import Run
from hwlib.store.store import Day, Store, as_date, current_runs

Location = Store | str | os.PathLike[str]


def run_curves(run: Run) -> MarketCurves:
    """A run's curves, exactly as it built them."""
    settings, table = run.manifest["settings"], run.table("curves")
    market, interpolation = Market.from_dict(settings["market"]), settings["calibration"]["curves"]["interpolation"]
    curves = {
        name: pillar_curve(rows["time"].to_numpy(), rows["discount_factor"].to_numpy(), interpolation)
        for name, rows in table.groupby("curve")
    }
    return MarketCurves(market, run.date, curves[market.discount_market.name], curves[market.name])


@dataclass(frozen=True, eq=False)
class CalibratedModel:
    """A `model`, the `curves` that it was calibrated on, and the stored `run` that holds both."""

    model: HullWhite
    curves: MarketCurves
    run: Run

    @classmethod
    def from_run(cls, run: Run) -> "CalibratedModel":
        """The model of any run, a rejected one too. With no bootstrap, σ is the best fit's constant."""
        if run.alpha is None:
            raise InputError(
                f"Run {run.run_id} of {run.market} on {run.date} had no vols, so it has curves but no model."
            )
        fit = run.table("best_fit").iloc[0]
        strip = run.table("sigma") if "sigma" in run.tables else pd.DataFrame({"sigma": [fit["sigma"]], "time": [0.0]})
        return cls(HullWhite(fit["alpha"], strip["sigma"], strip["time"].to_numpy()[:-1]), run_curves(run), run)


def _opened(store: Location) -> Store:
    return store if isinstance(store, Store) else Store(store)


def model_run(store: Store, market: str, date: Day | None, *, or_earlier: bool = False) -> Run:
    """The newest good run with a model."""
    dates = [as_date(date)] if date and not or_earlier else store.dates(market)
    for day in reversed([day for day in dates if date is None or day <= as_date(date)]):
        if good := [run for run in store.runs(market, day) if run.status != "rejected" and run.alpha is not None]:
            return good[-1]
    known, same_day = store.dates(market), store.runs(market, date) if date else []
    if same_day:
        why = "That day's runs were rejected or had no vols."
    else:
        why = f"Its runs are from {known[0]} to {known[-1]}." if known else "It has no run of that market."
    raise InputError(
        f"The store {store.location} has no good {market} model{f' for {as_date(date)}' if date else ''}. {why}"
    )


def load_model(store: Location, market: str, date: Day | None = None, *, or_earlier: bool = False) -> CalibratedModel:
    """The latest good model of a market on a date, or with no date its latest of all.

    A rejected run is never served. A date with no good model is an error, unless `or_earlier` allows a
    stale one; `run.date` then says how stale.

    >>> load_model("no/such/store", "USD-SOFR")
    Traceback (most recent call last):
    hwlib.errors.InputError: The store ... has no good USD-SOFR model. It has no run of that market.
    """
    return CalibratedModel.from_run(model_run(_opened(store), market, date, or_earlier=or_earlier))


def load_history(
    store: Location, market: str | None = None, *, start: Day | None = None, end: Day | None = None
) -> pd.DataFrame:
    """One row for each market and date that has a good model, from `start` to `end` inclusive.

    The columns are `date`, `market`, `run_id`, `status`, `alpha`, the best fit's `sigma` and `rmse_bp`, the
    strip's worst `miss_bp`, and its σ by expiry as `sigma_1Y`, `sigma_2Y` and so on.

    >>> load_history("no/such/store").shape
    (0, 8)
    """
    rows = [
        {
            "date": np.datetime64(run.date, "s"),
            "market": run.market,
            "run_id": run.run_id,
            "status": run.status,
            **{name: run.manifest["summary"][name] for name in ("alpha", "sigma", "rmse_bp", "miss_bp")},
            **{f"sigma_{expiry}": sigma for expiry, sigma in run.manifest["summary"]["strip"].items()},
        }
        for run in current_runs(run for run in _opened(store).runs(market) if run.alpha is not None).values()
        if as_date(start or run.date) <= run.date <= as_date(end or run.date)
    ]
    columns = ["date", "market", "run_id", "status", "alpha", "sigma", "rmse_bp", "miss_bp"]
    return pd.DataFrame(rows, columns=None if rows else columns).astype({"miss_bp": float})

"""How a stored run's α and σ move with its quotes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hwlib.arrays import Floats, Ints
from hwlib.columns import Columns
from hwlib.readers.keys import OPTIONS
from hwlib.risk.baskets import Basket, cap_basket, has_role, swaption_basket
from hwlib.risk.calibration import Steps, Targets, constant_sigma_slopes, joint_slopes, vertex_slopes
from hwlib.risk.curves import curve_slopes
from hwlib.risk.inputs import Inputs, cleaned, used_rows
from hwlib.risk.surface import taken
from hwlib.store.models import CalibratedModel
from hwlib.store.runs import Run

__all__ = ["run_risk"]


def _columns(run: Run, name: str) -> Columns:
    """A table as arrays. Its DataFrame would cost more than the derivatives."""
    table = pq.ParquetFile(pa.BufferReader(run.table_bytes(name))).read(use_threads=False)
    return {column: table[column].to_numpy() for column in table.column_names}


def run_inputs(calibrated: CalibratedModel, more_vol_rows: Ints | None = None) -> Inputs:
    """The quotes that a run used, and perhaps others of its vols."""
    run = calibrated.run
    quotes, settings = _columns(run, "quotes"), run.manifest["settings"]["calibration"]["curves"]
    curves = curve_slopes(calibrated.curves, quotes, _columns(run, "curves"), settings)
    rows = used_rows(quotes, *OPTIONS)
    return Inputs(curves, quotes, rows if more_vol_rows is None else np.union1d(rows, more_vol_rows))


@dataclass(frozen=True, eq=False)
class Parameters:
    """The slopes of a run's parameters in some `inputs`. Each part is worked out when it is first asked for."""

    calibrated: CalibratedModel
    inputs: Inputs

    @property
    def settings(self) -> Mapping[str, Any]:
        """The run's calibration settings."""
        settings: Mapping[str, Any] = self.calibrated.run.manifest["settings"]["calibration"]
        return settings

    def _table(self, name: str) -> Columns:
        return _columns(self.calibrated.run, name)

    @cached_property
    def _baskets(self) -> list[Basket]:
        """Of swaptions and of caps, those that the model is calibrated to."""
        tables = {name: self._table(name) for name in ("swaptions", "caps") if name in self.calibrated.run.tables}
        return [
            cap_basket(self.inputs, table) if name == "caps" else swaption_basket(self.inputs, table, self.settings)
            for name, table in tables.items()
            if ((table["role"] != "monitor") & ~np.isnan(table["market_vol"])).any()
        ]

    @cached_property
    def _fitted(self) -> Targets:
        basket = next(basket for basket in self._baskets if has_role(basket.table, "best_fit").any())
        return basket.targets.take(np.flatnonzero(has_role(basket.table, "best_fit")))

    @cached_property
    def _strip(self) -> tuple[Steps, Columns] | None:
        """The steps of σ, and their rows of the table `swaptions` or `caps`."""
        if "sigma" not in self.calibrated.run.tables:
            return None
        basket = next(basket for basket in self._baskets if has_role(basket.table, "bootstrap").any())
        table, bounds = basket.table, self.settings["bootstrap"]
        rows = np.flatnonzero(has_role(table, "bootstrap") & (table["status"] != "left_out"))
        rows = rows[np.argsort(table["expiry_date"][rows])]
        reached = table["status"][rows] == "ok"
        steps = Steps(basket.targets.take(rows), reached, bounds["lower_factor"], bounds["upper_factor"])
        return steps, taken(table, rows)

    @property
    def _constant_at_bound(self) -> bool:
        bounds = [self.settings["best_fit"][name] for name in ("sigma_min", "sigma_max")]
        return bool(np.isclose(self.calibrated.model.sigmas[0], bounds, rtol=1e-6, atol=0.0).any())

    @cached_property
    def sigmas(self) -> Floats:
        """The slopes of each σ, with α given."""
        if self._strip:
            return self._strip[0].slopes(self.calibrated.model)
        if self._constant_at_bound:
            return np.zeros((1, len(self.inputs)))
        return constant_sigma_slopes(self._fitted, self.calibrated.model)

    @cached_property
    def sigma_notes(self) -> dict[str, str]:
        """By the name of each σ, what to say of it, if it is at a bound."""
        if not self._strip:
            return {"sigma": "σ is at its bound, so no small move changes it." if self._constant_at_bound else ""}
        steps, table = self._strip
        notes = {}
        names = table["maturity" if "maturity" in table else "expiry"]
        for name, reached, miss in zip(names, steps.reached, table["model_vol"] - table["market_vol"], strict=True):
            bound = "upper" if miss < 0 else "lower"
            said = f"σ up to {name} is at its {bound} bound, so it follows that bound, and not its own quote."
            notes[f"sigma_{name}"] = "" if reached else said
        return notes

    def alpha(self) -> tuple[Floats, str]:
        """The slopes of α in the quotes, and what to say of them."""
        fit, model, none = self._table("best_fit"), self.calibrated.model, np.zeros(len(self.inputs) - 1)
        status, note = fit["status"][0], ""
        if status == "given":
            return none, "α is given, so no quote moves it."
        if status == "at_edge":
            grid = self.settings["best_fit"]
            inside = grid["alpha_min"] + 1e-9 < model.alpha < grid["alpha_max"] - 1e-9
            where = f"held at {model.alpha:g}" if inside else f"at the edge of its grid, {model.alpha:g}"
            return none, f"α is {where}, so no small move changes it."
        profile = self._table("alpha_profile")
        if status == "flat":
            if model.alpha in profile["alpha"]:
                return none, "Every α fits alike, so α is the grid's nearest to 0, and no small move changes it."
            note = "The quotes hardly fix α, so its changes hold only for very small moves."
        if self._strip and "method" in fit and fit["method"][0] == "joint":
            return joint_slopes(self._fitted, self._strip[0], model, self.sigmas), note
        best = int(profile["error"].argmin())
        around = (profile[name][best - 1 : best + 2] for name in ("alpha", "sigma", "error"))
        return vertex_slopes(self._fitted, *around), note


@dataclass(frozen=True, eq=False)
class RunSlopes:
    """The `slopes` of α and of each σ, down, in the quotes of `inputs`, and a note or an empty text for each."""

    inputs: Inputs
    ids: list[str]
    notes: list[str]
    slopes: Floats

    def table(self) -> pd.DataFrame:
        owners, inputs = (np.ravel(index) for index in np.indices(self.slopes.shape))
        return self.inputs.table(self.ids, self.notes, owners, inputs, self.slopes.ravel())


def run_slopes(calibrated: CalibratedModel) -> RunSlopes:
    parameters = Parameters(calibrated, run_inputs(calibrated))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # `cleaned` refuses what is not a number
        (alpha, note), held = parameters.alpha(), parameters.sigmas
        slopes = np.vstack([alpha, held[:, :-1] + np.outer(held[:, -1], alpha)])
    notes = {"alpha": note, **parameters.sigma_notes}
    return RunSlopes(parameters.inputs, list(notes), list(notes.values()), cleaned(slopes))


def run_risk(calibrated: CalibratedModel) -> pd.DataFrame:
    """The `change` of α and of each σ for +1 bp in each `quote` that the run used, with the model calibrated again.

    There is a row for each pair. `id` is `alpha`, or a σ by its step as `sigma_5Y`, or `sigma` if it is constant.
    `kind` is `rate` or `vol`, `group` has the quotes that move together in a parallel shift, and `place` is where
    the quote was read. `note` says if a parameter is given, at a bound, or at the edge of its grid.
    """
    return run_slopes(calibrated).table()

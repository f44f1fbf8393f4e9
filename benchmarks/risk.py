"""Sensitivities beside the calibration and the price that they are of, on one core."""

import dataclasses
import datetime as dt
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.timing import at_most, in_turns
from hwcal.jobs.plan import Plan
from hwcal.tasks.best_fit import best_fit_alpha
from hwcal.tasks.bootstrap import bootstrap_sigma
from hwcal.tasks.curves import build_curves
from hwcal.tasks.ingest import ingest_quotes
from hwcal.tasks.pipeline import market_day
from hwcal.tasks.store import store_run
from hwcal.tasks.vols import normal_vols
from hwlib import CalibratedModel
from hwlib.book import Trade, price_trade
from hwlib.resources import data_folder
from hwlib.risk import book_risk, run_risk

_REAL = Path(__file__).resolve().parents[2] / "shared/market/ore-2024-06-10/marketdata.csv"
_TURNS = 25
_TRADES = {
    "a 5Y x 10Y European": Trade(product="swaption", side="payer", expiry="5Y", tenor="10Y", strike="ATM+30bp"),
    "a 10Y non-call 1Y Bermudan": Trade(product="bermudan", side="payer", expiry="1Y", maturity="10Y"),
}


def _day(folder: Path) -> tuple[CalibratedModel, Callable[[], Any]]:
    """The stored EUR model, and its calibration from quotes that are read already, with no validation or storing."""
    real = _REAL.exists()
    plan = Plan([str(_REAL if real else data_folder() / "sample")], ["EUR-EURIBOR-6M"], str(folder / "risk"))
    job = plan.job(plan.markets()[0], dt.date(2024, 6, 10) if real else dt.date(2026, 3, 18))
    quotes = ingest_quotes(job)

    def calibrate() -> Any:
        vols = normal_vols.function(job, quotes, build_curves.function(job, quotes))
        return bootstrap_sigma.function(job, vols, best_fit_alpha.function(job, vols))

    return CalibratedModel.from_run(market_day(job, store_run).run), calibrate


def _trade(calibrated: CalibratedModel, name: str, trade: Trade) -> None:
    """A model keeps what it has read for its later trades. A copy of it has read nothing."""
    for case, model in (("the first on a run", lambda: dataclasses.replace(calibrated)), ("later", lambda: calibrated)):
        ours, price = in_turns(
            lambda model=model: book_risk(model(), [trade], calibrate="own"),
            lambda model=model: price_trade(model(), trade, calibrate="own"),
            _TURNS,
        )
        at_most(f"All sensitivities of {name}, {case}", ours, price, "its own calibration and price", 10)


def compare(folder: Path) -> None:
    calibrated, calibrate = _day(folder)
    ours, calibration = in_turns(lambda: run_risk(calibrated), calibrate, _TURNS)
    at_most("All of a run's sensitivities, from the store", ours, calibration, "its calibration", 5)
    for name, trade in _TRADES.items():
        _trade(calibrated, name, trade)

"""Each numerical stage beside QuantLib's route to the same answer, on one core."""

import dataclasses
import datetime as dt
import itertools
from pathlib import Path
from typing import Any

import numpy as np
import QuantLib as ql

from benchmarks.timing import agree, at_most, best_time, faster, in_turns
from hwcal.schemas.calibration import EXPIRIES, TENORS
from hwlib import hullwhite as hw
from hwlib.curves import MarketCurves, RateQuote, bootstrap_curve
from hwlib.hullwhite.fast import FastSwaptions
from hwlib.markets import get_market
from hwlib.readers import read_quotes
from hwlib.resources import data_folder
from tests import oracle

_REAL = Path(__file__).resolve().parents[2] / "shared/market/ore-2024-06-10/marketdata.csv"
_ENOUGH = ql.EndCriteria(1000, 100, 1e-8, 1e-8, 1e-8)


class Market:
    """One day's quotes, and both libraries' ways to calibrate to them."""

    def __init__(self) -> None:
        real, self.market = _REAL.exists(), get_market("EUR-EURIBOR-6M")
        self.source, self.date = (
            ("ORE's example quotes", dt.date(2024, 6, 10)) if real else ("the synthetic sample", dt.date(2026, 3, 18))
        )
        quotes = (
            read_quotes([_REAL if real else data_folder() / "sample"])
            .select(self.market, self.date, smiles=False)
            .quotes
        )
        used = [(q.key, q.value) for q in quotes if not q.reason and q.key.instrument != "fx_spot"]
        self.vols = {(key.start, key.tenor): value for key, value in used if key.instrument == "swaption"}
        self.ois, self.euribor = (
            [
                RateQuote(k.instrument, k.tenor, v, start=k.start, float_tenor=k.float_tenor)
                for k, v in used
                if k.curve == m.name and k.instrument not in ("swaption", "cap", "floor")
            ]
            for m in self.market.curve_markets
        )
        oracle.set_today(self.date)
        self.curves, (self.discount, self.projection) = self.our_curves(), self.their_curves()
        self.basket, self.strip = list(itertools.product(EXPIRIES, TENORS)), [(expiry, "10Y") for expiry in EXPIRIES]

    def our_curves(self) -> MarketCurves:
        discount = bootstrap_curve(self.market.discount_market, self.date, self.ois).curve
        return MarketCurves(
            self.market,
            self.date,
            discount,
            bootstrap_curve(self.market, self.date, self.euribor, discount=discount).curve,
        )

    def their_curves(self) -> tuple[Any, Any]:
        discount = oracle.bootstrapped(
            self.date, oracle.overnight_helpers(self.ois, ql.Estr(), oracle.TARGET, payment_lag=1)
        )[0]
        return discount, oracle.bootstrapped(self.date, oracle.euribor_helpers(self.euribor, discount))[0]

    def ours(self, points: list[tuple[str, str]], *, one_curve: bool = False) -> tuple[hw.Swaptions, Any]:
        curves = dataclasses.replace(self.curves, projection=self.curves.discount) if one_curve else self.curves
        return hw.make_swaptions(curves, *zip(*points, strict=True)), np.array([self.vols[point] for point in points])

    def helpers(self, points: list[tuple[str, str]], projection: Any, error: int, engine: Any) -> list[Any]:
        terms = (
            ql.Euribor6M(projection),
            ql.Period("1Y"),
            oracle.BOND_BASIS,
            oracle.ACT360,
            self.discount,
            error,
            ql.nullDouble(),
            1.0,
            ql.Normal,
        )
        helpers = [
            ql.SwaptionHelper(ql.Period(e), ql.Period(t), oracle.quote(self.vols[e, t]), *terms) for e, t in points
        ]
        for helper in helpers:
            helper.setPricingEngine(engine)
        return helpers

    def their_fitter(self) -> Any:
        """Jamshidian's engine knows one curve. Given an α the fit is of σ alone, and otherwise joint."""
        model = ql.HullWhite(self.discount)
        helpers = self.helpers(
            self.basket, self.discount, ql.BlackCalibrationHelper.ImpliedVolError, ql.JamshidianSwaptionEngine(model)
        )

        def fit(alpha: float | None = None) -> tuple[float, float]:
            model.setParams(ql.Array([alpha or 0.03, 0.011]))
            model.calibrate(
                helpers, ql.LevenbergMarquardt(), _ENOUGH, ql.NoConstraint(), [], [alpha is not None, False]
            )
            return tuple(model.params())

        return fit

    def their_bootstrapper(self, alpha: float) -> Any:
        steps = [oracle.date(day) for day in self.ours(self.strip)[0].expiry_date[:-1]]
        model = ql.Gsr(self.discount, steps, [oracle.quote(0.01) for _ in self.strip], [oracle.quote(alpha)], 60.0)
        engine = ql.Gaussian1dSwaptionEngine(model, 64, 7.0, True, False, self.discount)
        helpers = self.helpers(self.strip, self.projection, ql.BlackCalibrationHelper.RelativePriceError, engine)

        def bootstrap() -> Any:
            model.setParams(ql.Array([alpha, *[0.01] * len(self.strip)]))
            model.calibrateVolatilitiesIterative(helpers, ql.LevenbergMarquardt(), _ENOUGH)
            return np.array(model.volatility())

        return bootstrap

    def their_day(self) -> float:
        """QuantLib's curves, joint fit and bootstrap."""
        return sum(best_time(work) for work in (self.their_curves, self.their_fitter(), self.their_bootstrapper(0.025)))


def _bermudan(m: Market, model: hw.HullWhite) -> None:
    strip = hw.make_coterminals(m.curves, "1Y", "10Y")
    ours, gsr = float(hw.bermudan_price(model, strip)), oracle.gsr(m.date, model, m.discount)
    swaption = oracle.euribor_bermudan(m.date, "1Y", "10Y", strip.strike[0], m.projection, m.discount)
    converged = oracle.gsr_price(swaption, gsr, m.discount, 384)
    agree("The Bermudan", abs(ours / converged - 1), 2e-3)
    # Ours is within 1e-5 of its own limit. QuantLib gets the fewest points that bring it within 1e-4 of its own.
    agree("The Bermudan's convergence", abs(ours / float(hw.bermudan_price(model, strip, refine=4)) - 1), 1e-5)
    points = next(
        n
        for n in (16, 24, 32, 48, 64, 96, 128, 192, 384)
        if abs(oracle.gsr_price(swaption, gsr, m.discount, n) / converged - 1) < 1e-4
    )
    theirs = best_time(lambda: oracle.gsr_price(swaption, gsr, m.discount, points))
    faster(
        f"Bermudan, 10Y non-call 1Y ({points} points there)",
        best_time(lambda: hw.bermudan_price(model, strip)),
        theirs,
        10,
    )


def compare(m: Market) -> None:
    times = np.arange(1.0, 50)
    agree(
        "A discount factor",
        np.abs(m.curves.projection.discount(times) - [m.projection.discount(t) for t in times]).max(),
        1e-8,
    )
    faster("Two curves from quotes", *in_turns(m.our_curves, m.their_curves, 50), 2)

    basket, fit, grid = m.ours(m.basket), m.their_fitter(), hw.alpha_grid()
    one_curve = hw.best_fit(*m.ours(m.basket, one_curve=True))
    agree(
        "The profile's σ",
        np.abs(one_curve.profile_sigmas[31:] / [fit(alpha)[1] for alpha in grid[31:]] - 1).max(),
        1e-3,
    )
    theirs = best_time(lambda: [fit(alpha) for alpha in grid[31:]], least=2) / 30
    faster(
        "The α profile, per point",
        best_time(lambda: FastSwaptions(basket[0]).constant_sigmas(basket[1], grid, (1e-7, 0.1))) / 61,
        theirs,
        200,
    )

    agree("α", abs(one_curve.alpha - fit()[0]), 1e-3)
    # Several of ours in a row, so that the best is not always the one after QuantLib has emptied the caches.
    turns = [(best_time(lambda: hw.best_fit(*basket), 0, 8), best_time(fit, 0, 1)) for _ in range(20)]
    faster("The best fit, whole", min(ours for ours, _ in turns), min(theirs for _, theirs in turns), 20)
    strip = m.ours(m.strip)
    joint, constant = in_turns(lambda: hw.joint_fit(*basket, *strip), lambda: hw.best_fit(*basket), 100)
    at_most("The joint fit", joint, constant, "the constant fit", 2)
    larger = m.ours(m.basket * 10)
    # Ten calls of the smaller last as long as one of the larger, and so are as often interrupted.
    one, ten = in_turns(lambda: hw.best_fit(*larger), lambda: [hw.best_fit(*basket) for _ in range(10)], 25)
    at_most("Best fit on ten times the basket", one, ten / 10, "the default basket", 12)

    alpha = hw.best_fit(*basket).alpha
    model, bootstrap = hw.bootstrap_sigma(*strip, alpha=alpha).model, m.their_bootstrapper(alpha)
    agree("The σ strip", np.abs(model.sigmas - bootstrap()).max(), 1e-4)
    faster("σ bootstrap, two curves", *in_turns(lambda: hw.bootstrap_sigma(*strip, alpha=alpha), bootstrap, 6), 100)
    _bermudan(m, model)

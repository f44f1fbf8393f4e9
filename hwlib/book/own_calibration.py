"""A trade's own calibration: the run's α and curves, with σ bootstrapped to the trade's own options.

`calibrate_own` is the definition. Where no bound of σ binds, which is nearly always, it comes to solving each
swaption for its variance and taking differences, and `own_sigmas` does that for a whole batch at once.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from hwlib.arrays import Floats, Ints, run_starts
from hwlib.book.batches import Batch
from hwlib.errors import CalibrationError
from hwlib.hullwhite import Caps, HullWhite, SigmaBootstrap, Swaptions, bootstrap_sigma
from hwlib.hullwhite.pricer import unit_deviations
from hwlib.hullwhite.swaptions import SwaptionPricer
from hwlib.store.models import CalibratedModel
from hwlib.vols.bachelier import time_value_and_slope

_LAST_STEP = 1e-4  # Halley's step in ln √v after which the error is about its cube
_SMALL_SIGMA = 1e-5


class _Limits(NamedTuple):
    """The keywords of `bootstrap_sigma` that a run was made with."""

    min_premium: float
    min_vega: float
    lower_factor: float
    upper_factor: float

    @classmethod
    def of(cls, calibrated: CalibratedModel) -> "_Limits":
        settings = calibrated.run.manifest["settings"]["calibration"]["bootstrap"]
        premium, vega = settings["min_premium_bp"] * 1e-4, settings["min_vega_bp"] * 1e-4
        return cls(premium, vega, settings["lower_factor"], settings["upper_factor"])


@dataclass(frozen=True, eq=False)
class OwnCalibration:
    """A trade's options that have a vol, their `positions` in its batch's options, those vols, and the σ."""

    instruments: Swaptions | Caps
    positions: Ints
    market_vols: Floats
    bootstrap: SigmaBootstrap


def calibrate_own(calibrated: CalibratedModel, batch: Batch, trade: int, market_vols: Floats) -> OwnCalibration | None:
    """The calibration of one trade of a batch, whose options have these `market_vols`, NaN for none.

    σ has the run's bounds. The run's least premium and vega keep one co-terminal from spoiling the σ of the
    others, so they do not hold for a single option. The result is None if no option can be used.
    """
    positions = batch.first[trade] + np.flatnonzero(~np.isnan(market_vols[batch.first[trade] : batch.stop[trade]]))
    if not len(positions):
        return None
    limits, instruments, vols = _Limits.of(calibrated), batch.options.take(positions), market_vols[positions]
    if len(positions) == 1:
        limits = limits._replace(min_premium=0.0, min_vega=0.0)
    try:
        bootstrap = bootstrap_sigma(instruments, vols, alpha=calibrated.model.alpha, **limits._asdict())
    except CalibrationError:
        return None
    return OwnCalibration(instruments, positions, vols, bootstrap)


class OwnSigma(NamedTuple):
    """A trade's own model, the positions in its batch of the options that set its σ, and their vols in it.

    `variances` has `v(T)` at each of the trade's expiries, where the calibration has found them all.
    """

    model: HullWhite
    used: Ints
    vols: Floats
    variances: Floats | None = None


def _as_one_bond(swaptions: Swaptions, factors: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """Each `√v(T)` and its root, if the swap were cash against one lognormal bond with its first two moments.

    `spreads` is the deviation of each one's swap rate. At any usual strike a 10Y swap's is right within 1e-4.
    """
    at_start = factors[swaptions.first, 0]
    spans = factors[:, 0] - at_start[swaptions.owner]
    moments = swaptions.weights * spans
    value, first, second = np.add.reduceat([swaptions.weights, moments, moments * spans], swaptions.first, axis=1)
    span = second / first
    moneyness = np.log1p(-value * span / first)
    black = spreads * swaptions.annuity * span / (np.abs(first) * exprel(moneyness))
    black *= 1 + black * black / 24
    deviations = black / span
    return deviations[:, None], (-moneyness / black - black / 2 - at_start * deviations)[:, None]


@np.errstate(all="ignore")  # a price that underflows stays unsettled
def _deviations(swaptions: Swaptions, alpha: float, prices: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """The `√v(T)` at which each has its out-of-the-money price, NaN if unsettled; and that over the bootstrap's guess.

    `spreads` is the deviation of each one's swap rate.
    """
    pricer = SwaptionPricer(swaptions._out_of_the_money())
    factors = pricer.factors(np.array([alpha]))
    guess = spreads[:, None] / np.abs(pricer.rate_loading(factors))
    deviations, roots = _as_one_bond(pricer.swaptions, factors, spreads)
    deviations = np.where(deviations > 0, deviations, guess)
    for _ in range(6):
        values = pricer.values(factors, deviations, roots)
        slope = values.slope / values.price
        newton = np.log(prices[:, None] / values.price) / slope
        step = newton / np.maximum(1 + newton * (values.bend / values.slope - slope) / 2, 0.5)
        settled = np.abs(step) < _LAST_STEP
        step = np.where(np.abs(step) < 1, step, 0.0)
        deviations = deviations * np.exp(step)
        if settled.all():
            break
        roots = values.root + step * values.root_slope
    return np.where(settled, deviations, np.nan)[:, 0], (deviations / guess)[:, 0]


def _within_bounds(calibrated: CalibratedModel, batch: Batch, market_vols: Floats) -> dict[int, OwnSigma]:
    """The trades whose swaptions are all reached by a σ that is surely inside its bounds."""
    options, alpha, limits = batch.options, calibrated.model.alpha, _Limits.of(calibrated)
    quoted = ~np.isnan(market_vols)
    if isinstance(options, Caps) or not quoted.any():
        return {}
    vols, root_time = np.where(quoted, market_vols, 1.0), np.sqrt(options.expiry)
    values, slopes = time_value_and_slope(options.forward - options.strike, vols * root_time)
    prices, vegas = options.annuity * values, options.annuity * slopes / vols * 1e-4
    used = np.flatnonzero(quoted & (prices >= limits.min_premium) & (vegas >= limits.min_vega))
    if not len(used):
        return {}
    strips = options if len(used) == len(options) else options.take(used)
    deviations, over_guess = _deviations(strips, alpha, prices[used], (vols * root_time)[used])

    first = run_starts(batch.owner[used])
    trades, stops = batch.owner[used[first]], np.concatenate([first[1:], [len(used)]])
    before = np.arange(-1, len(used) - 1)
    variances = deviations * deviations
    spans, carried = strips.expiry - strips.expiry[before], variances[before]
    spans[first], carried[first] = strips.expiry[first], 0.0
    added = np.maximum(variances - carried * np.exp(-2 * alpha * spans), 0.0)
    sigmas = np.sqrt(added) / unit_deviations(np.array([alpha]), spans)[:, 0]
    least = np.maximum.reduceat(sigmas, first) * max(limits.lower_factor, 1 / limits.upper_factor)
    free = (np.minimum.reduceat(sigmas, first) > least + _SMALL_SIGMA) & (over_guess[first] < limits.upper_factor)
    found = {}
    for trade, start, stop in zip(*(column[free].tolist() for column in (trades, first, stops)), strict=True):
        own, whole = slice(start, stop), stop - start == batch.stop[trade] - batch.first[trade]
        model = HullWhite(alpha, sigmas[own], strips.expiry[start : stop - 1])
        found[trade] = OwnSigma(model, used[own], vols[used[own]], variances[own] if whole else None)
    return found


def own_sigmas(calibrated: CalibratedModel, batch: Batch, market_vols: Floats) -> dict[int, OwnSigma]:
    """The σ of `calibrate_own` for each trade of the batch that has one."""
    found = _within_bounds(calibrated, batch, market_vols)
    for trade in range(len(batch)):
        if trade not in found and (own := calibrate_own(calibrated, batch, trade, market_vols)):
            bootstrap = own.bootstrap
            found[trade] = OwnSigma(
                bootstrap.model, own.positions[bootstrap.used], bootstrap.model_vols[bootstrap.used]
            )
    return found

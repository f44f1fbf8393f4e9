"""A trade's own calibration: the run's α and curves, with σ bootstrapped to the trade's own options."""

from dataclasses import dataclass

import numpy as np

from hwlib.arrays import Floats, Ints
from hwlib.book.batches import Batch
from hwlib.errors import CalibrationError
from hwlib.hullwhite import Caps, SigmaBootstrap, Swaptions, bootstrap_sigma
from hwlib.store.models import CalibratedModel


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
    settings, several = calibrated.run.manifest["settings"]["calibration"]["bootstrap"], len(positions) > 1
    instruments = batch.options if len(positions) == len(batch.options) else batch.options.take(positions)
    try:
        bootstrap = bootstrap_sigma(
            instruments,
            market_vols[positions],
            alpha=calibrated.model.alpha,
            min_premium=settings["min_premium_bp"] * 1e-4 if several else 0.0,
            min_vega=settings["min_vega_bp"] * 1e-4 if several else 0.0,
            lower_factor=settings["lower_factor"],
            upper_factor=settings["upper_factor"],
        )
    except CalibrationError:
        return None
    return OwnCalibration(instruments, positions, market_vols[positions], bootstrap)

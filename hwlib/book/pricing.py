"""A batch's prices and vols, on arrays.

Given α, a price depends on σ only through one variance for each expiry or cap period. Prices are therefore
taken from those variances, and trades that each have their own σ are still priced together.
"""

from collections.abc import Mapping

import numpy as np

from hwlib.arrays import Floats
from hwlib.book.batches import Batch
from hwlib.book.own_calibration import OwnSigma
from hwlib.hullwhite import Caps, HullWhite
from hwlib.hullwhite.bermudan import bermudan_prices
from hwlib.hullwhite.caplets import growth_variances, valuer
from hwlib.hullwhite.caps import CapPricer
from hwlib.hullwhite.shift import shift_factors
from hwlib.hullwhite.swaptions import prices_at, vols_at


def variances_of(batch: Batch, model: HullWhite, owns: Mapping[int, OwnSigma]) -> Floats:
    """The variances under `model`, except those of the trades that have their own."""
    options = batch.options
    if isinstance(options, Caps):
        variances = CapPricer(options).model_variances(model)[:, 0]
        for trade, own in owns.items():
            periods = np.flatnonzero(options.owner == trade)
            variances[periods] = growth_variances(own.model, options.periods.take(periods))
        return variances
    variances = model.variance(options.expiry) if len(owns) < len(batch) else np.empty(len(options))
    for trade, own in owns.items():
        expiries = slice(batch.first[trade], batch.stop[trade])
        variances[expiries] = own.model.variance(options.expiry[expiries]) if own.variances is None else own.variances
    return variances


def unit_prices(batch: Batch, alpha: float, variances: Floats, shifts: Floats) -> Floats:
    """Each trade's price per unit of notional, across, at each fall in today's short rate, down."""
    options = batch.options
    if isinstance(options, Caps):
        value = valuer(options.periods, np.sqrt(variances), options.strike[options.owner], options.floor[options.owner])
        return np.array([options.total(value(shift_factors(alpha, options.periods.times, x))) for x in shifts])
    if batch.product == "bermudan":
        return bermudan_prices(alpha, variances, options, batch.first, shifts)
    return prices_at(alpha, variances, options, shifts)


def model_vols(batch: Batch, alpha: float, variances: Floats) -> Floats:
    """Each option's normal vol; NaN for a bond option, and for one that expires today."""
    options = batch.options
    if isinstance(options, Caps):
        return CapPricer(options).vols(variances[:, None])[0][:, 0]
    vols, later = np.full(len(options), np.nan), options.expiry > 0
    if batch.product != "bond-option" and later.any():
        vols[later] = vols_at(alpha, variances[later], options if later.all() else options.take(later))
    return vols

"""Where the fast solver starts its search for the constant σ of a swaption basket.

While deviations are small a vol is nearly proportional to σ, and the error has one minimum. At a very negative
α the long swaptions saturate one after another, and it has several. Those are found on a stand-in that is right
for small σ and saturates in parts: the last payment, and each third of the coupons.
"""

from typing import TypeAlias

import numpy as np

from hwlib._special import logistic_of_minus
from hwlib._sums import GroupSums
from hwlib.arrays import Floats, Ints
from hwlib.hullwhite.engine import Bounds
from hwlib.hullwhite.swaptions import SwaptionPricer
from hwlib.vols.bachelier import ROOT_TWO_PI

Starts: TypeAlias = tuple[Ints, Floats]  # columns, and the σ at which a search starts in each

_SCAN_POINTS = 20
_NEARLY_LINEAR = 1.2  # the largest deviation of a bond at which no swaption has begun to saturate


def _stand_in(pricer: SwaptionPricer, factors: Floats, units: Floats) -> tuple[Floats, Floats]:
    """Each part's vol per unit of a small σ, (parts, swaptions, α), and the vol at which it saturates."""
    batch, owner = pricer.swaptions, pricer.sums.owner
    terms, first, last = np.arange(len(owner)), batch.first[owner], pricer.sums.stop[owner] - 1
    part = np.where(terms == last, 3, 3 * np.maximum(terms - first - 1, 0) // np.maximum(last - first - 1, 1))
    paid = (batch.forward[owner] * batch.fixed - batch.floating) / (batch.annuity * np.sqrt(batch.expiry))[owner]
    paid[batch.first] = 0.0
    parts = GroupSums(part * len(batch) + owner, paid, 4 * len(batch))
    totals, moments = parts.totals.reshape(4, -1, 1), parts.of(factors).reshape(4, len(batch), -1)
    slopes = (moments - totals * factors[batch.first]) * units
    slopes *= np.sign(slopes.sum(axis=0))  # a bond's price falls as the state rises, where a swap rate rises
    return slopes, np.abs(totals) * ROOT_TWO_PI + 1e-12


def _scan(slopes: Floats, ceilings: Floats, vols: Floats, bounds: Bounds) -> Starts:
    """Every minimum of the stand-in's error that comes near its lowest: the column and σ of each."""
    alone = np.log(vols[:, None] / (slopes.sum(axis=0) + 1e-300))
    ends = np.array([alone.min(axis=0) - 0.2, alone.max(axis=0) + 1.0])
    low, high = np.minimum(np.maximum(ends, np.log(bounds[0])), np.log(bounds[1]))
    step = (high - low) / (_SCAN_POINTS - 1)
    logs = low + step * np.arange(_SCAN_POINTS)[:, None]

    # Single precision is ample, and twice as fast. The axes are points, swaptions and α, the last two as one.
    count, columns = alone.shape
    sigma = np.tile(np.exp(logs).astype(np.float32), count)
    ratios = np.minimum(np.maximum(slopes / ceilings, -1e15), 1e15).astype(np.float32).reshape(4, -1)
    sizes = np.repeat(ceilings[:, :, 0].astype(np.float32), columns, axis=1)
    misses = logistic_of_minus(sigma * (-2 * ratios[3]))  # the last payment saturates like a tanh
    misses *= 2 * sizes[3]
    misses -= sizes[3] + np.repeat(vols.astype(np.float32), columns)
    inverse = 1 / sigma
    for ratio, size in zip(ratios[:3], sizes[:3], strict=True):
        misses += (ratio * size) / (inverse + np.abs(ratio))
    misses *= misses
    padded = np.full((_SCAN_POINTS + 2, columns), np.inf)
    padded[1:-1] = np.ones(count, np.float32) @ misses.reshape(_SCAN_POINTS, count, columns)

    errors, least = padded[1:-1], padded.min(axis=0)
    dips = (errors < padded[:-2]) & (errors <= padded[2:]) & (errors <= 1.15 * least)
    level = padded <= 1.015 * least  # a long level stretch can hide a minimum at each end
    shoulders = level[1:-1] & (level[:-2] != level[2:]) & (level.sum(axis=0) > 2)
    column, point = np.nonzero((dips | shoulders).T)
    middle = np.minimum(np.maximum(point, 1), _SCAN_POINTS - 2)
    left, centre, right = (errors[middle + k, column] for k in (-1, 0, 1))
    vertex = (left - right) / (2 * (left - 2 * centre + right) + 1e-300)
    offset = np.where((point == middle) & dips[point, column], vertex, 0.0)
    return column, np.exp(logs[point, column] + step[column] * offset)


def _nearly_linear(slopes: Floats, ceilings: Floats, vols: Floats, bounds: Bounds) -> tuple[Floats, Floats]:
    """Each column's σ to about 1e-4, and its roots, where each swap is taken for one lognormal bond."""
    lines = slopes.sum(axis=0) + 1e-300
    deviations = (slopes * slopes * (ROOT_TWO_PI / ceilings)).sum(axis=0) / lines
    sigma = vols @ lines / ((lines * lines).sum(axis=0) + 1e-300)
    shortfall = np.minimum((deviations * sigma) ** 2 / 24, 0.1)  # of Black's price at the money, from its tangent
    misses, tangents = vols[:, None] - sigma * lines * (1 - shortfall), lines * (1 - 3 * shortfall)
    sigma += (misses * tangents).sum(axis=0) / ((tangents * tangents).sum(axis=0) + 1e-300)
    sigma = np.minimum(np.maximum(sigma, bounds[0]), bounds[1])
    return sigma, deviations * (sigma / -2)


def starts(
    pricer: SwaptionPricer, vols: Floats, factors: Floats, units: Floats, bounds: Bounds
) -> tuple[Starts, Floats]:
    """Columns, one for each α or more, and the σ at which each starts; and its roots if at the money.

    The roots are NaN where a start is not known to be near its minimum.
    """
    slopes, ceilings = _stand_in(pricer, factors, units)
    spans = (factors[pricer.sums.stop - 1] - factors[pricer.swaptions.first]) * units
    # Judged at the σ of the swaption that needs the most, beyond which there is no minimum.
    widest = spans.max(axis=0) * (vols[:, None] / (slopes.sum(axis=0) + 1e-300)).max(axis=0)
    linear, curved = np.flatnonzero(widest < _NEARLY_LINEAR), np.flatnonzero(~(widest < _NEARLY_LINEAR))
    sigma, roots = _nearly_linear(slopes.take(linear, axis=2), ceilings, vols, bounds)
    roots -= factors[pricer.swaptions.first][:, linear] * units[:, linear] * sigma  # from the pivot, not the start
    if not len(curved):
        return (linear, sigma), roots
    column, found = _scan(slopes.take(curved, axis=2), ceilings, vols, bounds)
    roots = np.concatenate([np.full((len(vols), len(column)), np.nan), roots], axis=1)
    column = np.concatenate([curved[column], linear])
    order = column.argsort(kind="stable")
    return (column[order], np.concatenate([found, sigma])[order]), roots.take(order, axis=1)

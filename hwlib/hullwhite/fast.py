"""The fast solver for swaptions: Newton's method on whole arrays, with the pricer's closed-form derivatives."""

import numpy as np
from scipy.sparse import csr_array

from hwlib.arrays import Floats, Ints
from hwlib.errors import CalibrationError
from hwlib.hullwhite.engine import Bounds, Stepper
from hwlib.hullwhite.pricer import unit_deviations
from hwlib.hullwhite.steps import accumulated, state_shares
from hwlib.hullwhite.swaptions import SwaptionPricer, Swaptions
from hwlib.vols.bachelier import ROOT_TWO_PI

_SCAN_POINTS = 20
_BLOCK = 60_000  # terms times scenarios in one pass: more would leave the processor's cache


def _starts(
    pricer: SwaptionPricer, vols: Floats, factors: Floats, units: Floats, bounds: Bounds
) -> tuple[Ints, Floats]:
    """Where to start the search for σ: columns (one for each α, or more) and their σ.

    At a very negative α the long swaptions saturate one after another, and the error has several minima
    in σ. They are found on a stand-in that is right for small σ and saturates in parts: the last payment,
    and each third of the coupons. Every minimum of the stand-in that comes near its lowest is a start.
    """
    batch, owner = pricer.swaptions, pricer.sums.owner
    terms, last = np.arange(len(owner)), pricer.sums.stop[owner] - 1
    part = 3 * np.maximum(terms - batch.first[owner] - 1, 0) // np.maximum(last - batch.first[owner] - 1, 1)
    paid = (batch.forward[owner] * batch.fixed - batch.floating) / (batch.annuity * np.sqrt(batch.expiry))[owner]
    paid[batch.first] = 0.0
    parts = csr_array((paid, (np.where(terms == last, 3, part) * len(batch) + owner, terms)))
    ceilings = np.abs(np.asarray(parts.sum(axis=1))).reshape(4, -1, 1) * ROOT_TWO_PI + 1e-12
    slopes = np.asarray(parts @ (factors - factors[batch.first][owner])).reshape(4, len(batch), -1) * units
    slopes *= np.sign(slopes.sum(axis=0))  # a bond's price falls as the state rises, where a swap rate rises

    alone = np.log(vols[:, None] / (np.abs(slopes.sum(axis=0)) + 1e-300))
    low, high = (np.clip(end, *np.log(bounds)) for end in (alone.min(axis=0) - 0.2, alone.max(axis=0) + 1.0))
    step = (high - low) / (_SCAN_POINTS - 1)
    logs = low + step * np.arange(_SCAN_POINTS)[:, None]
    sigma = np.exp(logs).astype(np.float32)[:, None, :]  # single precision is ample, and twice as fast
    ratios, sizes = np.clip(slopes / ceilings, -1e15, 1e15).astype(np.float32), ceilings.astype(np.float32)
    misses = np.tanh(sigma * ratios[3]) * sizes[3] - vols[:, None].astype(np.float32)
    for ratio, size in zip(ratios[:3], sizes, strict=False):
        reach = sigma * ratio
        misses += reach / (1 + np.abs(reach)) * size
    errors = np.einsum("gjk,gjk->gk", misses, misses).astype(np.float64)

    padded = np.pad(errors, ((1, 1), (0, 0)), constant_values=np.inf)
    dips = (errors < padded[:-2]) & (errors <= padded[2:]) & (errors <= 1.15 * errors.min(axis=0))
    level = padded <= 1.015 * errors.min(axis=0)  # a long level stretch can hide a minimum at each end
    shoulders = level[1:-1] & (level[:-2] != level[2:]) & (level.sum(axis=0) > 2)
    column, point = np.nonzero((dips | shoulders).T)
    middle = np.clip(point, 1, _SCAN_POINTS - 2)
    left, centre, right = (errors[middle + k, column] for k in (-1, 0, 1))
    vertex = np.where(
        (point == middle) & dips[point, column],
        (left - right) / (2 * (left - 2 * centre + right) + 1e-300),
        0.0,
    )
    return column, np.exp(logs[point, column] + step[column] * np.clip(vertex, -1, 1))


def _descend(
    pricer: SwaptionPricer,
    vols: Floats,
    factors: Floats,
    units: Floats,
    sigma: Floats,
    bounds: Bounds,
    tolerance: float,
) -> tuple[Floats, Floats]:
    """Each column's nearest minimum in σ, and the error there. Columns drop out as they converge."""
    best, errors = np.empty((2, len(sigma)))
    live, guess = np.arange(len(sigma)), None
    below, above = np.zeros(len(sigma)), np.full(len(sigma), np.inf)
    for passes in range(100):
        # The first pass only aims the second, so its roots may be rough.
        values = pricer.values(factors, units * sigma, guess, tolerance**0.45 if passes else 0.3)
        model, slope, bend = pricer.vols(values)
        miss = model - vols[:, None]
        error, gradient, gauss, extra = (
            np.einsum("jk,jk->k", *pair) for pair in ((miss, miss), (miss, slope), (slope, slope), (miss, bend - slope))
        )
        curvature = np.maximum(gauss + extra, 0.05 * gauss + 1e-300)  # in σ, where a vol is nearly linear
        if passes:
            below, above = np.where(gradient < 0, sigma, below), np.where(gradient > 0, sigma, above)
        target = sigma * (1 + np.clip(-gradient / curvature, -0.5, 1.0))
        outside = np.abs(target - sigma) > 0.9 * (above - below)  # or so far across that steps could cycle
        target = np.clip(np.where(outside, (below + np.minimum(above, bounds[1])) / 2, target), *bounds)
        step = target / sigma - 1
        best[live], errors[live] = target, np.maximum(error + step * (2 * gradient + step * curvature), 0.0)
        keep = np.flatnonzero((np.abs(step) > np.where(outside, 1e-12, tolerance)) | (not passes))
        if not len(keep):
            return best, errors
        # A root is about a/σ + bσ, which its value and slope fix.
        ratio = (1 + step)[keep]
        root, drift = values.root.take(keep, axis=1), values.root_slope.take(keep, axis=1)
        guess = ((root + drift) * ratio + (root - drift) / ratio) / 2
        if len(keep) < len(live):
            factors, units = factors.take(keep, axis=1), units.take(keep, axis=1)
        live, sigma, below, above = live[keep], target[keep], below[keep], above[keep]
    raise CalibrationError(f"The search for a constant σ did not settle; it stopped near {sigma[0]:.3g}.")


def _state_variances(pricer: SwaptionPricer, vols: Floats, factors: Floats) -> Floats:
    """The `v(T)` at which each swaption has its vol, all at once. It is infinite where none is enough."""
    deviation = vols * np.sqrt(pricer.swaptions.expiry)[:, None] / np.abs(pricer.rate_loading(factors))
    below, above = np.zeros_like(deviation), np.full_like(deviation, np.inf)
    for _ in range(200):
        model, slope, _ = pricer.vols(pricer.values(factors, deviation))
        below, above = np.where(model < vols, deviation, below), np.where(model > vols, deviation, above)
        step = np.clip((vols - model) / (slope + 1e-300), -0.9, 3.0)
        moved = deviation * (1 + step)
        outside = (moved < below) | (moved > above)
        moved = np.where(outside, (below + above) / 2, moved)
        saturated = below > 1e3
        deviation = np.where(saturated, deviation, moved)
        if (saturated | (np.abs(step) < 1e-8) | (above - below < 1e-14 * below)).all():
            return np.where(saturated, np.inf, deviation**2)
    raise CalibrationError("The variances that reprice the strip did not settle.")


class FastSwaptions:
    """The fast solver for out-of-the-money swaptions."""

    def __init__(self, swaptions: Swaptions) -> None:
        self._pricer, self._expiry = SwaptionPricer(swaptions), swaptions.expiry

    def model_vols(self, alphas: Floats, ends: Floats, sigmas: Floats) -> Floats:
        times, row = np.unique(self._expiry, return_inverse=True)
        deviations = np.sqrt(accumulated(state_shares(alphas, ends, times), sigmas))[row]
        return self._pricer.vols(self._pricer.values(self._pricer.factors(alphas), deviations))[0]

    def constant_sigmas(self, vols: Floats, alphas: Floats, bounds: Bounds) -> tuple[Floats, Floats]:
        """On a grid the last Newton step is under 3e-4 of σ, which leaves about 1e-7 of σ and 1e-9 of the error."""
        pricer, found = self._pricer, []
        tolerance = 3e-4 if len(alphas) > 1 else 1e-7
        blocks = min(-(-len(alphas) * len(pricer.swaptions.times) // _BLOCK), len(alphas))
        for block in np.array_split(alphas, blocks):
            factors, units = pricer.factors(block), unit_deviations(block, self._expiry)
            column, sigma = _starts(pricer, vols, factors, units, bounds)
            if len(column) > len(block):
                factors, units = factors.take(column, axis=1), units.take(column, axis=1)
            sigma, errors = _descend(pricer, vols, factors, units, sigma, bounds, tolerance)
            order = np.lexsort((errors, column))
            lowest = order[np.searchsorted(column[order], np.arange(len(block)))]
            found.append((sigma[lowest], errors[lowest]))
        sigmas, least = (np.concatenate(parts) for parts in zip(*found, strict=True))
        return sigmas, least

    def nearest_sigma(self, vols: Floats, alpha: float, start: float, bounds: Bounds) -> tuple[float, Floats]:
        pricer, alphas = self._pricer, np.array([alpha])
        units = unit_deviations(alphas, self._expiry)
        sigma = _descend(pricer, vols, pricer.factors(alphas), units, np.array([start]), bounds, 1e-6)[0]
        return float(sigma[0]), self.model_vols(alphas, np.empty(0), sigma[None])[:, 0]

    def stepper(self, vols: Floats, alphas: Floats) -> Stepper:
        """A price depends on σ through `v(T)` alone, so the variances are solved together, and then differenced."""
        variances = _state_variances(self._pricer, vols, self._pricer.factors(alphas))
        shares = state_shares(alphas, self._expiry[:-1], self._expiry)

        def step(earlier: Floats, start: Floats, low: Floats, high: Floats) -> Floats:
            i = len(earlier)
            missing = variances[i] - (shares[i, :i] * earlier**2).sum(axis=0)
            return np.asarray(np.sqrt(np.maximum(missing, 0.0) / shares[i, i]))

        return step

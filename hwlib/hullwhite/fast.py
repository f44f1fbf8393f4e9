"""The fast solver for swaptions: Newton's method on whole arrays, with the pricer's closed-form derivatives."""

from functools import cached_property

import numpy as np

from hwlib.arrays import Floats, run_starts
from hwlib.errors import CalibrationError
from hwlib.hullwhite.aim import Shape, aimed
from hwlib.hullwhite.engine import Bounds, Stepper
from hwlib.hullwhite.pricer import BondSums, unit_deviations
from hwlib.hullwhite.starts import Starts, starts
from hwlib.hullwhite.steps import accumulated, state_shares
from hwlib.hullwhite.swaptions import SwaptionPricer, Swaptions

_BLOCK = 60_000  # terms times scenarios in one pass: more would leave the processor's cache
_ROUGH_ROOT = 0.6  # a root whose last step is this long still aims the next pass

# glibc hands the memory of each pass back to the system and then faults it in again, which costs a third of the time,
# until the process has once freed a larger block. This one is never touched.
np.empty(16 * _BLOCK)


def _moved_roots(root: Floats, drift: Floats, ratio: Floats) -> Floats:
    """The roots once the deviations have grown by `ratio`. A root is about a/σ + bσ, which its value and slope fix."""
    return np.asarray((root + drift) * (ratio / 2) + (root - drift) * (0.5 / ratio))


class FastSwaptions:
    """The fast solver for out-of-the-money swaptions."""

    def __init__(self, swaptions: Swaptions) -> None:
        self._pricer, self._expiry = SwaptionPricer(swaptions), swaptions.expiry

    def model_vols(self, alphas: Floats, ends: Floats, sigmas: Floats) -> Floats:
        first = run_starts(self._expiry)
        variances = accumulated(state_shares(alphas, ends, self._expiry[first]), sigmas)
        run = first.searchsorted(np.arange(len(self._expiry)), side="right") - 1
        return self._pricer.vols_at(alphas, variances[run])

    def _descend(
        self,
        vols: Floats,
        factors: Floats,
        units: Floats,
        start: Starts,
        roots: Floats | None,
        bounds: Bounds,
        tolerance: float,
    ) -> tuple[Floats, Floats]:
        """Each column's lowest minimum in σ from its starts, to about `tolerance` of σ, and the model's vols there.

        σ and the prices' roots converge together, a step of each in a pass. A search ends when it has
        converged, or when another of its column is lower than it could come.
        """
        best, fitted, lowest = np.empty(units.shape[1]), np.empty(units.shape), np.full(units.shape[1], np.inf)
        (column, sigma), market = start, vols[:, None]
        if len(column) > len(best):
            factors, units = factors.take(column, axis=1), units.take(column, axis=1)
        below, above = np.zeros(len(sigma)), np.full(len(sigma), np.inf)
        sharp_root = tolerance**0.225
        for passes in range(100):
            last_step = _ROUGH_ROOT if passes < 4 and len(best) > 1 else sharp_root
            values = self._pricer.values(factors, units * sigma, roots, last_step)
            exact = values.last_step.max(axis=0) <= sharp_root
            model, slope, bend = self._pricer.vols(values)
            bend = bend - slope  # in σ, where a vol is nearly linear
            shape = Shape.of(model - market, slope, bend)
            signed = shape.gradient * exact
            below, above = np.where(signed < 0, sigma, below), np.where(signed > 0, sigma, above)
            target = sigma * (1 + shape.step)
            outside = np.abs(target - sigma) > 0.9 * (above - below)  # or so far across that steps could cycle
            target = np.where(outside, (below + np.minimum(above, bounds[1])) / 2, target)
            target = np.minimum(np.maximum(target, bounds[0]), bounds[1])
            step = target / sigma - 1

            # A step leaves at most its own square, times how far the vols are from linear.
            size = np.abs(step)
            left = size * size * np.minimum(shape.nonlinearity + size, 1.0)
            done = exact & np.where(outside, size <= 1e-12, left <= tolerance)
            final = shape.error + step * (2 * shape.gradient + step * shape.curvature)
            np.minimum.at(lowest, column[done], final[done])
            (won,) = (done & (final == lowest[column])).nonzero()
            best[column[won]] = target[won]
            fitted[:, column[won]] = (model + step * (slope + (step / 2) * bend)).take(won, axis=1)

            if passes:
                rival = lowest.copy()
                np.minimum.at(rival, column, shape.error)
                done |= shape.least_within_reach(size) > rival[column]
            (keep,) = (~done).nonzero()
            if not len(keep):
                return best, fitted
            roots = _moved_roots(values.root, values.root_slope, 1 + step)
            factors, units, roots = (array.take(keep, axis=1) for array in (factors, units, roots))
            column, sigma, below, above = column[keep], target[keep], below[keep], above[keep]
        raise CalibrationError(f"The search for a constant σ did not settle; it stopped near {sigma[0]:.3g}.")

    @cached_property
    def _rough_sums(self) -> BondSums:
        batch = self._pricer.swaptions
        return BondSums((batch.weights * self._pricer.vol_per_price[batch.owner, 0]).astype(np.float32), batch.first)

    def constant_sigmas(self, vols: Floats, alphas: Floats, bounds: Bounds) -> tuple[Floats, Floats]:
        """Each σ is good to about 1e-7 of itself, and so each error to about 1e-9."""
        pricer, sigmas, errors = self._pricer, np.empty(len(alphas)), np.empty(len(alphas))
        width = max(_BLOCK // len(pricer.swaptions.times), 1)
        for first in range(0, len(alphas), width):
            own = slice(first, first + width)
            factors, units = pricer.factors(alphas[own]), unit_deviations(alphas[own], self._expiry)
            (start, known), roots = starts(pricer, vols, factors, units, bounds), None
            if pricer.at_the_money:
                start, roots = aimed(self._rough_sums, vols, factors, units, start, known, bounds)
            sigmas[own], fitted = self._descend(vols, factors, units, start, roots, bounds, 9e-8)
            errors[own] = ((fitted - vols[:, None]) ** 2).sum(axis=0)
        return sigmas, errors

    def nearest_sigma(self, vols: Floats, alpha: float, start: float, bounds: Bounds) -> tuple[float, Floats]:
        alphas, only = np.array([alpha]), (np.zeros(1, np.intp), np.array([start]))
        factors, units = self._pricer.factors(alphas), unit_deviations(alphas, self._expiry)
        sigma, fitted = self._descend(vols, factors, units, only, None, bounds, 1e-12)
        return float(sigma[0]), fitted[:, 0]

    def _state_variances(self, vols: Floats, alphas: Floats) -> Floats:
        """The `v(T)` at which each swaption has its vol, by Halley's method. It is infinite where none is enough."""
        pricer, factors, guess = self._pricer, self._pricer.factors(alphas), None
        deviation = vols * np.sqrt(self._expiry)[:, None] / np.abs(pricer.rate_loading(factors))
        below, above = np.zeros(deviation.shape), np.full(deviation.shape, np.inf)
        for _ in range(200):
            values = pricer.values(factors, deviation, guess)
            model, slope, bend = self._pricer.vols(values)
            below, above = np.where(model < vols, deviation, below), np.where(model > vols, deviation, above)
            newton = np.minimum(np.maximum((vols - model) / (slope + 1e-300), -0.9), 3.0)
            turn = newton * (bend - slope) / (2 * slope + 1e-300)
            step = np.where(np.abs(turn) < 0.1, newton / (1 + np.maximum(turn, -0.1)), newton)
            moved = deviation * (1 + np.maximum(step, -0.9))
            outside, saturated = (moved < below) | (moved > above), below > 1e3
            moved = np.where(saturated, deviation, np.where(outside, (below + above) / 2, moved))
            if (saturated | (~outside & (np.abs(step) < 1e-5)) | (above - below < 1e-14 * below)).all():
                return np.where(saturated, np.inf, moved**2)
            deviation, guess = moved, _moved_roots(values.root, values.root_slope, moved / deviation)
        raise CalibrationError("The variances that reprice the strip did not settle.")

    def stepper(self, vols: Floats, alphas: Floats) -> Stepper:
        """A price depends on σ through `v(T)` alone, so the variances are solved together, and then differenced."""
        variances, shares = self._state_variances(vols, alphas), state_shares(alphas, self._expiry[:-1], self._expiry)

        def step(earlier: Floats, start: Floats, low: Floats, high: Floats) -> Floats:
            i = len(earlier)
            missing = variances[i] - np.vecdot(shares[i, :i].T, (earlier * earlier).T)
            return np.asarray(np.sqrt(np.maximum(missing, 0.0) / shares[i, i]))

        return step

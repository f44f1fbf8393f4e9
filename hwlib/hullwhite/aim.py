"""Steps towards a basket's best constant σ: the local shape of its error, and the first steps on rough prices.

At the money, a pass in single precision costs under half an exact one. Two or three bring each start, and the
prices' roots, so near a minimum that one exact pass ends the search. They only aim it.
"""

from typing import NamedTuple, cast

import numpy as np

from hwlib.arrays import Floats, Ints
from hwlib.hullwhite.engine import Bounds
from hwlib.hullwhite.pricer import BondSums
from hwlib.hullwhite.starts import Starts

_MOST_PASSES = 6
_NEAR_SIGMA, _NEAR_ROOT = 0.02, 0.3  # last steps that leave σ within about 2e-4
_WILD_ROOT = 3.0  # after a longer step an error is too rough to be compared
_SAME_MINIMUM = 0.1  # of σ
_ROUGHNESS = 1e-4  # of an error, against the sum of the vols' squares
_TINY = 1e-35


class Shape(NamedTuple):
    """Each column's squared `error`, with half its `gradient` and half its `curvature` in the relative change of σ.

    `step` is Halley's towards its minimum, and `nonlinearity` the vols' bend against their slope.
    """

    error: Floats
    gradient: Floats
    curvature: Floats
    step: Floats
    nonlinearity: Floats

    @classmethod
    def of(cls, misses: Floats, slope: Floats, bend: Floats) -> "Shape":
        """From the vols' misses and two derivatives. The third is taken as that of a vol that saturates like Φ."""
        parts = np.array([misses, slope, bend, bend + bend * bend / (slope + _TINY)])
        sums = np.einsum("ajk,bjk->abk", parts[:3], parts)
        gradient, gauss, third = sums[0, 1], sums[1, 1] + _TINY, sums[0, 3] + 3 * sums[1, 2]
        curvature = gauss + sums[0, 2]
        rising = np.maximum(curvature, 0.05 * gauss)
        newton = -gradient / rising
        halley = newton / np.minimum(np.maximum(1 + newton * (third / (2 * rising)), 0.5), 2.0)
        step = np.minimum(np.maximum(halley, -0.45), 0.8)
        return cls(sums[0, 0], gradient, curvature, step, np.sqrt(sums[2, 2] / gauss))

    def least_within_reach(self, size: Floats) -> Floats:
        """A generous bound on how low the error could come, where the steps are of this size."""
        return np.asarray(self.error * (1 - 1e-4) - 4 * np.abs(self.gradient) * np.maximum(size, 0.05))


def _single(values: Floats) -> Floats:
    return cast(Floats, values.astype(np.float32))


def _twins(column: Ints, sigma: Floats, errors: Floats) -> Ints:
    """The higher of each two searches of one column that have met."""
    (met,) = ((column[1:] == column[:-1]) & (np.abs(sigma[1:] / sigma[:-1] - 1) < _SAME_MINIMUM)).nonzero()
    return np.asarray(met + (errors[met + 1] > errors[met]))


@np.errstate(all="ignore")
def aimed(
    sums: BondSums, vols: Floats, factors: Floats, units: Floats, start: Starts, known: Floats, bounds: Bounds
) -> tuple[Starts, Floats | None]:
    """The starts that could be their column's lowest, each moved to its minimum; and the roots there.

    A start whose roots are `known` is there already. `sums` has weights in single precision, scaled so that its
    prices are normal vols. If that precision overflows, the starts come back as they were, with no roots.
    """
    live, guess = np.flatnonzero(np.isnan(known[0])), None
    if not len(live):
        return start, known
    column, sigma, roots, errors = start[0], start[1].copy(), known.copy(), np.zeros(known.shape[1])
    factors, units = (_single(array.take(column[live], axis=1)) for array in (factors, units))
    market, margin = _single(vols)[:, None], _ROUGHNESS * float(vols @ vols)
    for passes in range(_MOST_PASSES):
        now = sigma[live]
        s = (units * _single(now)).take(sums.owner, axis=0)
        s *= factors
        values = sums.rough_values(s, guess)
        shape = Shape.of(values.price - market, values.slope, values.bend - values.slope)
        if not np.isfinite(shape.step).all():
            return start, None
        sigma[live] = moved = np.minimum(np.maximum(now * (1 + shape.step), bounds[0]), bounds[1])
        step = _single(moved / now - 1)
        roots[:, live] = guess = values.root + values.root_slope * step
        errors[live], size, root_step = shape.error, np.abs(step), values.last_step.max(axis=0)

        errors[_twins(column, sigma, errors)] = np.inf
        if passes and root_step.max() < _WILD_ROOT:
            rival = np.full(column[-1] + 1, np.inf)
            np.minimum.at(rival, column, errors + margin)
            errors[live[shape.least_within_reach(size) > rival[column[live]]]] = np.inf
        far = (size > _NEAR_SIGMA) | (root_step > _NEAR_ROOT)
        (keep,) = (far & (errors[live] < np.inf)).nonzero()
        if not len(keep):
            break
        live = live[keep]
        factors, units, guess = (array.take(keep, axis=1) for array in (factors, units, guess))
    (kept,) = (errors < np.inf).nonzero()
    return (column[kept], sigma[kept]), roots.take(kept, axis=1)

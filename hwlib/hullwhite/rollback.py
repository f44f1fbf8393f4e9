"""Backward induction of a Bermudan on a Gaussian martingale, and its derivatives.

The state `y` starts at a given point, and has the variance `ζ_k` at exercise `k`. Exercising there pays
`E(y) = Σ w_i exp(-H_i y - H_i² ζ_k / 2)`, and waiting is worth `C(y)`, the expectation of the next date's value.
Each date has an even grid, on which the trapezoid rule takes the expectation of a smooth function to rounding.
But `max(E, C)` has a kink. So it is written `C + share · (E - C)`, where the share is 1 or 0 except at the few
points around a boundary. There it has the weights that integrate a local polynomial from the boundary on.

Neighbouring dates share a spacing where they can: the expectation from one to the next is then a convolution.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from hwlib.arrays import Floats, Ints
from hwlib.vols.bachelier import ROOT_TWO_PI

_REACH = 6.5  # standard deviations
_SPACING = 0.38  # of the deviation of the steps to and from a date
_FINEST = 0.015  # of the state's deviation: a step that is shorter still is not resolved
_STEEPEST = 0.3  # the most that a bond's logarithm changes from one point to the next
_SHARED = 1.6  # how much finer than it needs a grid may be, to have its neighbour's spacing
_NARROWEST = 1.2  # grid steps: the deviation of the narrowest Gaussian that the trapezoid rule integrates
_SIDE = 12  # the points of the polynomial on each side of a boundary
_NEAR = np.arange(1 - _SIDE, _SIDE + 1)  # their places, where it lies between 0 and 1
_POWERS = np.arange(len(_NEAR) + 1.0)


class Exercise(NamedTuple):
    """A date. The state has this `variance`, and exercising pays `Σ amounts · exp(slopes · y)`.

    So a slope is `-H`, and an amount is its term's weight times `exp(-H² ζ / 2)`. `steepness` is the largest |H|.
    """

    variance: float
    steepness: float
    amounts: Floats
    slopes: Floats


class Grid(NamedTuple):
    """A date's points, `i · spacing` for `|i| <= half`.

    `step` is the deviation of the state's move to the date, and `band` how far to each side it reaches. Both are
    counted in points.
    """

    spacing: float
    half: int
    step: float
    band: int

    @property
    def states(self) -> Floats:
        return np.arange(-self.half, self.half + 1.0) * self.spacing

    def _density(self, offsets: Floats) -> Floats:
        """The move's weights on the points that lie so many from where it starts."""
        width = max(self.step, _NARROWEST)
        logs = np.square(offsets)
        logs *= -0.5 / width**2
        weights: Floats = np.exp(logs)
        weights *= 1 / (width * ROOT_TWO_PI)
        if excess := 1 - (self.step / width) ** 2:  # Hermite's terms take it out again, up to the fifth moment
            weights *= 1 + excess * (logs + 0.5) + excess**2 / 2 * (logs * (logs + 3) + 0.75)
        return weights

    def moves(self, origins: Floats) -> tuple[Ints, Floats]:
        """The points that the state reaches from each origin, down, and their weights. Some lie past the ends."""
        positions = origins[:, None] / self.spacing
        reached = np.rint(positions) + np.arange(-self.band, self.band + 1.0)
        return reached.astype(np.intp) + self.half, self._density(reached - positions)

    def expected(self, values: Floats, origins: Floats) -> Floats:
        """The expectation from each origin of values on this grid. Past its ends they stay as they are there."""
        reached, weights = self.moves(origins)
        return np.asarray(np.vecdot(values.take(reached, mode="clip"), weights))

    def expected_on(self, values: Floats, earlier: "Grid") -> Floats:
        """The same from each point of the date before."""
        if earlier.spacing != self.spacing:
            return self.expected(values, earlier.states)
        side = earlier.half + self.band
        padded = values.take(np.arange(self.half - side, self.half + side + 1), mode="clip")
        return np.correlate(padded, self._density(np.arange(-self.band, self.band + 1.0)))


def _shared(wanted: list[float]) -> list[float]:
    """Spacings in runs of dates, from the last back. Each run has the finest that any of its dates wants."""
    spacings: list[float] = []
    finest = coarsest = wanted[-1]
    count = 0
    for spacing in reversed(wanted):
        if max(coarsest, spacing) > _SHARED * min(finest, spacing):
            spacings += [finest] * count
            finest, coarsest, count = spacing, spacing, 0
        finest, coarsest, count = min(finest, spacing), max(coarsest, spacing), count + 1
    return (spacings + [finest] * count)[::-1]


def plan_grids(exercises: Sequence[Exercise], widest_start: float, refine: int) -> list[Grid]:
    """A grid for each date. Its value depends on the bonds of the later dates too."""
    variances = [exercise.variance for exercise in exercises]
    slopes = list(accumulate((exercise.steepness for exercise in reversed(exercises)), max))[::-1]
    steps = [math.sqrt(max(now - before, 0.0)) for now, before in zip(variances, [0.0, *variances], strict=False)]
    shorter = list(map(min, steps, [*steps[1:], math.inf]))
    shorter[0] = min(shorter[0], steps[0] / 2)  # no earlier state averages the first date's error
    deviations = list(map(math.sqrt, variances))
    wanted = [
        min(max(_SPACING * step, _FINEST * deviation), _STEEPEST / (slope + 1e-300)) / refine
        for step, deviation, slope in zip(shorter, deviations, slopes, strict=True)
    ]
    grids = []
    for spacing, step, deviation, slope in zip(_shared(wanted), steps, deviations, slopes, strict=True):
        half = ((_REACH + slope * deviation) * deviation + widest_start) / spacing + _SIDE / 2
        band = (_REACH + slope * step) * max(step / spacing, _NARROWEST)
        grids.append(Grid(spacing, math.ceil(half), step / spacing, math.ceil(band)))
    return grids


@cache
def _polynomials() -> tuple[Floats, Floats]:
    """Lagrange's polynomials on `_NEAR` stacked on their slopes; and the shares' corrections. Powers go down.

    The rule that integrates from θ on gives point `j` the integral of its polynomial over the cells from 0 on,
    less that from 0 to θ. The correction is this less the plain share, which is 1 for `j > 0`.
    """
    others = [np.delete(_NEAR, i) for i in range(len(_NEAR))]
    lagrange = np.array([np.poly(o)[::-1] / np.prod(j - o, dtype=float) for j, o in zip(_NEAR, others, strict=True)]).T
    corrections = -polynomial.polyint(lagrange)
    corrections[0] = np.cumsum(-corrections.sum(axis=0)) - (_NEAR > 0)
    values, slopes = (np.pad(p, ((0, len(_POWERS) - len(p)), (0, 0))) for p in (lagrange, polynomial.polyder(lagrange)))
    return np.array([values, slopes]), corrections


class _Boundary(NamedTuple):
    """The points `near` a boundary, and the `powers` of θ, its place in its cell."""

    near: slice
    powers: Floats


def _decide(gain: Floats) -> tuple[Floats, list[_Boundary]]:
    """Each point's share of exercise, and the boundaries. A boundary's error enters only as its square."""
    lagrange, corrections = _polynomials()
    better = gain > 0
    share, boundaries = better.astype(np.float64), []
    (crossings,) = (better[_SIDE - 1 : -_SIDE] != better[_SIDE : 1 - _SIDE]).nonzero()
    for first in crossings.tolist():
        near = slice(first, first + 2 * _SIDE)
        left, right = gain.item(first + _SIDE - 1), gain.item(first + _SIDE)
        chord = left - right
        theta = left / chord
        # One step of Newton's method, held within the cell: far out, a gain can be nothing but rounding.
        level, slope = (lagrange @ gain[near]).dot(theta**_POWERS).tolist()
        theta -= level / chord / min(slope / chord, -0.1)
        powers = min(max(theta, 0.0), 1.0) ** _POWERS
        correction = powers.dot(corrections)
        share[near] += correction if right > 0 else -correction
        boundaries.append(_Boundary(near, powers))
    return share, boundaries


class _Stage(NamedTuple):
    """On a date's grid: each term's `exp(slope · y)`, the gain from exercising, the decision, and the value."""

    bonds: Floats
    gain: Floats
    share: Floats
    boundaries: list[_Boundary]
    value: Floats


def _stages(exercises: Sequence[Exercise], grids: Sequence[Grid]) -> Iterator[_Stage]:
    """From the last date to the first."""
    waiting: Floats | float = 0.0
    for date in reversed(range(len(grids))):
        exercise, grid = exercises[date], grids[date]
        bonds = np.exp(exercise.slopes[:, None].dot(grid.states[None]))
        gain = exercise.amounts.dot(bonds) - waiting
        share, boundaries = _decide(gain)
        value = waiting + share * gain
        yield _Stage(bonds, gain, share, boundaries, value)
        if date:
            waiting = grid.expected_on(value, grids[date - 1])


def values(exercises: Sequence[Exercise], grids: Sequence[Grid], starts: Floats) -> Floats:
    """The Bermudan's value from each of the state's `starts`."""
    *_, first = _stages(exercises, grids)
    return np.maximum(grids[0].expected(first.value, starts), 0.0)


def derivatives(exercises: Sequence[Exercise], grids: Sequence[Grid]) -> tuple[float, Floats, Floats, Floats]:
    """Its value from 0, and that value's derivatives in each term's amount and slope, and in each date's variance.

    The best policy stays as it is to first order, so one pass forward with the probability of being still alive
    gives them all. With the weights held, a date's variance acts through the kink alone: half the density there
    times the gain's slope.
    """
    stages, (at_boundary, slope_at_boundary) = list(_stages(exercises, grids))[::-1], _polynomials()[0]
    states, alive = np.zeros(1), np.ones(1)
    value = max(grids[0].expected(stages[0].value, states).item(), 0.0)
    by_amount, by_slope, by_variance = [], [], []
    for exercise, grid, stage in zip(exercises, grids, stages, strict=True):
        (reached, weights), states = grid.moves(states), grid.states
        arrived = np.bincount(reached.clip(0, 2 * grid.half).ravel(), (alive[:, None] * weights).ravel(), len(states))
        exercised = arrived * stage.share
        by_amount.append(stage.bonds @ exercised)
        by_slope.append(exercise.amounts * (stage.bonds @ (exercised * states)))
        kinks = sum(
            (powers @ at_boundary @ arrived[near]) * abs(powers @ slope_at_boundary @ stage.gain[near])
            for near, powers in stage.boundaries
        )
        by_variance.append(kinks / (2 * grid.spacing**2))
        alive = arrived - exercised
    return value, np.concatenate(by_amount), np.concatenate(by_slope), np.array(by_variance)

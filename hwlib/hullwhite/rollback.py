"""Backward induction on a Gaussian martingale, for several Bermudans at once, and its derivatives.

The state `y` starts at a given point, and has the variance `ζ_k` at exercise `k`. Exercising there pays
`E(y) = Σ w_i exp(-H_i y - H_i² ζ_k / 2)`, and waiting is worth `C(y)`, the expectation of the next date's value.
Each date has an even grid, on which the trapezoid rule takes the expectation of a smooth function to rounding.
But `max(E, C)` has a kink. So it is written `C + share · (E - C)`, where the share is 1 or 0 except at the few
points around a boundary. There it has the weights that integrate a local polynomial from the boundary on.

Arrays have a row for each Bermudan. A row's result does not depend on the other rows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.polynomial import polynomial

from hwlib.arrays import Floats, Ints
from hwlib.vols.bachelier import ROOT_TWO_PI

_REACH = 6.5  # standard deviations
_SPACING = 0.3  # of the deviation of the steps to and from a date
_FINEST = 0.015  # of the state's deviation: a step that is shorter still is not resolved
_STEEPEST = 0.3  # the most that a bond's logarithm changes from one point to the next
_NARROWEST = 1.2  # grid steps: the deviation of the narrowest Gaussian that the trapezoid rule integrates
_NEAR = np.arange(-7, 9)  # the points of the polynomial around a boundary that lies between 0 and 1
_POWERS = np.arange(len(_NEAR) + 1)


@dataclass(frozen=True, eq=False)
class Exercise:
    """One date of each Bermudan: the `weights` and `loadings` of its terms across, and the state's `variance`."""

    weights: Floats
    loadings: Floats
    variance: Floats


@dataclass(frozen=True, eq=False)
class Grids:
    """Bermudans down, dates across. A grid has the points `i · spacing` for `|i| <= half`.

    `step` is the deviation of the state's move to the date, and `band` how many points to each side it reaches.
    """

    spacing: Floats
    half: Ints
    step: Floats
    band: Ints

    def take(self, rows: Ints) -> "Grids":
        return Grids(self.spacing[rows], self.half[rows], self.step[rows], self.band[rows])


def plan_grids(variances: Floats, steepness: Floats, widest_start: float, refine: int) -> Grids:
    """Grids for these variances, where `steepness` is the largest |H| that each date's value depends on."""
    deviations = np.sqrt(variances)
    steps = np.sqrt(np.maximum(np.diff(variances, axis=1, prepend=0.0), 0.0))
    shorter = steps.copy()
    shorter[:, :-1] = np.minimum(steps[:, :-1], steps[:, 1:])
    shorter[:, 0] = np.minimum(shorter[:, 0], steps[:, 0] / 2)  # no earlier state averages the first date's error
    spacing = np.maximum(_SPACING * shorter, _FINEST * deviations)
    spacing = np.minimum(spacing, _STEEPEST / (steepness + 1e-300)) / refine
    half = ((_REACH + steepness * deviations) * deviations + widest_start) / spacing + _NEAR[-1] / 2
    band = (_REACH + steepness * steps) * np.maximum(steps / spacing, _NARROWEST)
    return Grids(spacing, np.ceil(np.minimum(half, 1e9)).astype(np.intp), steps, np.ceil(band).astype(np.intp))


@cache
def _polynomials() -> tuple[Floats, Floats, Floats]:
    """Lagrange's polynomials on `_NEAR`, their slopes, and the shares' corrections: powers down, points across.

    The rule that integrates from θ on gives point `j` the integral of its polynomial over the cells from 0 on,
    less that from 0 to θ. The correction is this less the plain share, which is 1 for `j > 0`.
    """
    others = [np.delete(_NEAR, i) for i in range(len(_NEAR))]
    lagrange = np.array(
        [polynomial.polyfromroots(o) / np.prod(j - o, dtype=float) for j, o in zip(_NEAR, others, strict=True)]
    ).T
    corrections = -polynomial.polyint(lagrange)
    corrections[0] = np.cumsum(-corrections.sum(axis=0)) - (_NEAR > 0)
    values, slopes = (np.pad(p, ((0, len(_POWERS) - len(p)), (0, 0))) for p in (lagrange, polynomial.polyder(lagrange)))
    return values, slopes, corrections


@dataclass(frozen=True, eq=False)
class _Decision:
    """Each point's share of exercise. For each boundary: the points near it, the powers of θ, the gain's slope."""

    share: Floats
    near: Ints
    powers: Floats
    slope: Floats


def _decide(gain: Floats, half: Ints) -> _Decision:
    """Where exercising beats waiting. A boundary's error enters the price only as its square."""
    values, slopes, corrections = _polynomials()
    exercised = gain > 0
    row, cell = np.nonzero(exercised[:, 1:] != exercised[:, :-1])
    inside = np.abs(cell - gain.shape[1] // 2) + _NEAR[-1] <= half[row]
    near = (row * gain.shape[1] + cell)[inside, None] + _NEAR
    around = gain.take(near)
    left, right = around[:, -_NEAR[0]], around[:, 1 - _NEAR[0]]
    slope = right - left
    theta = -left / slope
    powers = theta[:, None] ** _POWERS
    miss, local = ((powers @ basis * around).sum(axis=1) for basis in (values, slopes))
    theta = np.minimum(np.maximum(theta - miss / np.where(local * slope > 0, local, slope), 0.0), 1.0)
    powers = theta[:, None] ** _POWERS
    share = exercised.astype(np.float64)
    np.add.at(share.reshape(-1), near, np.sign(slope)[:, None] * (powers @ corrections))
    return _Decision(share, near, powers, (powers @ slopes * around).sum(axis=1))


@dataclass(frozen=True, eq=False)
class _Move:
    """From some states to a date's grid: the point `nearest` to each, and the `weights` of the band around it."""

    nearest: Ints
    weights: Floats

    def expected(self, values: Floats) -> Floats:
        """The expectation of values on the grid, which are flat beyond it."""
        (rows, points), width = values.shape, self.weights.shape[2]
        padded = np.empty((rows, points + width - 1))
        padded[:, : width // 2], padded[:, width // 2 + points :] = values[:, :1], values[:, -1:]
        padded[:, width // 2 : width // 2 + points] = values
        bands = as_strided(padded, (rows, points, width), (*padded.strides, padded.strides[1]), writeable=False)
        return np.asarray(np.vecdot(bands[np.arange(rows)[:, None], self.nearest], self.weights))

    def spread(self, masses: Floats, points: int) -> Floats:
        """The transpose of `expected`, for the first Bermudan: where probabilities at the states go."""
        width = self.weights.shape[2]
        reached = np.clip(self.nearest[0, :, None] + np.arange(width) - width // 2, 0, points - 1)
        return np.bincount(reached.ravel(), (masses[:, None] * self.weights[0]).ravel(), points).astype(np.float64)


def _move(states: Floats, grids: Grids, date: int) -> _Move:
    spacing, half, band = grids.spacing[:, date, None], grids.half[:, date, None], grids.band[:, date, None]
    wanted = grids.step[:, date, None] / spacing
    width = np.maximum(wanted, _NARROWEST)
    position = np.minimum(np.maximum(states / spacing, -half), half)
    nearest = np.rint(position)
    offsets = np.arange(-band.max(), band.max() + 1)
    squares = (offsets / width)[:, None, :] - ((position - nearest) / width)[:, :, None]
    squares *= squares
    weights = np.exp(squares * -0.5)
    weights *= ((np.abs(offsets) <= band) / (width * ROOT_TWO_PI))[:, None, :]
    if (wanted < width).any():  # Hermite's terms take the excess variance out again, up to the fifth moment
        excess = (1 - (wanted / width) ** 2)[:, :, None]
        weights *= 1 - excess / 2 * (squares - 1) + excess**2 / 8 * (squares * (squares - 6) + 3)
    return _Move(nearest.astype(np.intp) + half.max(), weights)


def _states(grids: Grids, date: int) -> Floats:
    """A date's grids, centred. One with fewer points than the widest repeats its ends."""
    half = grids.half[:, date, None]
    points = np.arange(-half.max(), half.max() + 1)
    return np.asarray(np.minimum(np.maximum(points, -half), half) * grids.spacing[:, date, None])


@dataclass(frozen=True, eq=False)
class _Stage:
    """A date's grid, each term's bond on it, the decision, the move there, and the value before that move."""

    states: Floats
    bonds: Floats
    decision: _Decision
    move: _Move
    before: Floats


def _stages(exercises: Sequence[Exercise], grids: Grids, starts: Floats) -> Iterator[_Stage]:
    """From the last date to the first."""
    states = _states(grids, len(exercises) - 1)
    waiting = np.zeros_like(states)
    for date in reversed(range(len(exercises))):
        exercise = exercises[date]
        slopes = -exercise.loadings[:, :, None]
        bonds = slopes * states[:, None, :]
        bonds -= slopes * slopes * (exercise.variance[:, None, None] / 2)
        np.exp(bonds, out=bonds)
        gain = (exercise.weights[:, None, :] @ bonds)[:, 0] - waiting
        decision = _decide(gain, grids.half[:, date])
        earlier = _states(grids, date - 1) if date else np.broadcast_to(starts, (len(states), len(starts)))
        move = _move(earlier, grids, date)
        waiting = move.expected(waiting + decision.share * gain)
        yield _Stage(states, bonds, decision, move, waiting)
        states = earlier


def values(exercises: Sequence[Exercise], grids: Grids, starts: Floats) -> Floats:
    """Each Bermudan's value from each of the state's `starts`, across."""
    for stage in _stages(exercises, grids, starts):
        before = stage.before
    return np.maximum(before, 0.0)


def derivatives(exercises: Sequence[Exercise], grids: Grids) -> tuple[float, Floats, Floats, Floats]:
    """One Bermudan's value from 0, and its derivatives in each term's weight and loading and each date's variance.

    The best policy stays as it is to first order, so one pass forward with the probability of being still alive
    gives them all. A date's variance acts through the kink alone: half the density there times the gain's slope.
    """
    stages = list(_stages(exercises, grids, np.zeros(1)))[::-1]
    alive, by_weight, by_loading, by_variance = np.ones(1), [], [], []
    for exercise, stage, spacing in zip(exercises, stages, grids.spacing[0], strict=True):
        states, bonds, decision = stage.states[0], stage.bonds[0], stage.decision
        arrived = stage.move.spread(alive, len(states))
        exercised = arrived * decision.share[0]
        by_weight.append(bonds @ exercised)
        drift = exercise.loadings[0] * exercise.variance[0]
        by_loading.append(-exercise.weights[0] * (bonds @ (exercised * states) + drift * by_weight[-1]))
        at_boundaries = (decision.powers @ _polynomials()[0] * arrived[decision.near]).sum(axis=1)
        by_variance.append(at_boundaries @ np.abs(decision.slope) / (2 * spacing**2))
        alive = arrived - exercised
    value = max(float(stages[0].before[0, 0]), 0.0)
    return value, np.concatenate(by_weight), np.concatenate(by_loading), np.array(by_variance)

"""Backward induction on a Gaussian martingale, for several Bermudans at once, and its derivatives.

The state `y` starts at a given point, and has the variance `ζ_k` at exercise `k`. Exercising there pays
`E(y) = Σ w_i exp(-H_i y - H_i² ζ_k / 2)`, and waiting is worth `C(y)`, the expectation of the next date's value.
Each date has an even grid, on which the trapezoid rule takes the expectation of a smooth function to rounding.
But `max(E, C)` has a kink. So it is written `C + share · (E - C)`, where the share is 1 or 0 except at the few
points around a boundary. There it has the weights that integrate a local polynomial from the boundary on.

Arrays have a row for each Bermudan. A row's result does not depend on the other rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from hwlib.arrays import Bools, Floats, Ints
from hwlib.vols.bachelier import ROOT_TWO_PI

_REACH = 6.5  # standard deviations
_SPACING = 0.38  # of the deviation of the steps to and from a date
_FINEST = 0.015  # of the state's deviation: a step that is shorter still is not resolved
_STEEPEST = 0.3  # the most that a bond's logarithm changes from one point to the next
_NARROWEST = 1.2  # grid steps: the deviation of the narrowest Gaussian that the trapezoid rule integrates
_NEAR = np.arange(-11, 13)  # the points of the polynomial around a boundary that lies between 0 and 1
_POWERS = np.arange(len(_NEAR) + 1)


@dataclass(frozen=True, eq=False)
class Exercises:
    """Bermudans down and dates across: the state's `variances` and, along a third axis, each term's numbers.

    A date has no more terms than its entry of `counts`, and the rest have no weight.
    """

    weights: Floats
    loadings: Floats
    variances: Floats
    counts: list[int]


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
    deviations, earlier = np.sqrt(variances), np.zeros(variances.shape)
    earlier[:, 1:] = variances[:, :-1]
    steps = np.sqrt(np.maximum(variances - earlier, 0.0))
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
    lagrange = np.array([np.poly(o)[::-1] / np.prod(j - o, dtype=float) for j, o in zip(_NEAR, others, strict=True)]).T
    corrections = -polynomial.polyint(lagrange)
    corrections[0] = np.cumsum(-corrections.sum(axis=0)) - (_NEAR > 0)
    values, slopes = (np.pad(p, ((0, len(_POWERS) - len(p)), (0, 0))) for p in (lagrange, polynomial.polyder(lagrange)))
    return values, slopes, corrections


class _Decision(NamedTuple):
    """Each point's share of exercise. For each boundary: the points `near` it, the gain there, and θ's powers."""

    share: Floats
    near: Ints
    gain: Floats
    powers: Floats


def _decide(gain: Floats, inner: Bools) -> _Decision:
    """Where exercising beats waiting, sought at the `inner` points. A boundary's error enters only as its square."""
    values, slopes, corrections = _polynomials()
    share = np.greater(gain, 0, out=np.empty(gain.shape))
    flat = share.reshape(-1)
    jumps = (flat[1:] - flat[:-1]) * inner.reshape(-1)[:-1]
    (cells,) = jumps.nonzero()
    near = cells[:, None] + _NEAR
    around = gain.take(near)
    left = around[:, -_NEAR[0]]
    chord = left - around[:, 1 - _NEAR[0]]
    theta = left / chord
    powers = theta[:, None] ** _POWERS
    # One step of Newton's method, held within the cell: far out, a gain can be nothing but rounding.
    miss, slope = np.vecdot(powers @ values, around) / chord, np.vecdot(powers @ slopes, around) / chord
    powers = np.minimum(np.maximum(theta - miss / np.minimum(slope, -0.1), 0.0), 1.0)[:, None] ** _POWERS
    np.add.at(flat, near, jumps[cells, None] * (powers @ corrections))
    return _Decision(share, near, around, powers)


class _Stage(NamedTuple):
    """A date's grid, each term's bond on it but for its `scale`, and the decision; then the move there.

    From each earlier state the move has `weights` on the band around the point `nearest` to it, and `before` is
    the value at those states.
    """

    states: Floats
    bonds: Floats
    scale: Floats
    decision: _Decision
    nearest: Ints
    weights: Floats
    before: Floats


def _expected(values: Floats, nearest: Ints, weights: Floats) -> Floats:
    """The expectation of values on a grid, which are flat beyond it."""
    (rows, points), width = values.shape, weights.shape[2]
    padded = np.empty((rows, points + width - 1))
    padded[:, : width // 2], padded[:, width // 2 + points :] = values[:, :1], values[:, -1:]
    padded[:, width // 2 : width // 2 + points] = values
    bands = np.ndarray((padded.size - width + 1, width), buffer=padded, strides=(padded.itemsize,) * 2)
    return np.asarray(np.vecdot(bands[nearest + np.arange(0, padded.size, padded.shape[1])[:, None]], weights))


def _stages(exercises: Exercises, grids: Grids, starts: Floats) -> Iterator[_Stage]:
    """From the last date to the first. All that does not depend on later values is laid out first, for all dates.

    The dates' grids stand side by side, each as wide as its widest row; a narrower row repeats its ends.
    """
    halves, bands = grids.half.max(axis=0), grids.band.max(axis=0)
    stops = np.cumsum(2 * halves + 1)
    date_of = np.repeat(np.arange(len(halves)), 2 * halves + 1)
    points, half = np.arange(stops[-1]) - (stops - halves - 1)[date_of], grids.half[:, date_of]
    states = np.minimum(np.maximum(points, -half), half) * grids.spacing[:, date_of]
    inner = np.abs(points) + _NEAR[-1] <= half

    # Where each start, and each state but the last date's, lies on the next grid.
    moving = stops[-2] if len(stops) > 1 else 0
    origins = np.concatenate([starts[None].repeat(len(states), axis=0), states[:, :moving]], axis=1)
    next_date = np.append(np.zeros(len(starts), np.intp), date_of[:moving] + 1)
    reach = grids.half[:, next_date]
    position = np.minimum(np.maximum(origins / grids.spacing[:, next_date], -reach), reach)
    rounded = np.rint(position)
    nearest = rounded.astype(np.intp) + halves[next_date]

    # A weight is the Gaussian's `height` times exp(-(offset - rest)²), both in units of its deviation times √2.
    wanted = grids.step / grids.spacing
    width = np.maximum(wanted, _NARROWEST)
    excess, unit = 1 - (wanted / width) ** 2, 1 / (width * np.sqrt(2))
    band = np.arange(-bands.max(), bands.max() + 1)
    offsets, rests = band * unit[:, :, None], (position - rounded) * unit[:, next_date]
    heights = np.where(np.abs(band) <= grids.band[:, :, None], -np.log(width * ROOT_TWO_PI)[:, :, None], -200.0)

    slopes = -exercises.loadings
    scales = np.exp(slopes * slopes * (exercises.variances[:, :, None] / -2))
    amounts = exercises.weights * scales
    edges, origin_edges = [0, *stops.tolist()], [0, len(starts), *(stops + len(starts)).tolist()]
    too_narrow, middle = excess.max(axis=0) > 0, len(band) // 2
    waiting: Floats | float = 0.0
    for date in reversed(range(len(halves))):
        own, earlier = slice(*edges[date : date + 2]), slice(*origin_edges[date : date + 2])
        terms, reached = slice(exercises.counts[date]), slice(middle - bands[date], middle + bands[date] + 1)
        bonds = np.exp(slopes[:, date, terms, None] * states[:, None, own])
        gain = (amounts[:, None, date, terms] @ bonds)[:, 0] - waiting
        decision = _decide(gain, inner[:, own])

        squares = np.square(offsets[:, None, date, reached] - rests[:, earlier, None])
        weights = np.exp(heights[:, None, date, reached] - squares)
        if too_narrow[date]:  # Hermite's terms take the excess variance out again, up to the fifth moment
            extra = excess[:, date, None, None]
            weights *= 1 - extra * (squares - 0.5) + extra**2 / 2 * (squares * (squares - 3) + 0.75)
        waiting = _expected(waiting + decision.share * gain, nearest[:, earlier], weights)
        yield _Stage(states[:, own], bonds, scales[:, date, terms], decision, nearest[:, earlier], weights, waiting)


def values(exercises: Exercises, grids: Grids, starts: Floats) -> Floats:
    """Each Bermudan's value from each of the state's `starts`, across."""
    for stage in _stages(exercises, grids, starts):
        before = stage.before
    return np.maximum(before, 0.0)


def derivatives(exercises: Exercises, grids: Grids) -> tuple[float, Floats, Floats, Floats]:
    """One Bermudan's value from 0, and its derivatives in each term's weight and loading and each date's variance.

    The best policy stays as it is to first order, so one pass forward with the probability of being still alive
    gives them all. A date's variance acts through the kink alone: half the density there times the gain's slope.
    """
    stages, (at_boundary, slope_at_boundary, _) = list(_stages(exercises, grids, np.zeros(1)))[::-1], _polynomials()
    alive, by_weight, by_loading, by_variance = np.ones(1), [], [], []
    for date, stage in enumerate(stages):
        states, bonds, decision = stage.states[0], stage.bonds[0] * stage.scale[0, :, None], stage.decision
        width = stage.weights.shape[2]
        reached = np.clip(stage.nearest[0, :, None] + np.arange(width) - width // 2, 0, len(states) - 1)
        arrived = np.bincount(reached.ravel(), (alive[:, None] * stage.weights[0]).ravel(), len(states))
        exercised = arrived * decision.share[0]

        weights, loadings = (terms[0, date, : len(bonds)] for terms in (exercises.weights, exercises.loadings))
        by_weight.append(bonds @ exercised)
        drift = loadings * exercises.variances[0, date]
        by_loading.append(-weights * (bonds @ (exercised * states) + drift * by_weight[-1]))
        masses = np.vecdot(decision.powers @ at_boundary, arrived[decision.near])
        slopes = np.vecdot(decision.powers @ slope_at_boundary, decision.gain)
        by_variance.append(masses @ np.abs(slopes) / (2 * grids.spacing[0, date] ** 2))
        alive = arrived - exercised
    value = max(float(stages[0].before[0, 0]), 0.0)
    return value, np.concatenate(by_weight), np.concatenate(by_loading), np.array(by_variance)

"""The decay rates at which Nelson-Siegel or Svensson fits best: a grid, then a bounded local search.

The constants are linear, so they are projected out and only ln λ is searched. All starts take their
Levenberg-Marquardt steps as one array, which is what keeps a backfill's four fits a day cheap.
"""

import numpy as np

from hwlib.arrays import Floats

_LOW, _HIGH = np.log(1 / 30), np.log(10.0)
_GRID = np.linspace(_LOW, _HIGH, 48)
_STARTS = 8
_UPPER, _NEVER_SINGULAR = np.triu(np.ones((7, 7))), 1e-30 * np.eye(4)


def _columns(u: Floats, logs: Floats) -> tuple[Floats, Floats, Floats]:
    """G1, G2 and `λu exp(-λu)`, each of shape (starts, points, decay rates)."""
    x = np.exp(logs)[:, None, :] * u[:, None]
    fall = np.exp(-x)
    first = -np.expm1(-x) / x
    return first, first - fall, x * fall


def _starts(u: Floats, yields: Floats, count: int) -> Floats:
    """The lowest dips of χ² on the grid."""
    first, second, _ = _columns(u, _GRID[:, None])
    basis = np.linalg.qr(np.concatenate([np.ones_like(first), first, second], axis=2)).Q
    targets = np.column_stack([yields, second[:, :, 0].T]) if count == 2 else yields[:, None]
    rest = targets - basis @ (basis.mT @ targets)
    errors = np.einsum("gmk,gmk->gk", rest, rest)
    if count == 2:
        along = np.einsum("gm,gmk->gk", rest[:, :, 0], rest[:, :, 1:])
        errors = errors[:, :1] - along**2 / (errors[:, 1:] + 1e-26)
        np.fill_diagonal(errors, np.inf)
    lowest = np.full(np.add(errors.shape, 2), np.inf)
    lowest[1:-1, 1:-1] = errors
    lowest = np.minimum(np.minimum(lowest[:-2], lowest[2:]), lowest[1:-1])
    lowest = np.minimum(np.minimum(lowest[:, :-2], lowest[:, 2:]), lowest[:, 1:-1])
    dips = np.argwhere(errors <= lowest)
    return np.asarray(_GRID[dips[np.argsort(errors[tuple(dips.T)])[:_STARTS], :count]])


def _linearised(u: Floats, yields: Floats, logs: Floats) -> tuple[Floats, Floats, Floats]:
    """χ², the constants, and the Gram matrix of the residual's Jacobian in ln λ and the residual itself."""
    first, second, turn = _columns(u, logs)
    count = logs.shape[1]
    p, width = count + 2, 2 * count + 3
    columns = np.zeros((len(logs), max(len(u), width), width))
    known = columns[:, : len(u)]
    known[:, :, 0], known[:, :, 1], known[:, :, -1] = 1.0, first[:, :, 0], yields
    known[:, :, 2:p], known[:, :, p:-1] = second, turn
    r = np.linalg.qr(columns, "raw")[0].mT[:, :width] * _UPPER[:width, :width]
    constants = np.linalg.solve(r[:, :p, :p] + _NEVER_SINGULAR[:p, :p], r[:, :p, -1:])[:, :, 0]
    rest = r[:, p:, p:]
    rest[:, :, :count] *= constants[:, None, 2:]
    gram = rest.mT @ rest
    return gram[:, -1, -1], constants, gram


def search_decays(u: Floats, yields: Floats, count: int, largest: float) -> Floats:
    """The `count` decay rates in [1/30, 10] with the least χ², of those whose constants stay under `largest`.

    If every start has larger constants, the best of them is returned for the caller to judge.
    """
    logs = _starts(u, yields, count)
    errors, constants, gram = _linearised(u, yields, logs)
    tame = np.abs(constants).max(axis=1) <= largest
    damping, identity = np.full(len(logs), 1e-3), np.eye(count)
    for _ in range(60):
        gradient, curvature = gram[:, :count, count], gram[:, :count, :count]
        free = ~(((logs <= _LOW) & (gradient < 0)) | ((logs >= _HIGH) & (gradient > 0)))
        curvature = curvature * (free[:, :, None] & free[:, None, :])
        ridge = damping * (curvature.trace(axis1=1, axis2=2) + errors) + 1e-300
        step = np.linalg.solve(curvature + ridge[:, None, None] * identity, (gradient * free)[:, :, None])[:, :, 0]
        gain = (step * gradient).sum(axis=1)
        leader = errors[tame].min() if tame.any() else errors.min()
        if not ((gain > 1e-7 * errors + 1e-30) & (errors - 100 * gain < leader)).any():
            break
        trial = logs + step / np.maximum(2 * np.abs(step).max(axis=1, keepdims=True), 1)
        trial = np.minimum(np.maximum(trial, _LOW), _HIGH)
        new_errors, constants, new_gram = _linearised(u, yields, trial)
        new_tame = np.abs(constants).max(axis=1) <= largest
        better = (new_errors < errors) & (new_tame | ~tame)
        earned = errors - new_errors > 0.3 * gain
        logs[better], errors[better], gram[better], tame[better] = (
            new[better] for new in (trial, new_errors, new_gram, new_tame)
        )
        damping = np.where(better & earned, damping / 10, np.minimum(np.maximum(damping * 8, 1e-6), 1e12))
    return np.asarray(np.exp(logs[np.lexsort((errors, ~tame))[0]]))

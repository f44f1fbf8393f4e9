"""What each step of σ adds to a variance, for many α at once.

Every variance of the model is linear in the steps' σ². The arrays here have the shape (times, steps, α),
and `ends` are the times at which σ steps, one fewer than there are steps.
"""

import numpy as np

from hwlib._special import h, h_square
from hwlib.arrays import Floats


def _pieces(ends: Floats, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Each step's length within [start, end], and the time from there to `end`."""
    edges = np.minimum(np.maximum(np.concatenate([[0.0], ends, [np.inf]]), start[:, None]), end[:, None])
    return edges[:, 1:] - edges[:, :-1], end[:, None] - edges[:, 1:]


def state_shares(alphas: Floats, ends: Floats, times: Floats) -> Floats:
    """`∂v(t) / ∂σ_j²`."""
    length, rest = (span[:, :, None] for span in _pieces(ends, np.zeros(len(times)), times))
    return np.asarray(np.exp(-2 * alphas * rest) * length * h(2 * alphas * length))


def accrual_shares(alphas: Floats, ends: Floats, start: Floats, end: Floats) -> Floats:
    """`∂V(start, end, end) / ∂σ_j²`: what a compounded rate still moves within its period."""
    length, rest = _pieces(ends, start, end)
    shares, inside = np.zeros((*length.shape, len(alphas))), length > 0
    spans = np.array([(length + rest)[inside], rest[inside]])[:, :, None]
    whole, later = spans**3 * h_square(alphas * spans)
    shares[inside] = whole - later
    return shares


def accumulated(shares: Floats, sigmas: Floats) -> Floats:
    """The variances, (times, α), that the first steps give when their σ are `sigmas`, (steps, α)."""
    return np.asarray(np.einsum("tjk,jk->tk", shares[:, : len(sigmas)], sigmas * sigmas))

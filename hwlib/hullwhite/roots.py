"""Every root of `g(z) = Σ w_i exp(-s_i z - s_i² / 2)`, and the option value that follows from them.

This is the pricer's sure but scalar path, for the sums on which its array path cannot prove one root.
"""

from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from hwlib.arrays import Floats
from hwlib.vols.bachelier import density

_REACH = 40.0  # Φ is 0 or 1 in floating point this far from every -s_i


def _scaled(z: float, signs: Floats, logs: Floats, deviations: Floats) -> float:
    """g(z) over its largest term: the same sign and roots, and no overflow."""
    exponents = logs - 0.5 * (z + deviations) ** 2
    return float(signs @ np.exp(exponents - exponents.max()))


def all_roots(weights: Floats, deviations: Floats) -> list[float]:
    """The roots that matter to the price, for non-zero weights and strictly rising deviations.

    Multiplying `g` by `exp(c z)`, with `c` between the deviations at a sign change, and differentiating
    gives a sum with one sign change fewer. By Rolle's theorem its roots separate those of `g`.
    """
    from scipy.optimize import brentq

    levels = []
    signs, logs = np.sign(weights), np.log(np.abs(weights))
    while len(changes := np.flatnonzero(np.diff(signs))):
        levels.append((signs, logs))
        after = np.arange(len(signs)) > changes[0]
        gaps = np.abs(deviations[changes[0] : changes[0] + 2].mean() - deviations)
        signs, logs = np.where(after, -signs, signs), logs + np.log(np.maximum(gaps, 1e-300))
    roots: list[float] = []
    for signs, logs in reversed(levels):
        arguments = (signs, logs, deviations)
        edges = [-deviations[-1] - _REACH, *roots, -deviations[0] + _REACH]
        positive = [_scaled(edge, *arguments) > 0 for edge in edges]
        roots = [
            float(brentq(_scaled, low, high, args=arguments, xtol=1e-13, maxiter=300))
            for (low, high), (left, right) in zip(pairwise(edges), pairwise(positive), strict=True)
            if left != right
        ]
    return roots


def exact_value(weights: Floats, deviations: Floats) -> tuple[float, float, float]:
    """`E[max(g, 0)]`, and its first two derivatives in the logarithm of the deviations' common scale."""
    s, position = np.unique(deviations, return_inverse=True)
    w = np.bincount(position, weights).astype(np.float64)
    w, s = w[w != 0], s[w != 0]
    if not len(w):
        return 0.0, 0.0, 0.0
    roots = all_roots(w, s)
    positive = _scaled(-s[-1] - _REACH, np.sign(w), np.log(np.abs(w)), s) > 0
    price = slope = bend = 0.0
    for low, high in pairwise([-np.inf, *roots, np.inf]):
        if positive:
            a, b = low + s, high + s
            price += w @ np.where(a > 0, ndtr(-a) - ndtr(-b), ndtr(b) - ndtr(a))
        positive = not positive
    for z in roots:
        terms = w * density(z + s)
        m1, m2, m3 = (float(terms @ s**k) for k in (1, 2, 3))
        if m1:
            drift = -z - m2 / m1
            slope += abs(m1)
            bend += abs(m1) - np.sign(m1) * (z * drift * m1 + (z + drift) * m2 + m3)
    return max(float(price), 0.0), slope, float(bend)

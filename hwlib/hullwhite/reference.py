"""The reference solver: the classical procedure, plain and scalar, to read and to run against `fast`.

It shares the swaptions' cash flows with the fast solver, and none of its pricing or searching. Its
searches are local and its roots bounded, so at very negative α its profile is not the true one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from hwlib.arrays import Floats
from hwlib.hullwhite.model import HullWhite
from hwlib.hullwhite.swaptions import Swaptions

Terms = list[tuple[float, float]]  # each bond's present value w_i and deviation s_i
Function = Callable[[float], float]


def _cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


def _pdf(x: float) -> float:
    return math.exp(-x * x / 2) / math.sqrt(2 * math.pi)


def _g(terms: Terms, z: float) -> float:
    return sum([w * math.exp(-s * (z + s / 2)) for w, s in terms])


def _root(terms: Terms) -> float:
    """Bisection from 0 on [-6, 6], then on [-9, 9]; failing both, the point where g is nearest 0."""
    for reach in (6.0, 9.0):
        low, high, z = -reach, reach, 0.0
        positive_above = _g(terms, high) > 0
        if (_g(terms, low) > 0) == positive_above:
            continue
        for _ in range(50):
            low, high = (low, z) if (_g(terms, z) > 0) == positive_above else (z, high)
            z = (low + high) / 2
            if high - low < 1e-6:
                break
        return z
    return min((-9.0, 9.0), key=lambda z: abs(_g(terms, z)))


def _jamshidian(terms: Terms) -> float:
    """The price when the weights change sign once. The first term's sign is that of g for large z."""
    side, z = math.copysign(1, terms[0][0]), _root(terms)
    return sum([w * _cdf(-side * (z + s)) for w, s in terms])


@cache
def _legendre() -> list[tuple[float, float]]:
    nodes, weights = np.polynomial.legendre.leggauss(100)
    return [(6 * x, 6 * w * _pdf(6 * x)) for x, w in zip(nodes.tolist(), weights.tolist(), strict=True)]


def _quadrature(terms: Terms) -> float:
    return sum([weight * max(_g(terms, z), 0.0) for z, weight in _legendre()])


def price(terms: Terms) -> float:
    """`E[max(g(z), 0)]`: by Jamshidian's formula, or by quadrature with a control that has one sign change."""
    terms = [term for term in terms if term[0]]
    changes = [i for i in range(1, len(terms)) if (terms[i][0] > 0) != (terms[i - 1][0] > 0)]
    if not changes:
        return max(sum([w for w, _ in terms]), 0.0)
    if len(changes) == 1:
        return _jamshidian(terms)
    control = terms[: changes[0]] + terms[changes[-1] :]
    return _quadrature(terms) + price(control) - _quadrature(control)


@dataclass(frozen=True)
class _Swaption:
    """One out-of-the-money swaption at one α."""

    weights: list[float]
    factors: list[float]
    expiry: float
    annuity: float
    moneyness: float

    def model_price(self, variance: float) -> float:
        deviation = math.sqrt(variance)
        return price([(w, b * deviation) for w, b in zip(self.weights, self.factors, strict=True)])

    def market_price(self, vol: float) -> float:
        s = vol * math.sqrt(self.expiry)
        return self.annuity * (s * _pdf(self.moneyness / s) - self.moneyness * _cdf(-self.moneyness / s))

    def vega(self, vol: float) -> float:
        return self.annuity * math.sqrt(self.expiry) * _pdf(self.moneyness / (vol * math.sqrt(self.expiry)))

    def model_vol(self, variance: float) -> float:
        """Brent's root finder on the Bachelier price."""
        from scipy.optimize import brentq

        target, least = self.model_price(variance), 1e-12
        if target <= self.market_price(least):
            return 0.0
        most = 3 * (target / self.annuity + self.moneyness) / math.sqrt(self.expiry) + least
        return float(brentq(lambda vol: self.market_price(vol) - target, least, most, xtol=1e-6))


def _each(batch: Swaptions, alpha: float) -> list[_Swaption]:
    factors = HullWhite(alpha, [1.0]).bond_factor(batch.expiry[batch.owner], batch.times)
    return [
        _Swaption(
            batch.weights[batch.owner == j].tolist(),
            factors[batch.owner == j].tolist(),
            float(batch.expiry[j]),
            float(batch.annuity[j]),
            abs(float(batch.forward[j] - batch.strike[j])),
        )
        for j in range(len(batch))
    ]


def model_vols(model: HullWhite, swaptions: Swaptions) -> Floats:
    """The model's normal vols of out-of-the-money swaptions."""
    variances = model.variance(swaptions.expiry).tolist()
    return np.array([one.model_vol(v) for one, v in zip(_each(swaptions, model.alpha), variances, strict=True)])


def _brent_minimum(f: Function, start: float, low: float, high: float) -> tuple[float, float]:
    """Brent's minimiser, to 1e-7 in at most 100 steps. scipy's bounded one takes no starting point."""
    best = second = third = start
    f_best = f_second = f_third = f(start)
    step = step_before = 0.0
    least = 1e-7 / 2
    for _ in range(100):
        if max(best - low, high - best) <= 2 * least * (1 + 1e-6):
            break
        # Try the vertex of the parabola through the three best points; else take a golden section.
        a, b = (best - second) * (f_best - f_third), (best - third) * (f_best - f_second)
        vertex = ((best - third) * b - (best - second) * a) / (2 * (a - b)) if a != b else math.inf
        wider_side = (low if best > (low + high) / 2 else high) - best
        if abs(vertex) < abs(step_before) / 2 and low < best + vertex < high:
            near_end = min(best + vertex - low, high - best - vertex) < 2 * least
            step_before, step = step, math.copysign(least, wider_side) if near_end else vertex
        else:
            step_before, step = wider_side, wider_side * (3 - math.sqrt(5)) / 2
        trial = best + math.copysign(max(abs(step), least), step)
        f_trial = f(trial)
        if f_trial <= f_best:
            low, high = (best, high) if trial > best else (low, best)
            third, second, best, f_third, f_second, f_best = second, best, trial, f_second, f_best, f_trial
            continue
        low, high = (low, trial) if trial > best else (trial, high)
        if f_trial <= f_second or second == best:
            third, second, f_third, f_second = second, trial, f_second, f_trial
        elif f_trial <= f_third or third in (best, second):
            third, f_third = trial, f_trial
    return best, f_best


def constant_sigmas(
    swaptions: Swaptions, vols: Floats, alphas: Floats, bounds: tuple[float, float]
) -> tuple[Floats, Floats]:
    """For each α, the constant σ that Brent's minimiser finds from 0.011, and the error there."""

    def minimum(alpha: float) -> tuple[float, float]:
        unit_variances = HullWhite(alpha, [1.0]).variance(swaptions.expiry).tolist()
        basket = list(zip(_each(swaptions, alpha), unit_variances, vols.tolist(), strict=True))

        def error(sigma: float) -> float:
            return sum([(one.model_vol(sigma**2 * unit) - vol) ** 2 for one, unit, vol in basket])

        return _brent_minimum(error, min(max(0.011, bounds[0]), bounds[1]), *bounds)

    sigmas, errors = zip(*map(minimum, alphas.tolist()), strict=True)
    return np.array(sigmas), np.array(errors)


def next_sigma(
    swaption: Swaptions,
    vol: float,
    alpha: float,
    carried: float,
    gain: float,
    start: float,
    bounds: tuple[float, float],
) -> float:
    """The σ that reprices one swaption when `v(T) = carried + gain σ²`; 0 or infinity beyond the bounds.

    Newton's method with a forward difference of 0.001, and bisection where that leaves the bracket.
    """
    (one,) = _each(swaption, alpha)
    target, tolerance = one.market_price(vol), 1e-9 * max(1.0, 10 * one.vega(vol))

    def miss(sigma: float) -> float:
        return one.model_price(carried + gain * sigma**2) - target

    low, high = bounds
    if miss(low) > tolerance:
        return 0.0
    if miss(high) < -tolerance:
        return math.inf
    sigma, last = min(max(start, low), high), math.inf
    for _ in range(80):
        now = miss(sigma)
        if abs(now) <= tolerance:
            break
        low, high = (low, sigma) if now > 0 else (sigma, high)
        slope = (miss(sigma + 0.001) - now) / 0.001
        newton = sigma - now / slope if slope > 0 else math.inf
        sigma = newton if low < newton < high and abs(now) < abs(last) / 2 else (low + high) / 2
        last = now
    return sigma

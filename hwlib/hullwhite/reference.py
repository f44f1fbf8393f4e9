"""The reference solver: the classical procedure, plain and scalar, to read and to run against `fast`.

It shares the instruments' cash flows with the fast solver, and none of its pricing or searching. Its
searches are local and its roots bounded, so at very negative α its profile is not the true one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from hwlib.arrays import Floats
from hwlib.hullwhite.caplets import growth_variances
from hwlib.hullwhite.caps import Caps
from hwlib.hullwhite.engine import Bounds, Stepper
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
class _Part:
    """A swaption, or one period of a cap, as the market prices it: an out-of-the-money option on a normal rate."""

    expiry: float
    annuity: float
    moneyness: float

    def price(self, vol: float) -> float:
        s = vol * math.sqrt(self.expiry)
        return self.annuity * (s * _pdf(self.moneyness / s) - self.moneyness * _cdf(-self.moneyness / s))

    def vega(self, vol: float) -> float:
        return self.annuity * math.sqrt(self.expiry) * _pdf(self.moneyness / (vol * math.sqrt(self.expiry)))


@dataclass(frozen=True)
class _Option:
    """A swaption or a cap at one α. The model's time value is a function of variances, which σ sets."""

    parts: list[_Part]
    variances: Callable[[HullWhite], Floats]
    model_price: Callable[[Floats], float]

    def market_price(self, vol: float) -> float:
        return sum([part.price(vol) for part in self.parts])

    def model_vol(self, variances: Floats) -> float:
        """Brent's root finder on the Bachelier price."""
        from scipy.optimize import brentq

        target, least, last = self.model_price(variances), 1e-12, self.parts[-1]
        if target <= self.market_price(least):
            return 0.0
        most = 3 * (target / last.annuity + last.moneyness) / math.sqrt(last.expiry) + least
        return float(brentq(lambda vol: self.market_price(vol) - target, least, most, xtol=1e-6))


def _swaption(batch: Swaptions, j: int, alpha: float) -> _Option:
    expiry, own = float(batch.expiry[j]), batch.owner == j
    weights, factors = (
        batch.weights[own].tolist(),
        HullWhite(alpha, [1.0]).bond_factor(expiry, batch.times[own]).tolist(),
    )

    def model_price(variance: Floats) -> float:
        deviation = math.sqrt(variance)
        return price([(w, b * deviation) for w, b in zip(weights, factors, strict=True)])

    part = _Part(expiry, float(batch.annuity[j]), abs(float(batch.forward[j] - batch.strike[j])))
    return _Option([part], lambda model: model.variance(expiry), model_price)


def _cap(batch: Caps, j: int) -> _Option:
    """Each period is an option on two bonds, for which Jamshidian's formula is Black's."""
    periods = batch.take([j]).periods
    moneyness = periods.forward - batch.strike[j]
    growth = periods.discounts[0] / periods.discounts[1]
    bonds = np.sort(periods.discounts[2] * [growth, growth - periods.accrual * moneyness], axis=0).T.tolist()

    def model_price(variances: Floats) -> float:
        total = 0.0
        for (low, high), variance in zip(bonds, variances.tolist(), strict=True):
            s = math.sqrt(variance)
            d = math.log(low / high) / s
            total += low * _cdf(d + s / 2) - high * _cdf(d - s / 2)
        return total

    parts = [_Part(*terms) for terms in np.array([periods.expiries, periods.annuities, np.abs(moneyness)]).T.tolist()]
    return _Option(parts, lambda model: growth_variances(model, periods), model_price)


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


def _next_sigma(option: _Option, vol: float, carried: Floats, gain: Floats, start: float, bounds: Bounds) -> float:
    """The σ that reprices one option when its variances are `carried + gain σ²`; 0 or infinity beyond the bounds.

    Newton's method with a forward difference of 0.001, and bisection where that leaves the bracket.
    """
    target = option.market_price(vol)
    tolerance = 1e-9 * max(1.0, 10 * sum([part.vega(vol) for part in option.parts]))

    def miss(sigma: float) -> float:
        return option.model_price(carried + gain * sigma**2) - target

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


class Reference:
    """The reference solver for out-of-the-money swaptions, or for caps."""

    def __init__(self, options: Swaptions | Caps) -> None:
        self._batch = options

    def _option(self, j: int, alpha: float) -> _Option:
        return _cap(self._batch, j) if isinstance(self._batch, Caps) else _swaption(self._batch, j, alpha)

    def _options(self, alpha: float) -> list[_Option]:
        return [self._option(j, alpha) for j in range(len(self._batch))]

    def model_vols(self, alphas: Floats, ends: Floats, sigmas: Floats) -> Floats:
        models = [HullWhite(alpha, steps, ends) for alpha, steps in zip(alphas.tolist(), sigmas.T, strict=True)]
        return np.array([[one.model_vol(one.variances(m)) for one in self._options(m.alpha)] for m in models]).T

    def constant_sigmas(self, vols: Floats, alphas: Floats, bounds: Bounds) -> tuple[Floats, Floats]:
        """For each α, the constant σ that Brent's minimiser finds from 0.011, and the error there."""

        def minimum(alpha: float) -> tuple[float, float]:
            options = self._options(alpha)
            units = [one.variances(HullWhite(alpha, [1.0])) for one in options]
            basket = list(zip(options, units, vols.tolist(), strict=True))

            def error(sigma: float) -> float:
                return sum([(one.model_vol(sigma**2 * unit) - vol) ** 2 for one, unit, vol in basket])

            return _brent_minimum(error, min(max(0.011, bounds[0]), bounds[1]), *bounds)

        sigmas, errors = zip(*map(minimum, alphas.tolist()), strict=True)
        return np.array(sigmas), np.array(errors)

    def nearest_sigma(self, vols: Floats, alpha: float, start: float, bounds: Bounds) -> tuple[float, Floats]:
        """The classical procedure starts from 0.011 here too."""
        alphas = np.array([alpha])
        sigma, _ = self.constant_sigmas(vols, alphas, bounds)
        return float(sigma[0]), self.model_vols(alphas, np.empty(0), sigma[None])[:, 0]

    def stepper(self, vols: Floats, alphas: Floats) -> Stepper:
        def step(earlier: Floats, start: Floats, low: Floats, high: Floats) -> Floats:
            i, found = len(earlier), []
            ends = self._batch.expiry[:i]
            for k, alpha in enumerate(alphas.tolist()):
                option = self._option(i, alpha)
                carried = option.variances(HullWhite(alpha, [*earlier[:, k], 0.0], ends))
                gain = option.variances(HullWhite(alpha, [0.0] * i + [1.0], ends))
                found.append(_next_sigma(option, vols[i, k], carried, gain, start[k], (low[k], high[k])))
            return np.array(found)

        return step

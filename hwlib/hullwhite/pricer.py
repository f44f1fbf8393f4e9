"""European options on a sum of bonds, exactly, for many options and parameter sets at once.

With present values `w_i` and `s_i = B(T, T_i) √v(T)`, the price is `E[max(g(z), 0)]` for
`g(z) = Σ w_i exp(-s_i z - s_i² / 2)` and a standard normal `z`. Adding a constant to every `s_i`
changes nothing but the origin of `z`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.special import exprel, ndtr

from hwlib.arrays import Bools, Floats, Ints, finite
from hwlib.curves.base import DiscountCurve
from hwlib.errors import InputError
from hwlib.hullwhite.model import HullWhite, from_today
from hwlib.hullwhite.roots import exact_value
from hwlib.hullwhite.shift import over_shifts
from hwlib.vols.bachelier import density

__all__ = ["bond_sum_option", "bond_sum_price"]

LAST_STEP = 1e-3  # Halley's step after which a root is good to 1e-9, and so a price to rounding


@dataclass(frozen=True, eq=False)
class Values:
    """Options down, scenarios across. Derivatives are in `u`, the logarithm of the deviations' scale.

    `root` and `root_slope` are NaN where `g` was not shown to have exactly one root. `last_step` is
    the size of the step that found the root.
    """

    price: Floats
    slope: Floats
    bend: Floats
    root: Floats
    root_slope: Floats
    last_step: Floats


class BondSums:
    """Several options, each a run of terms in time order, laid end to end with no padding.

    Arrays over terms have shape (terms, scenarios), so each sum over an option is one sparse product.
    """

    def __init__(self, weights: Floats, first: Ints) -> None:
        count, terms = len(first), np.arange(len(weights))
        self.weights, self.first = weights, first
        self.stop = np.append(first[1:], len(weights))
        self.owner = np.repeat(np.arange(count), self.stop - first)
        self.lead_sign = np.where(weights[first] < 0, -1.0, 1.0)
        led = weights * self.lead_sign[self.owner]
        opposed = led < 0
        changes = np.append(opposed[1:] != opposed[:-1], False)
        changes[self.stop - 1] = False
        self.sign_changes = np.add.reduceat(changes.astype(np.intp), first)
        # Deviations are measured from the term before the first sign change, which keeps exp in range.
        self.pivot = np.minimum(np.minimum.reduceat(np.where(changes, terms, len(terms)), first), self.stop - 1)
        self._total = csr_array((weights, terms, np.append(first, len(terms))))
        side = self.owner + count * opposed
        order = np.argsort(side, kind="stable")
        rows = np.searchsorted(side[order], np.arange(2 * count + 1))
        self._sides = csr_array((np.abs(led)[order], order, rows), shape=(2 * count, len(terms)))
        self.side_totals = np.bincount(side, np.abs(led), 2 * count).reshape(2, count, 1)
        self._opposed, self._toward_exercise = opposed, -self.lead_sign[self.owner, None]
        self._odd, self._tangled = (self.sign_changes % 2 == 1)[:, None], np.flatnonzero(self.sign_changes > 1).tolist()

    def total(self, values: Floats) -> Floats:
        """Σ w_i values_i for each option."""
        return np.asarray(self._total @ values)

    def _by_side(self, values: Floats) -> Floats:
        """Σ |w_i| values_i over the terms of the first term's sign, and over the others."""
        return np.asarray(self._sides @ values).reshape(2, len(self.first), -1)

    def _first_guess(self, s: Floats) -> Floats:
        """The root if each side were one lognormal, or that of one opposed term alone if further right.

        One term can outweigh the rest only where the deviations are large.
        """
        lead, rest = self.side_totals
        mean_lead, mean_rest = self._by_side(s) / self.side_totals
        guess = np.log(rest / lead) / (mean_rest - mean_lead) - (mean_lead + mean_rest) / 2
        if len(wide := np.flatnonzero(~(mean_rest.max(axis=0) < 1))):
            ratio = np.where(self._opposed, np.log(np.abs(self.weights) / lead[self.owner, 0]), -np.inf)
            across = s.T[wide]  # reduceat is far quicker along rows
            alone = np.fmax.reduceat(ratio / np.abs(across) - across / 2, self.first, axis=1)
            guess[:, wide] = np.fmax(guess[:, wide], alone.T)
        guess[self.weights[self.first] == 0] = np.nan
        return np.asarray(guess)

    def _solve(self, s: Floats, z: Floats, steps: int, last_step: float) -> Floats:
        """Halley's method on ln(one side / the other).

        Returns five arrays, stacked: the roots (NaN if unsettled); the size of the last step; |g'| at the root;
        and the mean and variance of the s_i, weighted by their terms' shares of g'.
        """
        terms = s * -0.5
        terms -= z[self.owner]
        terms *= s
        np.exp(terms, out=terms)
        sums = np.empty((4, 2, *z.shape))
        sums[0] = self._by_side(terms)
        for k in (1, 2, 3):
            terms *= s
            sums[k] = self._by_side(terms)
        mean, square = sums[1:3] / sums[0]
        spread = square - mean * mean
        slope = mean[1] - mean[0]
        newton = np.log(sums[0, 1] / sums[0, 0]) / slope
        step = newton / np.minimum(np.maximum(1 + newton * (spread[0] - spread[1]) / (2 * slope), 0.5), 2.0)

        found = np.empty((5, *z.shape))
        found[0] = z + step
        found[1] = np.abs(step) * np.sqrt(1 + square[0] + square[1]) - 1e-12 * np.abs(z)
        m1, m2, m3 = sums[1:, 1] - sums[1:, 0]
        centre = m2 / m1
        found[4] = width = m3 / m1 - centre * centre
        found[3] = centre - step * width
        found[2] = np.abs(m1) * np.exp((centre + found[3]) * (step * -0.5))  # carried across the step, as the mean is
        unsettled = found[1] > last_step
        if not steps:
            found[0, unsettled] = np.nan
        elif unsettled.any():
            again = np.flatnonzero(unsettled.any(axis=0))
            subset = s if len(again) == s.shape[1] else s.take(again, axis=1)
            found[:, :, again] = self._solve(subset, found[0].take(again, axis=1), steps - 1, last_step)
        return found

    def _only_root(self, s: Floats, z: Floats) -> Bools:
        """Whether `z` is the only root: by one sign change, or because no partial sum there changes sign."""
        proved: Bools = np.isfinite(z) & self._odd
        for j in self._tangled:
            own = slice(self.first[j], self.stop[j] - 1)
            terms = self.weights[own, None] * np.exp(-s[own] * (z[j] + s[own] / 2))
            proved[j] &= (np.cumsum(terms, axis=0) * self.lead_sign[j] > 0).all(axis=0)
        return proved

    def relative(self, deviations: Floats) -> Floats:
        """Deviations, or bond factors, measured from each option's pivot term."""
        return np.asarray(deviations - deviations[self.pivot][self.owner])

    def values(self, s: Floats, guess: Floats | None = None, last_step: float = LAST_STEP) -> Values:
        """Price every option under each column of `relative` deviations, from roots near `guess`.

        A price's relative error goes as the sixth power of `last_step`, and a derivative's as the third.
        """
        with np.errstate(all="ignore"):  # whatever overflows is NaN, and goes to the sure path
            found = self._solve(s, self._first_guess(s) if guess is None else guess, 12, last_step)
            if guess is not None and not (settled := np.isfinite(found[0])).all():
                lost = np.flatnonzero(~settled.all(axis=0))
                subset = s.take(lost, axis=1)
                found[:, :, lost] = self._solve(subset, self._first_guess(subset), 12, last_step)
            z, step, steepness, centre, width = found
            exercised = z[self.owner]
            exercised += s
            exercised *= self._toward_exercise
            price = np.maximum(self.total(ndtr(exercised, out=exercised)), 0.0)
            drift = -z - centre
            slope = density(z) * steepness
            bend = slope * (1 - z * drift - width)
            sure = self._only_root(s, z) & np.isfinite(bend)
        if not sure.all():
            for j, k in zip(*np.nonzero(~sure), strict=True):
                own = slice(self.first[j], self.stop[j])
                price[j, k], slope[j, k], bend[j, k] = exact_value(self.weights[own], s[own, k])
                z[j, k], drift[j, k], step[j, k] = np.nan, np.nan, 0.0
        return Values(price, slope, bend, z, drift, step)


def bond_factors(alpha: Floats, spans: Floats) -> Floats:
    """`B = span · h(α span)`, spans down and α across."""
    column = spans[:, None]
    tiny = np.abs(alpha) < 1e-100
    factors = np.expm1(column * -alpha)
    factors /= -np.where(tiny, 1.0, alpha)
    factors[:, tiny] = column
    return np.asarray(factors)


def unit_deviations(alpha: Floats, expiries: Floats) -> Floats:
    """`√v(T)` at a constant σ of 1, expiries down and α across."""
    return np.asarray(np.sqrt(expiries[:, None] * exprel(-2 * alpha * expiries[:, None])))


def bond_sum_price(weights: ArrayLike, deviations: ArrayLike) -> Floats:
    """`E[max(Σ w_i exp(-s_i z - s_i² / 2), 0)]`, exact for any number of sign changes.

    `weights` has shape (n,) and `deviations` (..., n); the result has shape (...).

    >>> round(float(bond_sum_price([1.0, -1.0], [0.0, 0.2])), 8)  # Black's at-the-money put
    0.07965567
    """
    w, s = finite(weights, "weights"), finite(deviations, "deviations")
    if w.ndim != 1 or s.shape[-1:] != w.shape or not len(w):
        raise InputError(f"Weights of shape {w.shape} do not go with deviations of shape {s.shape}.")
    columns = s.reshape(-1, len(w)).T
    if (np.diff(columns, axis=0) > 0).all():
        sums = BondSums(w, np.zeros(1, dtype=np.intp))
        return sums.values(sums.relative(columns)).price.reshape(s.shape[:-1])
    return np.array([exact_value(w, column)[0] for column in columns.T]).reshape(s.shape[:-1])


def bond_sum_option(
    model: HullWhite,
    curve: DiscountCurve,
    *,
    expiry: float,
    times: ArrayLike,
    amounts: ArrayLike,
    shift: ArrayLike = 0.0,
) -> Floats:
    """Today's value of `max(Σ amounts_i P(expiry, times_i), 0)`, paid at `expiry`; `times >= expiry`.

    The result has the shape of `shift`, the fall in today's short rate.

    >>> from hwlib.curves import FlatCurve
    >>> put = bond_sum_option(HullWhite(0.03, [0.01]), FlatCurve(0.03), expiry=1, times=[1, 2], amounts=[0.97, -1])
    >>> round(float(put), 6)
    0.003434
    """
    when, paid = finite(times, "times"), finite(amounts, "amounts")
    if when.shape != paid.shape or not 0 <= expiry <= when.min():
        raise InputError(f"Each amount needs a time at or after the expiry {expiry}; the first is {when.min()}.")
    deviations = model.bond_factor(expiry, when) * np.sqrt(model.variance(expiry))
    weights = paid * from_today(curve).discount(when)
    return over_shifts(model, when, shift, lambda factors: bond_sum_price(weights * factors, deviations))

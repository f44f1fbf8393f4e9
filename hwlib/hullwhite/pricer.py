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

    `root` and `root_slope` are NaN where `g` was not shown to have exactly one root.
    """

    price: Floats
    slope: Floats
    bend: Floats
    root: Floats
    root_slope: Floats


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
        self._opposed = opposed

    def total(self, values: Floats) -> Floats:
        """Σ w_i values_i for each option."""
        return np.asarray(self._total @ values)

    def _by_side(self, values: Floats) -> Floats:
        """Σ |w_i| values_i over the terms of the first term's sign, and over the others."""
        return np.asarray(self._sides @ values).reshape(2, len(self.first), -1)

    def _first_guess(self, s: Floats) -> Floats:
        """The root if each side were one lognormal, or that of one opposed term alone if further right."""
        lead, rest = self.side_totals
        mean_lead, mean_rest = self._by_side(s) / self.side_totals
        matched = np.log(rest / lead) / (mean_rest - mean_lead) - (mean_lead + mean_rest) / 2
        ratio = np.where(self._opposed, np.log(np.abs(self.weights) / lead[self.owner, 0]), -np.inf)
        alone = np.fmax.reduceat(ratio[:, None] / np.abs(s) - s / 2, self.first)
        return np.asarray(np.where(self.weights[self.first, None] != 0, np.fmax(matched, alone), np.nan))

    def _solve(self, s: Floats, z: Floats, steps: int, last_step: float) -> tuple[Floats, Floats]:
        """Halley's method on ln(one side / the other). Returns roots (NaN if unsettled) and Σ s_i^k term_i."""
        terms = s * -0.5
        terms -= z[self.owner]
        terms *= s
        np.exp(terms, out=terms)
        sums = [self._by_side(terms)]
        for _ in range(3):
            terms *= s
            sums.append(self._by_side(terms))
        size, mean, square = sums[0], sums[1] / sums[0], sums[2] / sums[0]
        spread = square - mean * mean
        slope = mean[1] - mean[0]
        newton = np.log(size[1] / size[0]) / slope
        step = newton / np.clip(1 + newton * (spread[0] - spread[1]) / (2 * slope), 0.5, 2.0)
        m1, m2, m3 = ((both[0] - both[1]) * self.lead_sign[:, None] for both in sums[1:])
        moments = np.array([m1 - step * (m2 - step * m3 / 2), m2 - step * m3, m3])
        z = z + step
        unsettled = np.abs(step) * np.sqrt(1 + square[0] + square[1]) > last_step + 1e-12 * np.abs(z)
        again = np.flatnonzero(unsettled.any(axis=0))
        if not steps:
            z[unsettled] = np.nan
        elif len(again):
            subset = s if len(again) == s.shape[1] else s.take(again, axis=1)
            z[:, again], moments[:, :, again] = self._solve(subset, z.take(again, axis=1), steps - 1, last_step)
        return z, moments

    def _only_root(self, s: Floats, z: Floats) -> Bools:
        """Whether `z` is the only root: by one sign change, or because no partial sum there changes sign."""
        proved: Bools = np.isfinite(z) & (self.sign_changes % 2 == 1)[:, None]
        for j in np.flatnonzero(self.sign_changes > 1):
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
            z, moments = self._solve(s, self._first_guess(s) if guess is None else guess, 12, last_step)
            if guess is not None and len(lost := np.flatnonzero(~np.isfinite(z).all(axis=0))):
                subset = s.take(lost, axis=1)
                z[:, lost], moments[:, :, lost] = self._solve(subset, self._first_guess(subset), 12, last_step)
            m1, m2, m3 = moments
            exercised = z[self.owner]
            exercised += s
            exercised *= -self.lead_sign[self.owner, None]
            price = np.maximum(self.total(ndtr(exercised, out=exercised)), 0.0)
            drift = -z - m2 / m1
            slope = density(z) * np.abs(m1)
            bend = slope * (1 - z * drift - ((z + drift) * m2 + m3) / m1)
            unsure = ~(self._only_root(s, z) & np.isfinite(bend))
        for j, k in zip(*np.nonzero(unsure), strict=True):
            own = slice(self.first[j], self.stop[j])
            price[j, k], slope[j, k], bend[j, k] = exact_value(self.weights[own], s[own, k])
            z[j, k] = drift[j, k] = np.nan
        return Values(price, slope, bend, z, drift)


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

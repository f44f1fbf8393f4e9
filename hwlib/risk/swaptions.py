"""The slopes of options on a sum of bonds: European swaptions, Bermudans and bond options.

The edge of the exercise region is where exercise is worth nothing, so its own move drops out of every first
derivative. With the pricer's `w_i` and `s_i`, and the region (a, b), a price's slope in `w_i` is
`Φ(b + s_i) - Φ(a + s_i)`, and in `s_i` it is `w_i (φ(b + s_i) - φ(a + s_i))`.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from hwlib._special import h, h_mean
from hwlib.arrays import Bools, Floats, Ints
from hwlib.curves.legs import SwapLegs, swap_legs
from hwlib.dates import model_time
from hwlib.dates.tenors import When
from hwlib.hullwhite.bermudan import bermudan_gradient
from hwlib.hullwhite.model import HullWhite
from hwlib.hullwhite.roots import all_roots
from hwlib.hullwhite.steps import state_shares
from hwlib.hullwhite.swaptions import SwaptionPricer, Swaptions, model_vols, swaption_dates, swaptions_on
from hwlib.risk.curves import CurveSlopes
from hwlib.risk.formulas import Forwards
from hwlib.risk.options import ALPHA_STEP, ModelSlopes, positions_of
from hwlib.vols.bachelier import density


def _over_all_regions(weights: Floats, deviations: Floats) -> tuple[Floats, Floats]:
    """One option's slopes in its `w_i` and `s_i`, where exercise need not be on one side of one root."""
    s, position = np.unique(deviations, return_inverse=True)
    w = np.bincount(position, weights).astype(np.float64)
    w, s = w[w != 0], s[w != 0]
    chances, densities = np.zeros((2, len(weights)))
    if not len(w):
        return chances, densities
    for low, high in pairwise([-s[-1] - 40, *all_roots(w, s), -s[0] + 40]):
        exponents = -0.5 * ((low + high) / 2 + s) ** 2
        if w @ np.exp(exponents - exponents.max()) > 0:
            a, b = low + deviations, high + deviations
            chances += np.where(a > 0, ndtr(-a) - ndtr(-b), ndtr(b) - ndtr(a))
            densities += density(b) - density(a)
    return chances, weights * densities


def _variance_slopes(model: HullWhite, times: Floats) -> tuple[Floats, Floats, Floats]:
    """`v(T)`, and its derivatives in α and in each σ."""
    shares = state_shares(model.alpha + np.array([0.0, ALPHA_STEP, -ALPHA_STEP]), model.sigma_ends, times)
    variance, higher, lower = np.einsum("tjk,j->kt", shares, model.sigmas**2)
    return variance, (higher - lower) / (2 * ALPHA_STEP), 2 * model.sigmas * shares[:, :, 0]


@dataclass(frozen=True, eq=False)
class SwaptionSlopes:
    """`OptionSlopes` of swaptions: the slopes of their terms `floating` and `fixed`, and of their strikes."""

    options: Swaptions
    floating: Floats
    fixed: Floats
    strike_slopes: Floats

    @classmethod
    def of(cls, slopes: CurveSlopes, expiries: Sequence[When], tenors: Sequence[When]) -> "SwaptionSlopes":
        """Of the at-the-money swaptions of `make_swaptions`, with their strikes held."""
        expiry_dates, starts, ends = swaption_dates(slopes.curves, expiries, tenors)
        legs = swap_legs(slopes.curves.market, starts, ends)
        return cls.on_swaps(slopes, swaptions_on(slopes.curves, expiry_dates, legs), legs)

    @classmethod
    def on_swaps(cls, slopes: CurveSlopes, swaptions: Swaptions, legs: SwapLegs) -> "SwaptionSlopes":
        """Of swaptions on these legs, at fixed strikes. It follows `value_legs` and `swaptions_on` term by term."""
        curves, count = slopes.curves, len(legs.accrual)
        times = model_time(curves.as_of, np.concatenate([legs.floating.start, legs.floating.end]))
        at_start, at_end = np.split(curves.projection.discount(times)[:, None], 2)
        growth_slopes = np.subtract(*np.split(slopes.projection(times), 2))

        days = [legs.fixed.start, legs.fixed.end, legs.fixed_payment, legs.floating_payment]
        times, cuts = model_time(curves.as_of, np.concatenate(days)), [count, 2 * count, 3 * count]
        start, end, payment, coupon = np.split(curves.discount.discount(times)[:, None], cuts)
        start_slopes, end_slopes, payment_slopes, coupon_slopes = np.split(slopes.discount(times), cuts)

        growth = at_start / at_end
        coupons = coupon * growth * growth_slopes + coupon * (growth - 1) * coupon_slopes
        floating = np.add.reduceat(coupons, np.flatnonzero(np.diff(legs.fixed_period, prepend=-1)))
        notional = start * payment / end * (start_slopes + payment_slopes - end_slopes)
        renewed = np.roll(notional, -1, axis=0)
        renewed[legs.last] = 0.0
        return cls(
            swaptions,
            np.insert(floating - notional + renewed, legs.first, notional[legs.first], axis=0),
            np.insert(legs.accrual[:, None] * payment * payment_slopes, legs.first, 0.0, axis=0),
            np.zeros((len(swaptions), len(slopes.rows))),
        )

    @classmethod
    def on_bonds(cls, slopes: CurveSlopes, options: Swaptions) -> "SwaptionSlopes":
        """Of bond options, each of whose terms is an amount times its discount factor."""
        logs, strikes = slopes.discount(options.times), np.zeros((len(options), len(slopes.rows)))
        return cls(options, options.floating[:, None] * logs, options.fixed[:, None] * logs, strikes)

    @property
    def call(self) -> Bools:
        return self.options.payer

    def _total(self, terms: Floats) -> Floats:
        return np.asarray(np.add.reduceat(terms, self.options.first))

    @cached_property
    def forwards(self) -> Forwards:
        batch, each, annuity = self.options, np.arange(len(self.options)), self._total(self.fixed)
        forward = (self._total(self.floating) - batch.forward[:, None] * annuity) / batch.annuity[:, None]
        return Forwards(
            each, each, batch.expiry, batch.forward, batch.strike, batch.annuity, forward, self.strike_slopes, annuity
        )

    @cached_property
    def _weight_slopes(self) -> Floats:
        batch, owner = self.options, self.options.owner
        paid = batch.strike[owner, None] * self.fixed + batch.fixed[:, None] * self.strike_slopes[owner]
        return np.asarray(np.where(batch.payer, 1.0, -1.0)[owner, None] * (self.floating - paid))

    def take(self, positions: Ints) -> "SwaptionSlopes":
        terms = positions_of(self.options.first, len(self.fixed), positions)
        taken = self.options.take(positions)
        return SwaptionSlopes(taken, self.floating[terms], self.fixed[terms], self.strike_slopes[positions])

    def struck(self, strikes: Floats, slopes: Floats) -> "SwaptionSlopes":
        return SwaptionSlopes(self.options.struck(strikes), self.floating, self.fixed, slopes)

    def moved(self, steps: Floats) -> Swaptions:
        batch = self.options
        return dataclasses.replace(
            batch,
            floating=batch.floating + self.floating @ steps,
            fixed=batch.fixed + self.fixed @ steps,
            forward=batch.forward + self.forwards.forward_slopes @ steps,
            annuity=batch.annuity + self.forwards.annuity_slopes @ steps,
            strike=batch.strike + self.strike_slopes @ steps,
        )

    def vols(self, model: HullWhite) -> Floats:
        return model_vols(model, self.options)

    def prices(self, model: HullWhite) -> ModelSlopes:
        batch, owner, pricer = self.options, self.options.owner, SwaptionPricer(self.options)
        variance, variance_by_alpha, variance_by_sigmas = _variance_slopes(model, batch.expiry)
        factors, deviation = pricer.factors(np.array([model.alpha])), np.sqrt(variance)
        root, s = pricer.values(factors, deviation[:, None]).root[:, 0], factors[:, 0] * deviation[owner]

        side, edge = -pricer.sums.lead_sign[owner], root[owner] + s
        by_weight, by_deviation = ndtr(side * edge), side * batch.weights * density(edge)
        for j in np.flatnonzero(np.isnan(root)):
            own = owner == j
            by_weight[own], by_deviation[own] = _over_all_regions(batch.weights[own], s[own])

        by_variance = self._total(by_deviation * s) / np.where(variance > 0, 2 * variance, np.inf)
        span = batch.times - batch.expiry[owner]
        factor_by_alpha = span**2 * (h_mean(model.alpha * span) - h(model.alpha * span))
        return ModelSlopes(
            self._total(by_weight[:, None] * self._weight_slopes),
            self._total(by_deviation * factor_by_alpha) * deviation + by_variance * variance_by_alpha,
            by_variance[:, None] * variance_by_sigmas,
        )

    def bermudan_price(self, model: HullWhite) -> ModelSlopes:
        """The slopes, in one row, of the right to exercise one of these swaptions."""
        gradient = bermudan_gradient(model, self.options)
        _, variance_by_alpha, variance_by_sigmas = _variance_slopes(model, self.options.expiry)
        by_variance = gradient.variances[None, :]
        return ModelSlopes(
            gradient.weights[None, :] @ self._weight_slopes,
            gradient.alpha + by_variance @ variance_by_alpha,
            by_variance @ variance_by_sigmas,
        )

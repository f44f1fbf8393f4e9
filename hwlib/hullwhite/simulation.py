"""Exact paths of the short rate under the risk-neutral measure."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Floats, rising_times
from hwlib.curves.base import DiscountCurve
from hwlib.errors import InputError
from hwlib.hullwhite.model import HullWhite, from_today

__all__ = ["Paths", "simulate"]


@dataclass(frozen=True, eq=False)
class Paths:
    """The result of `simulate`: `X`, `r` and `exp(-∫r)`, each with paths down and `times` across."""

    times: Floats
    state: Floats
    short_rate: Floats
    discount: Floats


def simulate(
    model: HullWhite, curve: DiscountCurve, times: ArrayLike, *, paths: int, seed: int | np.random.Generator
) -> Paths:
    """Draw `X` and `∫X` from their joint normal law, so that steps of any length have no bias.

    >>> from hwlib.curves import FlatCurve
    >>> drawn = simulate(HullWhite(0.03, [0.01]), FlatCurve(0.03), [1, 10], paths=100_000, seed=1)
    >>> drawn.discount.mean(axis=0).round(2)
    array([0.97, 0.74])
    """
    ends = rising_times(times, -1e-300)
    if paths < 1 or not len(ends):
        raise InputError(f"A simulation needs a path and a time; got {paths} paths and {len(ends)} times.")
    starts = np.append(0.0, ends[:-1])
    deviation = np.sqrt(model.variance(ends, start=starts))
    shared = model.phi(ends, start=starts) / np.where(deviation > 0, deviation, 1.0)
    own = np.sqrt(np.maximum(model.bond_variance(starts, ends, ends) - shared**2, 0.0))
    decay, factor = np.exp(-model.alpha * (ends - starts)), model.bond_factor(starts, ends)

    generator = np.random.default_rng(seed)
    states, integrals = np.zeros((2, len(ends) + 1, paths))
    for k in range(len(ends)):
        first, second = generator.standard_normal((2, paths))
        states[k + 1] = decay[k] * states[k] + deviation[k] * first
        integrals[k + 1] = integrals[k] + factor[k] * states[k] + shared[k] * first + own[k] * second
    state, integral = states[1:].T, integrals[1:].T
    discount = from_today(curve).discount(ends) * np.exp(-integral - model.bond_variance(0, ends, ends) / 2)
    return Paths(ends, state, state + model.phi(ends) + curve.forward_rate(ends), discount)

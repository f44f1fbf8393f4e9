"""The Bachelier (normal) model of a swaption, and its inverse."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx

from hwlib.arrays import Floats, finite
from hwlib.errors import InputError

__all__ = ["bachelier_price", "bachelier_vega", "implied_normal_vol"]

ROOT_TWO_PI = math.sqrt(2 * math.pi)


def density(x: Floats) -> Floats:
    """The standard normal density φ."""
    return np.exp(-0.5 * x * x) / ROOT_TWO_PI


def _mills_ratio(d: Floats) -> Floats:
    """Φ(-d) / φ(d), which does not underflow."""
    return np.asarray(erfcx(d / math.sqrt(2)) * (ROOT_TWO_PI / 2))


def _distance(moneyness: Floats, deviation: Floats) -> Floats:
    """|F - K| / s, held to where φ is already 0 so that s = 0 needs no case of its own."""
    return np.asarray(np.abs(moneyness) / np.maximum(deviation, np.abs(moneyness) / 40 + 1e-300))


def time_value_and_slope(moneyness: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    """The undiscounted time value at `s = vol √T`, and its derivative in ln s."""
    d = _distance(moneyness, deviation)
    slope = deviation * density(d)
    return slope * (1 - d * _mills_ratio(d)), slope


def total_deviation(vol: ArrayLike, expiry: ArrayLike) -> Floats:
    """vol √T, for a vol and an expiry that are not negative."""
    vols, times = finite(vol, "vol"), finite(expiry, "expiry")
    if (vols < 0).any() or (times < 0).any():
        raise InputError(f"A vol or an expiry is negative: vol {vols.min()}, expiry {times.min()}.")
    return np.asarray(vols * np.sqrt(times))


def bachelier_price(
    forward: ArrayLike,
    strike: ArrayLike,
    vol: ArrayLike,
    expiry: ArrayLike,
    *,
    annuity: ArrayLike = 1.0,
    payer: ArrayLike = True,
) -> Floats:
    """`annuity · (ω (F - K) Φ(ω d) + s φ(d))`, with `s = vol √T` and `d = (F - K) / s`.

    `ω` is +1 for a payer (a call). Rates and vols are decimals, of any sign of rate; arrays broadcast.

    >>> round(float(bachelier_price(0.03, 0.03, 0.01, 4.0)), 8)
    0.00797885
    """
    moneyness = finite(forward, "forward") - finite(strike, "strike")
    intrinsic = np.maximum(np.where(payer, moneyness, -moneyness), 0.0)
    time_value, _ = time_value_and_slope(moneyness, total_deviation(vol, expiry))
    return np.asarray(finite(annuity, "annuity") * (intrinsic + time_value))


def bachelier_vega(
    forward: ArrayLike, strike: ArrayLike, vol: ArrayLike, expiry: ArrayLike, *, annuity: ArrayLike = 1.0
) -> Floats:
    """The derivative of the price in the normal vol: `annuity · √T φ(d)`.

    >>> round(float(bachelier_vega(0.03, 0.03, 0.01, 4.0)), 6)
    0.797885
    """
    d = _distance(finite(forward, "forward") - finite(strike, "strike"), total_deviation(vol, expiry))
    return np.asarray(finite(annuity, "annuity") * np.sqrt(finite(expiry, "expiry")) * density(d))


@cache
def _first_guesses() -> tuple[Floats, Floats]:
    """ln d against ln(|F - K| / time value), from nearly at the money to past underflow."""
    d = np.concatenate([np.geomspace(1e-9, 0.05, 60, endpoint=False), np.geomspace(0.05, 45, 400)])
    return d * d / 2 - np.log((1 - d * _mills_ratio(d)) / (d * ROOT_TWO_PI)), np.log(d)


def deviation_of(time_value: Floats, moneyness: Floats) -> Floats:
    """The `s = vol √T` of an undiscounted time value >= 0, where `moneyness` is |F - K|."""
    values, distance = np.broadcast_arrays(time_value, moneyness)
    deviation = np.array((values + distance / 2) * ROOT_TWO_PI * (values > 0))  # exact while d² < 1e-16
    away = (distance > 1e-8 * values) & (values > 0)
    if away.any():
        value, m = values[away], distance[away]
        s = m * np.exp(-np.interp(np.log(m) - np.log(value), *_first_guesses()))
        scale = np.maximum(value, 1e-100 * m)  # one logarithm of a ratio keeps the last digits
        rest = np.log(value / scale)
        for _ in range(2):  # Halley's steps on ln(time value) in ln s: 1e-3, then 1e-9, then rounding
            d = m / s
            mills = _mills_ratio(d)
            q = 1 - d * mills
            miss = np.log(s * q / (ROOT_TWO_PI * scale)) - rest - d * d / 2
            s = s * np.exp(-miss * q / (1 - miss * d * (d * q - mills) / 2))
        deviation[away] = s
    return deviation


def implied_normal_vol(
    price: ArrayLike,
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    *,
    annuity: ArrayLike = 1.0,
    payer: ArrayLike = True,
) -> Floats:
    """The vol at which `bachelier_price` gives `price`, to machine precision; arrays broadcast.

    A price within rounding of its intrinsic value has vol 0. One below that has none, and is refused.

    >>> round(float(implied_normal_vol(2.0, 50.0, 50.0, 1.0)), 12)
    5.013256549262
    """
    forwards, strikes = finite(forward, "forward"), finite(strike, "strike")
    times, annuities = finite(expiry, "expiry"), finite(annuity, "annuity")
    if (times <= 0).any() or (annuities <= 0).any():
        raise InputError(f"Expiry and annuity must be positive; got {times.min()} and {annuities.min()}.")
    intrinsic = np.maximum(np.where(payer, forwards - strikes, strikes - forwards), 0.0)
    time_value = np.asarray(finite(price, "price") / annuities - intrinsic)
    below = time_value < -16 * np.finfo(float).eps * (np.abs(forwards) + np.abs(strikes))
    if below.any():
        short = -np.broadcast_to(time_value * annuities, below.shape)[below].min()
        raise InputError(f"A price is {short:.3g} below its intrinsic value, so it has no implied vol.")
    deviation = deviation_of(np.maximum(time_value, 0.0), np.abs(forwards - strikes))
    return np.asarray(deviation / np.sqrt(times))

"""The Black (lognormal and shifted lognormal) model, and its vols as normal vols."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf, ndtr

from hwlib.arrays import Floats, finite
from hwlib.errors import InputError
from hwlib.vols.bachelier import implied_normal_vol, total_deviation

__all__ = ["black_price", "normal_from_lognormal"]


def black_price(
    forward: ArrayLike,
    strike: ArrayLike,
    vol: ArrayLike,
    expiry: ArrayLike,
    *,
    shift: ArrayLike = 0.0,
    annuity: ArrayLike = 1.0,
    payer: ArrayLike = True,
) -> Floats:
    """`annuity · ω (F Φ(ω d₁) - K Φ(ω d₂))`, with `d = ln(F / K) / s ± s / 2` and `s = vol √T`.

    `F` and `K` are the forward and the strike plus `shift`, and must be positive. Arrays broadcast.

    >>> round(float(black_price(0.03, 0.03, 0.25, 4.0)), 8)
    0.00592238
    """
    shifts = finite(shift, "shift")
    f, k = finite(forward, "forward") + shifts, finite(strike, "strike") + shifts
    if (f <= 0).any() or (k <= 0).any():
        raise InputError(
            f"A lognormal vol needs a positive shifted forward and strike; got {f.min():.6g} and {k.min():.6g}."
        )
    s = np.maximum(total_deviation(vol, expiry), 1e-150)
    low, high = np.minimum(f, k), np.maximum(f, k)
    d = np.log(low / high) / s
    time_value = np.where(
        f == k, f * erf(s / math.sqrt(8)), np.maximum(low * ndtr(d + s / 2) - high * ndtr(d - s / 2), 0.0)
    )
    return np.asarray(finite(annuity, "annuity") * (np.maximum(np.where(payer, f - k, k - f), 0) + time_value))


def normal_from_lognormal(
    forward: ArrayLike, strike: ArrayLike, vol: ArrayLike, expiry: ArrayLike, *, shift: ArrayLike = 0.0
) -> Floats:
    """The normal vol with the same price as a (shifted) lognormal vol, on the out-of-the-money side.

    >>> round(float(normal_from_lognormal(0.03, 0.03, 0.25, 4.0)), 8)
    0.0074226
    """
    payer = finite(strike, "strike") >= finite(forward, "forward")
    price = black_price(forward, strike, vol, expiry, shift=shift, payer=payer)
    return implied_normal_vol(price, forward, strike, expiry, payer=payer)

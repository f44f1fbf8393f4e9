"""Special functions: ratios that are 0/0 at the origin, to full precision on both sides of it, and a rough Φ."""

from collections.abc import Callable
from math import factorial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from hwlib.arrays import Floats

_TERMS = range(24, -1, -1)
_MEAN = [(-1) ** k / factorial(k + 2) for k in _TERMS]
_SQUARE = [(-1) ** k * (2 ** (k + 2) - 2) / factorial(k + 3) for k in _TERMS]
_HUMP = np.array([(-1) ** k * (k + 1) / factorial(k + 2) for k in range(20)])  # of x, x², and so on


def h(x: ArrayLike) -> Floats:
    """`(1 - exp(-x)) / x`, with `h(0) = 1`."""
    return np.asarray(exprel(-np.asarray(x, dtype=np.float64)))


def _series_or(x: Floats, coefficients: list[float], direct: Callable[[Floats], Floats]) -> Floats:
    """The power series inside the unit interval, where the direct form cancels, and that form outside."""
    near = np.abs(x) < 1
    return np.where(near, np.polyval(coefficients, np.where(near, x, 0.0)), direct(np.where(near, 1.0, x)))


def h_mean(x: Floats) -> Floats:
    """`∫₀¹ s h(xs) ds = (1 - h(x)) / x`."""
    return _series_or(x, _MEAN, lambda y: (1 - h(y)) / y)


def h_square(x: Floats) -> Floats:
    """`∫₀¹ (s h(xs))² ds = (1 - 2 h(x) + h(2x)) / x²`."""
    return _series_or(x, _SQUARE, lambda y: (1 - 2 * h(y) + h(2 * y)) / (y * y))


def hump(x: Floats) -> Floats:
    """`h(x) - exp(-x)`, for `x >= 0`."""
    small = np.minimum(x, 1.0)
    powers = np.multiply.accumulate(small[..., None].repeat(len(_HUMP), axis=-1), axis=-1)
    return np.where(x < 1, powers @ _HUMP, h(x) - np.exp(-x))


def logistic_of_minus(x: Floats) -> Floats:
    """`1 / (1 + exp(x))`, in place. It overflows to the right answer, and is twice as fast as numpy's tanh."""
    with np.errstate(over="ignore"):
        np.exp(x, out=x)
    x += 1.0
    return np.divide(1.0, x, out=x)


def rough_cdf(x: Floats) -> Floats:
    """Φ within 3e-5, and with its slope at 0 within 1e-4, in the precision of `x`: a fitted polynomial's logistic."""
    square = x * x
    square[square > 64.0] = 64.0
    inner = square * 0.000590724
    inner -= 0.0733588
    inner *= square
    inner -= 1.595666
    inner *= x
    return logistic_of_minus(inner)

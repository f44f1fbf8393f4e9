"""Values against the short rate.

A fall `x` in today's short rate turns the discount curve into `P(0,t) exp(x A(t))`, with `A(t) = B(0,t)`.
The basis to a projection curve stays frozen, as it does in the model.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from hwlib.arrays import Floats, finite
from hwlib.hullwhite.model import HullWhite


def shift_factors(alpha: float, times: Floats, shift: float) -> Floats:
    """`exp(x A(times))`, by which a fall `x` moves the discount factors."""
    return np.asarray(np.exp(shift * times * exprel(-alpha * times)))


def over_shifts(model: HullWhite, times: Floats, shift: ArrayLike, value: Callable[[Floats], ArrayLike]) -> Floats:
    """`value` of the factors `exp(x A(times))`, for each `x` of `shift`, whose shape comes first."""
    shifts = finite(shift, "The shift")
    values = np.array([value(shift_factors(model.alpha, times, x)) for x in shifts.ravel()], dtype=np.float64)
    return values.reshape(shifts.shape + values.shape[1:])

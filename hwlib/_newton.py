"""Newton's method on whole arrays, for positive unknowns."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Floats
from hwlib.errors import CalibrationError

_LONGEST_STEP = 1.5


def rising_roots(
    function: Callable[[Floats], tuple[Floats, Floats]],
    start: Floats,
    low: ArrayLike,
    high: ArrayLike,
    *,
    what: str,
    tolerance: float = 1e-7,
) -> Floats:
    """Where each entry of a rising function is 0, or the nearer of `low` and `high` if that is beyond them.

    `function(x)` gives the values, and their derivatives in ln x. A step that would leave the bracket is a
    bisection, and a value that is infinite only says which way to go. The last step is under `tolerance`,
    so with exact derivatives the relative error is about its square.
    """
    least, most = np.log(low), np.log(high)
    x = np.minimum(np.maximum(np.log(start), least), most)
    below, above = np.full(x.shape, -np.inf), np.full(x.shape, np.inf)
    with np.errstate(all="ignore"):
        for _ in range(200):
            miss, slope = function(np.exp(x))
            below, above = np.where(miss < 0, x, below), np.where(miss > 0, x, above)
            step = np.where(np.isfinite(miss) & (slope > 0), -miss / slope, -np.sign(miss))
            step = np.minimum(np.maximum(step, -_LONGEST_STEP), _LONGEST_STEP)
            bisect = np.abs(step) > 0.9 * (above - below) + 1e-13
            moved = np.minimum(np.maximum(np.where(bisect, (below + above) / 2, x + step), least), most)
            if (np.abs(moved - x) < np.where(bisect, 1e-13, tolerance)).all():
                return np.asarray(np.exp(moved))
            x = moved
    raise CalibrationError(f"The search for {what} did not settle.")

"""What every discount curve can do, and the two simplest ones."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Floats, elapsed, finite, positive
from hwlib.errors import InputError

__all__ = ["DiscountCurve", "FlatCurve", "FunctionCurve", "yield_from_discount"]


def yield_from_discount(discount_factor: ArrayLike, time: ArrayLike, *, t0: float = 0.0) -> Floats:
    """The continuously compounded yield `-ln(D) / (t - t0)`, for `t > t0`.

    >>> round(float(yield_from_discount(0.9, 2.0)), 6)
    0.05268
    """
    span = positive(elapsed(time, t0), "The time to maturity")
    return np.asarray(-np.log(positive(discount_factor, "A discount factor")) / span)


def slope_of(function: Callable[[Floats], Floats], u: Floats, end: float, step: float = 1e-5) -> Floats:
    """A derivative to second order, from three points that stay within `[0, end]`."""
    step = min(step, end / 2)
    centre = np.clip(u, step, end - step)
    before, at, after = function(centre - step), function(centre), function(np.minimum(centre + step, end))
    return np.asarray((after - before) / (2 * step) + (u - centre) * (after - 2 * at + before) / step**2)


class DiscountCurve(ABC):
    """`D(t)` on `[t0, end]`, with `D(t0) = 1`. Methods take scalars or arrays, and raise outside that.

    A new kind of curve defines `_log_discount`, a function of `u = t - t0`.

    >>> isinstance(FlatCurve(0.03), DiscountCurve)
    True
    """

    t0: float = 0.0

    @property
    def end(self) -> float:
        """The last time of the domain."""
        return math.inf

    @abstractmethod
    def _log_discount(self, u: Floats) -> Floats: ...

    def _forward(self, u: Floats) -> Floats:
        return -slope_of(self._log_discount, u, self.end - self.t0)

    def _yield(self, u: Floats) -> Floats:
        later = u > 0
        rates = -self._log_discount(u) / np.where(later, u, 1.0)
        return rates if later.all() else np.where(later, rates, self._forward(np.zeros(())))

    def discount(self, t: ArrayLike) -> Floats:
        """The discount factor `D(t)`."""
        return np.asarray(np.exp(self._log_discount(elapsed(t, self.t0, self.end))))

    def zero_rate(self, t: ArrayLike) -> Floats:
        """The yield `-ln D(t) / (t - t0)`, which at `t0` is the short rate."""
        return np.asarray(self._yield(elapsed(t, self.t0, self.end)))

    def forward_rate(self, t: ArrayLike) -> Floats:
        """The instantaneous forward rate `-d ln D / dt`."""
        return np.asarray(self._forward(elapsed(t, self.t0, self.end)))


@dataclass(frozen=True)
class FlatCurve(DiscountCurve):
    """`D(t) = exp(-rate (t - t0))`.

    >>> FlatCurve(0.03).zero_rate([0, 10])
    array([0.03, 0.03])
    """

    rate: float
    _: KW_ONLY
    t0: float = 0.0

    def __post_init__(self) -> None:
        finite(self.rate, "The rate")

    def _log_discount(self, u: Floats) -> Floats:
        return -self.rate * u

    def _forward(self, u: Floats) -> Floats:
        return np.full(u.shape, float(self.rate))


@dataclass(frozen=True)
class FunctionCurve(DiscountCurve):
    """Any function `D(t)` of arrays as a curve, which gives it yields and forward rates.

    Forward rates come from differences, good to about 1e-10. Within 1e-6 years of `t0`, where `D` has too
    few digits to hold a yield, the yield is the forward rate half way.

    >>> round(float(FunctionCurve(lambda t: 1 / (1 + 0.05 * t)).zero_rate(0.0)), 9)
    0.05
    """

    function: Callable[[Floats], ArrayLike]
    _: KW_ONLY
    t0: float = 0.0

    def __post_init__(self) -> None:
        if abs(log := float(self._log_discount(np.zeros(())))) > 1e-12:
            raise InputError(f"A discount curve is 1 at its initial time; this one is {math.exp(log):.12g}.")

    def _log_discount(self, u: Floats) -> Floats:
        return np.log(positive(self.function(u + self.t0), "A discount factor"))

    def _yield(self, u: Floats) -> Floats:
        return np.where(u < 1e-6, self._forward(u / 2), super()._yield(u))

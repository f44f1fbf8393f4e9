"""Forward prices of cash flows and of coupon bonds."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Floats, elapsed, finite, positive
from hwlib.curves.base import DiscountCurve
from hwlib.errors import InputError

__all__ = ["bond_forward", "cash_flow_forward"]

_SAME_TIME = 1e-10  # coupon times are sums of steps, and one that rounds to just after t has been paid


def _value_after(curve: DiscountCurve, t: Floats, times: Floats, amounts: Floats) -> Floats:
    """Today's value of the payments strictly after each `t`, for times in order."""
    values = amounts * curve.discount(np.maximum(times, curve.t0))
    tails = np.append(np.cumsum(values[::-1])[::-1], 0.0)
    return np.asarray(tails[np.searchsorted(times, t, side="right")])


def cash_flow_forward(curve: DiscountCurve, t: ArrayLike, *, times: ArrayLike, amounts: ArrayLike) -> Floats:
    """`F(t) = Σ amounts_i D(times_i) / D(t)` over the payments strictly after `t`, up to the last payment.

    >>> from hwlib.curves import FlatCurve
    >>> cash_flow_forward(FlatCurve(0.0), [0, 1, 2], times=[1, 2], amounts=[5, 105])
    array([110., 105.,   0.])
    """
    when, paid = np.atleast_1d(finite(times, "A time"), finite(amounts, "An amount"))
    if when.shape != paid.shape or when.ndim != 1 or not len(when):
        raise InputError(f"There are {when.size} times and {paid.size} amounts; give one amount for each time.")
    order, at = np.argsort(when), finite(t, "A time")
    elapsed(at, curve.t0, when.max())
    return _value_after(curve, at, when[order], paid[order]) / curve.discount(at)


def coupon_times(maturity: float, period: float, after: float) -> Floats:
    """The times counted back from `maturity` in steps of `period` that fall after `after`, in order."""
    count = max(math.ceil((maturity - after - _SAME_TIME) / period), 1)
    return maturity - period * np.arange(count - 1, -1, -1, dtype=np.float64)


def bond_forward(
    curve: DiscountCurve,
    t: ArrayLike,
    *,
    coupon: float,
    maturity: float,
    period: float = 1.0,
    clean: bool = False,
    issue_time: float | None = None,
) -> Floats:
    """The forward price at `t <= maturity` of a bond of notional 1 that pays `coupon · period` each period.

    The dirty price counts the coupons strictly after `t` and the notional, so it is 1 at maturity. The clean
    price is that less `coupon · (t - previous coupon time)`; before the first coupon, interest runs from
    `issue_time`, by default the curve's `t0`.

    >>> from hwlib.curves import FlatCurve
    >>> bond_forward(FlatCurve(0.0), [0.5, 2], coupon=0.04, maturity=2, clean=True).round(12)
    array([1.06, 1.  ])
    """
    issued = curve.t0 if issue_time is None else float(finite(issue_time, "The issue time"))
    if not max(issued, curve.t0) < finite(maturity, "The maturity"):
        raise InputError(f"The maturity {maturity:g} must be after the initial time and the issue time.")
    at, rate = finite(t, "A time"), finite(coupon, "The coupon")
    elapsed(at, curve.t0, maturity)
    times = coupon_times(maturity, float(positive(period, "The coupon period")), issued)
    coupons = _value_after(curve, at + _SAME_TIME, times, np.full(len(times), rate * period))
    dirty = (coupons + curve.discount(maturity)) / curve.discount(at)
    if not clean:
        return dirty
    previous = np.append(issued, times)[np.searchsorted(times, at + _SAME_TIME, side="right")]
    return np.asarray(dirty - rate * np.maximum(at - previous, 0.0))

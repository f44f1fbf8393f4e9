"""European options on zero-coupon and coupon bonds."""

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Floats, finite, positive
from hwlib.curves.base import DiscountCurve
from hwlib.curves.forwards import coupon_times
from hwlib.errors import InputError
from hwlib.hullwhite.model import HullWhite, from_today
from hwlib.hullwhite.pricer import bond_sum_option
from hwlib.hullwhite.shift import over_shifts
from hwlib.vols.black import black_price

__all__ = ["coupon_bond_option", "zero_bond_option"]


def zero_bond_option(
    model: HullWhite,
    curve: DiscountCurve,
    *,
    expiry: ArrayLike,
    maturity: ArrayLike,
    strike: ArrayLike,
    call: ArrayLike = True,
    shift: ArrayLike = 0.0,
) -> Floats:
    """Black's formula on the forward bond price, whose logarithm has the deviation `B(s,t) √v(s)`.

    Arrays broadcast. `shift` is the fall in today's short rate; an array of them adds leading axes.

    >>> from hwlib.curves import FlatCurve
    >>> put = zero_bond_option(HullWhite(0.03, [0.01]), FlatCurve(0.03), expiry=1, maturity=2, strike=0.97, call=False)
    >>> round(float(put), 6)
    0.003434
    """
    times = np.array(np.broadcast_arrays(finite(expiry, "The expiry"), finite(maturity, "The maturity")))
    deviation = model.bond_factor(times[0], times[1]) * np.sqrt(model.variance(times[0]))
    today = from_today(curve).discount(times)

    def value(factors: Floats) -> Floats:
        near, far = today * factors
        return black_price(far, near * positive(strike, "The strike"), deviation, 1.0, payer=call)

    return over_shifts(model, times, shift, value)


def coupon_bond_option(
    model: HullWhite,
    curve: DiscountCurve,
    *,
    expiry: float,
    maturity: float,
    strike: ArrayLike,
    coupon: float,
    period: float = 1.0,
    call: bool = True,
    clean: bool = True,
    shift: ArrayLike = 0.0,
) -> Floats:
    """An option on a bond of notional 1 whose coupons, `coupon · period`, count back from its maturity.

    The buyer gets the coupons after the expiry, and pays the strike, plus accrued interest if it is
    `clean`. The result has the shape of `shift`, the fall in today's short rate, then that of `strike`.

    >>> from hwlib.curves import FlatCurve
    >>> model, curve = HullWhite(0.03, [0.01]), FlatCurve(0.03)
    >>> coupon_bond_option(model, curve, expiry=5, maturity=15, strike=[1.0], coupon=0.03, call=False).round(6)
    array([0.056061])
    """
    if not 0 <= expiry < maturity:
        raise InputError(f"The expiry {expiry:g} must be from 0 to before the maturity {maturity:g}.")
    paid = coupon_times(maturity, float(positive(period, "The coupon period")), expiry)
    amounts = np.full(len(paid), finite(coupon, "The coupon") * period)
    amounts[-1] += 1
    costs = positive(strike, "The strike") + clean * coupon * max(expiry - (paid[0] - period), 0.0)
    times, side = np.append(expiry, paid), 1.0 if call else -1.0
    prices = [
        bond_sum_option(model, curve, expiry=expiry, times=times, amounts=side * np.append(-cost, amounts), shift=shift)
        for cost in costs.ravel()
    ]
    return np.stack(prices, axis=-1).reshape(np.shape(shift) + costs.shape)

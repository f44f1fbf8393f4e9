import dataclasses

import numpy as np
import pytest

from hwlib import hullwhite as hw
from hwlib.curves import FlatCurve, FunctionCurve

MODEL = hw.HullWhite(0.03, [0.008, 0.011, 0.007], [1.0, 4.0])


def test_a_shift_is_the_price_on_the_moved_curve(eur_flat):
    def prices(curve, shift):
        curves = dataclasses.replace(eur_flat, discount=curve, projection=curve)
        return [
            hw.swaption_prices(MODEL, hw.make_swaptions(curves, ["2Y"], ["5Y"], strikes=0.02, payer=True), shift=shift)[
                ..., 0
            ],
            hw.bermudan_price(MODEL, hw.make_coterminals(curves, "1Y", "5Y", strike=0.02), shift=shift),
            hw.caplet_prices(MODEL, hw.make_caplets(curves, "5Y"), strike=0.02, shift=shift).sum(axis=-1),
            hw.zero_bond_option(MODEL, curve, expiry=2, maturity=5, strike=0.93, shift=shift),
            hw.coupon_bond_option(MODEL, curve, expiry=2, maturity=5, strike=1.0, coupon=0.02, shift=shift),
        ]

    moved = FunctionCurve(lambda t: np.exp(-0.025 * t + 0.01 * (1 - np.exp(-0.03 * t)) / 0.03))
    assert np.array(prices(FlatCurve(0.025), [0.0, 0.01]))[:, 1] == pytest.approx(
        np.array(prices(moved, 0.0)), rel=1e-9
    )

"""Every 0/0 of the library, against 60-digit arithmetic, from 0 through 1e-14 up to 1 and beyond."""

import mpmath as mp
import numpy as np
import pytest

from hwlib.curves import NelsonSiegelCurve, yield_shape1, yield_shape2
from hwlib.hullwhite import HjmModel, HullWhite, Shape
from hwlib.vols import stationary_vol

SMALL = [0.0, *np.geomspace(1e-14, 1, 43).tolist(), 0.999999, 1.000001, 3.0]
SIGNED = SMALL + [-x for x in SMALL[1:]]


def h(x):
    return -mp.expm1(-x) / x


CASES = {
    "G1": (SMALL, lambda x: yield_shape1(1.0, x), h),
    "G2": (SMALL, lambda x: yield_shape2(1.0, x), lambda x: h(x) - mp.exp(-x)),
    "yield": (
        SMALL,
        lambda x: NelsonSiegelCurve([0.04, -0.01, 0.02], 1.0).zero_rate(x),
        lambda x: 0.04 - 0.01 * h(x) + 0.02 * (h(x) - mp.exp(-x)),
    ),
    "stationary": (SMALL, lambda x: stationary_vol(1.0, kappa=1.0, decay=x), lambda x: mp.sqrt(2 * h(2 * x))),
    "B": (SIGNED, lambda x: HullWhite(x, [1.0]).bond_factor(2, 3), h),
    "v": (SIGNED, lambda x: HullWhite(x, [1.0]).variance(1), lambda x: h(2 * x)),
    "phi": (SIGNED, lambda x: HullWhite(x, [1.0]).phi(1), lambda x: h(x) ** 2 / 2),
    "V": (
        SIGNED,
        lambda x: HullWhite(x, [1.0]).bond_variance(0, 1, 1),
        lambda x: (1 - 2 * h(x) + h(2 * x)) / x**2,
    ),
    "V later": (
        SIGNED,
        lambda x: HullWhite(x, [1.0]).bond_variance(0, 1, 3),
        lambda x: (1 - 2 * mp.exp(-2 * x) * h(x) + mp.exp(-4 * x) * h(2 * x)) / x**2,
    ),
    "A": (SIGNED, lambda x: Shape([x]).value(1), h),
    "Sigma": (
        SMALL,
        lambda x: HjmModel.from_hull_white(HullWhite(0.5, [1.0])).normalised_vol(x),
        lambda x: mp.sqrt(h(-x)),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_accurate_to_1e_13(name):
    arguments, ours, exact = CASES[name]
    with mp.workdps(120):
        for x in arguments:
            assert float(ours(x)) == pytest.approx(float(exact(mp.mpf(x or 1e-40))), rel=1e-13, abs=1e-39), x

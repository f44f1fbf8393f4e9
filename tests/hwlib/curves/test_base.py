import numpy as np
import pytest

from hwlib import curves
from hwlib.errors import InputError

TIMES, FACTORS = np.array([182, 365, 730, 1825, 3650]) / 365, np.array([0.985, 0.972, 0.95, 0.87, 0.73])
CURVES = {
    "flat": curves.FlatCurve(-0.005, t0=2.0),
    "function": curves.FunctionCurve(lambda t: 1 / (1 + 0.05 * (t - 2)), t0=2.0),
    "nelson-siegel": curves.NelsonSiegelCurve([0.04, -0.01, 0.02], 0.5, t0=2.0),
    "svensson": curves.SvenssonCurve([0.04, -0.01, 0.02, -0.03], [0.5, 0.1], t0=2.0),
    "linear-yield": curves.LinearYieldCurve(TIMES + 2, FACTORS, short_rate=0.031, t0=2.0, extrapolate=True),
    **{
        str(method): curves.LogInterpolatedCurve(TIMES + 2, FACTORS, method=method, t0=2.0, extrapolate=True)
        for method in ("linear", "natural-cubic", "akima", "monotone-cubic")
    },
}


@pytest.mark.parametrize("name", CURVES)
def test_discounts_yields_and_forwards_agree(name):
    curve, t = CURVES[name], 2 + np.array([[0.3, 1.7], [6.1, 14.0]])
    assert curve.discount(t) == pytest.approx(np.exp(-curve.zero_rate(t) * (t - 2)), rel=1e-14)
    bumped = np.log(curve.discount(t - 1e-5) / curve.discount(t + 1e-5)) / 2e-5
    assert curve.forward_rate(t) == pytest.approx(bumped, abs=1e-9)
    assert curve.discount(2.0) == 1
    assert curve.zero_rate(2.0) == pytest.approx(-np.log(curve.discount(2 + 1e-6)) / 1e-6, abs=1e-7)
    for bad in (1.9, np.nan):
        with pytest.raises(InputError):
            curve.discount(bad)

import numpy as np
import pytest
import QuantLib as ql

from hwlib import hullwhite as hw
from hwlib.curves import FlatCurve
from hwlib.errors import InputError
from tests import oracle
from tests.hwlib.hullwhite.stepped_models import CURVE, MODELS, integral, sigma


@pytest.mark.parametrize("model", MODELS)
def test_the_integrals_match_quadrature(model):
    a = model.alpha

    def b(s, t):
        return (1 - np.exp(-a * (t - s))) / a

    def v(t, end, maturity):
        return integral(lambda s: (sigma(s) * b(s, maturity)) ** 2, t, end)

    exact = {"rel": 1e-12}
    assert model.phi(6) == pytest.approx(
        integral(lambda s: sigma(s) ** 2 * np.exp(-a * (6 - s)) * b(s, 6), 0, 6), **exact
    )
    assert model.bond_variance([0.5, 2], 6, 9) == pytest.approx([v(0.5, 6, 9), v(2, 6, 9)], **exact)
    variance = integral(lambda s: sigma(s) ** 2 * np.exp(-2 * a * (6 - s)), 2, 6)
    assert model.state_law(2, 6, 0.01) == pytest.approx((0.01 * np.exp(-4 * a), variance), **exact)
    assert model.integral_law(2, 6, 0.01) == pytest.approx((0.01 * b(2, 6), v(2, 6, 6)), **exact)
    scale = CURVE.discount(9) / CURVE.discount(5) * np.exp((v(0, 5, 5) - v(0, 5, 9)) / 2)
    assert model.bond_price(CURVE, 5, 9, 0.01) == pytest.approx(scale * np.exp(-0.01 * b(5, 9)), **exact)


def test_future_bond_prices_match_quantlib():
    model, theirs = hw.HullWhite(0.05, [0.01]), ql.HullWhite(oracle.flat("2026-03-18", 0.03), 0.05, 0.01)
    state = 0.045 - 0.03 - model.phi(3)
    assert model.bond_price(FlatCurve(0.03), 3, 10, state) == pytest.approx(
        theirs.discountBond(3, 10, 0.045), rel=1e-10
    )


@pytest.mark.parametrize(
    "arguments", [(np.nan, [0.01]), (0.03, [-0.01]), (0.03, [0.01, 0.01]), (0.03, [0.01] * 3, [2, 1])]
)
def test_a_model_is_checked_when_built(arguments):
    with pytest.raises(InputError):
        hw.HullWhite(*arguments)

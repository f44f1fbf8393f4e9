import numpy as np
import pytest

from hwlib import hullwhite as hw
from hwlib.errors import CalibrationError, InputError
from tests.hwlib.hullwhite.stepped_models import CURVE, MODELS, SIGMAS, integral, sigma


@pytest.mark.parametrize("model", MODELS)
def test_the_hjm_form_is_the_same_model(model):
    hjm, t = hw.HjmModel.from_hull_white(model), np.array([0.5, 4.0, 7.0])
    totals = [integral(lambda s: (sigma(s) * np.exp(model.alpha * s)) ** 2, 0, end) for end in t]
    assert hjm.normalised_vol(t) == pytest.approx(np.sqrt(totals / t), rel=1e-12)
    assert hjm.bond_option_vol(t, 9) == pytest.approx(
        model.bond_factor(t, 9) * np.sqrt(model.variance(t) / t), rel=1e-12
    )
    assert hjm.eta(t) == pytest.approx(model.sigma(t) * np.exp(model.alpha * t), rel=1e-12)
    assert hjm.to_hull_white().sigmas == pytest.approx(SIGMAS, rel=1e-12)
    assert hjm.shape.plausible == (model.alpha > 0)

    def mean(s):
        return CURVE.forward_rate(s) + model.phi(s)

    t = t + 0.1
    assert hjm.drift(CURVE, t) == pytest.approx(
        (mean(t + 1e-4) - mean(t - 1e-4)) / 2e-4 + model.alpha * mean(t), abs=1e-9
    )


def test_a_stepping_mean_reversion_is_recovered_from_bond_vols():
    def slope(s):
        return np.exp(-integral(lambda u: 0.2 if u <= 3 else -0.01 if u <= 4 else 0.05, 0, s))

    maturities = [2, 3, 4, 10]
    quoted = [0.011 * integral(slope, 1, t) for t in maturities]
    found = hw.fit_shape(expiry=1, maturities=maturities, vols=quoted)
    assert found.shape.mean_reversions == pytest.approx([0.2, -0.01, 0.05], abs=1e-10)
    assert found.normalised_vol(1) == pytest.approx(0.011)
    assert found.shape.plausible
    given = hw.fit_shape(expiry=1, maturities=maturities, vols=quoted, normalised_vol=0.011)
    assert given.shape.mean_reversions == pytest.approx([0.2, 0.2, -0.01, 0.05], abs=1e-10)
    again = hw.fit_normalised_vol(
        found.shape,
        expiries=[1, 3.5],
        maturities=[10, 10],
        vols=[quoted[3], 0.012 * integral(slope, 3.5, 10)],
    )
    assert again.normalised_vols == pytest.approx([0.011, 0.012])
    assert integral(lambda s: again.eta(s) ** 2, 0, 3.5) == pytest.approx(0.012**2 * 3.5)
    with pytest.raises(InputError, match="one α"):
        found.to_hull_white()


def test_vols_that_need_a_negative_variance_are_refused():
    with pytest.raises(CalibrationError, match="t = 2"):
        hw.fit_normalised_vol(hw.Shape([0.0]), expiries=[1, 2], maturities=[6, 7], vols=[0.05, 0.03])

import dataclasses

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hwlib import hullwhite as hw
from hwlib.curves import FlatCurve

EXPIRIES = ["1Y", "2Y", "5Y", "10Y", "20Y"]


@settings(max_examples=40)
@given(
    st.floats(-0.05, 0.3),
    st.lists(st.floats(0.004, 0.015), min_size=5, max_size=5),
    st.floats(-0.005, 0.005),
    st.floats(-0.01, 0.06),
)
def test_a_known_sigma_comes_back(eur_flat, alpha, sigmas, offset, rate):
    curves = dataclasses.replace(eur_flat, discount=FlatCurve(rate), projection=FlatCurve(rate + 0.002))
    strip = hw.make_swaptions(curves, EXPIRIES, ["10Y"] * 5, offsets=offset)
    quoted = hw.model_vols(hw.HullWhite(alpha, sigmas, strip.expiry[:-1]), strip)
    found = hw.bootstrap_sigma(strip, quoted, alpha=alpha, min_premium=0, min_vega=0)
    assert found.model.sigmas == pytest.approx(sigmas, rel=1e-9)
    assert found.guesses[0] == pytest.approx(sigmas[0], rel=0.05)


@pytest.mark.parametrize("solver", ["fast", "reference"])
def test_an_unreachable_quote_does_not_spoil_the_next(eur_flat, solver):
    curves = dataclasses.replace(eur_flat, discount=FlatCurve(0.03), projection=FlatCurve(0.03))
    strip = hw.make_swaptions(curves, ["1Y", "2Y", "3Y"], ["5Y", "4Y", "3Y"])
    found = hw.bootstrap_sigma(strip, [0.010, 0.005, 0.010], alpha=0.03, solver=solver)
    assert found.statuses == ("ok", "unreachable", "ok")
    assert found.model_vols == pytest.approx([0.010, 0.007, 0.010], abs=2e-4)
    assert f"lowest reachable vol is {found.model_vols[1] * 1e4:.1f} bp" in found.reasons[1]
    assert abs(found.residuals[2]) < 1e-6
    assert found.model.sigmas[1] == pytest.approx(0.1 * found.model.sigmas[0])


def test_a_worthless_swaption_is_left_out(eur_flat):
    strip = hw.make_swaptions(eur_flat, ["1M", "2Y"], ["2Y", "2Y"], offsets=0.02)
    found = hw.bootstrap_sigma(strip, [0.008, 0.008], alpha=0.03)
    assert (found.statuses, len(found.model.sigmas)) == (("left_out", "ok"), 1)
    assert "premium" in found.reasons[0]


@pytest.mark.parametrize("solver", ["fast", "reference"])
@pytest.mark.parametrize("coupon", [0.0, 0.04])
def test_bond_options_are_a_strip_and_a_basket(eur_flat, solver, coupon):
    options = hw.make_bond_options(eur_flat, ["1Y", "3Y", "7Y"], ["12Y"] * 3, coupons=coupon)
    options = options.struck(options.forward * [0.98, 1.0, 1.05])
    quoted = hw.model_vols(hw.HullWhite(0.04, [0.008, 0.011, 0.009], options.expiry[:-1]), options)
    found = hw.bootstrap_sigma(options, quoted, alpha=0.04, solver=solver)
    assert found.model.sigmas == pytest.approx([0.008, 0.011, 0.009], abs=1e-7)
    flat = hw.model_vols(hw.HullWhite(0.04, [0.01]), options)
    assert hw.best_fit(options, flat, alpha=0.04, solver=solver).sigma == pytest.approx(0.01, abs=2e-7)

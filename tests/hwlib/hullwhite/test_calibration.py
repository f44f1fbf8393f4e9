import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hwlib import hullwhite as hw
from hwlib.curves import FlatCurve
from hwlib.errors import InputError

EXPIRIES = ["1Y", "2Y", "5Y", "10Y", "20Y"]


def basket(curves, offsets=0.0):
    return hw.make_swaptions(
        curves, *zip(*itertools.product(EXPIRIES, ["2Y", "10Y", "30Y"]), strict=True), offsets=offsets
    )


@pytest.mark.parametrize("alpha", [-0.02, 0.0, 0.034, 0.2])
@pytest.mark.parametrize("offset", [0.0, -0.01])
def test_a_known_alpha_comes_back(eur_flat, alpha, offset):
    swaptions = basket(eur_flat, offset)
    quoted = hw.model_vols(hw.HullWhite(alpha, [0.009]), swaptions)
    fit = hw.best_fit(swaptions, quoted)
    assert fit.status == "ok"
    assert fit.alpha == pytest.approx(alpha, abs=6e-4)  # a parabola through points 0.01 apart
    fine = hw.best_fit(swaptions, quoted, alphas=hw.alpha_grid(fit.alpha - 0.002, fit.alpha + 0.002, 41))
    assert (fine.alpha, fine.sigma) == pytest.approx((alpha, 0.009), abs=1e-6)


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


@pytest.mark.parametrize("seed", range(4))
def test_each_point_of_the_profile_is_the_global_minimum(eur_flat, seed):
    random = np.random.default_rng(seed)
    rate = random.uniform(-0.005, 0.05)
    swaptions = basket(dataclasses.replace(eur_flat, discount=FlatCurve(rate), projection=FlatCurve(rate + 0.002)))
    quoted = random.uniform(0.006, 0.010) * random.uniform(0.8, 1.2, len(swaptions))
    fit = hw.best_fit(swaptions, quoted)
    for i in range(0, 31, 5):
        scan = (hw.HullWhite(fit.profile_alphas[i], [sigma]) for sigma in np.geomspace(1e-7, 0.02, 120))
        assert fit.profile_errors[i] <= min(((hw.model_vols(m, swaptions) - quoted) ** 2).sum() for m in scan) * (
            1 + 1e-8
        )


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


def test_the_edge_of_the_grid_and_a_flat_profile_are_flagged(eur_flat):
    swaptions = basket(eur_flat)
    fit = hw.best_fit(swaptions, hw.model_vols(hw.HullWhite(0.5, [0.02]), swaptions))
    assert (fit.status, fit.alpha) == ("at_edge", 0.3)
    assert hw.best_fit(swaptions.take([4]), [0.008]).status == "flat"


def test_vols_in_the_wrong_unit_are_refused(eur_flat):
    with pytest.raises(InputError, match="decimals"):
        hw.best_fit(basket(eur_flat), [80.0] * 15)

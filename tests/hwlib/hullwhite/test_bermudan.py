import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hwlib import hullwhite as hw
from hwlib.hullwhite.bermudan import bermudan_gradient
from tests import oracle

MODEL = hw.HullWhite(0.03, [0.008, 0.011, 0.007], [1.0, 4.0])


@given(st.floats(-0.05, 0.4), st.floats(-0.03, 0.03), st.booleans(), st.sampled_from(["3M", "5Y", "15Y"]))
def test_a_bermudan_with_one_date_is_the_european(eur_flat, alpha, offset, payer, expiry):
    model, one = (
        hw.HullWhite(alpha, MODEL.sigmas, MODEL.sigma_ends),
        hw.make_swaptions(eur_flat, [expiry], ["15Y"], offsets=offset, payer=payer),
    )
    assert hw.bermudan_price(model, one) == pytest.approx(hw.swaption_prices(model, one)[0], abs=1e-8)


@pytest.mark.parametrize(("strike", "payer"), [(0.028, True), (0.02, False)])
def test_a_bermudan_matches_gsr(eur_flat, handles, strike, payer):
    theirs = oracle.euribor_bermudan(eur_flat.as_of, "1Y", "10Y", strike, *handles, payer=payer)
    model = oracle.gsr(eur_flat.as_of, MODEL, handles[1])
    price = oracle.gsr_price(oracle.frozen_basis(theirs, handles[1]), model, handles[1], points=200)
    ours = hw.bermudan_price(MODEL, hw.make_coterminals(eur_flat, "1Y", "10Y", strike=strike, payer=payer))
    assert ours == pytest.approx(price, rel=5e-4)


@settings(max_examples=40)
@given(
    st.floats(-0.06, 0.5),
    st.sampled_from([0.0, 0.001, 0.02]),
    st.floats(-0.01, 0.07),
    st.booleans(),
    st.sampled_from(["5Y", "30Y"]),
)
def test_a_bermudan_has_converged_and_beats_each_european(eur_flat, alpha, middle, strike, payer, maturity):
    model = hw.HullWhite(alpha, [0.008, middle, 0.007], [1.0, 4.0])
    strip = hw.make_coterminals(eur_flat, "1Y", maturity, strike=strike, payer=payer)
    price, europeans = hw.bermudan_price(model, strip), hw.swaption_prices(model, strip)
    assert price == pytest.approx(hw.bermudan_price(model, strip, refine=3), abs=1e-6)
    assert europeans.max() - 1e-7 <= price <= europeans.sum() + 1e-7


def test_an_exercise_today_counts(eur_flat, handles):
    strip = hw.make_coterminals(eur_flat, eur_flat.as_of, "5Y", strike=0.0)
    swap = oracle.euribor_swap(oracle.date("2026-03-20"), oracle.date("2031-03-20"), 0.0, *handles)
    assert hw.bermudan_price(MODEL, strip) == pytest.approx(swap.NPV(), rel=1e-12)
    assert hw.bermudan_price(MODEL, strip.take(np.arange(1, 5))) < 0.9 * swap.NPV()
    assert bermudan_gradient(MODEL, strip).weights.tolist() == [1] * 6 + [0] * 14
    # When rates have fallen 300 bp, waiting is better.
    later = hw.bermudan_price(MODEL, strip.take(np.arange(1, 5)), shift=0.03)
    assert hw.bermudan_price(MODEL, strip, shift=0.03) == later


@pytest.mark.parametrize(("first", "sigma"), [("1W", 0.01), ("1Y", 1e-7), ("1Y", 0.0)])
def test_far_shifts_of_a_state_that_barely_moves(eur_flat, first, sigma):
    model, shifts = hw.HullWhite(0.03, [sigma, 0.01], [1.5]), [-0.2, -0.01, 0.0, 0.02]
    strip = hw.make_coterminals(eur_flat, first, "6Y", strike=0.028)
    each = [float(hw.bermudan_price(model, strip.shifted(0.03, shift))) for shift in shifts]
    assert hw.bermudan_price(model, strip, shift=shifts) == pytest.approx(each, abs=1e-8)


@pytest.mark.parametrize(("alpha", "payer"), [(0.03, True), (-0.02, False), (0.0, True)])
def test_the_gradient_is_that_of_bumps(eur_flat, alpha, payer):
    strip = hw.make_coterminals(eur_flat, "1Y", "8Y", strike=0.03, payer=payer)
    gradient = bermudan_gradient(hw.HullWhite(alpha, MODEL.sigmas, MODEL.sigma_ends), strip)
    random = np.random.default_rng(1)
    for moves in np.eye(3):
        by_term = moves[0] * 1e-6 * random.normal(size=len(strip.times))
        sigmas = moves[1] * 1e-6 * random.normal(size=3)
        sides = []
        for sign in (1, -1):
            model = hw.HullWhite(alpha + sign * moves[2] * 1e-5, MODEL.sigmas + sign * sigmas, MODEL.sigma_ends)
            moved = dataclasses.replace(strip, floating=strip.floating + sign * by_term)
            linear = gradient.weights @ moved.weights + gradient.variances @ model.variance(strip.expiry)
            sides.append([hw.bermudan_price(model, moved), linear + gradient.alpha * model.alpha])
        bumped, derived = np.subtract(*sides)
        assert derived == pytest.approx(bumped, rel=1e-4)

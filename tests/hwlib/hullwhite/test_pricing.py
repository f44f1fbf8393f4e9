import dataclasses
import json

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from hwlib import hullwhite as hw
from hwlib.curves import FlatCurve, FunctionCurve, MarketCurves
from hwlib.markets import get_market
from hwlib.vols import implied_normal_vol
from tests import oracle

MODEL = hw.HullWhite(0.03, [0.008, 0.011, 0.007], [1.0, 4.0])


@pytest.fixture
def handles(eur_flat):
    oracle.set_today(eur_flat.as_of)
    return oracle.flat(eur_flat.as_of, 0.028), oracle.flat(eur_flat.as_of, 0.025)


def test_hard_prices(shared):
    for case in json.loads((shared / "expected/hard_prices.json").read_text()):
        model, curve = (
            hw.HullWhite(case["alpha"], case["sigmas"], case["sigma_ends"]),
            FlatCurve(case["flat_rate"]),
        )
        price = hw.bond_sum_option(model, curve, expiry=case["expiry"], times=case["times"], amounts=case["amounts"])
        assert price == pytest.approx(case["price"], rel=1e-9, abs=0), case["name"]


@given(st.lists(st.tuples(st.floats(-1, 1), st.floats(0, 3)), min_size=1, max_size=8))
def test_any_sum_of_bonds_matches_quadrature(terms):
    w, s = np.array(sorted(terms, key=lambda term: term[1])).T
    z = np.linspace(-12, 9, 100_001)
    payoff = np.maximum(np.exp(-((z[:, None] + s) ** 2) / 2) @ w, 0) / np.sqrt(2 * np.pi)
    assert hw.bond_sum_price(w, s) == pytest.approx(np.trapezoid(payoff, z), abs=1e-8)


@given(
    st.floats(-0.3, 0.5),
    st.floats(1e-5, 0.03),
    st.floats(-0.02, 0.08),
    st.floats(-0.01, 0.01),
    st.floats(-0.05, 0.05),
    st.sampled_from(["1M", "2Y", "20Y"]),
    st.sampled_from(["1Y", "18M", "30Y"]),
    st.sampled_from(["EUR-EURIBOR-6M", "USD-SOFR"]),
)
def test_payer_less_receiver_is_the_swap(eur_flat, alpha, sigma, rate, basis, offset, expiry, tenor, name):
    curves = MarketCurves(get_market(name), eur_flat.as_of, FlatCurve(rate), FlatCurve(rate + basis))
    pair = hw.make_swaptions(curves, [expiry] * 2, [tenor] * 2, offsets=offset, payer=[True, False])
    payer, receiver = hw.swaption_prices(hw.HullWhite(alpha, [sigma]), pair)
    assert min(payer, receiver) >= 0
    assert payer - receiver == pytest.approx(-offset * pair.annuity[0], abs=1e-12)


@pytest.mark.parametrize(("expiry", "tenor", "offset"), [("1Y", "5Y", 0), ("5Y", "10Y", 0.01), ("10Y", "20Y", -0.01)])
def test_two_curve_swaptions_match_gsr(eur_flat, handles, expiry, tenor, offset):
    ours = hw.make_swaptions(eur_flat, [expiry], [tenor], offsets=offset)
    theirs = oracle.euribor_swaption(ours.expiry_date[0], tenor, ours.strike[0], *handles, payer=offset >= 0)
    assert theirs.underlying().fairRate() == pytest.approx(ours.forward[0], abs=1e-14)
    model = oracle.gsr(eur_flat.as_of, MODEL, handles[1])
    price = hw.swaption_prices(MODEL, ours)[0]
    assert price == pytest.approx(
        oracle.gsr_price(oracle.frozen_basis(theirs, handles[1]), model, handles[1]), rel=3e-4
    )
    # Gsr's own convention pays the basis 0.75 years earlier, which raises the vol by 0.75 times the basis.
    terms = (ours.forward, ours.strike, ours.expiry)
    vol = implied_normal_vol(
        oracle.gsr_price(theirs, model, handles[1]), *terms, annuity=ours.annuity, payer=ours.payer
    )
    assert hw.model_vols(MODEL, ours) * (1 + 0.75 * 0.003) == pytest.approx(vol, rel=3e-4)


def test_bond_options_match_quantlib(handles):
    theirs, model = ql.HullWhite(handles[1], 0.05, 0.01), hw.HullWhite(0.05, [0.01])
    ours = hw.zero_bond_option(
        model, FlatCurve(0.025), expiry=2, maturity=[3, 9], strike=[0.97, 0.85], call=[True, False]
    )
    wanted = [
        theirs.discountBondOption(ql.Option.Call, 0.97, 2, 3),
        theirs.discountBondOption(ql.Option.Put, 0.85, 2, 9),
    ]
    assert ours == pytest.approx(wanted, rel=1e-11)


def test_a_coupon_bond_option_is_jamshidians_sum(handles):
    theirs, times, amounts = ql.HullWhite(handles[1], 0.05, 0.01), [2.25, 2.75, 3.25], [0.02, 0.02, 1.02]
    strikes = [theirs.discountBond(2, t, 0.03) for t in times]
    wanted = sum(
        a * theirs.discountBondOption(ql.Option.Call, k, 2, t) for a, k, t in zip(amounts, strikes, times, strict=True)
    )
    terms = {
        "expiry": 2,
        "maturity": 3.25,
        "coupon": 0.04,
        "period": 0.5,
        "strike": np.dot(amounts, strikes) - 0.01,
    }
    assert hw.coupon_bond_option(hw.HullWhite(0.05, [0.01]), FlatCurve(0.025), **terms) == pytest.approx(
        wanted, rel=1e-9
    )


@pytest.mark.parametrize("floor", [False, True])
def test_caps_match_quantlib(eur_flat, handles, floor):
    caplets = hw.make_caplets(eur_flat, "5Y")
    start = oracle.TARGET.advance(oracle.date(eur_flat.as_of), 2, ql.Days)
    leg = list(oracle.euribor_swap(start, start + ql.Period("5Y"), 0.03, *handles).floatingLeg())[1:]
    theirs = (ql.Floor if floor else ql.Cap)(leg, [0.03])
    price = hw.caplet_prices(MODEL, caplets, strike=0.03, floor=floor).sum()
    theirs.setPricingEngine(
        ql.BachelierCapFloorEngine(
            handles[1], oracle.quote(hw.cap_normal_vol(price, caplets, strike=0.03, floor=floor))
        )
    )
    assert theirs.NPV() == pytest.approx(price, rel=1e-10)

    one_curve = dataclasses.replace(eur_flat, projection=eur_flat.discount)
    leg = list(oracle.euribor_swap(start, start + ql.Period("5Y"), 0.03, handles[1], handles[1]).floatingLeg())[1:]
    theirs = (ql.Floor if floor else ql.Cap)(leg, [0.03])
    theirs.setPricingEngine(ql.AnalyticCapFloorEngine(ql.HullWhite(handles[1], 0.05, 0.01)))
    caplets = hw.make_caplets(one_curve, "5Y")
    fixed_at_start = dataclasses.replace(caplets, fixing=caplets.times[0])  # as that engine takes them
    ours = hw.caplet_prices(hw.HullWhite(0.05, [0.01]), fixed_at_start, strike=0.03, floor=floor)
    assert ours.sum() == pytest.approx(theirs.NPV(), rel=1e-9)


def test_a_cap_from_a_month_end_keeps_to_month_ends(eur_flat):
    curves = dataclasses.replace(eur_flat, market=get_market("GBP-SONIA"), as_of=eur_flat.as_of.replace(2024, 2, 29))
    ends = hw.make_caplets(curves, "1Y").end_date.astype(str).tolist()
    assert ends == ["2024-05-31", "2024-08-30", "2024-11-29", "2025-02-28"]


def test_a_compounded_caplet_matches_monte_carlo(eur_flat):
    curve = FlatCurve(0.04)
    caplets = hw.make_caplets(MarketCurves(get_market("GBP-SONIA"), eur_flat.as_of, curve, curve), "6M")
    paths = hw.simulate(MODEL, curve, [0, *caplets.times[1]], paths=400_000, seed=3)
    growth = paths.discount[:, :-1] / paths.discount[:, 1:]
    payoffs = np.maximum(growth - 1 - 0.04 * caplets.accrual, 0) * paths.discount[:, 1:]
    assert hw.caplet_prices(MODEL, caplets, strike=0.04) == pytest.approx(payoffs.mean(axis=0), rel=0.008)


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

import dataclasses
import datetime as dt

import numpy as np
import pytest
import QuantLib as ql

from hwlib import hullwhite as hw
from hwlib.curves import FlatCurve, MarketCurves
from hwlib.errors import InputError
from hwlib.markets import get_market
from tests import oracle

MATURITIES = ["1Y", "2Y", "3Y", "5Y", "10Y", "20Y"]
SOFR = MarketCurves(get_market("USD-SOFR"), dt.date(2026, 3, 18), FlatCurve(0.04), FlatCurve(0.04))


@pytest.fixture(params=["term", "compounded"])
def curves(request, eur_flat):
    return eur_flat if request.param == "term" else SOFR


def quantlib_cap(curves, maturity, strike, floor, engine, *arguments):
    oracle.set_today(curves.as_of)
    discount, projection = (oracle.flat(curves.as_of, c.rate) for c in (curves.discount, curves.projection))
    spot = oracle.TARGET.advance(oracle.date(curves.as_of), 2, ql.Days)
    dates = oracle.schedule(spot, spot + ql.Period(maturity), 6, oracle.TARGET)
    cap = (ql.Floor if floor else ql.Cap)(ql.IborLeg([1.0], dates, ql.Euribor6M(projection))[1:], [strike])
    cap.setPricingEngine(engine(discount, *arguments))
    return cap


@pytest.mark.parametrize(("strike", "floor"), [(0.028, False), (0.05, False), (0.05, True), (-0.005, True)])
def test_market_prices_are_quantlibs(eur_flat, strike, floor):
    caps = hw.make_caps(eur_flat, MATURITIES, strikes=strike, floor=floor)
    normal, black = (
        [quantlib_cap(eur_flat, maturity, strike, floor, *engine).NPV() for maturity in MATURITIES]
        for engine in (
            (ql.BachelierCapFloorEngine, oracle.quote(0.009)),
            (ql.BlackCapFloorEngine, oracle.quote(0.3), oracle.ACT365, 0.02),
        )
    )
    assert caps.bachelier_prices(0.009) == pytest.approx(normal, rel=1e-8)
    assert caps.implied_vols(normal) == pytest.approx([0.009] * 6, rel=1e-8)
    assert caps.bachelier_prices(caps.normal_from_lognormal(0.3, shift=0.02)) == pytest.approx(black, rel=1e-7)


def test_a_batch_is_the_sum_of_each_caps_periods(curves):
    model, shifts = hw.HullWhite(-0.02, [0.007, 0.012, 0.009], [0.9, 4.1]), [-0.01, 0.0, 0.02]
    terms = [("2Y", "0D", 0.02, False), ("7Y", "1Y", 0.05, True), ("2029-05-15", "2027-02-15", 0.03, False)]
    maturities, starts, strikes, floors = zip(*terms, strict=True)
    caps = hw.make_caps(curves, maturities, starts=starts, strikes=strikes, floor=floors)
    each = [
        hw.caplet_prices(model, hw.make_caplets(curves, end, start=start), strike=k, floor=floor, shift=shifts).sum(-1)
        for end, start, k, floor in terms
    ]
    assert hw.cap_prices(model, caps, shift=shifts) == pytest.approx(np.array(each).T, rel=1e-12)
    assert caps.bachelier_prices(hw.cap_vols(model, caps)) == pytest.approx(np.array(each)[:, 1], rel=1e-12)
    assert hw.cap_prices(model, caps.take([2, 0])) == pytest.approx([each[2][1], each[0][1]], rel=1e-12)


def test_sigma_steps_at_the_last_fixing_or_at_a_compounded_periods_end(eur_flat):
    assert str(hw.make_caps(eur_flat, ["2Y"]).expiry_date[0]) == "2027-09-16"
    assert str(hw.make_caps(SOFR, ["2Y"]).expiry_date[0]) == "2028-03-20"


def test_a_price_that_underflows_still_has_a_vol(eur_flat):
    caps = hw.make_caps(eur_flat, ["1Y", "5Y"], offsets=0.03)
    small, tiny = (hw.cap_vols(hw.HullWhite(0.03, [sigma]), caps) / sigma for sigma in (2e-3, 1e-6))
    assert tiny == pytest.approx(small, rel=5e-3)


@pytest.mark.parametrize("solver", ["fast", "reference"])
@pytest.mark.parametrize(("alpha", "offset"), [(-0.04, 0.0), (0.0, -0.01), (0.15, 0.008)])
def test_a_known_sigma_comes_back(curves, solver, alpha, offset):
    caps, sigmas = hw.make_caps(curves, MATURITIES, offsets=offset), [0.008, 0.012, 0.007, 0.011, 0.009, 0.01]
    quoted = hw.cap_vols(hw.HullWhite(alpha, sigmas, caps.expiry[:-1]), caps)
    found = hw.bootstrap_sigma(caps, quoted, alpha=alpha, solver=solver)
    # The reference stops within 1e-8 in flat vol, of which one step of σ is a small part.
    assert found.model.sigmas == pytest.approx(sigmas, abs=1e-12 if solver == "fast" else 5e-7)
    assert found.guesses[:2] == pytest.approx(sigmas[:2], rel=0.1)


def test_caplets_are_a_strip(curves):
    caplets = hw.make_caps(curves, ["3Y"]).caplets()
    sigmas = np.linspace(0.006, 0.012, len(caplets))
    quoted = hw.cap_vols(hw.HullWhite(0.03, sigmas, caplets.expiry[:-1]), caplets)
    assert hw.bootstrap_sigma(caplets, quoted, alpha=0.03).model.sigmas == pytest.approx(sigmas, rel=1e-9)


@pytest.mark.parametrize("solver", ["fast", "reference"])
def test_a_cap_out_of_reach_or_worthless_is_said_to_be(curves, solver):
    caps = hw.make_caps(curves, ["1Y", "2Y", "3Y", "5Y"], offsets=[0.04, 0, 0, 0])
    found = hw.bootstrap_sigma(caps, [0.008, 0.010, 0.005, 0.010], alpha=0.03, solver=solver)
    assert found.statuses == ("left_out", "ok", "unreachable", "ok")
    assert "lowest reachable vol" in found.reasons[2]
    assert found.model.sigmas[1] == pytest.approx(0.1 * found.model.sigmas[0])
    assert found.residuals[[1, 3]] == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("offset", [0.0, 0.01])
def test_the_best_fit_finds_a_known_alpha_and_both_solvers_agree(curves, offset):
    caps = hw.make_caps(curves, MATURITIES[:5], offsets=offset)
    quoted = hw.cap_vols(hw.HullWhite(0.05, [0.009]), caps)
    fit = hw.best_fit(caps, quoted)
    assert (fit.alpha, fit.sigma) == pytest.approx((0.05, 0.009), rel=5e-3)
    classical = hw.best_fit(caps, quoted, alphas=[0.04, 0.05, 0.06], solver="reference")
    assert (classical.alpha, classical.sigma) == pytest.approx((fit.alpha, fit.sigma), rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_each_point_of_the_profile_is_the_global_minimum(curves, seed):
    random = np.random.default_rng(seed)
    rate = random.uniform(-0.005, 0.05)
    moved = dataclasses.replace(curves, discount=FlatCurve(rate), projection=FlatCurve(rate))
    caps = hw.make_caps(moved, [*MATURITIES, "30Y"], offsets=random.uniform(-0.01, 0.01, 7) * seed)
    quoted = random.uniform(0.004, 0.012, 7)
    fit = hw.best_fit(caps, quoted)
    for i in (0, 15, 30, 60):
        scan = (hw.HullWhite(fit.profile_alphas[i], [sigma]) for sigma in np.geomspace(1e-7, 0.1, 50))
        assert fit.profile_errors[i] <= min(((hw.cap_vols(m, caps) - quoted) ** 2).sum() for m in scan) * (1 + 1e-8)


def test_bad_caps_are_refused_by_name(eur_flat):
    with pytest.raises(InputError, match="A cap to 2026-09-20 has no period left"):
        hw.make_caps(eur_flat, ["2Y", "6M"])
    with pytest.raises(InputError, match="2 caps and 3 strikes"):
        hw.make_caps(eur_flat, ["2Y", "3Y"], strikes=[0.01, 0.02, 0.03])
    with pytest.raises(InputError, match="below its intrinsic value"):
        hw.make_caps(eur_flat, ["2Y"], strikes=0.01, floor=False).implied_vols(0.001)

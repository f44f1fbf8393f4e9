import mpmath as mp
import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from hwlib import vols
from hwlib.errors import InputError

RATES, EXPIRIES = st.floats(-0.02, 0.08), st.floats(0.01, 30)


@given(RATES, RATES, st.floats(1e-4, 0.03), EXPIRIES, st.booleans())
def test_bachelier_matches_quantlib(forward, strike, vol, expiry, payer):
    theirs = ql.bachelierBlackFormula(
        ql.Option.Call if payer else ql.Option.Put, strike, forward, vol * expiry**0.5, 3.0
    )
    assert vols.bachelier_price(forward, strike, vol, expiry, annuity=3.0, payer=payer) == pytest.approx(
        theirs, abs=1e-15
    )
    up, down = (vols.bachelier_price(forward, strike, vol * (1 + e), expiry) for e in (1e-5, -1e-5))
    assert vols.bachelier_vega(forward, strike, vol, expiry) == pytest.approx((up - down) / (2e-5 * vol), abs=1e-7)


@given(RATES, RATES, st.floats(0.05, 2), EXPIRIES, st.booleans())
def test_black_matches_quantlib(forward, strike, vol, expiry, payer):
    theirs = ql.blackFormula(ql.Option.Call if payer else ql.Option.Put, strike, forward, vol * expiry**0.5, 1.0, 0.03)
    assert vols.black_price(forward, strike, vol, expiry, shift=0.03, payer=payer) == pytest.approx(theirs, abs=1e-15)


def test_inversion_is_exact_far_into_the_wings():
    distances = np.concatenate([[0], np.geomspace(1e-12, 36, 120)])
    with mp.workdps(50):
        prices = [float(0.02 * (mp.npdf(d) - d * mp.ncdf(-mp.mpf(d)))) for d in distances]
    assert vols.implied_normal_vol(prices, 0.0, 0.02 * distances, 4.0) == pytest.approx(0.01, rel=1e-14)


def test_inputs_that_have_broken_other_libraries():
    price = vols.bachelier_price(-0.012, -0.02, 1e-5, 0.02)
    assert vols.implied_normal_vol(price, -0.012, -0.02, 0.02) >= 0
    assert vols.implied_normal_vol(2.0, 50.0, 50.0, 1.0) == pytest.approx(5.013256549262, abs=1e-12)


def test_a_lognormal_vol_keeps_its_price():
    normal = float(vols.normal_from_lognormal(-0.002, 0.005, 0.2, 5.0, shift=0.03))
    black = ql.blackFormula(ql.Option.Call, 0.005, -0.002, 0.2 * 5**0.5, 1.0, 0.03)
    assert ql.bachelierBlackFormula(ql.Option.Call, 0.005, -0.002, normal * 5**0.5) == pytest.approx(black, rel=1e-12)


@pytest.mark.parametrize(
    "call",
    [
        lambda: vols.implied_normal_vol(0.005, 0.03, 0.02, 1.0),
        lambda: vols.implied_normal_vol(np.nan, 0.03, 0.03, 1.0),
        lambda: vols.black_price(-0.001, 0.01, 0.2, 1.0),
        lambda: vols.bachelier_price(0.03, 0.03, -0.01, 1.0),
    ],
)
def test_what_has_no_answer_is_refused(call):
    with pytest.raises(InputError):
        call()


def test_the_stationary_fit_matches_scipy():
    t, quotes = np.array([1, 2, 5, 10.0]), np.array([0.0101, 0.0099, 0.0088, 0.0081])
    (kappa,), covariance = curve_fit(lambda u, k: k * np.sqrt((1 - np.exp(-0.1 * u)) / (0.05 * u)), t, quotes)
    fit = vols.fit_stationary_vol(t, quotes, decay=0.05)
    assert (fit.kappa, fit.covariance[0, 0]) == pytest.approx((kappa, covariance[0, 0]), rel=1e-6)
    assert (fit.vol(0), fit.vol_error(0)) == pytest.approx(
        np.sqrt(2) * np.array([kappa, covariance[0, 0] ** 0.5]), rel=1e-6
    )


def test_a_coarse_smile_is_a_spread_over_the_money():
    surface = vols.VolSurface([1, 2, 3, 1, 3], [10] * 5, [80, 90, 84, 86, 86], offsets=[0, 0, 0, 0.01, 0.01])
    assert surface.at(2, 10, 0.005) == vols.SurfacePoint(92, interpolated=True)
    assert surface.at(2, 10, 0.02) is None
    assert surface.at(4, 10, 0.01) is None
    assert vols.VolSurface([1] * 3, [1, 2, 2], [70, 80, 85], offsets=[0, 0, 0.01]).at(1, 1, 0.01).vol == 75

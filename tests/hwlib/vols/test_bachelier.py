import mpmath as mp
import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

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


def test_inversion_is_exact_far_into_the_wings():
    distances = np.concatenate([[0], np.geomspace(1e-12, 36, 120)])
    with mp.workdps(50):
        prices = [float(0.02 * (mp.npdf(d) - d * mp.ncdf(-mp.mpf(d)))) for d in distances]
    assert vols.implied_normal_vol(prices, 0.0, 0.02 * distances, 4.0) == pytest.approx(0.01, rel=1e-14)


def test_inputs_that_have_broken_other_libraries():
    price = vols.bachelier_price(-0.012, -0.02, 1e-5, 0.02)
    assert vols.implied_normal_vol(price, -0.012, -0.02, 0.02) >= 0
    assert vols.implied_normal_vol(2.0, 50.0, 50.0, 1.0) == pytest.approx(5.013256549262, abs=1e-12)


@pytest.mark.parametrize(
    "call",
    [
        lambda: vols.implied_normal_vol(0.005, 0.03, 0.02, 1.0),
        lambda: vols.implied_normal_vol(np.nan, 0.03, 0.03, 1.0),
        lambda: vols.bachelier_price(0.03, 0.03, -0.01, 1.0),
    ],
)
def test_what_has_no_answer_is_refused(call):
    with pytest.raises(InputError):
        call()

import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from hwlib import vols
from hwlib.errors import InputError

RATES, EXPIRIES = st.floats(-0.02, 0.08), st.floats(0.01, 30)


@given(RATES, RATES, st.floats(0.05, 2), EXPIRIES, st.booleans())
def test_black_matches_quantlib(forward, strike, vol, expiry, payer):
    theirs = ql.blackFormula(ql.Option.Call if payer else ql.Option.Put, strike, forward, vol * expiry**0.5, 1.0, 0.03)
    assert vols.black_price(forward, strike, vol, expiry, shift=0.03, payer=payer) == pytest.approx(theirs, abs=1e-15)


def test_a_lognormal_vol_keeps_its_price():
    normal = float(vols.normal_from_lognormal(-0.002, 0.005, 0.2, 5.0, shift=0.03))
    black = ql.blackFormula(ql.Option.Call, 0.005, -0.002, 0.2 * 5**0.5, 1.0, 0.03)
    assert ql.bachelierBlackFormula(ql.Option.Call, 0.005, -0.002, normal * 5**0.5) == pytest.approx(black, rel=1e-12)


def test_a_negative_forward_is_refused():
    with pytest.raises(InputError, match="positive shifted forward"):
        vols.black_price(-0.001, 0.01, 0.2, 1.0)

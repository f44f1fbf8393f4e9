import pytest
from hypothesis import given
from hypothesis import strategies as st

from hwlib import hullwhite as hw
from hwlib.curves import FlatCurve, MarketCurves
from hwlib.markets import get_market
from hwlib.vols import implied_normal_vol
from tests import oracle

MODEL = hw.HullWhite(0.03, [0.008, 0.011, 0.007], [1.0, 4.0])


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

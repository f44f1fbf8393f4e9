import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import norm

from hwlib import hullwhite as hw
from hwlib.curves import FlatCurve
from tests import oracle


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


@pytest.mark.parametrize(("expiry", "call"), [("2028-03-14", True), ("2028-03-15", False), ("2029-07-31", True)])
def test_an_option_on_a_dated_bond_matches_quadrature_of_quantlibs_cash_flows(eur_flat, handles, expiry, call):
    theirs, bond, clock = (
        ql.HullWhite(handles[1], 0.05, 0.01),
        oracle.bond("2056-03-15", 0.03, 2),
        handles[1].timeFromReference,
    )
    day = oracle.date(expiry)
    flows = [(clock(flow.date()), flow.amount() / 100) for flow in bond.cashflows() if flow.date() > day]
    cost, t = 1.08 + bond.accruedAmount(day) / 100, clock(day)
    deviation = 0.01 * np.sqrt((1 - np.exp(-0.1 * t)) / 0.1)

    def gain(z):  # under the expiry's forward measure the short rate's mean is the forward rate
        return sum(amount * theirs.discountBond(t, paid, 0.025 + deviation * z) for paid, amount in flows) - cost

    area = quad(lambda z: gain(z) * norm.pdf(z), -9 if call else 9, brentq(gain, -9, 9), epsabs=1e-12)[0]
    wanted = handles[1].discount(day) * area
    option = hw.make_bond_options(
        eur_flat, [expiry], ["2056-03-15"], coupons=0.03, frequencies=2, strikes=1.08, call=call
    )
    assert hw.swaption_prices(hw.HullWhite(0.05, [0.01]), option)[0] == pytest.approx(wanted, abs=1e-9)

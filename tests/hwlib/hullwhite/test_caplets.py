import dataclasses

import numpy as np
import pytest
import QuantLib as ql

from hwlib import hullwhite as hw
from hwlib.curves import FlatCurve, MarketCurves
from hwlib.markets import get_market
from tests import oracle

MODEL = hw.HullWhite(0.03, [0.008, 0.011, 0.007], [1.0, 4.0])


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

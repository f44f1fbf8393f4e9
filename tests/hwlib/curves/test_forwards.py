import numpy as np
import pytest

from hwlib import curves


def test_a_cash_flow_forward_counts_what_is_strictly_later():
    value = curves.cash_flow_forward(curves.FlatCurve(0.03), [0, 1, 2.5, 3], times=[3, 1, 2], amounts=[7, 5, 6])
    assert value == pytest.approx(
        [np.exp([-0.03, -0.06, -0.09]) @ [5, 6, 7], np.exp([-0.03, -0.06]) @ [6, 7], 7 * np.exp(-0.015), 0]
    )


def test_a_par_bond_stays_at_par_on_its_coupon_dates():
    curve = curves.FlatCurve(10 * np.log1p(0.05 / 10))
    dates = np.arange(0, 31) / 10  # none of these is exactly a sum of steps of 0.1
    for clean in (False, True):
        assert curves.bond_forward(curve, dates, coupon=0.05, maturity=3, period=0.1, clean=clean) == pytest.approx(
            1, rel=1e-13
        )


@pytest.mark.parametrize(
    ("t", "issue_time", "accrued"), [(0.2, None, 0.2), (0.2, -0.1, 0.3), (0.5, None, 0.1), (2.4, None, 0)]
)
def test_accrued_interest(t, issue_time, accrued):
    terms = {"coupon": 0.04, "maturity": 2.4, "period": 0.5, "issue_time": issue_time}
    dirty, clean = (curves.bond_forward(curves.FlatCurve(0.03), t, clean=c, **terms) for c in (False, True))
    assert dirty - clean == pytest.approx(0.04 * accrued, abs=1e-15)

import numpy as np
import pytest
import QuantLib as ql
from scipy import interpolate

from hwlib import curves
from hwlib.errors import InputError
from tests import oracle

DAYS = np.array([182, 365, 730, 1825, 3650])
TIMES, FACTORS = DAYS / 365, np.array([0.985, 0.972, 0.95, 0.87, 0.73])
CURVES = {
    "flat": curves.FlatCurve(-0.005, t0=2.0),
    "function": curves.FunctionCurve(lambda t: 1 / (1 + 0.05 * (t - 2)), t0=2.0),
    "nelson-siegel": curves.NelsonSiegelCurve([0.04, -0.01, 0.02], 0.5, t0=2.0),
    "svensson": curves.SvenssonCurve([0.04, -0.01, 0.02, -0.03], [0.5, 0.1], t0=2.0),
    "linear-yield": curves.LinearYieldCurve(TIMES + 2, FACTORS, short_rate=0.031, t0=2.0, extrapolate=True),
    **{
        str(method): curves.LogInterpolatedCurve(TIMES + 2, FACTORS, method=method, t0=2.0, extrapolate=True)
        for method in ("linear", "natural-cubic", "akima", "monotone-cubic")
    },
}


@pytest.mark.parametrize("name", CURVES)
def test_discounts_yields_and_forwards_agree(name):
    curve, t = CURVES[name], 2 + np.array([[0.3, 1.7], [6.1, 14.0]])
    assert curve.discount(t) == pytest.approx(np.exp(-curve.zero_rate(t) * (t - 2)), rel=1e-14)
    bumped = np.log(curve.discount(t - 1e-5) / curve.discount(t + 1e-5)) / 2e-5
    assert curve.forward_rate(t) == pytest.approx(bumped, abs=1e-9)
    assert curve.discount(2.0) == 1
    assert curve.zero_rate(2.0) == pytest.approx(-np.log(curve.discount(2 + 1e-6)) / 1e-6, abs=1e-7)
    for bad in (1.9, np.nan):
        with pytest.raises(InputError):
            curve.discount(bad)


@pytest.mark.parametrize(
    ("method", "theirs"), [("linear", ql.DiscountCurve), ("natural-cubic", ql.NaturalLogCubicDiscountCurve)]
)
def test_log_interpolation_matches_quantlib_with_a_flat_forward_beyond(method, theirs):
    today = oracle.date("2026-03-18")
    curve = theirs([today + int(d) for d in (0, *DAYS)], [1.0, *FACTORS], oracle.ACT365)
    t = np.linspace(0, 15, 31)
    assert CURVES[method].discount(t + 2) == pytest.approx([curve.discount(x, True) for x in t], rel=1e-13)


def test_linear_yields_match_quantlib():
    today, yields = oracle.date("2026-03-18"), -np.log(FACTORS) / TIMES
    curve = ql.ZeroCurve([today + int(d) for d in (0, *DAYS)], [0.031, *yields], oracle.ACT365)
    t = np.linspace(0, 15, 31)
    assert CURVES["linear-yield"].discount(t + 2) == pytest.approx([curve.discount(x, True) for x in t], rel=1e-13)


def test_any_callable_is_a_method():
    curve = curves.LogInterpolatedCurve(TIMES, FACTORS, method=lambda x, y: lambda u: np.interp(u, x, y))
    assert curve.discount(1.5) == pytest.approx(np.sqrt(0.972 * 0.95))
    assert curve.forward_rate(10.0) == pytest.approx(np.log(0.87 / 0.73) / 5, abs=1e-9)
    assert curves.LogInterpolatedCurve(TIMES, FACTORS, method=interpolate.make_interp_spline).discount(
        5
    ) == pytest.approx(0.87)


def test_past_the_last_pillar_raises_unless_asked():
    for curve in (
        curves.LogInterpolatedCurve(TIMES, FACTORS),
        curves.LinearYieldCurve(TIMES, FACTORS, short_rate=0.03),
    ):
        with pytest.raises(InputError, match="past the end"):
            curve.discount([1, 10.01])


@pytest.mark.parametrize(
    ("times", "factors"), [([2, 1], [0.9, 0.8]), ([0, 1], [1, 0.9]), ([1], [0]), ([1, 2], [0.9]), ([], [])]
)
def test_bad_pillars_are_refused(times, factors):
    with pytest.raises(InputError):
        curves.LogInterpolatedCurve(times, factors)


def test_fx_forwards():
    eur, usd = curves.FlatCurve(0.02), CURVES["flat"]
    with pytest.raises(InputError, match="different times"):
        curves.fx_forward_from_curves(1.1, 3, foreign=eur, domestic=usd)
    carry = curves.LinearCarryFxCurve(
        1.1, [2, 4], foreign=np.exp([-0.01, -0.03]), domestic=np.exp([-0.03, -0.15]), t0=1
    )
    assert carry.forward([1, 1.5, 3]) == pytest.approx(1.1 * np.exp([0, 0.02 * 0.5, 0.03 * 2]))
    with pytest.raises(InputError):
        carry.forward(4.1)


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

import numpy as np
import pytest
import QuantLib as ql
from scipy import interpolate

from hwlib import curves
from hwlib.curves.interpolated import pillar_curve, pillar_slopes
from hwlib.errors import InputError
from tests import oracle

DAYS = np.array([182, 365, 730, 1825, 3650])
TIMES, FACTORS = DAYS / 365, np.array([0.985, 0.972, 0.95, 0.87, 0.73])


@pytest.mark.parametrize(
    ("method", "theirs"), [("linear", ql.DiscountCurve), ("natural-cubic", ql.NaturalLogCubicDiscountCurve)]
)
def test_log_interpolation_matches_quantlib_with_a_flat_forward_beyond(method, theirs):
    today = oracle.date("2026-03-18")
    curve = theirs([today + int(d) for d in (0, *DAYS)], [1.0, *FACTORS], oracle.ACT365)
    t = np.linspace(0, 15, 31)
    ours = curves.LogInterpolatedCurve(TIMES + 2, FACTORS, method=method, t0=2.0, extrapolate=True)
    assert ours.discount(t + 2) == pytest.approx([curve.discount(x, True) for x in t], rel=1e-13)


def test_linear_yields_match_quantlib():
    today, yields = oracle.date("2026-03-18"), -np.log(FACTORS) / TIMES
    curve = ql.ZeroCurve([today + int(d) for d in (0, *DAYS)], [0.031, *yields], oracle.ACT365)
    t = np.linspace(0, 15, 31)
    ours = curves.LinearYieldCurve(TIMES + 2, FACTORS, short_rate=0.031, t0=2.0, extrapolate=True)
    assert ours.discount(t + 2) == pytest.approx([curve.discount(x, True) for x in t], rel=1e-13)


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


@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize(
    "method", ["linear", "natural-cubic", "akima", "monotone-cubic", "linear-yield", interpolate.CubicSpline]
)
def test_slopes_in_the_pillars_match_bumped_curves(method, count):
    times, factors, at = TIMES[:count], FACTORS[:count], np.array([0.0, 0.2, 1.0, 3.3, 10.0, 17.0])

    def logs(moves):
        return np.log(pillar_curve(times, factors * np.exp(moves), method).discount(at))

    bumped = np.array([(logs(step) - logs(-step)) / 2e-6 for step in 1e-6 * np.eye(count)]).T
    assert pillar_slopes(times, factors, method, at) == pytest.approx(bumped, rel=1e-5, abs=1e-5)

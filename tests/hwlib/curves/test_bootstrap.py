import datetime as dt

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from hwlib.curves import RateQuote, bootstrap_curve
from hwlib.dates import Tenor
from hwlib.errors import CalibrationError
from hwlib.markets import get_market
from tests import oracle

TENORS = ["1W", "1M", "3M", "6M", "1Y", "18M", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y", "50Y"]
OIS = [RateQuote("deposit", "1D", 0.043, start="0D")] + [
    RateQuote("ois", tenor, 0.038 + 0.005 * np.cos(i / 2)) for i, tenor in enumerate(TENORS)
]
EURIBOR = [
    RateQuote("deposit", "6M", 0.0445),
    *(RateQuote("fra", "6M", 0.044 - 0.0004 * n, start=f"{n}M") for n in (1, 3, 6, 9)),
    *(RateQuote("swap", q.tenor, q.value + 0.002, float_tenor="3M") for q in OIS[7:]),
    *(RateQuote("basis", q.tenor, 0.001 - 0.0002 * i, float_tenor="3M/6M") for i, q in enumerate(OIS[7:])),
]
SOFR, ESTR = get_market("USD-SOFR"), get_market("EUR-ESTR")
DAYS = st.dates(dt.date(2019, 1, 1), dt.date(2030, 1, 1)) | st.sampled_from(
    [
        dt.date(2025, 4, 10),
        dt.date(2024, 2, 27),
        dt.date(2025, 2, 26),
        dt.date(2024, 5, 29),
        dt.date(2026, 3, 27),
    ]
)


def assert_same(built, theirs, tolerance=1e-10):
    assert built.dates.astype(str).tolist() == [d.ISO() for d in theirs.dates()[1:]]
    assert built.discount_factors == pytest.approx(theirs.data()[1:], abs=tolerance)


@pytest.mark.parametrize(
    ("name", "index", "calendar"),
    [
        ("USD-SOFR", ql.Sofr(), oracle.SOFR),
        ("EUR-ESTR", ql.Estr(), oracle.TARGET),
        ("GBP-SONIA", ql.Sonia(), ql.UnitedKingdom()),
    ],
)
@settings(max_examples=30)
@given(day=DAYS)
def test_overnight_curves_match_quantlib(name, index, calendar, day):
    market = get_market(name)
    day = market.calendar.roll(day).item()
    oracle.set_today(day)
    helpers = oracle.overnight_helpers(OIS, index, calendar, payment_lag=market.payment_lag, spot_lag=market.spot_lag)
    assert_same(bootstrap_curve(market, day, OIS), oracle.bootstrapped(day, helpers)[1])


@settings(max_examples=30)
@given(day=DAYS)
def test_a_projection_curve_matches_quantlib(day):
    day = ESTR.calendar.roll(day).item()
    oracle.set_today(day)
    discount, _ = oracle.bootstrapped(day, oracle.overnight_helpers(OIS, ql.Estr(), oracle.TARGET, payment_lag=1))
    built = bootstrap_curve(get_market("EUR-EURIBOR-6M"), day, EURIBOR, discount=bootstrap_curve(ESTR, day, OIS).curve)
    assert_same(built, oracle.bootstrapped(day, oracle.euribor_helpers(EURIBOR, discount))[1])


@pytest.mark.parametrize("interpolation", ["linear", "natural-cubic", "akima", "monotone-cubic", "linear-yield"])
@pytest.mark.parametrize("level", [0.0, -0.042])
def test_quantlib_reprices_every_swap_on_the_curve(interpolation, level):
    """On 2025-04-10 the 3Y ends on Good Friday 2028. QuantLib is given the curve's value on every day."""
    day, quotes = dt.date(2025, 4, 10), [RateQuote("ois", q.tenor, q.value + level) for q in OIS[1:]]
    built = bootstrap_curve(SOFR, day, quotes, interpolation=interpolation)
    oracle.set_today(day)
    days = np.arange(51 * 366)
    daily = ql.DiscountCurve(
        [oracle.date(day) + int(d) for d in days], built.curve.discount(days / 365).tolist(), oracle.ACT365
    )
    index = ql.Sofr(ql.YieldTermStructureHandle(daily))
    for q in quotes:
        swap = ql.MakeOIS(
            ql.Period(q.tenor),
            index,
            0.0,
            paymentLag=2,
            paymentCalendar=oracle.SOFR,
            telescopicValueDates=True,
        )
        assert swap.fairRate() == pytest.approx(q.value, abs=1e-10)


def test_of_two_quotes_on_one_pillar_one_is_left_out_with_a_reason():
    built = bootstrap_curve(SOFR, dt.date(2026, 3, 18), [RateQuote("ois", "12M", 0.04), RateQuote("ois", "1Y", 0.041)])
    assert "already sets the curve" in built.left_out[1]


def test_quotes_that_no_curve_fits_name_the_culprit():
    with pytest.raises(CalibrationError, match="30Y"):
        bootstrap_curve(SOFR, dt.date(2026, 3, 18), [RateQuote("ois", "20Y", 0.04), RateQuote("ois", "30Y", 0.4)])


def test_akima_reprices_noisy_low_rates():
    """Nearly equal forwards put kinks in Akima's slopes, at which Newton's method alone stalls on some of these."""
    tenors = ["1W", "2W", "3W", *(f"{n}M" for n in (*range(1, 13), 15, 18, 21)), *TENORS[6:]]
    smooth = np.array([0.0005 + 0.004 * (Tenor.parse(tenor).years / 50) ** 2 for tenor in tenors])
    for seed in range(100, 120):
        rates = (smooth + np.random.default_rng(seed).normal(0, 1e-5, len(tenors))).round(5)
        quotes = [RateQuote("ois", tenor, rate) for tenor, rate in zip(tenors, rates, strict=True)]
        assert np.abs(bootstrap_curve(SOFR, dt.date(2021, 3, 18), quotes, interpolation="akima").errors).max() < 1e-10


def test_a_tenor_of_many_days_counts_calendar_days():
    quotes = [RateQuote("deposit", tenor, 0.04) for tenor in ("2D", "30D", "90D", "360D")]
    built = bootstrap_curve(SOFR, dt.date(2025, 6, 11), quotes)  # spot is Friday the 13th
    assert built.dates.astype(str).tolist() == ["2025-06-17", "2025-07-14", "2025-09-11", "2026-06-08"]

import datetime as dt

import numpy as np
import pytest
import QuantLib as ql

from hwlib.curves import RateQuote, bootstrap_curve
from hwlib.markets import get_market
from tests import oracle

SOFR = get_market("USD-SOFR")


def test_overnight_futures_match_quantlib_with_fixings():
    day, index = dt.date(2026, 2, 10), ql.Sofr()
    oracle.set_today(day)
    past = [d for d in np.arange("2025-12-01", day, dtype="datetime64[D]").tolist() if SOFR.calendar.is_business_day(d)]
    fixings = {d: 0.04 + 1e-5 * d.day for d in past}
    index.addFixings([oracle.date(d) for d in fixings], list(fixings.values()))
    contracts = [
        (2026, 2, 1, 95.98),
        (2025, 12, 3, 95.99),
        (2026, 4, 1, 96.05),
        (2026, 3, 3, 96.1),
        (2026, 6, 3, 96.3),
    ]
    quotes = [RateQuote("overnight_future", f"{n}M", price, start=f"{y}-{m:02d}") for y, m, n, price in contracts]
    built = bootstrap_curve(SOFR, day, quotes, fixings=fixings)
    curve = ql.DiscountCurve(
        [oracle.date(d) for d in (day, *built.dates)], [1.0, *built.discount_factors], oracle.ACT365
    )
    index = ql.Sofr(ql.YieldTermStructureHandle(curve))
    try:
        for year, month, months, price in contracts:
            start = ql.Date(1, month, year)
            ends = [start, start + ql.Period(months, ql.Months)]
            if months == 3:
                ends = [ql.Date.nthWeekday(3, ql.Wednesday, d.month(), d.year()) for d in ends]
            averaging = ql.RateAveraging.Simple if months == 1 else ql.RateAveraging.Compound
            assert ql.OvernightIndexFuture(index, *ends, ql.QuoteHandle(), averaging).NPV() == pytest.approx(
                price, abs=1e-8
            )
    finally:
        index.clearFixings()
    assert "fixings from 2025-12-17 on are not given" in bootstrap_curve(SOFR, day, quotes).left_out[1]


def test_a_term_future_and_its_convexity_match_quantlib():
    day = dt.date(2026, 2, 10)
    market = get_market("EUR-EURIBOR-6M", {"EUR-EURIBOR-6M": {"float_tenor": "3M", "discounting": None}})
    built = bootstrap_curve(market, day, [RateQuote("future", "3M", 97.0, start="2029-03")], convexity_vol=0.01)
    t1, t2 = ((d - day).days / 365 for d in (dt.date(2029, 3, 21), dt.date(2029, 6, 21)))
    forward = (built.curve.discount(t1) / built.curve.discount(t2) - 1) * 360 / 92
    assert 0.03 - forward == pytest.approx(
        ql.HullWhite.convexityBias(97.0, t1, t2, 0.01, 1e-6), rel=0.02
    )  # its basis is ACT/365

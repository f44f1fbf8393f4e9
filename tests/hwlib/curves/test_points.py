import datetime as dt

import pytest

from hwlib.curves import RateQuote, bootstrap_curve
from hwlib.markets import get_market

SOFR = get_market("USD-SOFR")


def test_points_in_place_of_quotes():
    quotes = [
        RateQuote("zero_rate", "2028-03-17", 0.04, compounding="annual"),
        RateQuote("discount_factor", "1Y", 0.97),
    ]
    built = bootstrap_curve(SOFR, dt.date(2026, 3, 18), quotes)
    assert built.curve.discount([1, 2]) == pytest.approx([0.97, 1.04**-2])

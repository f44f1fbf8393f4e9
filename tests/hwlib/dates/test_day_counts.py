import datetime as dt

import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from hwlib.dates import year_fraction
from tests import oracle

DATES = st.dates(dt.date(2018, 1, 1), dt.date(2050, 1, 1))


@given(DATES, DATES)
def test_day_counts_match_quantlib(a, b):
    start, end = sorted((a, b))
    counts = {
        "ACT/360": oracle.ACT360,
        "30/360": oracle.BOND_BASIS,
        "30E/360": ql.Thirty360(ql.Thirty360.European),
    }
    for name, theirs in counts.items():
        assert year_fraction(start, end, name) == pytest.approx(
            theirs.yearFraction(oracle.date(start), oracle.date(end))
        )

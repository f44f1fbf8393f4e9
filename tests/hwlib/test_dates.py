import datetime as dt

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from hwlib.dates import Calendar, Tenor, backward_periods, year_fraction
from hwlib.errors import InputError
from hwlib.markets import Market, get_market, market_names
from tests import oracle

DATES = st.dates(dt.date(2018, 1, 1), dt.date(2050, 1, 1))


@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("TARGET", ql.TARGET()),
        ("USGS", oracle.SOFR),
        ("LONDON", ql.UnitedKingdom()),
        ("ZURICH", ql.Switzerland()),
    ],
)
def test_calendars_match_quantlib(name, theirs):
    days = np.arange("2018-01-01", "2089-01-01", dtype="datetime64[D]")
    ours = Calendar(name).is_business_day(days)
    assert [str(d) for d, open_ in zip(days, ours, strict=True) if open_ != theirs.isBusinessDay(oracle.date(d))] == []


def test_holidays_go_on_past_2100():
    assert not Calendar("TARGET").is_business_day("2105-12-25")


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


@given(DATES, st.integers(1, 240), st.sampled_from([3, 6, 12]))
def test_schedules_match_quantlib(start, length, months):
    first = oracle.TARGET.adjust(oracle.date(start))
    last = first + ql.Period(length, ql.Months)
    rules = (ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False)
    theirs = [d.ISO() for d in ql.Schedule(first, last, ql.Period(months, ql.Months), oracle.TARGET, *rules)]
    assert (
        backward_periods([first.ISO()], [last.ISO()], months, Calendar("TARGET")).end.astype(str).tolist() == theirs[1:]
    )


@pytest.mark.parametrize("text", ["", "Y", "10", "1Y2W", "101Y", "1.1M", "-1Y", "5Y5Y", "6M1Y"])
def test_what_is_no_tenor_is_refused(text):
    with pytest.raises(InputError):
        Tenor.parse(text)


@pytest.mark.parametrize("name", market_names())
def test_a_market_survives_its_stored_form(name):
    assert Market.from_dict(get_market(name).to_dict()) == get_market(name)


def test_a_misspelt_market_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean USD-SOFR"):
        get_market("USD-SOFER")

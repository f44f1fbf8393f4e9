import datetime as dt

import numpy as np
import pytest
import QuantLib as ql

from hwlib.dates import Calendar
from hwlib.errors import InputError
from tests import oracle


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


@pytest.mark.parametrize(("name", "theirs"), [("LONDON", ql.UnitedKingdom()), ("ZURICH", ql.Switzerland())])
def test_holidays_go_back_to_1990(name, theirs):
    days = np.arange("1990-01-01", "2001-01-01", dtype="datetime64[D]")
    assert Calendar(name).is_business_day(days).tolist() == [theirs.isBusinessDay(oracle.date(day)) for day in days]
    with pytest.raises(InputError, match="no holidays before 1990, and 1989-12-25"):
        Calendar(name).roll(["1990-01-02", "1989-12-25"])


def test_a_joined_calendar_closes_with_either():
    both = Calendar("TARGET").joined(Calendar("USGS", (dt.date(2026, 3, 19),)))
    days = ["2026-03-18", "2026-03-19", "2026-05-01", "2026-05-25"]
    assert both.is_business_day(days).tolist() == [True, False, False, False]

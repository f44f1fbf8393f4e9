import datetime as dt

import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from hwlib.dates import Calendar, backward_periods
from tests import oracle

DATES = st.dates(dt.date(2018, 1, 1), dt.date(2050, 1, 1))


@given(DATES, st.integers(1, 240), st.sampled_from([3, 6, 12]))
def test_schedules_match_quantlib(start, length, months):
    first = oracle.TARGET.adjust(oracle.date(start))
    last = first + ql.Period(length, ql.Months)
    rules = (ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False)
    theirs = [d.ISO() for d in ql.Schedule(first, last, ql.Period(months, ql.Months), oracle.TARGET, *rules)]
    assert (
        backward_periods([first.ISO()], [last.ISO()], months, Calendar("TARGET")).end.astype(str).tolist() == theirs[1:]
    )

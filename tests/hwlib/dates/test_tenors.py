import pytest

from hwlib.dates import Tenor
from hwlib.dates.tenors import as_tenor_or_date
from hwlib.errors import InputError


@pytest.mark.parametrize("text", ["", "Y", "10", "1Y2W", "101Y", "1.1M", "-1Y", "5Y5Y", "6M1Y"])
def test_what_is_no_tenor_is_refused(text):
    with pytest.raises(InputError):
        Tenor.parse(text)


def test_a_day_that_does_not_exist_is_called_that():
    with pytest.raises(InputError, match="2027-02-30 is not a date"):
        as_tenor_or_date("2027-02-30")

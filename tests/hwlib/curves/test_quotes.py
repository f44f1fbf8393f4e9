import pytest

from hwlib.curves import RateQuote
from hwlib.errors import InputError


def test_a_futures_price_is_not_a_rate():
    with pytest.raises(InputError, match=r"ois 2Y is 96\.3"):
        RateQuote("ois", "2Y", 96.3)

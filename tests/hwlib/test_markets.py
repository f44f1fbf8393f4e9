import pytest

from hwlib.errors import InputError
from hwlib.markets import Market, get_market, market_names


@pytest.mark.parametrize("name", market_names())
def test_a_market_survives_its_stored_form(name):
    assert Market.from_dict(get_market(name).to_dict()) == get_market(name)


def test_a_misspelt_market_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean USD-SOFR"):
        get_market("USD-SOFER")

import re

import pytest

from hwlib.errors import InputError
from tests.hwlib.readers.files import declared, values

PAIRS = {"columns": {"tenor": "Tenor", "value": "Rate"}, "two_way": "rows", "unit": "percent"}
ROWS = "Tenor,Side,Rate\n1Y,Bid,4.11\n1Y,Ask,4.13\n2Y,Bid,3.88\n2Y,Ask,3.92\n5Y,Bid,3.99\n5Y,Ask,4.01\n"
MIDS = {"1Y ois": 0.0412, "2Y ois": 0.039, "5Y ois": 0.04}


def test_a_bid_and_an_ask_in_two_rows(read):
    with pytest.raises(InputError, match='two_way = "rows"'):
        read(ROWS)
    assert values(declared(ROWS, PAIRS)) == MIDS


def test_a_tenor_that_is_written_once_for_both():
    assert values(declared(re.sub(r"\dY,Ask", ",Ask", ROWS), PAIRS | {"fill_down": ["tenor"]})) == MIDS


def test_a_spread_is_over_the_mid():
    keys = {"columns": {"expiry": "Expiry", "tenor": "Tenor"}, "across": "strike_offset", "strike_unit": "bp"}
    keys |= {"vol_type": "normal", "unit": "bp", "two_way": "rows", "over_atm": True}
    day = declared("Expiry,Tenor,0,50\n1Y,5Y,90,2\n1Y,5Y,94,4", keys)
    assert values(day) == {"1Y x 5Y": 0.0092, "1Y x 5Y +50 bp": 0.0095}


def test_in_two_tables():
    keys = {"shape": "matrix", "columns": {"expiry": 1}, "vol_type": "normal", "unit": "bp", "two_way": "rows"}
    day = declared("Bid\n,2Y,10Y\n1Y,95,87\n\nAsk\n,2Y,10Y\n1Y,96,89", keys)
    assert values(day) == {"1Y x 2Y": 0.00955, "1Y x 10Y": 0.0088}


@pytest.mark.parametrize("more", ["10Y,Bid,4", "10Y,Bid,4\n10Y,Ask,N/A"])
def test_one_side_alone_is_no_quote(more):
    day = declared(ROWS + more, PAIRS)
    assert values(day) == MIDS
    assert day.quotes[6].reason == "only one of its bid and ask is given"


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("1Y,Mid,4.12", "row 8.*1Y ois is given 3 times"),
        ("10Y,Bid,0.4\n10Y,Ask,4.1", "row 8.*too far apart"),
        ("ON,Bid,4.3\nON,Ask,0", "row 8.*too far apart"),
    ],
)
def test_what_makes_no_pair_is_refused(more, words):
    with pytest.raises(InputError, match=words):
        declared(ROWS + more, PAIRS)

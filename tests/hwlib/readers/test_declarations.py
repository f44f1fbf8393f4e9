import pytest

from hwlib.errors import InputError
from hwlib.readers import Declaration

LIST = {"columns": {"tenor": 1, "value": 2}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (LIST | {"sheeet": "A"}, "sheeet is not one of a table's keys. Did you mean sheet?"),
        ({"columns": {"tenr": 1, "value": 2}}, "Did you mean tenor?"),
        ({"columns": {"tenor": 0, "value": 2}}, "by its position from 1"),
        ({"columns": {"tenor": 1}}, "needs its quotes in one way"),
        (LIST | {"across": "tenor"}, "needs its quotes in one way"),
        ({"columns": {"tenor": 1, "bid": 2}}, "a bid and an ask"),
        (LIST | {"unit": "pct"}, "unit is 'pct'; it can be bp, percent"),
        (LIST | {"shift": "2%"}, "it should be a number"),
        (LIST | {"range": "B5-F20"}, "like B5:F20"),
        (LIST | {"occurrence": 3, "occurrences": 2}, "occurrence counts from 1 up to occurrences"),
        (LIST | {"header_rows": 0}, "header_rows is from 1 to 10"),
        ({"columns": {"tenor": 1}, "across": "tenor"}, "both across and down"),
        (LIST | {"down": {"tenor": ["1Y"]}}, "The tenor cannot be listed under down"),
        ({"columns": {"year": 1, "date": 2, "value": 3}}, "needs year, month, and its day"),
        ({"values": [{"value": 2, "tenr": "1Y"}]}, "Did you mean tenor?"),
    ],
)
def test_a_mistake_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        Declaration.from_dict(keys)


def test_a_declaration_is_plain_data():
    keys = {"unit": "bp", "shape": "history", "values": [{"tenor": "1Y", "bid": "B", "ask": 3}], "ignore": []}
    assert Declaration.from_dict(keys).to_dict() == keys

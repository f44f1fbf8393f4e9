"""Tables whose cells have to be put together."""

import pytest

from hwlib.errors import InputError
from tests.hwlib.readers.files import PERCENT_ROWS, RATES, VOLS, declared, values, workbook

PERCENT = {"unit": "percent"}
TWO_WAY = {"columns": {"tenor": 1, "value": 2}, "two_way": "cells"} | PERCENT


@pytest.mark.parametrize(
    "table",
    [
        "Tenor,Bid/Ask\n1Y,4.11/4.13\n2Y,3.88 / 3.92\n10Y,4.06/4.05",
        "Tenor;Rate\n1Y;4,11/4,13%\n2Y;3,88%/3,92%\n10Y;4,050/4,060%",
        "1Y 4.11 / 4.13\n2Y 3.88 / 3.92\n10Y 4.05 / 4.06",
        "Tenor,Rate,Chg\n1Y,4.11/4.13,0.02\n2Y,3.85/3.950,0.03\n10Y,4.05/4.06,0.01",
    ],
)
def test_a_bid_and_an_ask_in_one_cell(read, table):
    assert read(table) == RATES


@pytest.mark.parametrize("separator", [",", ", "])
def test_a_matrix_of_them(read, separator):
    table = "Normal vols in bp\n,2Y,10Y\n1Y,95/96,87/89\n5Y,90/92,80.5/82"
    assert read(table.replace(",", separator)) == VOLS


def test_beside_plain_quotes_they_are_passed_over_with_a_note(select):
    day = select(workbook({"Rates": PERCENT_ROWS, "Ranges": [["Tenor", "Low/High"], ["1Y", "4.05/4.20"]]}))
    assert values(day) == RATES
    assert any("sheet Ranges: Its cells of two numbers" in note.text for note in day.notes)


def test_a_mid_of_its_own_comes_before_them(read):
    assert read("Tenor,Bid/Ask,Mid\n1Y,4.10/4.20,4.12") == {"1Y ois": 0.0412}


@pytest.mark.parametrize("cell", ["4.10/12", "4.10/4", "4.10/0.02", "110/12", "4.10%/412bp", "4.10/"])
def test_a_cell_that_may_be_shorthand_or_two_other_things_is_no_quote(cell):
    with pytest.raises(InputError, match=r"cell B2: .* is not a number"):
        declared(f"1Y,4.11/4.13\n2Y,{cell}", TWO_WAY)


def test_fras_and_rates_near_zero_beside_them():
    day = declared(
        "3/9,0.01/0.03\n18/24,-0.02/0.04\n21/27,0.50/0.52\n5Y,0.9",
        TWO_WAY,
        market="EUR-EURIBOR-6M",
        curve="EUR-EURIBOR-6M",
    )
    assert values(day) == {"3M+6M fra": 0.0002, "18M+6M fra": 0.0001, "21M+6M fra": 0.0051, "5Y swap": 0.009}


@pytest.mark.parametrize(
    "table",
    [
        "Date,Year,Month,Day,1Y,2Y,10Y\n20260318,2026,3,18,4.12,3.9,4.055",
        "Year,Month,Day,1Y,2Y,10Y\n2026,3,17,4,3.8,4\n2026,3,18,4.12,3.9,4.055",
        "Tenor,Day,Month,Year,Rate\n1Y,17,Mar,2026,4\n1Y,18,Mar,2026,4.12\n2Y,18,Mar,2026,3.9\n10Y,18,Mar,2026,4.055",
    ],
)
def test_a_date_in_three_columns(read, table):
    assert read(table) == RATES
    with pytest.raises(InputError, match="quotes for 2026-03-19"):
        read(table, date="2026-03-19")


def test_a_maturity_in_three_columns(read):
    table = "Year,Month,Day,Discount factor\n2027,3,22,0.96\n2028,3,20,0.92\n2036,3,20,0.67"
    assert read(table)["2028-03-20 discount factor"] == 0.92


def test_a_year_and_a_month_that_are_written_once():
    keys = {"shape": "history", "columns": {"year": "Y", "month": "M", "date": "D"}, "fill_down": ["year", "month"]}
    assert values(declared("Y,M,D,1Y,2Y,10Y\n2026,3,17,4,4,4\n,,18,4.12,3.9,4.055", keys | PERCENT)) == RATES


def test_a_year_of_two_digits_is_no_date():
    keys = {"columns": {"year": 1, "month": 2, "date": 3, "tenor": 4, "value": 5}} | PERCENT
    with pytest.raises(InputError, match="'0026-3-18' is not a date"):
        declared("26,3,18,1Y,4.12", keys)


def test_rows_that_do_not_say_what_they_are():
    rates = {"columns": {"value": 1}, "down": {"tenor": ["1Y", "2Y", "10Y"]}} | PERCENT
    assert values(declared("Rate\n4.12\n3.9\n4.055", rates)) == RATES
    assert values(declared("N/A\n3.9\nN/A", rates)) == {"2Y ois": 0.039}
    with pytest.raises(InputError, match="it has 2 rows, and down lists the tenor of 3"):
        declared("4.12\n4.055", rates)
    vols = {"down": {"expiry": ["1Y", "5Y"]}, "vol_type": "normal", "unit": "bp"}
    columns = [{"value": 1, "tenor": "2Y"}, {"value": 2, "tenor": "10Y"}]
    assert values(declared("95.5,88\n91,81.25", vols | {"values": columns})) == VOLS
    assert values(declared("2Y,10Y\n95.5,88\n91,81.25", vols | {"shape": "matrix"})) == VOLS

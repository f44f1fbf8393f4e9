"""Rows whose keys need more than their tenors: those listed by dates, and premiums. Spot is 2026-03-20."""

import pytest

from hwlib.errors import InputError
from tests.hwlib.readers.files import day_of, declared, sources_of, values, warnings_of

FUTURES = "Type,Maturity date,Rate\nFuture,6/17/2026,96.3\nFuture,9/16/2026,96.4\nSwap,3/20/2028,3.6%"
BY_MATURITY = {"columns": {"instrument": 1, "maturity": 2, "value": 3}}


def test_a_futures_date_is_its_start_with_a_warning():
    day = day_of(sources_of([FUTURES]))
    assert list(values(day)) == ["2026-06+3M overnight future", "2026-09+3M overnight future", "2Y ois"]
    assert "declare futures_by" in warnings_of(day)


@pytest.mark.parametrize(
    ("row", "by", "period"),
    [
        ("Future,2026-06-17", "start", "2026-06+3M"),
        ("Future,2026-09-15", "end", "2026-06+3M"),
        ("1M future,2026-06-30", "end", "2026-06+1M"),
        ("1M future,2026-07-01", "end", "2026-06+1M"),
    ],
)
def test_futures_that_are_declared_by_their_starts_or_ends(row, by, period):
    day = declared(f"{row},96.3", BY_MATURITY | {"futures_by": by})
    assert (values(day), warnings_of(day)) == ({f"{period} overnight future": 96.3}, "")


@pytest.mark.parametrize(
    ("columns", "period"),
    [({"start": 2, "end": 3}, "2026-04+1M"), ({"start": 2, "maturity": 3}, "2026-04+1M"), ({"end": 3}, "2026-02+3M")],
)
def test_futures_with_a_column_for_their_starts_or_ends(columns, period):
    day = declared("Future,2026-04-01,2026-05-01,96.3", {"columns": {"instrument": 1, "value": 4} | columns})
    assert (values(day), warnings_of(day)) == ({f"{period} overnight future": 96.3}, "")


def test_futures_under_the_header_expiry(read):
    assert read("Expiry,Price\nJun26,96.15", instrument="future") == {"2026-06+3M overnight future": 96.15}


def test_a_future_among_discount_factors_is_named(read):
    with pytest.raises(InputError, match="row 3: 'U26' is a future's month"):
        read("Term,Discount\n3M,0.99\nEDU26,0.97\n2Y,0.92")


def by_dates(rows, role="maturity"):
    keys = {"columns": {"instrument": 1, "start": 2, role: 3, "value": 4}, "curve": "EUR-EURIBOR-6M"}
    day = declared(rows, keys | {"unit": "percent"}, market="EUR-EURIBOR-6M")
    return [(q.key.instrument, q.key.start, q.key.tenor) for q in day.quotes if not q.reason]


@pytest.mark.parametrize("role", ["maturity", "end"])
def test_starts_and_ends_become_tenors(role):
    rows = "FRA,22/06/2026,22/12/2026,2.2\nSwap,20/03/2026,20/03/2028,2.4\nSwap,22/03/2027,22/03/2032,2.6"
    assert by_dates(rows, role) == [("fra", "3M", "6M"), ("swap", "", "2Y"), ("swap", "1Y", "5Y")]


def test_a_start_tenor_beside_a_date():
    assert by_dates("Swap,1Y,2029-03-20,2.4\nSwap,2D,2029-03-20,2.3") == [("swap", "1Y", "2Y"), ("swap", "", "3Y")]


def test_a_start_date_beside_a_tenor():
    rows = "Swap,2026-03-18,2Y,2.4\nSwap,2026-03-20,3Y,2.4\nFRA,2026-09-21,6M,2.3"
    assert by_dates(rows, "tenor") == [("swap", "0D", "2Y"), ("swap", "", "3Y"), ("fra", "6M", "6M")]


@pytest.mark.parametrize("start", ["2026-07-05", "2026-03-10"])
def test_a_start_that_no_tenor_gives_is_refused(start):
    with pytest.raises(InputError, match=f"the start {start} is no whole number of weeks or months after spot"):
        by_dates(f"FRA,{start},2027-01-05,2.2")


@pytest.mark.parametrize(
    ("side", "offset", "used"),
    [("payer", 50, True), ("receiver", -50, True), ("payer", -50, False), ("receiver", 50, False)],
)
def test_only_a_premium_out_of_the_money_is_used(read, side, offset, used):
    table = f"Expiry,Tenor,Side,Offset (bp),Premium (bp)\n1Y,5Y,{side},{offset},120\n2Y,5Y,{side},0,250"
    assert read(table) == ({f"1Y x 5Y {offset:+} bp": 0.012} if used else {}) | {"2Y x 5Y": 0.025}


def test_starts_and_tenors_in_years():
    keys = {"columns": {"start": 1, "tenor": 2, "value": 3}, "tenor_unit": "years", "unit": "percent"}
    rows = "0.0,0.0027397,4.3\n0.0,2,3.9\n0.5,2,3.8"
    with pytest.raises(InputError, match=r"row 3: the start 0\.5 has no unit"):
        declared(rows, keys)
    quotes = declared(rows, keys | {"start_unit": "years"}).quotes
    assert [(q.key.start, q.key.tenor) for q in quotes] == [("0D", "1D"), ("0D", "2Y"), ("6M", "2Y")]


def test_a_declared_column_whose_header_says_cap_is_no_rate():
    keys = {"columns": {"tenor": "Life", "value": "Cap Mid"}, "unit": "percent"}
    with pytest.raises(InputError, match="nothing says what type its vols are"):
        declared("Life,Cap Mid\n2Y,24", keys)
    assert values(declared("Life,Cap Mid\n2Y,24", keys | {"vol_type": "lognormal"})) == {"2Y cap": 0.24}

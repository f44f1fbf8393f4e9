import dataclasses
import datetime as dt

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from hwlib import hullwhite as hw
from hwlib.book import Trade, pricing
from hwlib.book.batches import for_each_batch, lay_out
from hwlib.curves import FlatCurve, MarketCurves
from hwlib.errors import InputError
from hwlib.markets import get_market
from tests import oracle

MODEL = hw.HullWhite(0.03, [0.008, 0.011], [2.0])
CALENDARS = {"EUR-EURIBOR-6M": oracle.TARGET, "USD-SOFR": oracle.SOFR, "GBP-SONIA": ql.UnitedKingdom()}
SIDES = {"swaption": "payer", "bermudan": "receiver", "cap": "", "floor": "", "bond-option": "call"}
DAYS = st.dates(dt.date(2024, 1, 1), dt.date(2029, 1, 1))


def prices(curves, trades):
    batch = lay_out(curves, trades)
    return pricing.unit_prices(batch, MODEL.alpha, pricing.variances_of(batch, MODEL, {}), np.zeros(1))[0]


@pytest.mark.parametrize("product", SIDES)
@settings(max_examples=120)
@given(DAYS, st.booleans(), st.sampled_from(list(CALENDARS)), st.integers(1, 40), st.sampled_from([12, 18, 24, 60, 84]))
def test_a_tenor_and_the_date_that_it_comes_to_give_the_same_price(product, day, near_month_end, name, wait, length):
    market, calendar, rule = get_market(name), CALENDARS[name], ql.ModifiedFollowing
    today = calendar.adjust(oracle.date(day.replace(day=26 + day.day % 3) if near_month_end else day))
    curves = MarketCurves(market, today.to_date(), FlatCurve(0.03), FlatCurve(0.032))
    spot = calendar.advance(today, market.spot_lag, ql.Days)

    def after(start, months):
        return calendar.advance(start, months, ql.Months, rule, market.end_of_month)

    expiry = calendar.advance(today, wait, ql.Months, rule)
    terms = {"product": product, "side": SIDES[product], "strike": 0.03}
    if product == "swaption":
        end = after(calendar.advance(expiry, market.spot_lag, ql.Days), length)
    elif product == "bond-option":
        end = today + ql.Period(wait + length, ql.Months)
        terms |= {"strike": 1.0, "coupon": 0.03, "frequency": 2}
    else:
        expiry, end = after(spot, wait), after(spot, wait + length)
        if product == "bermudan":
            expiry = calendar.advance(expiry, -market.spot_lag, ql.Days)
    trades = [Trade(expiry=f"{wait}M", tenor=f"{length}M", **terms)]
    trades += [Trade(expiry=start, maturity=end.ISO(), **terms) for start in (f"{wait}M", expiry.ISO())]
    if product in ("cap", "floor"):
        by_tenor, by_date = (Trade(maturity=m, **terms) for m in (f"{wait + length}M", end.ISO()))
        assert prices(curves, [by_date]) == pytest.approx(prices(curves, [by_tenor]), rel=1e-12)
    first, *others = prices(curves, trades)
    assert others == pytest.approx([first] * 2, rel=1e-12)


def test_rolled_dates_that_are_not_from_spot_leave_no_stub(eur_flat):
    # Both are the 11th of the month: a Friday, and a Sunday that was rolled.
    cap = lay_out(eur_flat, [Trade(product="cap", expiry="2027-06-11", maturity="2028-06-12")])
    assert cap.options.periods.end_date.astype(str).tolist() == ["2027-12-13", "2028-06-12"]


def test_a_tenor_counts_from_a_dated_start(eur_flat):
    trade = Trade(product="bermudan", side="payer", expiry="2027-06-09", tenor="2Y")
    options = lay_out(eur_flat, [trade]).options
    assert options.start_date.astype(str).tolist() == ["2027-06-11", "2028-06-12"]
    assert str(options.end_date[0]) == "2029-06-11"


def test_every_bad_trade_is_named_in_the_books_order(eur_flat):
    good = Trade(product="swaption", side="payer", expiry="1Y", tenor="5Y")
    book, done = [good] * 50, []
    book[7] = Trade(product="bermudan", side="payer", expiry="2020-01-02", maturity="2026-09-01", id="old")
    book[3], book[41] = dataclasses.replace(good, strike="3.5"), dataclasses.replace(good, expiry="soon")
    with pytest.raises(InputError) as error:
        for_each_batch(eur_flat, book, len, size=20, progress=done.append)
    assert [line[:24] for line in str(error.value).splitlines()] == [
        "Trade 4: The strike 3.5 ",
        "Trade old: The Bermudan ",
        "Trade 42: 'soon' is not ",
    ]
    assert done == [20, 20, 9, 1]

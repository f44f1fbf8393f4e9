"""Trades' sensitivities against central bumps of the quote file, through the whole pipeline and `price_book`."""

import dataclasses

import numpy as np
import pytest

from hwlib.book import Trade, price_book
from hwlib.errors import InputError
from hwlib.risk import book_risk
from tests.hwlib.risk.bumps import by_strike, line, normal_vol, public_day, smile, swaption_lines, synthetic_day

BOOK = [
    Trade(product="swaption", side="payer", expiry="5Y", tenor="10Y", notional=1e6),
    Trade(product="swaption", side="receiver", expiry="30M", tenor="7Y", strike="ATM+60bp", notional=-2e6),
    Trade(product="bermudan", side="payer", expiry="1Y", maturity="10Y", strike="ATM+30bp", notional=1e6),
    Trade(product="bermudan", side="receiver", expiry="2Y", maturity="12Y", strike="ATM+70bp", notional=1e6),
    Trade(product="cap", maturity="7Y", strike="ATM+40bp", notional=1e6),
    Trade(product="floor", expiry="1Y", maturity="5Y", strike="ATM+40bp", notional=1e6),
    Trade(product="bond-option", side="put", expiry="3Y", maturity="10Y", coupon="4%", frequency=2, notional=1e6),
]


def checked(day, book, calibrate):
    """The book's risk, once it has agreed with bumps of the quotes at a given α, and of α."""
    calibrated = day.calibrated()
    risk, alpha = book_risk(calibrated, book, calibrate=calibrate), calibrated.model.alpha
    strikes = price_book(calibrated, book)["strike"]
    struck = [dataclasses.replace(trade, strike=float(k)) for trade, k in zip(book, strikes, strict=True)]

    def prices(model):
        return price_book(model, struck, calibrate=calibrate)["price"].to_numpy()

    day.agrees(risk, prices, alpha=alpha)
    up, down = (prices(day.calibrated(alpha=alpha + step)) for step in (1e-4, -1e-4))
    assert risk.loc[risk["kind"] == "alpha", "change"].tolist() == pytest.approx((up - down) / 2, rel=1e-3, abs=1e-3)
    return risk


@pytest.mark.parametrize("calibrate", ["stored", "own"])
@pytest.mark.parametrize("market", ["EUR-EURIBOR-6M", "USD-SOFR"])
def test_every_product_on_public_days(tmp_path, shared, market, calibrate):
    checked(public_day(tmp_path, shared, market), BOOK, calibrate)


@pytest.mark.parametrize(
    "vols",
    [by_strike(), swaption_lines(lambda e, t: normal_vol(e, t) / 0.04, kind="lognormal")],
    ids=["by strike", "lognormal"],
)
def test_own_calibrations_on_vols_that_move_with_the_curve(tmp_path, vols):
    checked(synthetic_day(tmp_path, vols=vols), BOOK[:4], "own")


def test_a_constant_sigma_is_fitted_again(tmp_path):
    checked(synthetic_day(tmp_path, "bootstrap.enabled = false"), BOOK[:3], "stored")


@pytest.mark.parametrize(("calibrate", "said"), [("stored", "σ up to 2Y is at its lower"), ("own", "is at a bound")])
def test_a_sigma_at_a_bound_is_said_to_be_so(tmp_path, calibrate, said):
    vols = swaption_lines(lambda e, t: 0.006 if e == 2 else normal_vol(e, t))
    early = Trade(product="swaption", side="payer", expiry="1Y", tenor="5Y", notional=1e6)
    risk = checked(synthetic_day(tmp_path, vols=vols), [BOOK[2], early], calibrate)
    first, second = risk.loc[risk["kind"] == "alpha", "note"]
    assert said in first
    assert not second


def test_a_european_on_its_own_calibration_has_bacheliers_vega_in_its_own_quote_alone(tmp_path):
    calibrated = synthetic_day(tmp_path, vols=swaption_lines() + smile()).calibrated()
    risk = book_risk(calibrated, BOOK[:1], calibrate="own")
    price = price_book(calibrated, BOOK[:1], calibrate="own")["price"].item()
    vega = risk[risk["kind"] == "vol"]
    assert vega["quote"].tolist() == ["swaption 5Yx10Y"]
    assert vega["change"].item() == pytest.approx(price / normal_vol(5, 10) * 1e-4, rel=1e-9)
    assert risk["change"].iloc[-1] == pytest.approx(0.0, abs=1e-6)


def test_an_option_that_expires_today_has_the_delta_of_its_swap(tmp_path):
    terms = {"product": "swaption", "expiry": "2026-03-18", "tenor": "5Y", "strike": "3%", "notional": 1e6}
    risk = checked(synthetic_day(tmp_path), [Trade(side="payer", **terms), Trade(side="receiver", **terms)], "stored")
    assert set(risk["kind"]) == {"rate", "alpha"}
    assert risk.loc[risk["id"] == "2", "change"].tolist() == [0.0]


def test_an_option_with_no_time_value_left_has_only_delta_on_its_own_calibration(tmp_path):
    vols = [*swaption_lines(), line("swaption", "2Y", 0.007, start="1W", offset=0.0, kind="normal")]
    terms = {"product": "swaption", "expiry": "1W", "tenor": "2Y", "strike": "9%", "notional": 1e6}
    book = [Trade(side="payer", **terms), Trade(side="receiver", **terms)]
    assert set(checked(synthetic_day(tmp_path, vols=vols), book, "own")["kind"]) == {"rate", "alpha"}


def test_trades_keep_their_order_and_every_bad_one_is_named(tmp_path):
    calibrated, done = synthetic_day(tmp_path).calibrated(), []
    risk = book_risk(calibrated, BOOK[::-1], progress=done.append)
    assert risk.loc[risk["kind"] == "alpha", "id"].tolist() == list("1234567")
    assert sum(done) == 7
    alone = book_risk(calibrated, BOOK[:1])
    assert np.allclose(risk.loc[risk["id"] == "7", "change"], alone["change"], rtol=1e-9)
    assert book_risk(calibrated, []).empty
    bad = [dataclasses.replace(BOOK[0], id="A", strike="high"), BOOK[1], dataclasses.replace(BOOK[2], currency="EUR")]
    with pytest.raises(InputError, match=r"(?s)Trade A: .*Trade 3: It is in EUR"):
        book_risk(calibrated, bad)

"""Runs on caps, and caps on their own calibration, against central bumps through the whole pipeline."""

import pytest

from hwlib.book import Trade
from hwlib.risk import run_risk
from tests.hwlib.risk.bumps import Day, line, parameters, swaption_lines, synthetic_day
from tests.hwlib.risk.test_trades import checked

MATURITIES, STRIKES = (1, 2, 4, 7, 10), (0.025, 0.035, 0.045, 0.06)
TRADES = [
    Trade(product="cap", maturity="5Y", strike="4.2%", notional=1e6),
    Trade(product="floor", maturity="7Y", strike="3.5%", notional=1e6),
]


def flat_vol(years, strike=0.04):
    return 0.0112 - 0.00018 * years + 0.0002 * (years == 4) + 3 * (strike - 0.035) ** 2


def at_the_money(value=flat_vol, kind="normal"):
    return [line("cap", f"{n}Y", value(n), offset=0.0, kind=kind) for n in MATURITIES]


def by_strike(value=flat_vol, kind="normal", **terms):
    return [line("cap", f"{n}Y", value(n, k), strike=k, kind=kind, **terms) for n in MATURITIES for k in STRIKES]


def premium(years):
    return 0.25 * flat_vol(years) * years**1.5 * 0.98**years + 0.0003 * years


@pytest.mark.parametrize(
    ("vols", "config"),
    [
        (at_the_money(), ""),
        (by_strike(), ""),
        (by_strike(), 'bootstrap.instruments = [{ caps = ["2Y", "5Y", "10Y"], strikes = [0.025] }]'),
        (by_strike(lambda n, k: flat_vol(n, k) / (0.04 + k / 2), "shifted-lognormal", shift=0.02), ""),
        (at_the_money(premium, "premium"), ""),
        (at_the_money(lambda n: 2 * premium(n), "forward-straddle-premium"), ""),
        (at_the_money(), "bootstrap.enabled = false"),
        (at_the_money(lambda n: 0.006 if n == 4 else flat_vol(n)), ""),
        (at_the_money() + swaption_lines(), 'best_fit.method = "joint"\nbootstrap.instruments = [{ caps = "quoted" }]'),
    ],
    ids=["money", "strikes", "lowest strike", "shifted", "premium", "straddle", "constant", "bound", "with swaptions"],
)
def test_a_run_on_caps_of_a_compounded_rate(tmp_path, vols, config):
    day = synthetic_day(tmp_path, config, vols=vols)
    day.agrees(run_risk(day.calibrated()), parameters, step=0.1 if "joint" in config else 0.02)


def test_an_alpha_that_rising_cap_vols_hold_at_0_is_said_to_be_so(tmp_path):
    day = synthetic_day(tmp_path, vols=at_the_money(lambda n: 0.008 + 0.0003 * n))
    risk = run_risk(day.calibrated())
    day.agrees(risk, parameters, kinds=["vol"])
    assert set(risk["note"]) == {"", "α is held at 0, so no small move changes it."}


@pytest.mark.parametrize("calibrate", ["stored", "own"])
def test_caps_priced_on_a_cap_run(tmp_path, calibrate):
    checked(synthetic_day(tmp_path, vols=by_strike()), TRADES, calibrate)


def test_the_public_euribor_caps_with_negative_rates(tmp_path, shared):
    lines = (shared / "market/ore-2016-02-05/market_20160205.txt").read_text().splitlines()
    kinds = ("MM/", "FRA/", "IR_SWAP/", "CAPFLOOR/RATE_NVOL")
    lines = [one for one in lines if "/EUR/" in one and one.split()[1].startswith(kinds)]
    day = Day(tmp_path, "EUR-EURIBOR-6M", "2016-02-05", lines, 'best_fit.instruments = [{ caps = "quoted" }]')
    day.agrees(run_risk(day.calibrated()), parameters, step=0.002)

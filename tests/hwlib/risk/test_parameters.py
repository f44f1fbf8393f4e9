"""A run's sensitivities against central bumps of its quote file through the whole pipeline."""

from pathlib import Path

import numpy as np
import pytest

from hwlib import CalibratedModel
from hwlib.risk import run_risk
from hwlib.store import Store
from tests.hwlib.risk.bumps import (
    SWAPS,
    Day,
    by_strike,
    line,
    normal_vol,
    parameters,
    public_day,
    smile,
    swaption_lines,
    synthetic_day,
)


def checked(day, **options):
    """The day's risk, once it has agreed with the bumps."""
    risk = run_risk(day.calibrated())
    day.agrees(risk, parameters, **options)
    return risk


def notes(risk):
    return {name: note for name, note in zip(risk["id"], risk["note"], strict=True) if note}


@pytest.mark.parametrize("market", ["EUR-EURIBOR-6M", "USD-SOFR"])
def test_public_days(tmp_path, shared, market):
    """EUR has two curves, FRAs and swaps with a basis. USD has futures and a payment lag."""
    day = public_day(tmp_path, shared, market)
    risk = checked(day)
    assert not notes(risk)
    assert not risk.duplicated(["id", "quote"]).any()
    alpha = risk[risk["id"] == "alpha"]
    top = alpha.loc[alpha["change"].abs().idxmax()]
    bumped = day.central(parameters, {int(top["place"].split()[-1]): 1.0}, step=1.0)
    said = risk.loc[risk["quote"] == top["quote"], "change"].tolist()
    assert said == pytest.approx(bumped, abs=1e-3 * abs(bumped).max())


@pytest.mark.parametrize("interpolation", ["natural-cubic", "akima", "monotone-cubic", "linear-yield"])
def test_every_interpolation(tmp_path, interpolation):
    """The longest swaptions end beyond the last pillar."""
    rates = [line("ois", tenor, rate) for tenor, rate in SWAPS.items() if tenor != "30Y"]
    checked(synthetic_day(tmp_path, f'curves.interpolation = "{interpolation}"', rates=rates), kinds=["rate"])


def test_two_spline_curves(tmp_path, shared):
    checked(public_day(tmp_path, shared, "EUR-EURIBOR-6M", 'curves.interpolation = "natural-cubic"'), kinds=["rate"])


@pytest.mark.parametrize("kind", ["discount_factor", "continuous", "annual", "semiannual", "simple"])
def test_a_curve_given_as_points(tmp_path, kind):
    years = {f"{2026 + int(tenor[:-1])}-03-18": (int(tenor[:-1]), rate) for tenor, rate in SWAPS.items()}
    rates = [
        line(kind, date, float(np.exp(-n * rate)))
        if kind == "discount_factor"
        else line("zero_rate", date, rate, kind=kind)
        for date, (n, rate) in years.items()
    ]
    checked(synthetic_day(tmp_path, rates=rates), kinds=["rate"])


@pytest.mark.parametrize(
    "vols",
    [
        swaption_lines(),
        swaption_lines(lambda e, t: normal_vol(e, t) / 0.04, kind="lognormal"),
        swaption_lines(lambda e, t: normal_vol(e, t) / 0.06, kind="shifted-lognormal", shift=0.02),
        swaption_lines(lambda e, t: normal_vol(e, t) * 0.4 * e**0.5 * t * 0.96 ** (e + t / 2), kind="premium"),
        by_strike(),
    ],
    ids=["normal", "lognormal", "shifted", "premium", "by strike"],
)
def test_every_kind_of_vol_between_quotes(tmp_path, vols):
    checked(synthetic_day(tmp_path, vols=vols))


OFFSETS = 'best_fit.instruments = [{ expiries = ["1Y", "3Y", "10Y"], tenors = ["2Y", "20Y"], offsets_bp = [-50, 100] }]'
FIXED = 'bootstrap.instruments = [{ expiries = ["1Y", "4Y", "10Y"], tenors = ["10Y"], strikes = [0.045] }]'
DATES = 'bootstrap.instruments = [{ expiries = ["2027-06-15", "2030-01-15"], coterminal = 2036-06-15 }]'
BERMUDAN = 'bootstrap.bermudan.first_exercise = "1Y"\nbootstrap.bermudan.maturity = "11Y"'


@pytest.mark.parametrize(
    ("config", "vols"),
    [
        (f"{OFFSETS}\n{FIXED}", swaption_lines() + smile()),
        (f"{OFFSETS}\n{FIXED}", by_strike()),
        (DATES, by_strike()),
        (BERMUDAN, swaption_lines() + smile()),
        (f"{BERMUDAN}\nbootstrap.bermudan.strike = 0.035", swaption_lines() + smile()),
    ],
    ids=["on a smile", "on fixed strikes", "dates", "a Bermudan at the money", "a Bermudan at a strike"],
)
def test_strikes_away_from_the_money(tmp_path, config, vols):
    checked(synthetic_day(tmp_path, config, vols=vols), kinds=["rate"])


JOINT = 'best_fit.method = "joint"\n'


def test_the_joint_fit_on_a_public_day(tmp_path, shared):
    """Its α is solved to 1e-8, which would swamp the usual step."""
    checked(public_day(tmp_path, shared, "EUR-EURIBOR-6M", JOINT), step=0.1)


def test_a_joint_fit_with_sigmas_at_their_bound(tmp_path):
    risk = checked(synthetic_day(tmp_path, JOINT + "bootstrap.lower_factor = 0.99"), kinds=["vol"])
    assert "sigma_10Y" in notes(risk)


def test_a_joint_fit_whose_minimum_is_the_kink_where_a_sigma_meets_its_bound(tmp_path):
    day = synthetic_day(tmp_path, JOINT + "bootstrap.lower_factor = 0.972")
    calibrated = day.calibrated()
    step = calibrated.run.table("sigma").set_index("expiry").loc["10Y"]
    assert step["miss_bp"] == pytest.approx(0.0, abs=1e-4)
    assert step["sigma"] == pytest.approx(0.972 * calibrated.model.sigmas[:5].max(), rel=1e-5)
    day.agrees(run_risk(calibrated), parameters, kinds=["vol"])


def test_an_alpha_that_nothing_fixes_does_not_move(tmp_path):
    risk = checked(synthetic_day(tmp_path, 'best_fit.instruments = [{ swaptions = ["5Yx10Y"] }]'), kinds=["vol"])
    assert "Every α fits alike" in notes(risk)["alpha"]


def test_an_alpha_that_is_hardly_fixed_still_has_its_slopes(tmp_path):
    day = synthetic_day(tmp_path, 'best_fit.instruments = [{ swaptions = ["1Yx2Y", "1Yx25M"] }]')
    assert "hardly fix α" in notes(checked(day, kinds=["vol"], step=0.002))["alpha"]


def test_options_that_are_left_out_or_only_watched(tmp_path):
    config = """
    bootstrap.min_premium_bp = 350
    vols.exclude = ["5Yx20Y"]
    best_fit.level = 1
    best_fit.instruments = [{ tenors = ["2Y", "20Y"] }, { tenors = ["10Y"], level = 2 }]
    """
    risk = checked(synthetic_day(tmp_path, config), kinds=["vol"])
    assert "sigma_1Y" not in set(risk["id"])
    assert "swaption 5Yx20Y" not in set(risk["quote"])


def test_a_given_alpha_does_not_move(tmp_path):
    risk = checked(synthetic_day(tmp_path, "best_fit.alpha = 0.0"))
    assert notes(risk) == {"alpha": "α is given, so no quote moves it."}


def test_a_constant_sigma(tmp_path):
    risk = checked(synthetic_day(tmp_path, "bootstrap.enabled = false"))
    assert set(risk["id"]) == {"alpha", "sigma"}


def test_a_constant_sigma_at_its_bound(tmp_path):
    risk = checked(synthetic_day(tmp_path, "bootstrap.enabled = false\nbest_fit.sigma_max = 0.009"))
    assert "at its bound" in notes(risk)["sigma"]


def test_alpha_at_the_edge_of_its_grid(tmp_path):
    risk = checked(synthetic_day(tmp_path, "best_fit.alpha_min = 0.1"))
    assert "edge of its grid, 0.1," in notes(risk)["alpha"]
    assert not risk.loc[risk["id"] == "alpha", "change"].any()


def test_a_sigma_at_its_lower_bound(tmp_path):
    vols = swaption_lines(lambda e, t: 0.006 if (e, t) == (2, 10) else normal_vol(e, t))
    risk = checked(synthetic_day(tmp_path, vols=vols))
    assert list(notes(risk)) == ["sigma_2Y"]
    assert "lower bound" in notes(risk)["sigma_2Y"]


def test_sigmas_at_their_upper_bounds(tmp_path):
    """At a factor of 1 the first σ cannot pass its first guess, nor any later one the σ before it."""
    vols = swaption_lines(lambda e, t: normal_vol(e, t) + 0.0005 * e)
    risk = checked(synthetic_day(tmp_path, "bootstrap.upper_factor = 1", vols=vols))
    assert "upper bound" in notes(risk)["sigma_1Y"]
    assert "upper bound" in notes(risk)["sigma_5Y"]


def test_negative_rates_with_lognormal_vols(tmp_path, shared):
    lines = (shared / "market/ore-2016-02-05/market_20160205.txt").read_text().splitlines()
    kinds = ("MM/", "FRA/", "IR_SWAP/", "SWAPTION/RATE_LNVOL")
    lines = [one for one in lines if "/EUR/" in one and one.split()[1].startswith(kinds) and "Smile" not in one]
    checked(Day(tmp_path, "EUR-EURIBOR-6M", "2016-02-05", lines), step=0.002)


@pytest.mark.parametrize(
    ("run_id", "config"), [("65a0b583", ""), ("4434c4ae", "best_fit.alpha = 0.03\nbootstrap.enabled = false")]
)
def test_a_format_1_run_has_the_risk_of_its_quotes_calibrated_today(tmp_path, run_id, config):
    run = Store(Path(__file__).parents[2] / "fixtures/store-format-1").find(run_id)
    used = run.table("quotes").query("used and curve == 'USD-SOFR'").astype(object).fillna("")
    lines = [
        line(q.instrument, q.tenor, q.value, start=q.start, offset=q.strike_offset, kind=q.quote_type)
        for q in used.itertuples()
    ]
    old, new = run_risk(CalibratedModel.from_run(run)), checked(synthetic_day(tmp_path, config, rates=lines, vols=[""]))
    assert old["quote"].tolist() == new["quote"].tolist()
    assert old["change"].tolist() == pytest.approx(new["change"].tolist(), rel=1e-4, abs=1e-11)

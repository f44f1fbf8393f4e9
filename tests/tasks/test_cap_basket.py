import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hwlib import CalibratedModel
from hwlib import hullwhite as hw
from hwlib.readers.keys import OWN_COLUMNS
from tests.edits import failing

VOLS = {"1Y": 0.0090, "2Y": 0.0094, "3Y": 0.0096, "5Y": 0.0098, "10Y": 0.0099}
FROM_CAPS = 'checks.alpha_from_caps = "ok"\n'
STRIP = '[[bootstrap.instruments]]\ncaps = "quoted"\n'


def cap_file(rows):
    """Rows of maturity and flat normal vol, and perhaps other columns of the own layout."""
    same = {"date": "2026-03-18", "currency": "USD", "curve": "USD-SOFR", "instrument": "cap", "quote_type": "normal"}
    table = [
        same | {"tenor": tenor, "value": vol} | (more[0] if more else {"strike_offset": 0})
        for tenor, vol, *more in rows
    ]
    pd.DataFrame(table, columns=OWN_COLUMNS).to_csv("caps.csv", index=False)
    return "caps.csv"


def test_caps_alone_need_no_config_and_say_how_little_they_fix_alpha(calibrate, usd):
    run = calibrate(usd[0], cap_file(VOLS.items()))
    caps = run.table("caps")
    assert dict(zip(caps["maturity"], caps["market_vol"], strict=True)) == VOLS
    assert caps["model_vol"].tolist() == pytest.approx(list(VOLS.values()), abs=1e-12)
    assert (set(caps["role"]), set(caps["strike_offset"])) == ({"both"}, {0})
    assert run.table("sigma")["end_date"].tolist() == caps["end_date"].tolist()
    assert list(failing(run)) == ["alpha_from_caps"]
    assert "swaptions" not in run.tables
    assert calibrate(usd[0], "caps.csv", config="best_fit.alpha = 0.03").status == "ok"


def test_rising_cap_vols_take_alpha_below_zero_only_if_the_settings_list_them(calibrate, usd):
    held = calibrate(usd[0], cap_file(VOLS.items()), config=FROM_CAPS)
    assert (held.status, held.alpha, held.table("best_fit")["status"].item()) == ("ok", 0, "at_edge")
    assert calibrate(usd[0], "caps.csv", config='best_fit.instruments = [{ caps = "quoted" }]').alpha < -0.01


def test_caps_made_from_a_known_model_give_it_back(calibrate, usd):
    caps = hw.make_caps(CalibratedModel.from_run(calibrate(*usd)).curves, list(VOLS))
    run = calibrate(usd[0], cap_file(zip(VOLS, hw.cap_vols(hw.HullWhite(0.06, [0.011]), caps), strict=True)))
    assert run.alpha == pytest.approx(0.06, abs=6e-4)  # a parabola through points 0.01 apart
    assert run.table("sigma")["sigma"].tolist() == pytest.approx([0.011] * 5, abs=5e-5)


def test_beside_swaptions_caps_change_nothing_and_their_miss_is_reported(calibrate, usd):
    alone, both = calibrate(*usd), calibrate(*usd, cap_file([*VOLS.items(), ("7Y", 0.03)]))
    assert (both.status, both.alpha, both.manifest["summary"]) == ("ok", alone.alpha, alone.manifest["summary"])
    caps, stored = both.table("caps"), CalibratedModel.from_run(both)
    assert set(caps["role"]) == {"monitor"}
    assert caps["model_vol"].tolist() == pytest.approx(
        hw.cap_vols(stored.model, hw.make_caps(stored.curves, caps["maturity"].tolist()))
    )
    (said,) = (check.message for check in both.checks if check.name == "cap_rmse_bp")
    assert f"the 7Y cap by {(caps['market_vol'] - caps['model_vol']).max() * 1e4:.1f} bp" in said


@pytest.mark.parametrize("method", ["constant", "joint"])
def test_alpha_from_swaptions_and_sigma_from_caps(calibrate, usd, method):
    run = calibrate(*usd, cap_file(VOLS.items()), config=f'best_fit.method = "{method}"\n{STRIP}')
    assert (run.status, set(run.table("swaptions")["role"])) == ("ok", {"best_fit"})
    assert run.table("caps")["model_vol"].tolist() == pytest.approx(list(VOLS.values()), abs=1e-12)
    assert (run.alpha == calibrate(*usd).alpha) == (method == "constant")


def test_the_reference_solver_agrees(calibrate, usd):
    grid = 'best_fit = { alpha_min = -0.06, alpha_max = 0.0, alpha_points = 7, instruments = [{ caps = "quoted" }] }'
    fast, classical = (
        calibrate(usd[0], cap_file(VOLS.items()), config=f'solver = "{solver}"\n{grid}')
        for solver in ("fast", "reference")
    )
    assert classical.alpha == pytest.approx(fast.alpha, abs=2e-4)
    assert classical.table("sigma")["sigma"].tolist() == pytest.approx(fast.table("sigma")["sigma"].tolist(), abs=1e-6)


def test_the_money_is_interpolated_or_else_the_nearest_strike_is_taken(calibrate, usd):
    rows = [("2Y", 0.009, {"strike": 0.02}), ("2Y", 0.011, {"strike": 0.06})]
    rows += [("5Y", 0.010, {"strike": 0.05}), ("5Y", 0.012, {"strike": 0.06})]
    two, five = calibrate(usd[0], cap_file(rows), config="best_fit.alpha = 0.03").table("caps").to_dict("records")
    assert (two["strike"], two["interpolated"], two["fixed_strike"]) == (two["forward"], True, False)
    assert two["market_vol"] == pytest.approx(np.interp(two["forward"], [0.02, 0.06], [0.009, 0.011]))
    assert (five["strike"], five["market_vol"], five["interpolated"], five["fixed_strike"]) == (
        0.05,
        0.010,
        False,
        True,
    )


def test_a_bad_quote_is_named_and_can_be_excluded(calibrate, usd):
    file = cap_file((VOLS | {"3Y": 0.0065}).items())
    run = calibrate(usd[0], file, config="best_fit.alpha = 0.03", status=1)
    assert run.table("caps").set_index("maturity").loc["3Y", "status"] == "unreachable"
    assert all("the 3Y cap" in failing(run)[name].message for name in ("bootstrap_miss_bp", "vol_outlier_bp"))
    without = calibrate(usd[0], file, config='best_fit.alpha = 0.03\nvols.exclude = ["36m Cap"]')
    assert (without.status, without.table("sigma")["expiry"].tolist()) == ("ok", ["1Y", "2Y", "5Y", "10Y"])
    assert without.table("quotes").query("not used")["reason"].tolist() == ["the settings exclude it"]


def test_caps_of_the_settings_that_have_no_vol_are_left_out_with_a_warning(calibrate, usd):
    config = 'best_fit.alpha = 0.03\n[[bootstrap.instruments]]\ncaps = ["2Y", "4Y", "20Y"]'
    run = calibrate(usd[0], cap_file(VOLS.items()), config=config)
    assert run.table("sigma")["expiry"].tolist() == ["2Y", "4Y"]
    assert "the 20Y cap, for one, because it lies outside the quotes" in failing(run)["coverage"].message


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (STRIP, "No cap of the bootstrap strip in the settings has a vol"),
        (STRIP + '[[bootstrap.instruments]]\ntenors = ["5Y"]', "swaptions or caps, not both"),
        ('best_fit.instruments = [{ caps = ["5Y"] }, { tenors = ["5Y"] }]', "swaptions or to caps, not both"),
        ('best_fit.instruments = [{ caps = "all" }]', 'or "quoted"'),
        ('best_fit.method = "joint"\nbootstrap.enabled = false', "cannot be false"),
    ],
)
def test_settings_that_cannot_work_are_refused(hwcal, usd, config, words):
    Path("c.toml").write_text(config)
    assert words in hwcal("run --direct --config c.toml", *usd, status=2).said


def test_a_cap_run_is_reported_exported_and_compared(calibrate, hwcal, usd):
    first, second = (calibrate(usd[0], cap_file((VOLS | {"1Y": vol}).items())) for vol in (0.0115, 0.0117))
    hwcal("report --output r.html")
    assert "<td>10Y cap</td>" in Path("r.html").read_text()
    hwcal("export --output r.json")
    model = json.loads(Path("r.json").read_text())["model"]
    assert model["sigma_end_dates"] == second.table("caps")["expiry_date"].astype(str).tolist()[:-1]
    out, move = hwcal("diff", first.run_id, second.run_id).said, second.alpha - first.alpha
    assert f"{move:+.6f} +0.000000 {move:+.6f} +0.000000 +0.000000" in out
    assert "0 rates and 1 vols differ" in out
    assert "every table is identical" in hwcal("rerun --direct", first.run_id).out

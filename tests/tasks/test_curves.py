"""The curves stage, mostly on discount factors or zero rates. 2026-03-18 is a Wednesday."""

from pathlib import Path

import numpy as np
import pytest

from hwlib import hullwhite as hw
from hwlib import load_model
from hwlib.resources import data_folder


def pillars(calibrate, table):
    Path("r.csv").write_text(table)
    return calibrate("r.csv --market USD-SOFR --date 2026-03-18").table("curves")


def test_the_short_codes_end_on_successive_business_days(calibrate):
    found = pillars(calibrate, "Tenor,DF\nON,0.9999\nTN,0.9998\nSN,0.9995\n1Y,0.96")
    assert found["pillar_date"].astype(str).tolist() == ["2026-03-19", "2026-03-20", "2026-03-23", "2027-03-18"]


@pytest.mark.parametrize(
    ("header", "maturities"),
    [("Days", "3 368 10958"), ("Tenor (days)", "3 368 10958"), ("YearFrac", "0.0082 1.0082 30.0219")],
)
def test_days_and_their_year_fractions_are_not_rolled(calibrate, header, maturities):
    rows = zip(maturities.split(), (0.9997, 0.96, 0.3), strict=True)
    found = pillars(calibrate, f"{header},Discount factor" + "".join(f"\n{t},{factor}" for t, factor in rows))
    assert found["pillar_date"].astype(str).tolist() == ["2026-03-21", "2027-03-21", "2056-03-18"]
    assert found["discount_factor"].tolist() == [0.9997, 0.96, 0.3]


@pytest.mark.parametrize("step", [0.1, 0.25, 0.5])
@pytest.mark.parametrize("column", ['"P(0,T)"', "Zero rate (continuous)"])
def test_a_flat_curve_on_a_grid_of_times_stays_flat(calibrate, step, column):
    times = step * np.arange(1, 41)
    values = np.exp(-0.04 * times) if "P" in column else np.full(40, 0.04)
    found = pillars(calibrate, f"T,{column}" + "".join(f"\n{t:g},{v}" for t, v in zip(times, values, strict=True)))
    assert found["zero_rate"].to_numpy() == pytest.approx(0.04, abs=1e-12)
    assert found["time"].to_numpy() == pytest.approx(times, abs=0.501 / 365)


def test_check_prints_such_points_and_reads_them_back(hwcal):
    Path("r.csv").write_text("Years,SOFR DF\n0.1,0.996\n2.2,0.91\n10,0.67")
    Path("own.csv").write_text(printed := hwcal("check r.csv --date 2026-03-18").out)
    assert [line.split(",")[5] for line in printed.splitlines()[1:]] == ["T+36.5", "T+803", "T+3650"]
    assert hwcal("check own.csv").out == printed


SAMPLE = data_folder() / "sample"


def test_euribor_can_discount_itself(calibrate):
    Path("r.csv").write_text("Type,Tenor,Rate\nswap,1Y,3%\nswap,2Y,3%\nswap,10Y,3%")
    config = 'market.EUR-EURIBOR-6M.discounting = "EUR-EURIBOR-6M"'
    pillars = calibrate("r.csv --market EUR-EURIBOR-6M --date 2026-03-18", config=config).table("curves")
    assert set(pillars["curve"]) == {"EUR-EURIBOR-6M"}
    first, second, _ = pillars["discount_factor"]
    # At equal par rates the second year's forward is that rate: 2027-03-22 to 2028-03-20 is 358 days by 30/360.
    assert first / second == pytest.approx(1 + 0.03 * 358 / 360, abs=1e-12)


@pytest.mark.parametrize("interpolation", ["natural-cubic", "akima", "monotone-cubic", "linear-yield"])
def test_a_loaded_model_reprices_its_strip_under_any_interpolation(calibrate, interpolation):
    run = calibrate(SAMPLE, "--market EUR-EURIBOR-6M", config=f'curves.interpolation = "{interpolation}"')
    loaded, strip = load_model("store", run.market, run.date), run.table("swaptions").query("role == 'both'")
    assert run.table("curves")["repricing_error"].abs().max() < 1e-10
    batch = hw.make_swaptions(loaded.curves, list(strip["expiry"]), list(strip["tenor"]))
    assert hw.model_vols(loaded.model, batch) == pytest.approx(strip["market_vol"].to_numpy(), abs=1e-13)


def test_a_curve_with_no_quotes_says_what_was_passed_over(hwcal):
    keys = ("SWAPTION/RATE_NVOL/USD/1Y/10Y/ATM", "CDS/CREDIT_SPREAD/X/SNR/USD/5Y", "FRA/RATE/USD/3M/3M")
    Path("q.txt").write_text("".join(f"2024-06-10 {key} 0.01\n" for key in keys))
    said = hwcal("run q.txt --direct --market USD-SOFR", status=2).said
    assert "Its first quote is not used: it is on a term rate" in said
    assert "CDS/CREDIT_SPREAD" in said

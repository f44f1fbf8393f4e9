import json

import pandas as pd
import pytest

from tests.edits import edit_vols, setting

TRADE = "--expiry 5Y --tenor 10Y --strike 4% --notional 1e7"


def test_a_runs_table_and_json_give_what_a_bumped_file_does(hwcal, calibrate, usd):
    run = calibrate(*usd)
    rows = json.loads(hwcal("risk --json", run.run_id).out)
    top = max((row for row in rows if row["id"] == "alpha"), key=lambda row: abs(row["change"]))
    assert {row["kind"] for row in rows} == {"rate", "vol"}
    assert f"α moves most with {top['quote']} ({top['change']:+.6f})" in hwcal("risk USD-SOFR").said

    expiry, tenor = top["quote"].removeprefix("swaption ").split("x")
    vol = pd.read_csv(usd[1], skiprows=1, index_col=0).loc[expiry, tenor]
    alphas = []
    for move in (0.5, -0.5):
        edit_vols(usd[1], setting(expiry, tenor, vol + move))
        alphas.append(calibrate(*usd).alpha)
    assert top["change"] == pytest.approx(alphas[0] - alphas[1], rel=1e-3)


def test_a_trades_lines_are_in_the_table_and_the_json(hwcal, calibrate, usd):
    calibrate(*usd)
    rows = json.loads(hwcal("risk USD-SOFR --json --calibrate own", TRADE).out)
    assert [(row["id"], row["quote"]) for row in rows if row["kind"] != "rate"] == [
        ("1", "swaption 5Yx10Y"),
        ("1", "alpha"),
    ]
    said, delta = hwcal("risk USD-SOFR --calibrate own", TRADE).said, sum(r["change"] for r in rows[:-2])
    assert f"All USD-SOFR rates {delta:,.2f}" in said
    assert f"swaption 5Yx10Y {rows[-2]['change']:,.2f}" in said
    assert "For α + 0.0001 with the quotes held: 0.00" in said


def test_a_book_with_output_prints_only_totals_and_warnings(hwcal, calibrate, usd, tmp_path):
    run = calibrate(*usd)
    (tmp_path / "book.csv").write_text(
        "id,product,side,expiry,maturity,strike,notional\nB,bermudan,payer,1Y,6Y,4%,1000000\nC,cap,,,5Y,4%,-2000000"
    )
    result, written = hwcal("risk USD-SOFR --book book.csv -o out/risk.csv"), pd.read_csv("out/risk.csv")
    assert (set(written["id"]), set(written["run_id"].astype(str))) == ({"B", "C"}, {run.run_id})
    assert f"All swaption vols {written.loc[written['kind'] == 'vol', 'change'].sum():,.2f}" in result.said
    assert "ois" not in result.out
    assert "warning: trade B:" in result.err


def test_a_parameter_that_cannot_move_is_said_to_be_so(hwcal, calibrate, usd):
    edit_vols(usd[1], setting("3Y", "10Y", 65.0))
    run = calibrate(*usd, config="best_fit.alpha_max = 0.0\nchecks.bootstrap_miss_bp.reject = 99")
    result = hwcal("risk --json", run.run_id)
    assert "note: α is at the edge of its grid, 0," in result.err
    assert "note: σ up to 3Y is at its lower bound" in result.err
    assert {row["id"] for row in json.loads(result.out) if row["note"]} == {"alpha", "sigma_3Y"}


def test_what_has_no_risk_is_refused(hwcal, calibrate, usd):
    assert "has curves but no model" in hwcal("risk", calibrate(usd[0]).run_id, status=2).said
    assert "--calibrate own needs an option's terms" in hwcal("risk USD-SOFR --calibrate own", status=2).said

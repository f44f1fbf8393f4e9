import json
import re
import shutil
from pathlib import Path

import pytest

from hwcal.tasks import curves
from hwlib import load_history
from hwlib.resources import data_folder
from hwlib.store import Store


def replace(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def bump_vol(path):
    text = path.read_text()
    path.write_text(re.sub(r"(?m)^(5Y,[\d.]+,)([\d.]+)", lambda m: f"{m[1]}{float(m[2]) + 5:.2f}", text))
    return text


def test_json_has_the_promised_keys(hwcal):
    results = json.loads(hwcal("run --direct --json").out)
    assert [list(result) for result in results] == [["run_id", "market", "date", "status", "alpha", "path"]] * 2
    assert all((Path(result["path"]) / "manifest.json").exists() for result in results)


def test_the_same_quotes_in_any_form_are_the_same_run_and_are_not_done_again(calibrate, hwcal, usd, monkeypatch):
    first = calibrate(*usd)
    Path("own.csv").write_text(hwcal("check", *usd).out)
    monkeypatch.setattr(curves, "bootstrap_curve", None)
    assert calibrate("own.csv").run_id == calibrate(*usd[::-1]).run_id == first.run_id
    assert len(Store("store").runs()) == 1


def test_a_damaged_run_does_not_pass_for_work_already_done(calibrate, hwcal, usd):
    (Path(calibrate(*usd).path) / "sigma.parquet").write_bytes(b"")
    assert "sigma.parquet is damaged" in hwcal("run --direct", *usd, status=1).err


def test_a_correction_supersedes_and_going_back_restores(calibrate, hwcal, usd):
    first, original = calibrate(*usd), bump_vol(usd[1])
    second = calibrate(*usd)
    assert second.manifest["supersedes"] == first.run_id
    assert f"superseded by {second.run_id}" in hwcal("show", first.run_id[:6]).said
    usd[1].write_text(original)
    assert "made current" in hwcal("run --direct", *usd).out
    assert {run["run_id"]: run["current"] for run in json.loads(hwcal("runs --json").out)} == {
        first.run_id: True,
        second.run_id: False,
    }


def test_a_run_is_traced_and_repeated_with_its_files_gone(calibrate, hwcal, usd):
    run, data = calibrate(*usd, config="best_fit.alpha_points = 31"), usd[1].read_bytes()
    for path in usd:
        path.unlink()
    said = hwcal("lineage --market USD-SOFR --date 2026-03-18 --extract out").said
    assert "best_fit.alpha_points = 31" in said
    assert "120 of 120 quotes used, in rows 3-14" in said
    assert Path("out/usd_vols.csv").read_bytes() == data
    assert "every table is identical" in hwcal("rerun --direct", run.run_id).out
    assert len(Store("store").runs()) == 1


def test_a_run_whose_fx_partner_had_no_quotes_repeats_identically(calibrate, hwcal, usd):
    Path("fx.csv").write_text("Pair,Spot\nEURUSD,1.09")
    run = calibrate(*usd, "fx.csv --market USD-SOFR", config='markets = ["EUR-ESTR", "USD-SOFR"]')
    assert any("no EURUSD forwards" in note for note in run.manifest["notes"])
    assert "every table is identical" in hwcal("rerun --direct", run.run_id).out


def test_a_rerun_that_differs_says_by_how_much(calibrate, hwcal, usd, monkeypatch):
    calibrate(*usd)
    original = curves.RateQuote
    monkeypatch.setattr(
        curves, "RateQuote", lambda kind, tenor, value, **terms: original(kind, tenor, value + 1e-6, **terms)
    )
    assert "quote by up to 1e-06" in hwcal("rerun USD-SOFR --direct", status=1).said


def test_a_rerun_with_changes_is_a_new_linked_run(calibrate, hwcal, usd):
    first = calibrate(*usd)
    bump_vol(usd[1])
    Path("fix.csv").write_text("Tenor,Rate\n10Y,4.4%")
    Path("new.toml").write_text("best_fit.alpha = 0.02")
    found = [
        Store("store").find(json.loads(hwcal(f"rerun {first.run_id} --direct --json {change}").out)[0]["run_id"])
        for change in ("usd_vols.csv", "fix.csv", "--config new.toml", "--set curves.interpolation=akima")
    ]
    assert {run.manifest["repeats"] for run in found} == {first.run_id}
    assert found[0].run_id == calibrate(*usd).run_id
    assert found[1].table("curves").query("tenor == '10Y'")["quote"].item() == 0.044
    assert found[2].alpha == 0.02
    assert "every table is identical" in hwcal("rerun --direct", found[1].run_id).out
    assert "Did you mean alpha" in hwcal(f"rerun {first.run_id} --direct --set best_fit.alfa=1", status=2).err


def test_diff_splits_the_move_by_its_cause(calibrate, hwcal, usd):
    a = calibrate(*usd)
    replace(usd[0], "30Y,4.", "30Y,4.1")
    rates_moved = calibrate(*usd)
    bump_vol(usd[1])
    vols_moved, b = calibrate(*usd), calibrate(*usd, config="best_fit.alpha = 0.05")
    out = hwcal("diff", a.run_id, b.run_id).out
    figures = [float(word) for word in re.search(r"(?m)^  α (.*)", out)[1].split()]
    steps = [rates_moved.alpha - a.alpha, vols_moved.alpha - rates_moved.alpha, 0.05 - vols_moved.alpha]
    assert figures == pytest.approx([a.alpha, 0.05, 0.05 - a.alpha, *steps, 0], abs=1e-6)
    assert "1 rates and 1 vols differ" in out
    assert "best_fit.alpha: null became 0.05" in out


def test_the_summary_warns_of_stale_quotes_and_of_a_jump(calibrate, hwcal, usd):
    calibrate(*usd)
    for path in usd:
        replace(path, "2026-03-18", "2026-03-19")
    Path("hwcal.toml").write_text("best_fit.alpha = 0.1")
    said = hwcal("run --direct", *usd).said
    assert "unchanged since 2026-03-18, and may be stale: 25 of 25 USD-SOFR rates, 120 of 120 vols" in said
    assert "α jumped from 0.0377 on 2026-03-18 to 0.1000" in said


def test_one_markets_failure_does_not_stop_the_other(hwcal, usd):
    results = json.loads(
        hwcal("run --direct --json --market GBP-SONIA --market USD-SOFR --date 2026-03-18", *usd, status=2).out
    )
    assert [result["status"] for result in results] == ["failed", "ok"]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("run --direct none.csv", "no quote file at none.csv"),
        ("run --direct bare.csv", "Give --market"),
        ("run --direct bare.csv --market USD-SOFR", "Give --date"),
        ("run --direct bare.csv --market USD-SOFR --market GBP-SONIA --date 2026-03-18", "names no currency"),
        ("run --direct --date 18/03/2026", "not a date such as"),
        ("run --direct --date 2020-01-02", "2026-03-18"),
        ("run --direct --config none.toml", "none.toml"),
        ("run --rate-unit pct", "percent"),
        ("run --direct bare.csv --curve EUR-EURIBOR-6M --date 2026-03-18", "The EUR-ESTR curve, which discounts"),
        ("backfill --from 2026-03-18 --to 2026-03-01", "is empty"),
        ("show", "no runs"),
        ("show abc", "no run whose id"),
    ],
)
def test_bad_usage_is_a_sentence_and_status_2(hwcal, command, words):
    Path("bare.csv").write_text("1Y,4%\n10Y,4%")
    assert words in " ".join(hwcal(command, status=2).said.replace("│", "").split())
    assert not Path("store").exists()


def test_check_prints_what_no_market_is_needed_for(hwcal):
    Path("q.csv").write_text("Curve,Tenor,Rate\n=cmd|x,1Y,4%\n=cmd|x,2Y,N/A")
    result = hwcal("check q.csv")
    assert result.out.splitlines()[1:] == [",,'=cmd|x,,,1Y,,,,,,0.04"]
    assert "row 3" in result.err


def test_a_backfill_equals_single_runs_and_carries_on_past_a_bad_day(hwcal):
    lines = hwcal("check --market USD-SOFR", data_folder() / "sample").out.splitlines()
    Path("in").mkdir()
    for day in range(9, 19):
        if rows := [line for line in lines if line.startswith(f"2026-03-{day:02d}") and day != 12]:
            Path(f"in/q_202603{day:02d}.csv").write_text("\n".join([lines[0], *rows]))
    shutil.copy("in/q_20260310.csv", "good.csv")
    replace(Path("in/q_20260310.csv"), ",10Y,,,,,,0.04", ",10Y,,,,,,96.")
    command = "backfill 'in/q_{date:%Y%m%d}.csv' --from 2026-03-07 --to 2026-03-18 --direct"
    said = hwcal(command, status=1).said
    assert re.search(r"USD-SOFR 2026-03-10 failed in/q_20260310.csv, row \d+.*futures price", said)
    assert "Skipped USD-SOFR 2026-03-12" in said
    assert len(load_history("store")) == 6

    shutil.copy("good.csv", "in/q_20260310.csv")
    assert "7 ok, 1 skipped; 6 were already stored" in hwcal(command).said
    again = hwcal(command)
    assert "7 were already stored" in again.out
    assert not again.err
    for run in Store("store").runs():
        hwcal("run 'in/q_{date:%Y%m%d}.csv' --direct --store single --date", str(run.date))
        assert Store("single").get(run.market, run.date, run.run_id).manifest["tables"] == run.manifest["tables"]
    assert Store("store").verify() == []

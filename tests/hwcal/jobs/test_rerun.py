import json
import re
import shutil
from pathlib import Path

from hwlib.curves import quotes
from hwlib.store import Store
from tests.edits import bump_vol
from tests.fixtures import FORMAT_1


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
    original = quotes.RateQuote
    monkeypatch.setattr(
        quotes, "RateQuote", lambda kind, tenor, value, **terms: original(kind, tenor, value + 1e-6, **terms)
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


def test_an_older_releases_run_is_compared_in_what_it_has(hwcal):
    shutil.copytree(FORMAT_1, "store")
    lines = hwcal("rerun USD-SOFR --direct", status=1).out.splitlines()
    assert "The code differs from that which stored it (hwcal 0.1.0)" in lines[0]
    differing = [line.split()[0] for line in lines[1:] if not re.search("identical|the same|only in the new", line)]
    assert differing == ["fx_forwards", "forward_prices"]  # format 1 had these on nominal years, which was wrong

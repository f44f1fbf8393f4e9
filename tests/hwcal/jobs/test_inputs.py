from pathlib import Path

from hwlib.readers.recognition import proposals

RATES = "Tenor,Last,Close\n1Y,4.1,4.2\n5Y,3.8,3.9\n20Y,4,4.1\n"
DECLARED = """
markets = ["USD-SOFR"]
[input]
rate_unit = "bp"
[[input.files]]
path = "r.csv"
[[input.files.tables]]
columns = { tenor = "Tenor", value = "Close" }
unit = "percent"
"""


def test_a_declaration_beats_the_general_options_and_a_flag_beats_both(hwcal):
    Path("r.csv").write_text(RATES)
    Path("hwcal.toml").write_text(DECLARED)
    assert "1Y,,,,,,0.042" in hwcal("check").out
    assert "1Y,,,,,,0.041" in hwcal("check --column Last").out
    assert "in decimal is" in hwcal("check --rate-unit decimal", status=2).err


def test_a_rerun_reads_by_the_manifest_and_recognises_nothing(hwcal, calibrate, usd, monkeypatch):
    run = calibrate(*usd)
    rates, vols = run.manifest["inputs"]
    assert (rates["declared"], rates["tables"][0]["columns"]["value"]) == (False, "Rate (%)")
    assert vols["tables"][0]["vol_type"] == "normal"
    monkeypatch.setattr(proposals, "find_layout", None)
    assert "every table is identical" in hwcal("rerun --direct", run.run_id).out


def test_a_corrected_file_is_read_as_the_one_it_replaces_was_declared(hwcal, calibrate):
    Path("r.csv").write_text(RATES)
    run = calibrate("--date 2026-03-18", config=DECLARED)
    assert run.manifest["inputs"][0]["declared"]
    Path("r.csv").write_text(RATES.replace("1Y,4.1,4.2", "6M,4.2,4.3\n1Y,4.1,4.25"))
    assert "which it repeats" in hwcal("rerun --direct", run.run_id, "r.csv").out


def test_a_desks_own_codes_are_read_and_recorded(hwcal, calibrate):
    Path("r.csv").write_text("Code,Last\nDESK1,4.1\nDESK5,3.8\nDESK20,4\n")
    run = calibrate("r.csv --date 2026-03-18", config='[input.codes]\n"DESK{n}" = "{n}Y SONIA"')
    assert (run.market, run.table("curves")["tenor"].tolist()) == ("GBP-SONIA", ["1Y", "5Y", "20Y"])
    assert "every table is identical" in hwcal("rerun --direct", run.run_id).out

import tomllib
from pathlib import Path

import pytest


def test_init_overwrites_nothing(hwcal):
    Path("hwcal.toml").write_text("# mine")
    hwcal("init", status=2)
    assert [path.name for path in Path().iterdir()] == ["hwcal.toml"]


RATES = "Tenor,SOFR (%)\n1Y,4.1\n2Y,3.9\n5Y,3.8\n10Y,4\n20Y,4.1\n"
VOLS = "USD normal vols\n,2Y,10Y\n1Y,95,88\n5Y,91,81\n"


def desk():
    Path("in").mkdir()
    for day in (17, 18):
        Path(f"in/rates_202603{day}.csv").write_text(RATES)
        Path(f"in/vols {day}-03-2026.csv").write_text(VOLS)


def test_init_declares_a_desks_files(hwcal):
    desk()
    recognised = hwcal("check in/*").out
    assert "hwcal run --date 2026-03-18" in hwcal("init in/*").out
    text = Path("hwcal.toml").read_text()
    config = tomllib.loads(text)
    assert config["markets"] == ["USD-SOFR"]
    assert [file["path"] for file in config["input"]["files"]] == [
        "in/rates_{date:%Y%m%d}.csv",
        "in/vols {date:%d-%m-%Y}.csv",
    ]
    assert '# Only normal vols in bp are plausible for values near 89.5.\nvol_unit = "bp"' in text
    declared = hwcal("check")
    assert (declared.out, "plausible" in declared.err) == (recognised, False)
    assert "already there" in hwcal("init in/*", status=2).err


def test_a_declared_file_that_changes_stops_the_run(hwcal):
    desk()
    hwcal("init in/*")
    Path("in/rates_20260318.csv").write_text(RATES.replace("%", "bp"))
    said = hwcal("run --direct --date 2026-03-18", status=2).said
    assert "lacks the declared column 'SOFR (%)', and has 'SOFR (bp)'" in said
    hwcal("run --direct --date 2026-03-17")


def test_flags_are_written_into_the_declarations(hwcal):
    Path("r.csv").write_text("Tenor,Last,Close\n1Y,4.1,4.2\n10Y,4,4.1")
    Path("v.csv").write_text(",2Y,10Y\n1Y,26,24")
    hwcal("init r.csv v.csv --market USD-SOFR --column Close --vol-type lognormal --config desk/c.toml")
    rates, vols = tomllib.loads(Path("desk/c.toml").read_text())["input"]["files"]
    assert (rates["path"], set(rates), rates["tables"][0]["columns"]["value"]) == (
        "../r.csv",
        {"path", "tables"},
        "Close",
    )
    assert vols["tables"][0]["vol_type"] == "lognormal"
    assert "lognormal,,0.26" in hwcal("check --config desk/c.toml").out


def test_what_cannot_be_inferred_is_left_to_complete(hwcal):
    Path("v.csv").write_text("USD\n,2Y,10Y\n1Y,26,24")
    assert "does not say what they are" in hwcal("init v.csv --market USD-SOFR", status=2).err
    assert "vol_type is '?'" in hwcal("check", status=2).err
    config = Path("hwcal.toml")
    config.write_text(config.read_text().replace('type = "?"', 'type = "normal"').replace('"?"', '"bp"'))
    assert "normal,,0.0026" in hwcal("check").out


@pytest.mark.parametrize(
    ("today", "next_day"),
    [
        ("r_31MAR2026.csv", "r_01APR2026.csv"),
        ("r 31-MAR-26.csv", "r 01-APR-26.csv"),
        ("r_3-31-2026.csv", "r_4-1-2026.csv"),
        ("2026/Mar/r_20260331.csv", "2026/Apr/r_20260401.csv"),
        ("202603/31/r_20260331.csv", "202604/01/r_20260401.csv"),
        ("r_9MAR2026.csv", "r_1APR2026.csv"),
        ("202603/r_20260331.csv", "202604/r_20260401.csv"),
        ("2026/03/r_2026-03-31.csv", "2026/04/r_2026-04-01.csv"),
    ],
)
def test_the_pattern_finds_the_next_days_file(hwcal, today, next_day):
    for name, rates in ((today, RATES), (next_day, RATES.replace("4.1", "4.15"))):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(rates)
    hwcal(f"init '{today}'")
    assert "2026-04-01,USD,USD-SOFR,ois,,1Y,,,,,,0.0415" in hwcal("check --date 2026-04-01").out


def test_a_name_that_may_be_dated_and_gives_no_pattern_is_a_warning(hwcal):
    Path("r_260318.csv").write_text(RATES)
    Path("vols.csv").write_text(VOLS)
    (warning,) = hwcal("init r_260318.csv vols.csv").err.splitlines()
    assert "r_260318.csv is read on every date" in warning
    assert Path("hwcal.toml").read_text().count("# This one file is read on every date") == 1

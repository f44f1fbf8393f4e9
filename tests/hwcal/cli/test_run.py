import json
from pathlib import Path

import pytest


def test_json_has_the_promised_keys(hwcal):
    results = json.loads(hwcal("run --direct --json").out)
    assert [list(result) for result in results] == [["run_id", "market", "date", "status", "alpha", "path"]] * 2
    assert all((Path(result["path"]) / "manifest.json").exists() for result in results)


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

from pathlib import Path

from tests.edits import replace


def test_the_summary_warns_of_stale_quotes_and_of_a_jump(calibrate, hwcal, usd):
    calibrate(*usd)
    for path in usd:
        replace(path, "2026-03-18", "2026-03-19")
    Path("hwcal.toml").write_text("best_fit.alpha = 0.1")
    said = hwcal("run --direct", *usd).said
    assert "unchanged since 2026-03-18, and may be stale: 25 of 25 USD-SOFR rates, 120 of 120 vols" in said
    assert "α jumped from 0.0377 on 2026-03-18 to 0.1000" in said

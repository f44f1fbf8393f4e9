from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("files", "config", "figures"),
    [(1, "", 1), (2, "best_fit.alpha = 0\nbootstrap.enabled = false", 3)],
)
def test_a_report_has_the_figures_that_its_run_has_tables_for(calibrate, hwcal, usd, files, config, figures):
    calibrate(*usd[:files], config=config)
    hwcal("report")
    assert Path("USD-SOFR-2026-03-18.html").read_text().count("data:image/png") == figures

import numpy as np
import pandas as pd
import pytest

from tests.edits import edit_vols, failing, setting


@pytest.mark.parametrize(
    ("change", "config", "name", "status", "words"),
    [
        (setting("5Y", "5Y", 120), "", "vol_outlier_bp", "warning", "5Y x 5Y is"),
        (setting("20Y", "30Y", 130), "", "vol_outlier_bp", "warning", "20Y x 30Y is"),
        (lambda m: m.add(30 * (m.index == "7Y"), axis=0), "", "vol_outlier_bp", "warning", "7Y x "),
        (lambda m: m.assign(**{"5Y": m["5Y"] - 35}), "", "vol_outlier_bp", "warning", "x 5Y is"),
        (setting("2Y", "10Y", 50), "", "bootstrap_miss_bp", "warning", "lowest reachable vol"),
        (setting("2Y", "10Y", 30), "", "bootstrap_miss_bp", "rejected", "2Y x 10Y"),
        (lambda m: m * np.linspace(0.6, 2, m.shape[1]), "", "negative_alpha", "warning", "30Y yield"),
        (setting("5Y", "10Y", 72), "", "sigma_step_ratio", "warning", "5Y x 10Y"),
        (lambda m: m.assign(**{"10Y": m["10Y"] + 25}), "", "model_rmse_bp", "warning", "the strip disagrees"),
        (lambda m: m * 0.3, "", "highest_vol_bp", "warning", "lognormal"),
        (lambda m: m * 3.5, "", "highest_vol_bp", "warning", "type and unit"),
        (lambda m: m[["10Y"]].loc[["5Y"]], "", "alpha_standard_error", "warning", "do not determine α"),
        (lambda m: m[["2Y", "5Y"]], "", "bootstrap_miss_bp", "warning", "10Y swap"),
        (
            lambda m: m,
            'bootstrap.bermudan = { first_exercise = "1Y", maturity = "5Y" }',
            "smile",
            "warning",
            "3 swaptions",
        ),
        (lambda m: m, "best_fit.alpha = 3", "best_fit_rmse_bp", "rejected", "the given α of 3"),
        (lambda m: m, "best_fit.alpha_max = 0.02", "alpha_at_edge", "warning", "0.02"),
        (lambda m: m, "checks.best_fit_rmse_bp.reject = 1", "best_fit_rmse_bp", "rejected", "bp RMS"),
        (
            lambda m: m,
            'best_fit.instruments = [{ tenors = ["2Y", "10Y", "50Y"] }]',
            "coverage",
            "warning",
            "outside the quotes",
        ),
    ],
)
def test_each_check_says_what_happened(calibrate, usd, change, config, name, status, words):
    edit_vols(usd[1], change)
    run = calibrate(*usd, config=config, status=int(status == "rejected"))
    assert run.status == failing(run)[name].status == status
    assert words in failing(run)[name].message


def test_a_slightly_negative_alpha_is_a_note(calibrate, usd):
    lenient = "\nchecks.best_fit_rmse_bp.warn = 40\nchecks.model_rmse_bp.warn = 40"
    slight, material = (calibrate(*usd, config=f"best_fit.alpha = {alpha}{lenient}") for alpha in (-0.009, -0.011))
    assert "negative_alpha" not in failing(slight)
    assert any("α is -0.0090" in note for note in slight.manifest["notes"])
    assert failing(material)["negative_alpha"].status == "warning"


def with_smile(path, vols):
    """Add to an ATM file a matrix 100 bp out, made from the ATM one."""
    matrix = pd.read_csv(path, skiprows=1, index_col=0)
    path.write_text(f"{path.read_text()}\nATM+100bp\n{vols(matrix).to_csv()}")
    return '[[bootstrap.instruments]]\ntenors = ["10Y"]\noffsets_bp = [100]'


def test_a_smile_of_spreads_is_rejected(calibrate, usd):
    found = failing(calibrate(*usd, config=with_smile(usd[1], lambda m: m * 0 + 10), status=1))
    assert found["model_rmse_bp"].status == "rejected"
    assert "its premium" in found["strip_coverage"].message


def test_an_outlier_in_the_smile_is_named(calibrate, usd):
    run = calibrate(*usd, config=with_smile(usd[1], setting("5Y", "10Y", 115)))
    assert "5Y x 10Y +100 bp is" in failing(run)["vol_outlier_bp"].message


def test_an_outlier_that_nothing_uses_is_no_warning(calibrate, usd):
    edit_vols(usd[1], setting("3M", "5Y", 160))
    assert calibrate(*usd, config='[[bootstrap.instruments]]\ncoterminal = "10Y"').status == "ok"

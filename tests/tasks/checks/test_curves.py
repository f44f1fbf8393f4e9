from pathlib import Path

import pytest

from tests.edits import failing


def test_an_outlying_rate_is_named(calibrate, usd):
    usd[0].write_text(usd[0].read_text().replace("7Y,4.", "7Y,5."))
    assert "ois 7Y is 9" in failing(calibrate(*usd))["rate_outlier_bp"].message


@pytest.mark.parametrize(
    ("rows", "name", "status", "words"),
    [
        ("ois,1Y,4\nois,2Y,4", "extrapolation_ratio", "rejected", "50 years, and the USD-SOFR quotes for 2.01"),
        ("ois,1Y,4\nois,10Y,4", "extrapolation_ratio", "warning", "add longer quotes"),
        ("ois,6M,4\nfuture,Sep26,95.9\nois,9M,4\nois,1Y,4\nois,30Y,4", "forward_outlier_bp", "warning", "ois 9M"),
        ("ois,1Y,4\nois,30Y,4\nois,40Y,4\nois,50Y,4.4", "forward_outlier_bp", "warning", "ois 50Y"),
    ],
)
def test_curves_that_cannot_carry_the_model(calibrate, usd, rows, name, status, words):
    usd[0].write_text(f"Instrument,Tenor,SOFR (%)\n{rows}")
    run = calibrate(*usd, "--date 2026-03-18", status=int(status == "rejected"))
    assert failing(run)[name].status == status
    assert words in failing(run)[name].message


def test_curves_that_are_exchanged_get_a_warning(calibrate):
    Path("r.csv").write_text("Tenor,ESTR,Euribor 6M\n2Y,2.4,2.2\n10Y,2.9,2.7")
    assert "bp below EUR-ESTR" in failing(calibrate("r.csv --date 2026-03-18"))["negative_basis_bp"].message

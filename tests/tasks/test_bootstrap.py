import numpy as np
import pytest

from hwlib import load_model


def test_with_no_bootstrap_the_model_is_the_best_fit(calibrate, usd):
    run = calibrate(*usd, config="bootstrap.enabled = false")
    assert load_model("store", "USD-SOFR").model.sigmas.tolist() == run.table("best_fit")["sigma"].tolist()
    hjm, (alpha, sigma) = (
        run.table("hjm").set_index("tenor").loc["10Y"],
        run.table("best_fit").loc[0, ["alpha", "sigma"]],
    )
    assert hjm["shape"] == pytest.approx((1 - np.exp(-10 * alpha)) / alpha)
    assert hjm["normalised_vol"] == pytest.approx(sigma * np.sqrt(np.expm1(20 * alpha) / (20 * alpha)))

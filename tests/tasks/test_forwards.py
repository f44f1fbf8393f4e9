from pathlib import Path

import numpy as np
import pytest


def test_forwards_and_fits(calibrate, tmp_path):
    Path("z.csv").write_text(
        "Curve,Instrument,Tenor,Quote\nEURUSD,fx,,1.1\n"
        + "".join(
            f"{curve},zero rate,{t}Y,{rate}%\n"
            for curve, rate in (("EUR-ESTR", 2), ("USD-SOFR", 4))
            for t in (1, 2, 3, 5, 10, 30)
        )
    )
    config = """
    markets = ["EUR-ESTR", "USD-SOFR"]
    curve_fits.svensson_decays = [0.5, 0.1]
    forwards.bonds = [
      { name = "B", coupon = 0.05, maturity = "30M" }, { name = "E", coupon = 0, maturity = "1Y", currency = "EUR" }
    ]
    forwards.cash_flows = [{ name = "C", dates = ["2Y", "2029-03-17"], amounts = [10, 20], currency = "usd" }]
    """
    run = calibrate("z.csv --market USD-SOFR --date 2026-03-18 --compounding continuous", config=config)
    assert run.status == "ok"
    assert run.table("fx_forwards").set_index("tenor")["forward"]["5Y"] == pytest.approx(1.1 * np.exp(0.1))
    assert any("no cross-currency basis" in note for note in run.manifest["notes"])
    prices = run.table("forward_prices").set_index(["name", "tenor"])
    dirty = 0.05 * np.exp(-0.02) + 1.05 * np.exp(-0.06)
    assert prices.loc[("B", "1Y"), ["dirty", "clean"]].tolist() == pytest.approx([dirty, dirty - 0.025])
    assert prices.loc[("C", "2Y"), "dirty"] == pytest.approx(20 * np.exp(-0.04))
    assert "E" not in prices.index
    assert run.table("curve_fits").iloc[1][["decay1", "decay2", "c0"]].tolist() == pytest.approx([0.5, 0.1, 0.04])
    assert run.table("fitted_curves")["fitted_zero_rate"].to_numpy() == pytest.approx(0.04)

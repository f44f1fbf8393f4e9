from pathlib import Path

import numpy as np
import pytest

from hwlib.markets import market_names


@pytest.mark.parametrize("market", market_names())
def test_every_preset_calibrates(calibrate, usd, market):
    Path("r.csv").write_text(
        "Type,Tenor,Rate\n"
        + "".join(
            f"{kind},{t}Y,{2 + t / 50}\n"
            for kind in ("ois", "swap")[: 1 + ("EURIBOR" in market)]
            for t in (1, 5, 10, 30)
        )
    )
    Path("v.csv").write_text(usd[1].read_text().partition("\n")[2])
    run = calibrate(f"r.csv v.csv --market {market} --date 2026-03-18 --vol-type normal")
    assert run.status == "ok"
    assert run.table("swaptions").query("tenor == '10Y'").eval("abs(model_vol - market_vol)").max() < 1e-12


def test_a_market_of_the_users_own(calibrate):
    Path("r.csv").write_text("CORRA\n1Y,3%\n10Y,3%")
    config = """[market.CAD-CORRA]
    currency = "CAD"\ncalendar = "XTSE"\nspot_lag = 1\nfixed_frequency = "1Y"\nfixed_day_count = "ACT/365F"
    float_tenor = "1D"\nfloat_day_count = "ACT/365F"\naliases = ["CORRA"]"""
    run = calibrate("r.csv --date 2026-03-18", config=config)
    assert (run.market, run.status, run.alpha) == ("CAD-CORRA", "ok", None)
    assert run.table("curves")["zero_rate"].tolist() == pytest.approx([np.log(1.03)] * 2, abs=2e-6)
    assert set(run.table("curve_fits")["status"]) == {"skipped"}

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from hwlib import CalibratedModel
from hwlib import hullwhite as hw
from hwlib.vols import bachelier_price
from tests.edits import edit_vols, setting


@pytest.mark.parametrize("kind", ["normal", "premium", "shifted lognormal"])
def test_quotes_made_from_a_known_model_give_it_back(calibrate, usd, kind):
    market = CalibratedModel.from_run(calibrate(*usd)).curves
    expiries, sigmas = ["1Y", "3Y", "10Y"], [0.009, 0.012, 0.008]
    batch = hw.make_swaptions(market, expiries, ["10Y"] * 3, offsets=-0.005)
    vols = hw.model_vols(hw.HullWhite(0.05, sigmas, batch.expiry[:-1]), batch)
    prices = bachelier_price(batch.forward, batch.strike, vols, batch.expiry, payer=False)
    black = [
        ql.blackFormulaImpliedStdDev(ql.Option.Put, k, f, p, 1.0, 0.02, 0.2, 1e-14)
        for k, f, p in zip(batch.strike, batch.forward, prices, strict=True)
    ]
    values = {"normal": vols, "premium": prices * batch.annuity, "shifted lognormal": black / np.sqrt(batch.expiry)}[
        kind
    ]
    pd.DataFrame({"expiry": expiries, "tenor": "10Y", "offset (bp)": -50, f"{kind} (decimal)": values}).to_csv(
        "v.csv", index=False
    )
    config = (
        'best_fit.alpha = 0.05\n[[bootstrap.instruments]]\nswaptions = ["1Yx10Y", "3Yx10Y", '
        '"10Yx10Y"]\noffsets_bp = [-50]'
    )
    run = calibrate(usd[0], "v.csv --shift 0.02", config=config)
    assert run.table("sigma")["sigma"].tolist() == pytest.approx(sigmas, abs=1e-10)
    assert "alpha_profile" not in run.tables


def test_an_excluded_quote_is_left_out_quietly(calibrate, usd):
    edit_vols(usd[1], setting("5Y", "5Y", 900))
    run = calibrate(*usd, config='vols.exclude = ["5Yx5Y"]')
    assert run.status == "ok"
    assert run.table("swaptions").query("status == 'left_out'")[["expiry", "tenor"]].values.tolist() == [["5Y", "5Y"]]

import pandas as pd
import pytest


def test_levels_coterminals_and_points_between_quotes(calibrate, usd):
    config = """
    [best_fit]
    level = 1
    instruments = [{ expiries = ["2Y", "5Y"], tenors = ["2Y", "30Y"] }, { swaptions = ["1Yx1Y"], level = 2 }]
    [[bootstrap.instruments]]
    coterminal = "7Y"
    expiries = ["1Y", "2Y"]
    """
    run = calibrate(*usd, config=config)
    table, quoted = (
        run.table("swaptions").set_index(["expiry", "tenor"]),
        pd.read_csv(usd[1], skiprows=1, index_col=0) / 1e4,
    )
    assert table["role"].value_counts().to_dict() == {"best_fit": 4, "bootstrap": 2, "monitor": 1}
    assert table.query("interpolated")["market_vol"].to_dict() == {
        ("1Y", "6Y"): pytest.approx(quoted.loc["1Y", ["5Y", "7Y"]].mean())
    }
    assert run.table("best_fit")["error"].item() == pytest.approx(
        table.query("role == 'best_fit'").eval("(best_fit_vol - market_vol) ** 2").sum()
    )

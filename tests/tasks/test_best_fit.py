from tests.edits import edit_vols


def test_one_vol_gives_no_mean_reversion(calibrate, usd):
    edit_vols(usd[1], lambda m: m[["10Y"]].loc[["5Y"]])
    assert calibrate(*usd).alpha == 0

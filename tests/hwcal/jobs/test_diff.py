import re

import pandas as pd
import pytest

from tests.edits import bump_vol, edit_vols, replace, setting


def row(out, name):
    """A, B, the move, and its parts: curves, vols, settings and code."""
    return [float(word) for word in re.search(rf"(?m)^  {name} (.*)", out)[1].split()]


def test_diff_splits_the_move_by_its_cause(calibrate, hwcal, usd):
    a = calibrate(*usd)
    replace(usd[0], "30Y,4.", "30Y,4.1")
    rates_moved = calibrate(*usd)
    bump_vol(usd[1])
    vols_moved, b = calibrate(*usd), calibrate(*usd, config="best_fit.alpha = 0.05")
    out = hwcal("diff", a.run_id, b.run_id).out
    figures = row(out, "α")
    steps = [rates_moved.alpha - a.alpha, vols_moved.alpha - rates_moved.alpha, 0.05 - vols_moved.alpha]
    assert figures == pytest.approx([a.alpha, 0.05, 0.05 - a.alpha, *steps, 0], abs=1e-6)
    assert "1 rates and 1 vols differ" in out
    assert "best_fit.alpha: null became 0.05" in out


def test_an_exclusion_is_a_setting_whichever_run_has_it(calibrate, hwcal, usd):
    edit_vols(usd[1], setting("5Y", "30Y", 110))
    whole, without = calibrate(*usd), calibrate(*usd, config='vols.exclude = ["5Yx30Y"]')
    for a, b in ((whole, without), (without, whole)):
        move = b.alpha - a.alpha
        assert abs(move) > 1e-3
        assert row(hwcal("diff", a.run_id, b.run_id).out, "α")[2:] == pytest.approx([move, 0, 0, move, 0], abs=1e-6)


def test_lognormal_quotes_split_as_their_normal_vols_do(calibrate, hwcal, usd):
    def lognormal_run():
        """About 90 bp of normal vol at every point, whatever the rates."""
        table = calibrate(*usd).table("swaptions")
        table.assign(vol=0.009 / table["forward"])[["expiry", "tenor", "vol"]].to_csv("black.csv", index=False)
        return calibrate(usd[0], "black.csv --vol-type lognormal --vol-unit decimal")

    a, title = lognormal_run(), usd[0].read_text().splitlines()[0]
    rates = pd.read_csv(usd[0], skiprows=1)
    usd[0].write_text(f"{title}\n{rates.assign(**{'Rate (%)': rates['Rate (%)'] + 0.5}).to_csv(index=False)}")
    *_, move, curves, vols, _, _ = row(hwcal("diff", a.run_id, lognormal_run().run_id).out, "best-fit σ, bp")
    assert max(abs(curves), abs(vols)) < 2  # with the lognormal vols held, each would be about 11 bp
    assert curves + vols == pytest.approx(move, abs=0.011)

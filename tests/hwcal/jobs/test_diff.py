import re

import pytest

from tests.edits import bump_vol, replace


def test_diff_splits_the_move_by_its_cause(calibrate, hwcal, usd):
    a = calibrate(*usd)
    replace(usd[0], "30Y,4.", "30Y,4.1")
    rates_moved = calibrate(*usd)
    bump_vol(usd[1])
    vols_moved, b = calibrate(*usd), calibrate(*usd, config="best_fit.alpha = 0.05")
    out = hwcal("diff", a.run_id, b.run_id).out
    figures = [float(word) for word in re.search(r"(?m)^  α (.*)", out)[1].split()]
    steps = [rates_moved.alpha - a.alpha, vols_moved.alpha - rates_moved.alpha, 0.05 - vols_moved.alpha]
    assert figures == pytest.approx([a.alpha, 0.05, 0.05 - a.alpha, *steps, 0], abs=1e-6)
    assert "1 rates and 1 vols differ" in out
    assert "best_fit.alpha: null became 0.05" in out

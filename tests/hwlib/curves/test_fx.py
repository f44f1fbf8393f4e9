import numpy as np
import pytest

from hwlib import curves
from hwlib.errors import InputError


def test_fx_forwards():
    eur, usd = curves.FlatCurve(0.02), curves.FlatCurve(-0.005, t0=2.0)
    with pytest.raises(InputError, match="different times"):
        curves.fx_forward_from_curves(1.1, 3, foreign=eur, domestic=usd)
    carry = curves.LinearCarryFxCurve(
        1.1, [2, 4], foreign=np.exp([-0.01, -0.03]), domestic=np.exp([-0.03, -0.15]), t0=1
    )
    assert carry.forward([1, 1.5, 3]) == pytest.approx(1.1 * np.exp([0, 0.02 * 0.5, 0.03 * 2]))
    with pytest.raises(InputError):
        carry.forward(4.1)

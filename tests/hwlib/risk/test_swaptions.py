import dataclasses

import numpy as np
import pytest

from hwlib import hullwhite as hw
from hwlib.risk.swaptions import SwaptionSlopes


@pytest.mark.parametrize(
    "weights", [[1.0, -0.03, -0.03, -0.95], [1.0, -2.0, 0.0, 1.0], [-1.0, 3.02, -3.04, 1.02]], ids=["1", "2", "3"]
)
def test_slopes_match_quadrature_with_any_number_of_roots(eur_flat, weights):
    """Each term's weight is made a quote of its own."""
    swap = hw.make_swaptions(eur_flat, ["5Y"], ["3Y"])
    option = dataclasses.replace(swap, floating=np.array(weights), fixed=np.zeros(4))
    z, spans, expiry = np.linspace(-12, 12, 400_001), swap.times - swap.expiry, swap.expiry[0]

    def price(*w, alpha, sigma):
        s = (1 - np.exp(-alpha * spans)) / alpha * sigma * np.sqrt((1 - np.exp(-2 * alpha * expiry)) / (2 * alpha))
        return np.trapezoid(np.maximum(np.exp(-((z[:, None] + s) ** 2) / 2) @ w, 0), z) / np.sqrt(2 * np.pi)

    def slope(step):
        up, down = (np.array([*weights, 0.03, 0.08]) + side * step for side in (1e-6, -1e-6))
        return (price(*up[:4], alpha=up[4], sigma=up[5]) - price(*down[:4], alpha=down[4], sigma=down[5])) / 2e-6

    found = SwaptionSlopes(option, np.eye(4), np.zeros((4, 4)), np.zeros((1, 4))).prices(hw.HullWhite(0.03, [0.08]))
    assert np.concatenate(found, axis=None) == pytest.approx([slope(step) for step in np.eye(6)], abs=3e-5)

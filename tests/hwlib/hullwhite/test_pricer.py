import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hwlib import hullwhite as hw
from hwlib.curves import FlatCurve


def test_hard_prices(shared):
    for case in json.loads((shared / "expected/hard_prices.json").read_text()):
        model, curve = (
            hw.HullWhite(case["alpha"], case["sigmas"], case["sigma_ends"]),
            FlatCurve(case["flat_rate"]),
        )
        price = hw.bond_sum_option(model, curve, expiry=case["expiry"], times=case["times"], amounts=case["amounts"])
        assert price == pytest.approx(case["price"], rel=1e-9, abs=0), case["name"]


@given(st.lists(st.tuples(st.floats(-1, 1), st.floats(0, 3)), min_size=1, max_size=8))
def test_any_sum_of_bonds_matches_quadrature(terms):
    w, s = np.array(sorted(terms, key=lambda term: term[1])).T
    z = np.linspace(-12, 9, 100_001)
    payoff = np.maximum(np.exp(-((z[:, None] + s) ** 2) / 2) @ w, 0) / np.sqrt(2 * np.pi)
    assert hw.bond_sum_price(w, s) == pytest.approx(np.trapezoid(payoff, z), abs=1e-8)

import numpy as np
import pytest

from hwlib import hullwhite as hw

ENDS, SIGMAS = [1.0, 4.0], [0.008, 0.013, 0.006]


def within_noise(samples, exact):
    error = samples.std(axis=0) / np.sqrt(len(samples))
    return (np.abs(samples.mean(axis=0) - exact) < 4 * error).all() and (error < 0.01 * np.abs(exact)).all()


@pytest.mark.parametrize("alpha", [-0.05, 0.1])
def test_monte_carlo_reprices_bonds_and_a_swaption(eur_flat, alpha):
    model, swaption = (
        hw.HullWhite(alpha, SIGMAS, ENDS),
        hw.make_swaptions(eur_flat, ["5Y"], ["10Y"], offsets=0.002),
    )
    curve, expiry = eur_flat.discount, swaption.expiry[0]
    paths = hw.simulate(model, curve, [0.5, expiry, 12], paths=200_000, seed=7)
    assert within_noise(paths.discount, curve.discount(paths.times))
    assert within_noise(paths.discount * paths.short_rate, curve.discount(paths.times) * 0.025)
    bonds = model.bond_price(curve, expiry, swaption.times, paths.state[:, 1:2])
    payoff = np.maximum(bonds @ (swaption.weights / curve.discount(swaption.times)), 0)
    assert within_noise(paths.discount[:, 1] * payoff, hw.swaption_prices(model, swaption)[0])

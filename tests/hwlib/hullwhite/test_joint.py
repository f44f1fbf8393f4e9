import itertools

import numpy as np
import pytest

from hwlib import hullwhite as hw

EXPIRIES = ["1Y", "3Y", "5Y", "10Y"]
SIGMAS = [0.012, 0.010, 0.009, 0.008]


@pytest.fixture(scope="module")
def basket(eur_flat):
    """Every third swaption, from the second, is also in the strip."""
    return hw.make_swaptions(eur_flat, *zip(*itertools.product(EXPIRIES, ["2Y", "10Y", "20Y"]), strict=True))


@pytest.fixture(scope="module")
def strip(basket):
    return basket.take([1, 4, 7, 10])


@pytest.mark.parametrize("solver", ["fast", "reference"])
@pytest.mark.parametrize("kind", ["swaptions", "caps"])
def test_a_known_model_comes_back(eur_flat, basket, strip, kind, solver):
    strip, vols_of = (hw.make_caps(eur_flat, EXPIRIES), hw.cap_vols) if kind == "caps" else (strip, hw.model_vols)
    model = hw.HullWhite(0.0337, SIGMAS, strip.expiry[:-1])
    quotes = (basket, hw.model_vols(model, basket), strip, vols_of(model, strip))
    fit = hw.joint_fit(*quotes, alphas=hw.alpha_grid(0.0, 0.06, 7), solver=solver)
    within = 2e-8 if solver == "fast" else 2e-5
    assert (fit.status, fit.alpha) == ("ok", pytest.approx(0.0337, abs=within))
    assert fit.model.sigmas == pytest.approx(SIGMAS, abs=within)
    assert fit.sigma == pytest.approx(hw.best_fit(*quotes[:2], alpha=fit.alpha).sigma, abs=within)


@pytest.mark.parametrize("seed", range(6))
def test_alpha_is_the_minimum_even_where_sigma_meets_its_bounds(basket, strip, seed):
    vols = np.random.default_rng(seed).uniform(0.006, 0.010, len(basket))
    fit = hw.joint_fit(basket, vols, strip, vols[1::3], lower_factor=0.7)

    def error(alpha):
        model = hw.bootstrap_sigma(strip, vols[1::3], alpha=alpha, lower_factor=0.7).model
        return ((hw.model_vols(model, basket) - vols) ** 2).sum()

    assert fit.error == pytest.approx(error(fit.alpha), rel=1e-10)
    assert fit.error <= min(error(fit.alpha - 1e-6), error(fit.alpha + 1e-6), *fit.profile_errors)
    assert fit.profile_errors[[0, 40]] == pytest.approx([error(-0.3), error(0.1)], rel=1e-9)


def test_the_standard_error_counts_the_strips_quotes_too(basket, strip):
    true, random = hw.model_vols(hw.HullWhite(0.035, SIGMAS, strip.expiry[:-1]), basket), np.random.default_rng(2)
    draws = (true + random.normal(0, 1e-4, len(true)) for _ in range(200))
    fits = [hw.joint_fit(basket, vols, strip, vols[1::3], alphas=hw.alpha_grid(0.0, 0.07, 8)) for vols in draws]
    stated = np.sqrt(np.mean([fit.standard_error**2 for fit in fits]))
    assert stated == pytest.approx(np.std([fit.alpha for fit in fits]), rel=0.12)


def test_the_edge_of_the_grid_and_a_basket_that_is_the_strip_are_flagged(basket, strip):
    vols = hw.model_vols(hw.HullWhite(0.1, [0.01]), basket)
    fit = hw.joint_fit(basket, vols, strip, vols[1::3], alphas=[0.0, 0.02, 0.04])
    assert (fit.status, fit.alpha) == ("at_edge", 0.04)
    fit = hw.joint_fit(strip, [0.008] * 4, strip, [0.008] * 4)
    assert (fit.status, fit.alpha, fit.standard_error) == ("flat", 0.0, np.inf)

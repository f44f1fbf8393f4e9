import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

from hwlib import hullwhite as hw
from hwlib.curves import FlatCurve, NelsonSiegelCurve
from hwlib.errors import CalibrationError, InputError
from tests import oracle

CURVE = NelsonSiegelCurve([0.035, -0.015, 0.02], 0.4)
ENDS, SIGMAS = [1.0, 4.0], [0.008, 0.013, 0.006]
MODELS = [hw.HullWhite(alpha, SIGMAS, ENDS) for alpha in (-0.2, 0.03, 0.6)]


def integral(f, a, b):
    return quad(f, a, b, points=[t for t in (1, 3, 4) if a < t < b] or None, epsabs=0, epsrel=1e-13)[0]


def sigma(s):
    return SIGMAS[int(s > 1) + int(s > 4)]


@pytest.mark.parametrize("model", MODELS)
def test_the_integrals_match_quadrature(model):
    a = model.alpha

    def b(s, t):
        return (1 - np.exp(-a * (t - s))) / a

    def v(t, end, maturity):
        return integral(lambda s: (sigma(s) * b(s, maturity)) ** 2, t, end)

    exact = {"rel": 1e-12}
    assert model.phi(6) == pytest.approx(
        integral(lambda s: sigma(s) ** 2 * np.exp(-a * (6 - s)) * b(s, 6), 0, 6), **exact
    )
    assert model.bond_variance([0.5, 2], 6, 9) == pytest.approx([v(0.5, 6, 9), v(2, 6, 9)], **exact)
    variance = integral(lambda s: sigma(s) ** 2 * np.exp(-2 * a * (6 - s)), 2, 6)
    assert model.state_law(2, 6, 0.01) == pytest.approx((0.01 * np.exp(-4 * a), variance), **exact)
    assert model.integral_law(2, 6, 0.01) == pytest.approx((0.01 * b(2, 6), v(2, 6, 6)), **exact)
    scale = CURVE.discount(9) / CURVE.discount(5) * np.exp((v(0, 5, 5) - v(0, 5, 9)) / 2)
    assert model.bond_price(CURVE, 5, 9, 0.01) == pytest.approx(scale * np.exp(-0.01 * b(5, 9)), **exact)


def test_future_bond_prices_match_quantlib():
    model, theirs = hw.HullWhite(0.05, [0.01]), ql.HullWhite(oracle.flat("2026-03-18", 0.03), 0.05, 0.01)
    state = 0.045 - 0.03 - model.phi(3)
    assert model.bond_price(FlatCurve(0.03), 3, 10, state) == pytest.approx(
        theirs.discountBond(3, 10, 0.045), rel=1e-10
    )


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


@pytest.mark.parametrize("model", MODELS)
def test_the_hjm_form_is_the_same_model(model):
    hjm, t = hw.HjmModel.from_hull_white(model), np.array([0.5, 4.0, 7.0])
    totals = [integral(lambda s: (sigma(s) * np.exp(model.alpha * s)) ** 2, 0, end) for end in t]
    assert hjm.normalised_vol(t) == pytest.approx(np.sqrt(totals / t), rel=1e-12)
    assert hjm.bond_option_vol(t, 9) == pytest.approx(
        model.bond_factor(t, 9) * np.sqrt(model.variance(t) / t), rel=1e-12
    )
    assert hjm.eta(t) == pytest.approx(model.sigma(t) * np.exp(model.alpha * t), rel=1e-12)
    assert hjm.to_hull_white().sigmas == pytest.approx(SIGMAS, rel=1e-12)
    assert hjm.shape.plausible == (model.alpha > 0)

    def mean(s):
        return CURVE.forward_rate(s) + model.phi(s)

    t = t + 0.1
    assert hjm.drift(CURVE, t) == pytest.approx(
        (mean(t + 1e-4) - mean(t - 1e-4)) / 2e-4 + model.alpha * mean(t), abs=1e-9
    )


def test_a_stepping_mean_reversion_is_recovered_from_bond_vols():
    def slope(s):
        return np.exp(-integral(lambda u: 0.2 if u <= 3 else -0.01 if u <= 4 else 0.05, 0, s))

    maturities = [2, 3, 4, 10]
    quoted = [0.011 * integral(slope, 1, t) for t in maturities]
    found = hw.fit_shape(expiry=1, maturities=maturities, vols=quoted)
    assert found.shape.mean_reversions == pytest.approx([0.2, -0.01, 0.05], abs=1e-10)
    assert found.normalised_vol(1) == pytest.approx(0.011)
    assert found.shape.plausible
    given = hw.fit_shape(expiry=1, maturities=maturities, vols=quoted, normalised_vol=0.011)
    assert given.shape.mean_reversions == pytest.approx([0.2, 0.2, -0.01, 0.05], abs=1e-10)
    again = hw.fit_normalised_vol(
        found.shape,
        expiries=[1, 3.5],
        maturities=[10, 10],
        vols=[quoted[3], 0.012 * integral(slope, 3.5, 10)],
    )
    assert again.normalised_vols == pytest.approx([0.011, 0.012])
    assert integral(lambda s: again.eta(s) ** 2, 0, 3.5) == pytest.approx(0.012**2 * 3.5)
    with pytest.raises(InputError, match="one α"):
        found.to_hull_white()


def test_vols_that_need_a_negative_variance_are_refused():
    with pytest.raises(CalibrationError, match="t = 2"):
        hw.fit_normalised_vol(hw.Shape([0.0]), expiries=[1, 2], maturities=[6, 7], vols=[0.05, 0.03])


@pytest.mark.parametrize(
    "arguments", [(np.nan, [0.01]), (0.03, [-0.01]), (0.03, [0.01, 0.01]), (0.03, [0.01] * 3, [2, 1])]
)
def test_a_model_is_checked_when_built(arguments):
    with pytest.raises(InputError):
        hw.HullWhite(*arguments)

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit, minimize

from hwlib.curves import SvenssonCurve, fit_nelson_siegel, fit_svensson
from hwlib.curves.fits import Yields, search_together
from hwlib.errors import CalibrationError, InputError

TIMES = np.array([3, 6, 12, 24, 36, 48, 60, 84, 108, 120, 180, 240, 360]) / 12
YIELDS = np.array([3.36, 4.35, 4.83, 4.75, 4.79, 4.81, 4.85, 4.99, 5.19, 5.29, 5.67, 5.84, 5.85]) / 100
FACTORS = np.exp(-TIMES * YIELDS)


def design(t, decays):
    x = np.outer(t, decays)
    slope = (1 - np.exp(-x)) / x
    return np.column_stack([np.ones(len(t)), slope[:, 0], slope - np.exp(-x)])


@pytest.mark.parametrize("decays", [(0.6,), (0.6, 0.1)])
def test_constants_covariance_and_errors_match_scipy(decays):
    t0 = 1.0
    fit = (
        fit_svensson(TIMES + t0, FACTORS, decays=decays, t0=t0)
        if decays[1:]
        else fit_nelson_siegel(TIMES + t0, FACTORS, decay=0.6, t0=t0)
    )
    constants, covariance = curve_fit(
        lambda t, *c: design(t, decays) @ c,
        TIMES,
        YIELDS,
        np.zeros(len(decays) + 2),
        jac=lambda t, *c: design(t, decays),
    )
    assert fit.constants == pytest.approx(constants, rel=1e-9)
    assert fit.covariance == pytest.approx(covariance, rel=1e-9)
    assert fit.chi_squared == pytest.approx(((design(TIMES, decays) @ constants - YIELDS) ** 2).sum())
    (g,) = design([7.0], decays)
    assert fit.yield_error(7 + t0) == pytest.approx(np.sqrt(g @ covariance @ g))
    assert fit.discount_error(7 + t0) == pytest.approx(np.exp(-7 * g @ constants) * 7 * np.sqrt(g @ covariance @ g))
    assert fit.condition_number == pytest.approx(np.linalg.cond(design(TIMES, decays)))


def test_a_curve_with_a_poor_local_minimum():
    fit = fit_svensson(TIMES, FACTORS)
    assert (fit.model, fit.status) == ("svensson", "ok")
    assert fit.rmse <= 3.40e-4


def test_five_points_fall_back():
    t = np.array([1, 2, 5, 10, 25])
    fit = fit_svensson(t, np.exp(-t * np.array([0.4, 0.6, 1.65, 2.6, 3.3]) / 100))
    assert (fit.model, fit.status) == ("nelson-siegel", "fallback")
    assert "5 points" in fit.reason
    assert np.abs(fit.constants).max() <= 1


def test_constants_that_cancel_fall_back():
    fit = fit_svensson(TIMES, FACTORS, decays=(0.5, 0.50001))
    assert fit.status == "fallback"
    assert "cancel" in fit.reason


def test_an_exact_fit_has_no_error_function():
    with pytest.raises(CalibrationError, match="undefined"):
        fit_nelson_siegel(TIMES[:3], FACTORS[:3], decay=0.5).yield_error(1.0)
    with pytest.raises(InputError, match="2 points"):
        fit_nelson_siegel(TIMES[:2], FACTORS[:2], decay=0.5)


def test_a_flat_curve_fits_with_no_shape():
    assert fit_svensson(TIMES, np.exp(-0.03 * TIMES)).curve.zero_rate([0.1, 50]) == pytest.approx(0.03, abs=1e-10)


@pytest.mark.parametrize("name", ["ecb_aaa_2016-01-04.csv", "gsw_excerpt.csv"])
def test_central_bank_curves_are_recovered(shared, name):
    for row in pd.read_csv(shared / "market/svensson" / name, index_col=0).to_numpy():
        t, yields = np.arange(1.0, 31), row[6:36] / 100
        assert SvenssonCurve(row[:4] / 100, 1 / row[4:6]).zero_rate(t) == pytest.approx(yields, abs=1e-6)
        fit = fit_svensson(t, np.exp(-t * yields))
        assert fit.model == "svensson"
        assert fit.rmse < 0.005e-4


@pytest.mark.parametrize("seed", range(12))
def test_the_search_does_as_well_as_many_simplex_searches(seed):
    random = np.random.default_rng(seed)
    truth = design(TIMES, np.exp(random.uniform(-3, 1.5, 2))) @ random.normal([0.03, 0, 0, 0], 0.02)
    yields = truth + random.normal(0, 1e-4, len(TIMES))

    def rmse(logs):
        matrix = design(TIMES, np.exp(logs))
        constants = np.linalg.lstsq(matrix, yields)[0]
        return np.sqrt(np.mean((matrix @ constants - yields) ** 2)) + (np.abs(constants).max() > 1)

    bounds = [(np.log(1 / 30), np.log(10))] * 2
    best = min(
        minimize(rmse, random.uniform(*bounds[0], 2), method="Nelder-Mead", bounds=bounds).fun for _ in range(20)
    )
    assert fit_svensson(TIMES, np.exp(-TIMES * yields)).rmse <= best * 1.01


def test_a_repeated_maturity_is_named():
    times = [*range(1, 16), 20, 20, 30]
    with pytest.raises(InputError, match="20, number 17 of 18, repeats the one before it"):
        fit_svensson(times, np.exp(-0.03 * np.array(times)))


def test_a_search_beside_other_curves_gives_the_same_digits():
    random, times = np.random.default_rng(3), np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])
    pillars = [(t, np.exp(-t * (0.03 + random.normal(0, 0.002, len(t)).cumsum()))) for t in [times, times[2:]] * 15]
    together = [Yields(*each) for each in pillars]
    for count in (1, 2):
        search_together(together, count)
    for curve, each in zip(together, pillars, strict=True):
        for batched, alone in ((curve.nelson_siegel, fit_nelson_siegel), (curve.svensson, fit_svensson)):
            assert batched(None).constants.tolist() == alone(*each).constants.tolist()

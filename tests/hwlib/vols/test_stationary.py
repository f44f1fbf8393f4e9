import numpy as np
import pytest
from scipy.optimize import curve_fit

from hwlib import vols
from hwlib.vols.stationary import fit_stationary_vols


def test_the_stationary_fit_matches_scipy():
    t, quotes = np.array([1, 2, 5, 10.0]), np.array([0.0101, 0.0099, 0.0088, 0.0081])
    (kappa,), covariance = curve_fit(lambda u, k: k * np.sqrt((1 - np.exp(-0.1 * u)) / (0.05 * u)), t, quotes)
    fit = vols.fit_stationary_vol(t, quotes, decay=0.05)
    assert (fit.kappa, fit.covariance[0, 0]) == pytest.approx((kappa, covariance[0, 0]), rel=1e-6)
    assert (fit.vol(0), fit.vol_error(0)) == pytest.approx(
        np.sqrt(2) * np.array([kappa, covariance[0, 0] ** 0.5]), rel=1e-6
    )


def test_several_curves_at_once_are_each_ones_fit():
    t, quotes = np.array([1, 2, 5, 10.0]), np.array([0.0101, 0.0099, 0.0088, 0.0081])
    kappa, error, chi_squared = fit_stationary_vols(t, quotes, np.array([1, 0, 1, 1]), 0.05)
    fit = vols.fit_stationary_vol(t[[0, 2, 3]], quotes[[0, 2, 3]], decay=0.05)
    assert (kappa[1], error[1] ** 2, chi_squared[1]) == pytest.approx(
        (fit.kappa, fit.covariance[0, 0], fit.chi_squared)
    )
    assert np.isnan(error[0])

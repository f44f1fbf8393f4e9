"""Least-squares fits of Nelson-Siegel and Svensson to market yields."""

import dataclasses
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hwlib._least_squares import LinearFit, least_squares
from hwlib.arrays import Floats, elapsed, pillars
from hwlib.curves.decay_search import search_decays
from hwlib.curves.parametric import NelsonSiegelCurve, ShapedCurve, SvenssonCurve, design_matrix
from hwlib.errors import CalibrationError, InputError

__all__ = ["CurveFit", "fit_nelson_siegel", "fit_svensson"]


@dataclass(frozen=True, eq=False)
class CurveFit(LinearFit):
    """A fitted `curve`, its `constants`, `chi_squared`, `covariance`, `residuals` and `condition_number`.

    `status` is `ok`; `exact` with as many constants as points, when the covariance is None; or `fallback`
    when Svensson was asked for and `model` is Nelson-Siegel. The last two have a `reason`. Searched decay
    rates count as given in the covariance.

    >>> fit = fit_nelson_siegel([1, 2, 5], [0.97, 0.94, 0.84], decay=0.5)
    >>> fit.status, fit.covariance
    ('exact', None)
    """

    curve: ShapedCurve
    status: Literal["ok", "exact", "fallback"]
    reason: str

    @property
    def model(self) -> Literal["nelson-siegel", "svensson"]:
        return "svensson" if isinstance(self.curve, SvenssonCurve) else "nelson-siegel"

    @property
    def decays(self) -> Floats:
        return self.curve.decays

    def yield_error(self, t: ArrayLike) -> Floats:
        """One standard error of the fitted yield: `ε(t) = √(g(t)ᵀ Γ g(t))`."""
        return self._error(design_matrix(elapsed(t, self.curve.t0), self.decays))

    def discount_error(self, t: ArrayLike) -> Floats:
        """One standard error of the fitted discount factor: `D(t) (t - t0) ε(t)`."""
        return self.curve.discount(t) * elapsed(t, self.curve.t0) * self.yield_error(t)


def _yields(times: ArrayLike, discount_factors: ArrayLike, t0: float) -> tuple[Floats, Floats, float]:
    """Times from `t0`, yields, and the size past which constants can only be cancelling one another."""
    when, factors = pillars(times, discount_factors, t0, "A discount factor")
    yields = -np.log(factors) / (when - t0)
    return when - t0, yields, max(1.0, 5 * float(np.abs(yields).max()))


def _fit(
    u: Floats, yields: Floats, decays: ArrayLike, t0: float, kind: type[NelsonSiegelCurve | SvenssonCurve]
) -> CurveFit:
    rates = kind(np.zeros(3 if kind is NelsonSiegelCurve else 4), decays).decays
    fit = least_squares(design_matrix(u, rates), yields)
    exact = len(u) == len(fit.constants)
    return CurveFit(
        **vars(fit),
        curve=kind(fit.constants, rates, t0=t0),
        status="exact" if exact else "ok",
        reason="it has as many constants as points, so its covariance is undefined" if exact else "",
    )


def fit_nelson_siegel(
    times: ArrayLike, discount_factors: ArrayLike, *, decay: float | None = None, t0: float = 0.0
) -> CurveFit:
    """Fit the yields `-ln(d_i) / (t_i - t0)`, at a given `decay` or at the best one in [1/30, 10].

    >>> t = np.array([0.5, 1, 2, 5, 10, 30])
    >>> fit = fit_nelson_siegel(t, NelsonSiegelCurve([0.04, -0.01, 0.02], 0.5).discount(t))
    >>> fit.constants.round(6), fit.decays.round(6)
    (array([ 0.04, -0.01,  0.02]), array([0.5]))
    """
    u, yields, largest = _yields(times, discount_factors, t0)
    if decay is None and len(u) < 4:
        raise InputError(f"{len(u)} points cannot fix Nelson-Siegel's 4 parameters.")
    decays = search_decays(u, yields, 1, largest) if decay is None else decay
    return _fit(u, yields, decays, t0, NelsonSiegelCurve)


def fit_svensson(
    times: ArrayLike,
    discount_factors: ArrayLike,
    *,
    decays: tuple[float, float] | None = None,
    t0: float = 0.0,
) -> CurveFit:
    """As `fit_nelson_siegel`, with two decay rates.

    With too few points, or with constants over 1 that cancel, it falls back to Nelson-Siegel and says why.

    >>> t = np.array([1, 2, 5, 10, 25])
    >>> fit = fit_svensson(t, np.exp(-t * [0.004, 0.006, 0.0165, 0.026, 0.033]))
    >>> fit.model, fit.status, fit.reason
    ('nelson-siegel', 'fallback', "5 points cannot fix Svensson's 6 parameters")
    """
    u, yields, largest = _yields(times, discount_factors, t0)
    parameters = 6 if decays is None else 4
    reason = f"{len(u)} points cannot fix Svensson's {parameters} parameters"
    if len(u) >= parameters:
        try:
            rates = search_decays(u, yields, 2, 0.99 * largest) if decays is None else decays
            fit = _fit(u, yields, rates, t0, SvenssonCurve)
            if (size := np.abs(fit.constants).max()) <= largest:
                return fit
            reason = f"Svensson's constants reach {size:.3g}, and cancel one another"
        except CalibrationError:
            reason = "Svensson's shapes are not independent at these times"
    simpler = fit_nelson_siegel(times, discount_factors, decay=None if decays is None else decays[0], t0=t0)
    return dataclasses.replace(simpler, status="fallback", reason=reason)

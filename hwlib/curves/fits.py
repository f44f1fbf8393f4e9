"""Least-squares fits of Nelson-Siegel and Svensson to market yields."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hwlib._least_squares import LinearFit, least_squares
from hwlib.arrays import Floats, elapsed, pillars
from hwlib.curves.decay_search import grid_starts, search_decays
from hwlib.curves.parametric import NelsonSiegelCurve, ShapedCurve, SvenssonCurve, design_matrix
from hwlib.errors import CalibrationError, InputError

__all__ = ["CurveFit", "fit_nelson_siegel", "fit_svensson"]

_BLOCK = 8  # curves whose grids fit the processor's cache together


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


class Yields:
    """A curve's pillars, to fit. It keeps the `starts` of its searches, and by their number the decay rates found."""

    def __init__(self, times: ArrayLike, discount_factors: ArrayLike, t0: float = 0.0) -> None:
        when, factors = pillars(times, discount_factors, t0, "A discount factor")
        self.t0, self.u = t0, when - t0
        self.yields = -np.log(factors) / self.u
        self.largest = max(1.0, 5 * float(np.abs(self.yields).max()))  # past this, constants can only be cancelling
        self.starts: tuple[Floats, ...] = ()
        self.found: dict[int, Floats] = {}

    def _best_decays(self, count: int) -> Floats:
        if count not in self.found:
            search_together([self], count)
        return self.found[count]

    def _fit(self, decays: ArrayLike | None, kind: type[NelsonSiegelCurve | SvenssonCurve], count: int) -> CurveFit:
        rates = self._best_decays(count) if decays is None else kind(np.zeros(count + 2), decays).decays
        fit = least_squares(design_matrix(self.u, rates), self.yields)
        exact = len(self.u) == len(fit.constants)
        return CurveFit(
            **vars(fit),
            curve=kind(fit.constants, rates, t0=self.t0),
            status="exact" if exact else "ok",
            reason="it has as many constants as points, so its covariance is undefined" if exact else "",
        )

    def nelson_siegel(self, decay: float | None) -> CurveFit:
        if decay is None and len(self.u) < 4:
            raise InputError(f"{len(self.u)} points cannot fix Nelson-Siegel's 4 parameters.")
        return self._fit(decay, NelsonSiegelCurve, 1)

    def svensson(self, decays: tuple[float, float] | None) -> CurveFit:
        parameters = 6 if decays is None else 4
        reason = f"{len(self.u)} points cannot fix Svensson's {parameters} parameters"
        if len(self.u) >= parameters:
            try:
                fit = self._fit(decays, SvenssonCurve, 2)
                if (size := np.abs(fit.constants).max()) <= self.largest:
                    return fit
                reason = f"Svensson's constants reach {size:.3g}, and cancel one another"
            except CalibrationError:
                reason = "Svensson's shapes are not independent at these times"
        simpler = self.nelson_siegel(None if decays is None else decays[0])
        return dataclasses.replace(simpler, status="fallback", reason=reason)


def search_together(curves: Sequence[Yields], count: int) -> None:
    """Find the `count` best decay rates of each curve that has the points for it. Together they cost far less."""
    by_length: dict[int, list[Yields]] = {}
    for curve in curves:
        if len(curve.u) >= 2 + 2 * count:
            by_length.setdefault(len(curve.u), []).append(curve)
    for alike in by_length.values():
        fresh = [curve for curve in alike if not curve.starts]
        for block in (fresh[i : i + _BLOCK] for i in range(0, len(fresh), _BLOCK)):
            starts = grid_starts(np.array([c.u for c in block]), np.array([c.yields for c in block]))
            for curve, own in zip(block, zip(*starts, strict=True), strict=True):
                curve.starts = own
        u, yields, largest = (np.array(each) for each in zip(*((c.u, c.yields, c.largest) for c in alike), strict=True))
        margin = 1.0 if count == 1 else 0.99  # so that the final fit's rounding does not make Svensson fall back
        found = search_decays(u, yields, [curve.starts[count - 1] for curve in alike], margin * largest)
        for curve, rates in zip(alike, found, strict=True):
            curve.found[count] = rates


def fit_nelson_siegel(
    times: ArrayLike, discount_factors: ArrayLike, *, decay: float | None = None, t0: float = 0.0
) -> CurveFit:
    """Fit the yields `-ln(d_i) / (t_i - t0)`, at a given `decay` or at the best one in [1/30, 10].

    >>> t = np.array([0.5, 1, 2, 5, 10, 30])
    >>> fit = fit_nelson_siegel(t, NelsonSiegelCurve([0.04, -0.01, 0.02], 0.5).discount(t))
    >>> fit.constants.round(6), fit.decays.round(6)
    (array([ 0.04, -0.01,  0.02]), array([0.5]))
    """
    return Yields(times, discount_factors, t0).nelson_siegel(decay)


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
    return Yields(times, discount_factors, t0).svensson(decays)

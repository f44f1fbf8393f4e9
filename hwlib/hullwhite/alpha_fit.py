"""The mean reversion α, with a constant σ, that best fits a basket of normal vols."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Floats, finite
from hwlib.errors import InputError
from hwlib.hullwhite.model import HullWhite
from hwlib.hullwhite.solvers import Options, Solver, checked_vols, engine_for

__all__ = ["BestFit", "alpha_grid", "best_fit"]

_QUOTE_NOISE = 0.5e-4  # no vol is known better than this, however well a small basket happens to fit
_FLAT = 0.1


@dataclass(frozen=True, eq=False)
class BestFit:
    """The result of `best_fit`. `error` is the sum of squared vol errors, and `residuals` model less market.

    `status` is `ok`; `given` when α was not fitted; `at_edge` when the grid's end was best; or `flat` when
    α's `standard_error` is over 0.1 or undefined (infinite). Where every α fits alike, it is the grid's
    nearest to 0. The profile has one entry per α tried.
    """

    alpha: float
    sigma: float
    error: float
    standard_error: float | None
    status: Literal["ok", "given", "at_edge", "flat"]
    model_vols: Floats
    residuals: Floats
    profile_alphas: Floats
    profile_sigmas: Floats
    profile_errors: Floats

    @property
    def model(self) -> HullWhite:
        return HullWhite(self.alpha, [self.sigma])

    @property
    def rmse(self) -> float:
        return math.sqrt(self.error / len(self.residuals))


def alpha_grid(low: float = -0.3, high: float = 0.3, points: int = 61) -> Floats:
    """Equally spaced α, on which a point that should be 0 is exactly 0.

    >>> float(alpha_grid()[30])
    0.0
    """
    return np.linspace(low, high, points).round(14) + 0.0


def _vertex(alphas: Floats, errors: Floats, count: int) -> tuple[float, float, Literal["ok", "at_edge", "flat"]]:
    """The parabola's minimum, its standard error `√(2 s² / e'')` for a residual variance s², and a status."""
    best = int(np.argmin(errors))
    middle = min(max(best, 1), len(alphas) - 2)
    before, at, after = errors[middle - 1 : middle + 2]
    step, bend = alphas[1] - alphas[0], after - 2 * at + before
    variance = max(errors[best] / max(count - 2, 1), _QUOTE_NOISE**2)
    standard_error = step * math.sqrt(2 * variance / bend) if bend > 0 and count > 1 else math.inf
    if np.ptp(errors) < variance * np.ptp(alphas) ** 2 or count == 1:  # every α fits alike
        return float(alphas[np.abs(alphas).argmin()]), math.inf, "flat"
    if best != middle:
        return float(alphas[best]), standard_error, "at_edge"
    alpha = alphas[best] - (step * (after - before) / (2 * bend) if bend > 0 else 0.0)
    return float(alpha), standard_error, "flat" if standard_error > _FLAT else "ok"


def best_fit(
    swaptions: Options,
    market_vols: ArrayLike,
    *,
    alpha: float | None = None,
    alphas: ArrayLike | None = None,
    sigma_bounds: tuple[float, float] = (1e-7, 0.1),
    solver: Solver = "fast",
) -> BestFit:
    """Minimise `Σ (model normal vol - market normal vol)²` over α and a constant σ.

    σ is minimised at each of the equally spaced `alphas` (default: `alpha_grid()`). α is the vertex of the
    parabola through the best point and its neighbours, and σ is minimised once more there. With `alpha`
    given, only that last step is taken. The basket may be `Caps` too, whose vols are flat vols.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve, MarketCurves
    >>> from hwlib.hullwhite import make_swaptions, model_vols
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("USD-SOFR"), dt.date(2026, 3, 18), FlatCurve(0.04), FlatCurve(0.04))
    >>> basket = make_swaptions(curves, ["1Y", "5Y", "10Y"], ["2Y", "10Y", "20Y"])
    >>> fit = best_fit(basket, model_vols(HullWhite(0.05, [0.01]), basket))
    >>> round(fit.alpha, 2), round(fit.sigma, 3), fit.status
    (0.05, 0.01, 'ok')
    """
    vols = checked_vols(swaptions, market_vols, solver)
    if not 0 < sigma_bounds[0] < sigma_bounds[1]:
        raise InputError(f"The bounds of σ must be positive and rising; got {sigma_bounds}.")
    engine = engine_for(swaptions, solver)
    status: Literal["ok", "given", "at_edge", "flat"] = "given"
    standard_error = None
    grid = sigmas = errors = np.empty(0)
    if alpha is None:
        grid = alpha_grid() if alphas is None else finite(alphas, "alpha")
        if grid.ndim != 1 or len(grid) < 3 or grid[1] <= grid[0] or np.ptp(np.diff(grid)) > 1e-10:
            raise InputError("The grid of α needs three or more equally spaced, rising points.")
        sigmas, errors = engine.constant_sigmas(vols, grid, sigma_bounds)
        alpha, standard_error, status = _vertex(grid, errors, len(vols))
        start = np.interp(alpha, grid, sigmas)
    else:
        start = engine.constant_sigmas(vols, finite([alpha], "alpha"), sigma_bounds)[0][0]
    sigma, fitted = engine.nearest_sigma(vols, alpha, float(start), sigma_bounds)
    residuals = fitted - vols
    error = float(residuals @ residuals)
    return BestFit(float(alpha), sigma, error, standard_error, status, fitted, residuals, grid, sigmas, errors)

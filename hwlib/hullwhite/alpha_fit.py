"""The mean reversion α, with a constant σ, that best fits a basket of normal vols."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Floats, finite
from hwlib.errors import InputError
from hwlib.hullwhite import fast, reference
from hwlib.hullwhite.model import HullWhite
from hwlib.hullwhite.swaptions import Swaptions, model_vols

__all__ = ["BestFit", "alpha_grid", "best_fit"]

Solver: TypeAlias = Literal["fast", "reference"]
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


def checked_vols(swaptions: Swaptions, market_vols: ArrayLike, solver: str) -> Floats:
    """One positive normal vol for each swaption, for a solver that exists."""
    vols = finite(market_vols, "A market vol")
    if solver not in ("fast", "reference"):
        raise InputError(f"{solver!r} is not a solver; use fast or reference.")
    if vols.shape != (len(swaptions),) or not len(swaptions):
        raise InputError(f"There are {len(swaptions)} swaptions and {vols.size} vols; give one for each.")
    if vols.min() <= 0 or vols.max() >= 1:
        raise InputError(f"Normal vols are positive decimals such as 0.008; got {vols.min():g} to {vols.max():g}.")
    return vols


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
    swaptions: Swaptions,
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
    given, only that last step is taken.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve, MarketCurves
    >>> from hwlib.hullwhite import make_swaptions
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
    basket = swaptions._out_of_the_money()
    minimise = fast.constant_sigmas if solver == "fast" else reference.constant_sigmas
    status: Literal["ok", "given", "at_edge", "flat"] = "given"
    standard_error = None
    grid = sigmas = errors = np.empty(0)
    if alpha is None:
        grid = alpha_grid() if alphas is None else finite(alphas, "alpha")
        if grid.ndim != 1 or len(grid) < 3 or grid[1] <= grid[0] or np.ptp(np.diff(grid)) > 1e-10:
            raise InputError("The grid of α needs three or more equally spaced, rising points.")
        sigmas, errors = minimise(basket, vols, grid, sigma_bounds)
        alpha, standard_error, status = _vertex(grid, errors, len(basket))
    if solver == "fast" and len(grid):
        sigma = fast.nearest_sigma(basket, vols, alpha, float(np.interp(alpha, grid, sigmas)), sigma_bounds)
    else:
        sigma = float(minimise(basket, vols, finite([alpha], "alpha"), sigma_bounds)[0][0])
    fitted = (model_vols if solver == "fast" else reference.model_vols)(HullWhite(alpha, [sigma]), basket)
    residuals = fitted - vols
    error = float(residuals @ residuals)
    return BestFit(float(alpha), sigma, error, standard_error, status, fitted, residuals, grid, sigmas, errors)

"""The stationary Black volatility curve, and its fit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hwlib._least_squares import LinearFit, least_squares
from hwlib._special import h
from hwlib.arrays import Floats, Ints, elapsed, finite, positive
from hwlib.errors import InputError

__all__ = ["StationaryFit", "fit_stationary_vol", "stationary_vol"]


def stationary_vol(t: ArrayLike, *, kappa: float, decay: float, t0: float = 0.0) -> Floats:
    """`σ(t) = κ √((1 - exp(-2λu)) / (λu))`, with `u = t - t0` and `λ >= 0`, so that `σ(t0) = κ√2`.

    Another common normalisation divides by `2λu`: the same curve, with a `κ` larger by `√2`.

    >>> stationary_vol([0, 5], kappa=0.01, decay=0.1).round(6)
    array([0.014142, 0.011244])
    """
    if finite(decay, "The decay rate") < 0:
        raise InputError(f"The decay rate cannot be negative; got {decay:g}.")
    return np.asarray(finite(kappa, "kappa") * np.sqrt(2 * h(2 * decay * elapsed(t, t0))))


@dataclass(frozen=True, eq=False)
class StationaryFit(LinearFit):
    """`kappa` (the one entry of `constants`), `chi_squared`, `residuals`, and `covariance` (None from one point).

    >>> fit_stationary_vol([1.0], [0.01], decay=0.0).covariance is None
    True
    """

    decay: float
    t0: float

    @property
    def kappa(self) -> float:
        return float(self.constants[0])

    def vol(self, t: ArrayLike) -> Floats:
        """The fitted curve."""
        return stationary_vol(t, kappa=self.kappa, decay=self.decay, t0=self.t0)

    def vol_error(self, t: ArrayLike) -> Floats:
        """One standard error of the fitted curve."""
        return self._error(stationary_vol(t, kappa=1.0, decay=self.decay, t0=self.t0)[..., None])


def fit_stationary_vol(times: ArrayLike, vols: ArrayLike, *, decay: float, t0: float = 0.0) -> StationaryFit:
    """The least-squares `κ` of `stationary_vol` at a given decay rate.

    >>> round(fit_stationary_vol([1, 5], [0.0135, 0.0112], decay=0.1).kappa, 4)
    0.01
    """
    shape, values = stationary_vol(times, kappa=1.0, decay=decay, t0=t0), positive(vols, "A vol")
    if shape.ndim != 1 or shape.shape != values.shape:
        raise InputError(f"There are {shape.size} times and {values.size} vols; give a list of each, as long.")
    return StationaryFit(**vars(least_squares(shape[:, None], values)), decay=decay, t0=t0)


def fit_stationary_vols(times: Floats, vols: Floats, curve: Ints, decay: float) -> tuple[Floats, Floats, Floats]:
    """`fit_stationary_vol` for several curves, numbered from 0: each one's κ, its standard error or NaN, and χ²."""
    shape, points = stationary_vol(times, kappa=1.0, decay=decay), np.bincount(curve)
    weight = np.bincount(curve, shape * shape)
    kappa = np.bincount(curve, shape * vols) / weight
    chi_squared = np.bincount(curve, (kappa[curve] * shape - vols) ** 2).astype(np.float64)
    return kappa, np.sqrt(chi_squared / np.where(points > 1, points - 1, np.nan) / weight), chi_squared

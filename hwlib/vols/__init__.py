"""Normal and lognormal vols, prices, and the ways between them."""

from hwlib.vols.bachelier import bachelier_price, bachelier_vega, implied_normal_vol
from hwlib.vols.black import black_price, normal_from_lognormal
from hwlib.vols.stationary import StationaryFit, fit_stationary_vol, stationary_vol
from hwlib.vols.surface import SurfacePoint, VolSurface

__all__ = [
    "StationaryFit",
    "SurfacePoint",
    "VolSurface",
    "bachelier_price",
    "bachelier_vega",
    "black_price",
    "fit_stationary_vol",
    "implied_normal_vol",
    "normal_from_lognormal",
    "stationary_vol",
]

"""Discount curves: from quotes, through pillars, or parametric; their fits; FX and bond forwards."""

from hwlib.curves.base import DiscountCurve, FlatCurve, FunctionCurve, yield_from_discount
from hwlib.curves.bonds import dated_bond_forward
from hwlib.curves.bootstrap import BuiltCurve, bootstrap_curve
from hwlib.curves.fits import CurveFit, fit_nelson_siegel, fit_svensson
from hwlib.curves.forwards import bond_forward, cash_flow_forward
from hwlib.curves.fx import LinearCarryFxCurve, fx_forward, fx_forward_from_curves
from hwlib.curves.instruments import RateQuote
from hwlib.curves.interpolated import LinearYieldCurve, LogInterpolatedCurve
from hwlib.curves.market_curves import MarketCurves
from hwlib.curves.parametric import NelsonSiegelCurve, SvenssonCurve, yield_shape1, yield_shape2

__all__ = [
    "BuiltCurve",
    "CurveFit",
    "DiscountCurve",
    "FlatCurve",
    "FunctionCurve",
    "LinearCarryFxCurve",
    "LinearYieldCurve",
    "LogInterpolatedCurve",
    "MarketCurves",
    "NelsonSiegelCurve",
    "RateQuote",
    "SvenssonCurve",
    "bond_forward",
    "bootstrap_curve",
    "cash_flow_forward",
    "dated_bond_forward",
    "fit_nelson_siegel",
    "fit_svensson",
    "fx_forward",
    "fx_forward_from_curves",
    "yield_from_discount",
    "yield_shape1",
    "yield_shape2",
]

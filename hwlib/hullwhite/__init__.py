"""The Hull-White model: its formulas, its HJM form, its options, and its calibration."""

from hwlib.hullwhite.alpha_fit import BestFit, alpha_grid, best_fit
from hwlib.hullwhite.bermudan import bermudan_price
from hwlib.hullwhite.bond_options import coupon_bond_option, make_bond_options, zero_bond_option
from hwlib.hullwhite.bootstrap import SigmaBootstrap, bootstrap_sigma
from hwlib.hullwhite.caplets import Caplets, caplet_prices, make_caplets
from hwlib.hullwhite.caps import Caps, cap_normal_vol, cap_prices, cap_vols, make_caps
from hwlib.hullwhite.coterminals import make_coterminals
from hwlib.hullwhite.hjm import HjmModel, Shape, fit_normalised_vol, fit_shape
from hwlib.hullwhite.joint import joint_fit
from hwlib.hullwhite.model import HullWhite, NormalLaw
from hwlib.hullwhite.pricer import bond_sum_option, bond_sum_price
from hwlib.hullwhite.simulation import Paths, simulate
from hwlib.hullwhite.swaptions import Swaptions, make_swaptions, model_vols, swaption_prices

__all__ = [
    "BestFit",
    "Caplets",
    "Caps",
    "HjmModel",
    "HullWhite",
    "NormalLaw",
    "Paths",
    "Shape",
    "SigmaBootstrap",
    "Swaptions",
    "alpha_grid",
    "bermudan_price",
    "best_fit",
    "bond_sum_option",
    "bond_sum_price",
    "bootstrap_sigma",
    "cap_normal_vol",
    "cap_prices",
    "cap_vols",
    "caplet_prices",
    "coupon_bond_option",
    "fit_normalised_vol",
    "fit_shape",
    "joint_fit",
    "make_bond_options",
    "make_caplets",
    "make_caps",
    "make_coterminals",
    "make_swaptions",
    "model_vols",
    "simulate",
    "swaption_prices",
    "zero_bond_option",
]

"""The kinds of option to which the model is calibrated, and the choice of a solver for them."""

from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

from hwlib.arrays import Floats, finite
from hwlib.errors import InputError
from hwlib.hullwhite.caps import Caps
from hwlib.hullwhite.engine import Engine
from hwlib.hullwhite.fast import FastSwaptions
from hwlib.hullwhite.fast_caps import FastCaps
from hwlib.hullwhite.reference import Reference
from hwlib.hullwhite.swaptions import Swaptions

Options: TypeAlias = Swaptions | Caps
Solver: TypeAlias = Literal["fast", "reference"]


def noun(options: Options) -> str:
    return "cap" if isinstance(options, Caps) else "swaption"


def checked_vols(options: Options, market_vols: ArrayLike, solver: str) -> Floats:
    """One positive normal vol for each option, for a solver that exists."""
    vols = finite(market_vols, "A market vol")
    if solver not in ("fast", "reference"):
        raise InputError(f"{solver!r} is not a solver; use fast or reference.")
    if vols.shape != (len(options),) or not len(options):
        raise InputError(f"There are {len(options)} {noun(options)}s and {vols.size} vols; give one for each.")
    if vols.min() <= 0 or vols.max() >= 1:
        raise InputError(f"Normal vols are positive decimals such as 0.008; got {vols.min():g} to {vols.max():g}.")
    return vols


def engine_for(options: Options, solver: Solver) -> Engine:
    """The solver's engine for these options, each taken on its out-of-the-money side."""
    batch = options._out_of_the_money()
    if solver == "reference":
        return Reference(batch)
    return FastCaps(batch) if isinstance(batch, Caps) else FastSwaptions(batch)

"""What risk needs of a batch of options, whether they are swaptions or caps."""

from typing import NamedTuple, Protocol, Self

import numpy as np

from hwlib.arrays import Bools, Floats, Ints
from hwlib.hullwhite.model import HullWhite
from hwlib.hullwhite.solvers import Options
from hwlib.risk.formulas import Forwards

ALPHA_STEP = 1e-5  # for central differences of closed forms, which it leaves good to about 1e-8


def positions_of(first: Ints, count: int, chosen: Ints) -> Ints:
    """The positions of the chosen options' terms, among `count` that lie end to end from `first`."""
    lengths = np.diff(first, append=count)[chosen]
    return np.asarray(np.repeat(first[chosen] - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum()))


class ModelSlopes(NamedTuple):
    """The partial derivatives of some prices or vols, which run down: in the rate quotes, in α, and in each σ."""

    rates: Floats
    alpha: Floats
    sigmas: Floats


class OptionSlopes(Protocol):
    """A batch of options, with the slopes in the rate quotes of all that they take from the curves."""

    @property
    def options(self) -> Options: ...

    @property
    def strike_slopes(self) -> Floats:
        """Options down, and rate quotes across. A fixed strike's are 0."""

    @property
    def forwards(self) -> Forwards: ...

    @property
    def call(self) -> Bools:
        """Which options gain as rates rise: payers and caps."""

    def take(self, positions: Ints) -> Self:
        """The options at these positions."""

    def struck(self, strikes: Floats, slopes: Floats) -> Self:
        """The options on their out-of-the-money sides, at strikes that have these slopes."""

    def moved(self, steps: Floats) -> Options:
        """The options, to first order, after the rate quotes move by `steps`."""

    def prices(self, model: HullWhite) -> ModelSlopes:
        """The slopes of the model's prices."""

    def vols(self, model: HullWhite) -> Floats:
        """The normal vols of the model's prices."""

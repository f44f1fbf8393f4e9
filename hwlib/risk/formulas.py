"""The slopes of the market's two formulas, for options that are each a sum over one or more forward rates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from hwlib.arrays import Bools, Floats, Ints
from hwlib.vols.bachelier import density

_LEAST_DEVIATION = 1e-150


class Partials(NamedTuple):
    """An undiscounted option's value, and its derivatives in the forward, the strike and the deviation `vol √T`."""

    value: Floats
    forward: Floats
    strike: Floats
    deviation: Floats


def bachelier_partials(forward: Floats, strike: Floats, deviation: Floats, call: Bools) -> Partials:
    side = np.where(call, 1.0, -1.0)
    d = np.clip((forward - strike) / np.maximum(deviation, _LEAST_DEVIATION), -40, 40)
    delta = side * ndtr(side * d)
    return Partials((forward - strike) * delta + deviation * density(d), delta, -delta, density(d))


def black_partials(forward: Floats, strike: Floats, deviation: Floats, call: Bools) -> Partials:
    side = np.where(call, 1.0, -1.0)
    d = np.clip(np.log(forward / strike) / np.maximum(deviation, _LEAST_DEVIATION), -40, 40)
    delta, by_strike = side * ndtr(side * (d + deviation / 2)), -side * ndtr(side * (d - deviation / 2))
    return Partials(forward * delta + strike * by_strike, delta, by_strike, forward * density(d + deviation / 2))


class MarketPrices(NamedTuple):
    """The derivatives of each option's price in its flat vol and, with that vol held, in the rate quotes."""

    vega: Floats
    rates: Floats


@dataclass(frozen=True, eq=False)
class Forwards:
    """The rates that options are written on: one for a swaption, and one for each period of a cap.

    `first` has the position of each option's first rate. All else has an entry per rate, and slopes have the
    rate quotes across.
    """

    first: Ints
    owner: Ints
    expiry: Floats
    forward: Floats
    strike: Floats
    annuity: Floats
    forward_slopes: Floats
    strike_slopes: Floats
    annuity_slopes: Floats

    def total(self, values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, self.first))

    def at_the_money_slopes(self) -> Floats:
        """The slopes of each option's at-the-money strike, the mean of its forwards by annuity."""
        annuity = self.total(self.annuity)
        spread = self.forward - (self.total(self.annuity * self.forward) / annuity)[self.owner]
        moved = self.annuity[:, None] * self.forward_slopes + spread[:, None] * self.annuity_slopes
        return self.total(moved) / annuity[:, None]

    def _prices(self, partials: Partials) -> MarketPrices:
        moved = partials.forward[:, None] * self.forward_slopes + partials.strike[:, None] * self.strike_slopes
        rates = self.annuity[:, None] * moved + partials.value[:, None] * self.annuity_slopes
        return MarketPrices(self.total(self.annuity * partials.deviation * np.sqrt(self.expiry)), self.total(rates))

    def bachelier(self, vols: Floats, call: Bools) -> MarketPrices:
        """At flat normal vols. The arguments have an entry per option."""
        deviation = vols[self.owner] * np.sqrt(self.expiry)
        return self._prices(bachelier_partials(self.forward, self.strike, deviation, call[self.owner]))

    def black(self, vols: Floats, shifts: Floats, call: Bools) -> MarketPrices:
        """At flat shifted lognormal vols. The arguments have an entry per option."""
        deviation, shift = vols[self.owner] * np.sqrt(self.expiry), shifts[self.owner]
        return self._prices(black_partials(self.forward + shift, self.strike + shift, deviation, call[self.owner]))

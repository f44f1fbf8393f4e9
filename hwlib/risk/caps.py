"""The slopes of caps and floors, each of whose periods is Black's option on its growth `P(start) / P(end)`."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hwlib.arrays import Bools, Floats, Ints
from hwlib.hullwhite.caps import CapPricer, Caps, cap_vols
from hwlib.hullwhite.model import HullWhite
from hwlib.risk.curves import CurveSlopes
from hwlib.risk.formulas import Forwards, black_partials
from hwlib.risk.options import ALPHA_STEP, ModelSlopes, positions_of


@dataclass(frozen=True, eq=False)
class CapSlopes:
    """`OptionSlopes` of caps: those of each period's `forward`, of its three discounts' `logs`, and of strikes."""

    options: Caps
    forward: Floats
    logs: Floats
    strike_slopes: Floats

    @classmethod
    def of(cls, slopes: CurveSlopes, caps: Caps) -> "CapSlopes":
        """At fixed strikes."""
        periods = caps.periods
        start, end = np.split(slopes.projection(periods.times[:2].ravel()), 2)
        forward = (periods.forward + 1 / periods.accrual)[:, None] * (start - end)
        logs = slopes.discount(periods.times.ravel()).reshape(*periods.times.shape, -1)
        return cls(caps, forward, logs, np.zeros((len(caps), len(slopes.rows))))

    @property
    def call(self) -> Bools:
        return ~self.options.floor

    @cached_property
    def forwards(self) -> Forwards:
        caps, periods, owner = self.options, self.options.periods, self.options.owner
        levels = (periods.expiries, periods.forward, caps.strike[owner], periods.annuities)
        annuity = periods.annuities[:, None] * self.logs[2]
        return Forwards(caps.first, owner, *levels, self.forward, self.strike_slopes[owner], annuity)

    def take(self, positions: Ints) -> "CapSlopes":
        periods = positions_of(self.options.first, len(self.forward), positions)
        taken = self.options.take(positions)
        return CapSlopes(taken, self.forward[periods], self.logs[:, periods], self.strike_slopes[positions])

    def struck(self, strikes: Floats, slopes: Floats) -> "CapSlopes":
        return CapSlopes(self.options.struck(strikes), self.forward, self.logs, slopes)

    def moved(self, steps: Floats) -> Caps:
        caps, periods = self.options, self.options.periods
        forward, discounts = periods.forward + self.forward @ steps, periods.discounts * np.exp(self.logs @ steps)
        periods = dataclasses.replace(periods, forward=forward, discounts=discounts)
        return dataclasses.replace(caps, periods=periods, strike=caps.strike + self.strike_slopes @ steps)

    def vols(self, model: HullWhite) -> Floats:
        return cap_vols(model, self.options)

    def prices(self, model: HullWhite) -> ModelSlopes:
        caps, periods, owner = self.options, self.options.periods, self.options.owner
        shares, row = CapPricer(caps).shares(model.alpha + np.array([0.0, ALPHA_STEP, -ALPHA_STEP]), model.sigma_ends)
        variance, higher, lower = np.einsum("tjk,j->kt", shares, model.sigmas**2)[:, row]
        deviation, (at_start, at_end, paid) = np.sqrt(variance), periods.discounts

        growth = at_start / at_end
        hurdle = growth + periods.accrual * (caps.strike[owner] - periods.forward)
        black = black_partials(growth, hurdle, deviation, self.call[owner])
        by_curves = (
            ((black.forward + black.strike) * growth)[:, None] * (self.logs[0] - self.logs[1])
            + (black.strike * periods.accrual)[:, None] * (self.strike_slopes[owner] - self.forward)
            + black.value[:, None] * self.logs[2]
        )
        by_variance = paid * black.deviation / np.where(variance > 0, 2 * deviation, np.inf)
        return ModelSlopes(
            caps.total(paid[:, None] * by_curves),
            caps.total(by_variance * (higher - lower)) / (2 * ALPHA_STEP),
            caps.total(by_variance[:, None] * shares[row, :, 0]) * 2 * model.sigmas,
        )

"""How α and σ move with the quotes, from the equations that define them.

Slopes have the *inputs* across: the rate quotes, then the vol quotes, and last α. Those of σ are with α given,
so that one matrix serves both a price with α held and, by the chain rule, a run whose α is fitted.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hwlib.arrays import Bools, Floats, Ints
from hwlib.hullwhite.bootstrap import Strip
from hwlib.hullwhite.model import HullWhite
from hwlib.risk.options import ALPHA_STEP, ModelSlopes, OptionSlopes

_STEP = 1e-4  # in α, or in ln σ, for the second derivatives of an error from its first
_ON_A_KINK = 1e-6  # in α


def by_inputs(partials: ModelSlopes, width: int) -> Floats:
    """The slopes in all `width` inputs of prices or vols whose σ is held."""
    slopes = np.zeros((len(partials.alpha), width))
    slopes[:, : partials.rates.shape[1]], slopes[:, -1] = partials.rates, partials.alpha
    return slopes


class Misses(NamedTuple):
    """Model less market vols, and their partial derivatives in the inputs and in each σ."""

    values: Floats
    inputs: Floats
    sigmas: Floats


@dataclass(frozen=True, eq=False)
class Targets:
    """Out-of-the-money options, their market `vols`, and the `slopes` of those in the inputs."""

    options: OptionSlopes
    vols: Floats
    slopes: Floats

    def take(self, positions: Ints) -> "Targets":
        return Targets(self.options.take(positions), self.vols[positions], self.slopes[positions])

    def misses(self, model: HullWhite) -> Misses:
        """A model vol is the one at which Bachelier's price is the model's, so it moves to keep them equal."""
        vols, price = self.options.vols(model), self.options.prices(model)
        vega, at_fixed_vol = self.options.forwards.bachelier(vols, self.options.call)
        inputs = by_inputs(price._replace(rates=price.rates - at_fixed_vol), self.slopes.shape[1])
        return Misses(vols - self.vols, inputs / vega[:, None] - self.slopes, price.sigmas / vega[:, None])


@dataclass(frozen=True, eq=False)
class Steps:
    """A strip's options, one for each σ, which of them are `reached`, and the factors of σ's bounds."""

    targets: Targets
    reached: Bools
    lower_factor: float
    upper_factor: float

    def _anchor(self, sigmas: Floats, i: int, *, upper: bool) -> int:
        """The earlier step whose σ sets a bound of step `i`."""
        if not upper:
            return int(sigmas[:i].argmax())
        return int(max([i - 1, *np.flatnonzero(self.reached[:i])[-1:]], key=sigmas.__getitem__))

    def _first_guess_slopes(self, alpha: float) -> Floats:
        """The slopes of ln(first guess), on which the first σ's upper bound rests. The guess is a closed form."""
        first, count = self.targets.take(np.array([0])), self.targets.options.strike_slopes.shape[1]

        def log_guess(step: Floats) -> float:
            vols = first.vols + first.slopes @ step
            strip = Strip(first.options.moved(step[:count]), vols, min_premium=0.0, min_vega=0.0)
            return float(np.log(strip.solve(np.array([alpha + step[-1]]), vols[:, None])[1][0, 0]))

        slopes, size = np.zeros(first.slopes.shape[1]), ALPHA_STEP / 10
        for k in {*range(count), *np.flatnonzero(first.slopes[0]).tolist(), len(slopes) - 1}:
            step = np.where(np.arange(len(slopes)) == k, size, 0.0)
            slopes[k] = (log_guess(step) - log_guess(-step)) / (2 * size)
        return slopes

    def slopes(self, model: HullWhite) -> Floats:
        """The slopes of each σ. One that is reached keeps its option's miss at 0, and any other follows its bound."""
        miss, sigmas = self.targets.misses(model), model.sigmas
        slopes = np.zeros(miss.inputs.shape)
        for i, reached in enumerate(self.reached):
            too_low = miss.values[i] < 0
            if reached:
                slopes[i] = -(miss.inputs[i] + miss.sigmas[i, :i] @ slopes[:i]) / miss.sigmas[i, i]
            elif i:
                anchor = self._anchor(sigmas, i, upper=too_low)
                slopes[i] = sigmas[i] / sigmas[anchor] * slopes[anchor]
            elif too_low:
                slopes[i] = sigmas[i] * self._first_guess_slopes(model.alpha)
        return slopes

    def kink(self, model: HullWhite, slopes: Floats) -> Floats | None:
        """If a σ comes to its bound at this very α, the slopes of the gap that closes there."""
        miss, sigmas = self.targets.misses(model), model.sigmas
        gaps = [(miss.values[i], miss.inputs[i] + miss.sigmas[i] @ slopes) for i in np.flatnonzero(~self.reached)]
        for i in np.flatnonzero(self.reached[1:]) + 1:
            for upper, factor in ((False, self.lower_factor), (True, self.upper_factor)):
                anchor = self._anchor(sigmas, int(i), upper=upper)
                gaps.append((sigmas[i] - factor * sigmas[anchor], slopes[i] - factor * slopes[anchor]))
        return next((moves for gap, moves in gaps if abs(gap) < _ON_A_KINK * abs(moves[-1])), None)


def constant_sigma_slopes(basket: Targets, model: HullWhite) -> Floats:
    """The slopes, in one row, of the constant σ at which the error's derivative in σ is 0."""

    def gradient(scale: float) -> Floats:
        miss = basket.misses(HullWhite(model.alpha, model.sigmas * scale))
        return np.asarray(miss.values @ np.hstack([miss.inputs, miss.sigmas]))

    second = gradient(1 + _STEP) - gradient(1 - _STEP)
    return np.asarray(-second[None, :-1] / second[-1])


def vertex_slopes(basket: Targets, alphas: Floats, sigmas: Floats, errors: Floats) -> Floats:
    """The slopes in the quotes of the vertex of the parabola through three points of the profile.

    Each point's error is least in σ, or has σ at a fixed bound, so σ's own move drops out of its slope.
    """
    misses = [basket.misses(HullWhite(alpha, [sigma])) for alpha, sigma in zip(alphas, sigmas, strict=True)]
    before, at, after = (2 * miss.values @ miss.inputs[:, :-1] for miss in misses)
    rise, bend = errors[2] - errors[0], errors[2] - 2 * errors[1] + errors[0]
    moved = (after - before) / bend - rise * (after - 2 * at + before) / bend**2
    return np.asarray(-(alphas[1] - alphas[0]) / 2 * moved)


def joint_slopes(basket: Targets, steps: Steps, model: HullWhite, sigma_slopes: Floats) -> Floats:
    """The slopes in the quotes of the α at which the finished model's error is least.

    There the error's derivative in α is 0, unless the minimum is the kink where a σ comes to its bound.
    """

    def gradient(step: float) -> Floats:
        sigmas = model.sigmas * np.exp(step * sigma_slopes[:, -1] / model.sigmas)
        moved = HullWhite(model.alpha + step, sigmas, model.sigma_ends)
        miss = basket.misses(moved)
        return np.asarray(miss.values @ (miss.inputs + miss.sigmas @ steps.slopes(moved)))

    held_at_0 = steps.kink(model, sigma_slopes)
    if held_at_0 is None:
        held_at_0 = gradient(_STEP) - gradient(-_STEP)
    return np.asarray(-held_at_0[:-1] / held_at_0[-1])

"""What a solver does for one batch of options. The best fit and the bootstrap are written against this alone.

Arrays have a column for each α: options, or steps of σ, go down. `ends` are the times at which σ steps.
"""

from typing import Protocol, TypeAlias

from hwlib.arrays import Floats

Bounds: TypeAlias = tuple[float, float]


class Stepper(Protocol):
    def __call__(self, earlier: Floats, start: Floats, low: Floats, high: Floats) -> Floats:
        """The σ that reprices the next option after the `earlier` steps. Beyond the bounds, only its side counts."""


class Engine(Protocol):
    def model_vols(self, alphas: Floats, ends: Floats, sigmas: Floats) -> Floats:
        """The options' normal vols in each column's model."""

    def constant_sigmas(self, vols: Floats, alphas: Floats, bounds: Bounds) -> tuple[Floats, Floats]:
        """For each α, the constant σ with the least sum of squared errors from `vols`, and that sum."""

    def nearest_sigma(self, vols: Floats, alpha: float, start: float, bounds: Bounds) -> tuple[float, Floats]:
        """That σ at one α, to full precision from a `start` near it, and the model's vols there."""

    def stepper(self, vols: Floats, alphas: Floats) -> Stepper:
        """The bootstrap's step towards each column's `vols`, for options in order of expiry."""

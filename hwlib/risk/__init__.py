"""The change of a run's α and σ, or of trades' prices, for +1 bp in each quote."""

from hwlib.risk.parameters import run_risk

__all__ = ["run_risk"]

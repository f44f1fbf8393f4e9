"""The change of a run's α and σ, or of trades' prices, for +1 bp in each quote."""

from hwlib.risk.parameters import run_risk
from hwlib.risk.trades import book_risk

__all__ = ["book_risk", "run_risk"]

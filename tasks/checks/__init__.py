"""How far to trust a run. Each check says in market terms what it found and, if not ok, what to try."""

from hwlib.store import Check
from tasks.checks.curves import of_curves, of_reach
from tasks.checks.grading import overall
from tasks.checks.model import of_best_fit, of_bootstrap, of_model
from tasks.checks.vols import of_vols

__all__ = ["Check", "of_best_fit", "of_bootstrap", "of_curves", "of_model", "of_reach", "of_vols", "overall"]

"""How far to trust a run. Each check says in market terms what it found and, if not ok, what to try."""

from hwcal.tasks.checks.curves import of_curves, of_reach
from hwcal.tasks.checks.grading import overall
from hwcal.tasks.checks.model import of_best_fit, of_bootstrap, of_model, of_watched
from hwcal.tasks.checks.vols import of_vols
from hwlib.store import Check

__all__ = [
    "Check",
    "of_best_fit",
    "of_bootstrap",
    "of_curves",
    "of_model",
    "of_reach",
    "of_vols",
    "of_watched",
    "overall",
]

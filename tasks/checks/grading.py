"""From a measured value and its limits to a check's status."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from hwcal.schemas.calibration import Checks, Limits
from hwlib.arrays import Floats
from hwlib.store import Check
from hwlib.store.runs import Status

_ORDER: tuple[Status, ...] = ("ok", "warning", "rejected")


def overall(checks: Iterable[Check]) -> Status:
    return max((check.status for check in checks), key=_ORDER.index, default="ok")


def graded(name: str, limits: Checks, value: float, found: str, advice: str) -> Check:
    """The check whose thresholds the settings hold under `name`. A value that is NaN passes none."""
    own: Limits = getattr(limits, name)
    levels = [i for i, limit in ((1, own.warn), (2, own.reject)) if limit is not None and not value <= limit]
    status = _ORDER[max(levels, default=0)]
    return Check(name, status, f"{found}." if status == "ok" else f"{found}; {advice}.")


def outliers(name: str, limits: Checks, what: str, label: Callable[[int], str], spikes: Floats, advice: str) -> Check:
    sizes = np.abs(spikes) * 1e4
    worst = float(sizes.max(initial=0.0))
    own: Limits = getattr(limits, name)
    limit = min((x for x in (own.warn, own.reject) if x is not None), default=math.inf)
    if worst <= limit:
        most = f"; the furthest is {label(int(sizes.argmax()))}, by {worst:.0f} bp" if worst >= 1 else ""
        return Check(name, "ok", f"No {what} is far from its neighbours{most}.")
    named = [
        f"{label(i)} is {sizes[i]:.0f} bp {'above' if spikes[i] > 0 else 'below'}"
        for i in np.argsort(-sizes)[:4].tolist()
        if sizes[i] > limit
    ]
    return graded(name, limits, worst, f"Against the neighbouring {what}s, {' and '.join(named)}", advice)

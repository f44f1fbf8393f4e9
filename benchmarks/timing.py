"""Timing, and the rows of the table."""

import time
from collections.abc import Callable
from typing import Any


def best_time(work: Callable[[], Any], seconds: float = 1.5, least: int = 3) -> float:
    """The quickest of repeated calls, which is the least disturbed by other work on the machine."""
    times: list[float] = []
    while len(times) < least or sum(times) < seconds:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(first: Callable[[], Any], second: Callable[[], Any], turns: int) -> tuple[float, float]:
    """The best time of each of two calls, made alternately so that a slow spell of the machine meets both."""
    pairs = [(best_time(first, 0, 1), best_time(second, 0, 1)) for _ in range(turns)]
    return min(one for one, _ in pairs), min(other for _, other in pairs)


def shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def row(what: str, measured: str, beside: str, ratio: str, target: str, met: bool) -> None:
    print(f"| {what} | {measured} | {beside} | {ratio} | {target} | {'met' if met else 'missed'} |", flush=True)


def faster(what: str, ours: float, theirs: float, target: float) -> None:
    row(
        what,
        shown(ours),
        f"QuantLib {shown(theirs)}",
        f"{theirs / ours:.1f}× faster",
        f"{target:g}×",
        theirs >= target * ours,
    )


def at_most(what: str, ours: float, other: float, name: str, target: float) -> None:
    row(
        what,
        shown(ours),
        f"{name} {shown(other)}",
        f"{ours / other:.2f}",
        f"at most {target:g}",
        ours <= target * other,
    )


def agree(what: str, gap: float, tolerance: float) -> None:
    """A speed is worth nothing unless the answers are the same."""
    if not gap <= tolerance:
        raise SystemExit(f"{what} differs from QuantLib's by {gap:.3g}, which is over {tolerance:g}.")

"""Checks of the curves and of their quotes."""

from collections.abc import Callable, Mapping, Sequence
from statistics import median

import numpy as np

from hwcal.schemas.calibration import Checks
from hwcal.tasks.basket import Basket
from hwcal.tasks.checks.grading import graded, outliers
from hwcal.tasks.checks.outliers import forward_spikes, rate_spikes
from hwlib.arrays import Floats
from hwlib.curves import BuiltCurve, RateQuote
from hwlib.dates import model_time
from hwlib.store import Check


def _steps(values: Floats) -> Floats:
    """Each value less the one before it, or less 0."""
    steps = values.copy()
    steps[1:] -= values[:-1]
    return steps


def _forwards(built: Mapping[str, BuiltCurve], label: Callable[[int], str], limits: Checks) -> Check:
    """Quotes that are each plausible can still disagree, as futures and swaps that end days apart do."""
    each = [-_steps(np.log(one.discount_factors)) / _steps(one.times) for one in built.values()]
    spikes = np.concatenate([forward_spikes(forwards) for forwards in each]) * 1e4
    worst = int(np.abs(spikes).argmax())
    found = (
        f"The forward rate that stands out most, by {abs(spikes[worst]):,.0f} bp, "
        f"is {np.concatenate(each)[worst]:.2%}, up to the end of {label(worst)}"
    )
    advice = "that quote and the one before it disagree, so correct or remove one"
    return graded("forward_outlier_bp", limits, abs(spikes[worst]), found, advice)


def _basis(built: Mapping[str, BuiltCurve], limits: Checks) -> list[Check]:
    if len(built) < 2:
        return []
    (low, discount), (high, projection) = built.items()
    times = projection.times
    basis = median((projection.curve.zero_rate(times) - discount.curve.zero_rate(times)).tolist()) * 1e4
    found = f"{high} is typically {abs(basis):.0f} bp {'below' if basis < 0 else 'above'} {low}"
    advice = "a term rate seldom is, so check which file feeds which curve"
    return [graded("negative_basis_bp", limits, -basis, found, advice)]


def of_curves(
    built: Mapping[str, BuiltCurve], pillars: Mapping[str, Sequence[RateQuote]], limits: Checks
) -> list[Check]:
    named = [(name, quote) for name, quotes in pillars.items() for quote in quotes]

    def label(i: int) -> str:
        return f"the {named[i][0]} {named[i][1].label}"

    errors = np.abs(np.concatenate([one.errors for one in built.values()])) * 1e4
    spikes = []
    for name, one in built.items():
        # Forward-starting rates are not on the line of par rates, so each kind has its own.
        kinds = np.array([q.instrument in ("fra", "future", "overnight_future") for q in pillars[name]])
        factors = pillars[name][0].instrument == "discount_factor"
        rates, own = -np.log(one.discount_factors) / one.times if factors else one.rates, np.zeros(len(kinds))
        for members in (kinds, ~kinds):
            own[members] = rate_spikes(one.times[members], rates[members]) if members.any() else 0.0
        spikes.append(own)
    found = f"The curves reprice their {len(errors)} quotes within {errors.max():.0e} bp"
    advice = f"the worst is {label(int(errors.argmax()))}, so check it or use linear interpolation"
    return [
        graded("curve_repricing_bp", limits, float(errors.max()), found, advice),
        outliers(
            "rate_outlier_bp", limits, "rate", label, np.concatenate(spikes), "check for a stale or mistyped quote"
        ),
        _forwards(built, label, limits),
        *_basis(built, limits),
    ]


def of_reach(built: Mapping[str, BuiltCurve], baskets: Sequence[Basket], limits: Checks) -> Check:
    """How far the options run beyond the shorter curve's quotes."""
    name, shortest = min(built.items(), key=lambda item: item[1].times[-1])
    ends = [(b.options.end_date[~np.isnan(b.vols)].max(), b.table) for b in baskets if not np.isnan(b.vols).all()]
    (end, kind), quoted = max(ends), float(shortest.times[-1])
    needed = quoted + float(model_time(shortest.dates[-1], end))
    found = f"The {kind} run for {needed:.0f} years, and the {name} quotes for {quoted:.3g}"
    advice = "the rest is a flat forward rate, so add longer quotes or shorten the basket"
    return graded("extrapolation_ratio", limits, round(needed / quoted, 1), found, advice)

"""Curves that reprice their quotes. All pillars are solved together, by Newton's method."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from hwlib.arrays import Days, Floats, Ints
from hwlib.curves.base import DiscountCurve
from hwlib.curves.instruments import (
    INSTRUMENTS,
    POINTS,
    CashFlows,
    RateQuote,
    instrument_flows,
    point_discounts,
)
from hwlib.curves.interpolated import LinearYieldCurve, LogInterpolatedCurve
from hwlib.curves.market_curves import MarketCurves
from hwlib.dates import model_time
from hwlib.errors import CalibrationError, InputError
from hwlib.markets import Market

__all__ = ["BuiltCurve", "MarketCurves", "bootstrap_curve"]

Interpolation: TypeAlias = str | Callable[..., Any]
_TOLERANCE = 1e-12  # in rate; a one-day deposit cannot be resolved much finer


@dataclass(frozen=True, eq=False)
class BuiltCurve:
    """A bootstrapped curve, with one entry per pillar in each array.

    `quote_index` points into the quotes given. `rates` are the rates fitted (a basis added, a futures
    price converted), `errors` the curve's rates less those, and `left_out` says why a quote is unused.
    """

    curve: DiscountCurve
    dates: Days
    times: Floats
    discount_factors: Floats
    quote_index: Ints
    rates: Floats
    errors: Floats
    left_out: Mapping[int, str]


def pillar_curve(times: Floats, discount_factors: Floats, interpolation: Interpolation = "linear") -> DiscountCurve:
    """The curve through pillars, with a flat forward beyond the last.

    `interpolation` is a method of `LogInterpolatedCurve`, or `linear-yield`, whose short rate is then
    the first pillar's yield.

    >>> round(float(pillar_curve(np.array([1.0]), np.array([0.9])).discount(2.0)), 12)
    0.81
    """
    if interpolation == "linear-yield":
        short_rate = float(-np.log(discount_factors[0]) / times[0])
        return LinearYieldCurve(times, discount_factors, short_rate=short_rate, extrapolate=True)
    method: Any = interpolation
    return LogInterpolatedCurve(times, discount_factors, method=method, extrapolate=True)


class _Repricer:
    """The instruments' rates as a function of ln D at the times on which they depend."""

    def __init__(self, flows: CashFlows, as_of: dt.date, pillars: Floats, discount: DiscountCurve | None) -> None:
        self.flows, self.count, self.coupons = flows, len(pillars), len(flows.coupon_of)
        payments = model_time(as_of, np.concatenate([flows.payment, flows.accrual_payment]))
        self.times = model_time(as_of, np.concatenate([flows.start, flows.end]))
        owners = [flows.coupon_of, flows.coupon_of]
        self.known_discounts = None if discount is None else discount.discount(payments)
        if discount is None:
            self.times = np.concatenate([self.times, payments])
            owners += [flows.coupon_of, flows.accrual_of]
        self.owner = np.concatenate(owners)
        self.knots = np.append(0.0, pillars)
        self.left = np.clip(np.searchsorted(self.knots, self.times) - 1, 0, self.count - 1)
        self.share = (self.times - self.knots[self.left]) / np.diff(self.knots)[self.left]

    def rates(self, logs: Floats) -> tuple[Floats, Floats]:
        """The rates, and the derivative of its owner's rate in each of `logs`."""
        flows, n = self.flows, self.coupons
        factors = np.exp(logs[2 * n :]) if self.known_discounts is None else self.known_discounts
        interest = (flows.growth - 1) + flows.growth * np.expm1(logs[:n] - logs[n : 2 * n])
        paid = flows.weight * factors[:n]
        accruals = flows.accrual * factors[n:]
        annuities = np.bincount(flows.accrual_of, accruals, self.count)
        rates = np.bincount(flows.coupon_of, interest * paid, self.count) / annuities
        slopes = [(1 + interest) * paid, -(1 + interest) * paid]
        if self.known_discounts is None:
            slopes += [interest * paid, -rates[flows.accrual_of] * accruals]
        return rates, np.concatenate(slopes) / annuities[self.owner]

    def log_linear(self, pillar_logs: Floats) -> tuple[Floats, Floats]:
        """The rates and their Jacobian in ln D at the pillars, with ln D linear between them."""
        rates, slopes = self.rates(np.interp(self.times, self.knots, np.append(0.0, pillar_logs)))
        cell, size = self.owner * (self.count + 1) + self.left, self.count * (self.count + 1)
        jacobian = np.bincount(cell, slopes * (1 - self.share), size) + np.bincount(cell + 1, slopes * self.share, size)
        return rates, np.asarray(jacobian, dtype=float).reshape(self.count, -1)[:, 1:]

    def on(self, pillar_logs: Floats, interpolation: Interpolation) -> Floats:
        """The rates under any interpolation."""
        curve = pillar_curve(self.knots[1:], np.exp(pillar_logs), interpolation)
        return self.rates(np.log(curve.discount(self.times)))[0]

    def bumped(self, pillar_logs: Floats, interpolation: Interpolation) -> tuple[Floats, Floats]:
        """As `log_linear` under any interpolation, with the Jacobian by differences."""
        rates = self.on(pillar_logs, interpolation)
        bumps = 1e-8 * self.knots[1:]
        bumped = np.array([self.on(pillar_logs + bump, interpolation) for bump in np.diag(bumps)])
        return rates, (bumped - rates).T / bumps


def _newton(evaluate: Callable[[Floats], tuple[Floats, Floats]], targets: Floats, logs: Floats) -> Floats:
    """The ln D that come nearest the target rates; a step that does not help is halved."""
    rates, jacobian = evaluate(logs)
    miss = np.linalg.norm(rates - targets)
    for _ in range(60):
        try:
            step = np.linalg.solve(jacobian, targets - rates)
        except np.linalg.LinAlgError:
            break
        if miss < _TOLERANCE:
            return logs + step
        step /= max(1.0, np.abs(step).max())
        for _ in range(12):
            rates, jacobian = evaluate(logs + step)
            if (new_miss := np.linalg.norm(rates - targets)) < miss:
                break
            step /= 2
        else:
            break
        logs, miss = logs + step, new_miss
    return logs


def _interpolated(repricer: _Repricer, targets: Floats, linear: Floats, interpolation: Interpolation) -> Floats:
    """The ln D under another interpolation, from those under the linear one.

    Akima's slopes swing where neighbouring forwards are nearly equal, and Newton's method can stall at such
    a kink. Short steps along the linear curve's Jacobian cross it; failing that, so does a nearby start.
    """

    def miss(logs: Floats) -> float:
        return float(np.abs(repricer.on(logs, interpolation) - targets).max())

    def polished(logs: Floats) -> Floats:
        return _newton(lambda x: repricer.bumped(x, interpolation), targets, logs)

    best, nearby = polished(linear), np.random.default_rng(0)
    for attempt in range(20):
        if not 10 * _TOLERANCE < miss(best) < 1e-4:
            break
        inverse = np.linalg.inv(repricer.log_linear(linear)[1])
        logs = linear + inverse @ nearby.normal(0.0, 1e-5 * bool(attempt), len(linear))
        for _ in range(0 if attempt % 2 else 120):
            logs = logs + 0.2 * inverse @ (targets - repricer.on(logs, interpolation))
        best = min(best, polished(logs), key=miss)
    return best


def _one_per_pillar(
    quotes: Sequence[RateQuote], usable: Sequence[int], ends: Ints, pillars: Ints, left_out: dict[int, str]
) -> Ints:
    """The quotes to keep, by pillar. One that stops accruing by another's pillar cannot move its own."""
    taken: dict[int, int] = {}
    kept = []
    for i in sorted(usable, key=lambda i: (INSTRUMENTS.index(quotes[i].instrument), ends[i], quotes[i].start)):
        days = range(ends[i], pillars[i] + 1)
        if clash := [taken[day] for day in days if day in taken]:
            left_out[i] = f"the {quotes[clash[0]].label} already sets the curve at its end date"
        else:
            taken.update(dict.fromkeys(days, i))
            kept.append(i)
    return np.array(sorted(kept, key=pillars.__getitem__), dtype=np.intp)


def _from_points(
    market: Market, as_of: dt.date, quotes: Sequence[RateQuote], interpolation: Interpolation
) -> BuiltCurve:
    if not all(q.instrument in POINTS for q in quotes):
        raise InputError(f"The {market.name} curve has both quotes and discount factors or zero rates; give one kind.")
    dates, factors = point_discounts(market, as_of, quotes)
    times, left_out = model_time(as_of, dates), {}
    first: dict[float, int] = {}
    for i, time in enumerate(times.tolist()):
        if time < 0 or (time == 0 and abs(factors[i] - 1) > 1e-12):
            raise InputError(f"{market.name}: the {quotes[i].label} does not fit the as-of date {as_of}.")
        if time == 0:
            left_out[i] = "it is on the as-of date"
        elif first.setdefault(time, i) != i:
            left_out[i] = f"the {quotes[first[time]].label} falls on the same date"
    if not first:
        raise InputError(f"The {market.name} curve has no point after {as_of}.")
    kept = np.array([first[time] for time in sorted(first)], dtype=np.intp)
    curve = pillar_curve(times[kept], factors[kept], interpolation)
    values = np.array([quotes[i].value for i in kept])
    errors = curve.discount(times[kept]) - factors[kept]
    return BuiltCurve(curve, dates[kept], times[kept], factors[kept], kept, values, errors, left_out)


def bootstrap_curve(
    market: Market,
    as_of: dt.date,
    quotes: Sequence[RateQuote],
    *,
    discount: DiscountCurve | None = None,
    interpolation: Interpolation = "linear",
    fixings: Mapping[dt.date, float] | None = None,
    convexity_vol: float = 0.0,
) -> BuiltCurve:
    """The curve of `market`'s floating rate on which every quote reprices.

    A market that another one discounts needs that `discount` curve. Each pillar is its instrument's last
    payment date. `fixings` serve overnight futures that are already accruing. `convexity_vol` is the
    normal vol of a Ho-Lee convexity adjustment to futures. See `pillar_curve` for `interpolation`.

    >>> from hwlib.markets import get_market
    >>> quotes = [RateQuote("ois", "1Y", 0.040), RateQuote("ois", "10Y", 0.038)]
    >>> built = bootstrap_curve(get_market("USD-SOFR"), dt.date(2026, 3, 18), quotes)
    >>> built.dates.astype(str).tolist(), bool(abs(built.errors).max() < 1e-12)
    (['2027-03-24', '2036-03-24'], True)
    """
    if any(q.instrument in POINTS for q in quotes):
        return _from_points(market, as_of, quotes, interpolation)
    if market.discounting and discount is None:
        raise InputError(f"The {market.name} curve needs the {market.discounting.name} curve as `discount`.")
    flows, rates, left_out = instrument_flows(market, as_of, quotes, fixings or {}, convexity_vol)
    ends, pillars = np.zeros((2, len(quotes)), dtype=np.intp)
    np.maximum.at(ends, flows.coupon_of, flows.end.astype(np.intp))
    np.maximum.at(pillars, flows.coupon_of, np.maximum(flows.end, flows.payment).astype(np.intp))
    kept = _one_per_pillar(quotes, list(rates), ends, pillars, left_out)
    numbers = np.full(len(quotes), -1)
    numbers[kept] = np.arange(len(kept))
    dates = pillars[kept].astype("datetime64[D]")
    times, targets = model_time(as_of, dates), np.array([rates[i] for i in kept])

    repricer = _Repricer(flows.renumbered(numbers), as_of, times, discount)
    logs = _newton(repricer.log_linear, targets, -np.log1p(targets) * times)
    if interpolation != "linear":
        logs = _interpolated(repricer, targets, logs, interpolation)
    errors = repricer.on(logs, interpolation) - targets
    if not np.abs(errors).max() < 1e-6:
        worst = int(np.argmax(np.abs(errors)))
        raise CalibrationError(
            f"No {market.name} curve on {as_of} reprices its quotes: the {quotes[kept[worst]].label} at "
            f"{targets[worst]:.4%} is missed by {abs(errors[worst]) * 1e4:,.2f} bp. Check it and its neighbours"
            + ("." if interpolation == "linear" else ", or use linear interpolation.")
        )
    factors = np.exp(logs)
    curve = pillar_curve(times, factors, interpolation)
    return BuiltCurve(curve, dates, times, factors, kept, targets, errors, left_out)

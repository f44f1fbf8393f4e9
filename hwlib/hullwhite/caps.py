"""A batch of caps and floors: their market prices at a flat vol, and their prices and flat vols in the model.

A cap less the floor of the same strike is a swap, in the market and in the model alike. So both have the
same time value, the sum of their periods' out-of-the-money prices, and vols are taken from that.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from hwlib._newton import rising_roots
from hwlib.arrays import Bools, Days, Floats, Ints, finite
from hwlib.curves.market_curves import MarketCurves
from hwlib.dates.tenors import When
from hwlib.errors import InputError
from hwlib.hullwhite.caplets import Caplets, periods_of, valuer
from hwlib.hullwhite.model import HullWhite
from hwlib.hullwhite.pricer import bond_factors
from hwlib.hullwhite.shift import over_shifts
from hwlib.hullwhite.steps import accrual_shares, accumulated, state_shares
from hwlib.vols.bachelier import ROOT_TWO_PI, bachelier_price, bachelier_vega, density, time_value_and_slope
from hwlib.vols.black import black_price

__all__ = ["Caps", "cap_normal_vol", "cap_prices", "cap_vols", "make_caps"]

_UNDERFLOW = 1e-280


@dataclass(frozen=True, eq=False)
class Caps:
    """A batch of caps and floors, valued on today's curves. See `make_caps`.

    `periods` has every cap's periods end to end, from the positions in `first`. All else has one entry per
    cap. Prices are per unit of notional, and a flat vol is the one vol at which all of a cap's periods are priced.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("USD-SOFR"), dt.date(2026, 3, 18), FlatCurve(0.04), FlatCurve(0.04))
    >>> caps = make_caps(curves, ["2Y", "5Y"], strikes=0.045)
    >>> caps.implied_vols(caps.bachelier_prices([0.009, 0.010])).round(12)
    array([0.009, 0.01 ])
    """

    periods: Caplets
    first: Ints
    strike: Floats
    floor: Bools

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def owner(self) -> Ints:
        """The cap of each period."""
        return np.repeat(np.arange(len(self)), np.diff(self.first, append=len(self.periods.fixing)))

    @property
    def _last(self) -> Ints:
        return np.append(self.first[1:] - 1, len(self.owner) - 1)

    @property
    def start_date(self) -> Days:
        """The start of the first period that has not fixed."""
        return self.periods.start_date[self.first]

    @property
    def end_date(self) -> Days:
        return self.periods.end_date[self._last]

    @cached_property
    def expiry(self) -> Floats:
        """When the last period stops depending on σ: at its fixing or, for a compounded rate, at its end."""
        return np.asarray((self.periods.times[1] if self.periods.compounded else self.periods.fixing)[self._last])

    @property
    def expiry_date(self) -> Days:
        days_to_end = np.rint((self.periods.times[1, self._last] - self.expiry) * 365)
        return np.asarray(self.end_date - days_to_end.astype("timedelta64[D]"))

    @cached_property
    def annuity(self) -> Floats:
        return self.total(self.periods.annuities)

    @cached_property
    def forward(self) -> Floats:
        """The at-the-money strike, at which the cap and the floor are worth the same."""
        return self.total(self.periods.annuities * self.periods.forward) / self.annuity

    @cached_property
    def _moneyness(self) -> Floats:
        """Each period's forward less its strike."""
        return np.asarray(self.periods.forward - self.strike[self.owner])

    @property
    def intrinsic(self) -> Floats:
        """The price at a vol of 0."""
        payoffs = np.where(self.floor[self.owner], -self._moneyness, self._moneyness)
        return self.total(self.periods.annuities * np.maximum(payoffs, 0.0))

    def total(self, values: Floats) -> Floats:
        """Each cap's sum of `values`, whose first axis has an entry per period."""
        return np.asarray(np.add.reduceat(values, self.first))

    def take(self, positions: ArrayLike) -> "Caps":
        """The caps at these positions, or where this mask is true."""
        chosen = np.atleast_1d(np.arange(len(self))[np.asarray(positions)])
        counts = (self._last + 1 - self.first)[chosen]
        first = np.cumsum(counts) - counts
        periods = self.periods.take(np.repeat(self.first[chosen] - first, counts) + np.arange(counts.sum()))
        return Caps(periods, first, self.strike[chosen], self.floor[chosen])

    def struck(self, strikes: ArrayLike, *, floor: ArrayLike | None = None) -> "Caps":
        """The same periods at other strikes, each on its out-of-the-money side unless `floor` says."""
        strike = self._each(strikes, "strike")
        side = strike < self.forward if floor is None else np.broadcast_to(np.asarray(floor, bool), len(self))
        return dataclasses.replace(self, strike=strike, floor=side)

    def caplets(self) -> "Caps":
        """Each period as an instrument of its own, at its cap's strike and side."""
        each = np.arange(len(self.owner))
        return Caps(self.periods, each, self.strike[self.owner], self.floor[self.owner])

    def bachelier_prices(self, vols: ArrayLike) -> Floats:
        """The market's prices at these flat normal vols."""
        periods, owner = self.periods, self.owner
        terms = (periods.forward, self.strike[owner], self._each(vols, "vol")[owner], periods.expiries)
        return self.total(bachelier_price(*terms, annuity=periods.annuities, payer=~self.floor[owner]))

    def bachelier_vegas(self, vols: ArrayLike) -> Floats:
        """The derivatives of `bachelier_prices` in the vol."""
        periods, owner = self.periods, self.owner
        terms = (periods.forward, self.strike[owner], self._each(vols, "vol")[owner], periods.expiries)
        return self.total(bachelier_vega(*terms, annuity=periods.annuities))

    def normal_from_lognormal(self, vols: ArrayLike, *, shift: ArrayLike = 0.0) -> Floats:
        """The flat normal vols with the same prices as these flat (shifted) lognormal vols."""
        periods, owner = self.periods, self.owner
        terms = (periods.forward, self.strike[owner], self._each(vols, "vol")[owner], periods.expiries)
        shifts = self._each(shift, "shift")[owner]
        values = self.total(black_price(*terms, shift=shifts, annuity=periods.annuities, payer=self._moneyness <= 0))
        return CapPricer(self).flat_vols(values[:, None])[:, 0]

    def implied_vols(self, prices: ArrayLike) -> Floats:
        """The flat normal vols of these prices. One within rounding of its intrinsic value has vol 0.

        A price below that has no vol, and is refused.
        """
        intrinsic = self.intrinsic
        values, rounding = self._each(prices, "price") - intrinsic, 1e-13 * intrinsic
        if (values < -rounding - 1e-15 * self.annuity).any():
            raise InputError(f"A price is {-values.min():.3g} below its intrinsic value, so it has no implied vol.")
        return CapPricer(self).flat_vols(np.where(values > rounding, values, 0.0)[:, None])[:, 0]

    def _each(self, values: ArrayLike, name: str) -> Floats:
        array = finite(values, f"A {name}")
        if array.shape not in ((), (1,), (len(self),)):
            raise InputError(f"There are {len(self)} caps and {array.size} {name}s; give one for each.")
        return np.broadcast_to(array, len(self))

    def _out_of_the_money(self) -> "Caps":
        return self if (self.floor == (self.strike < self.forward)).all() else self.struck(self.strike)


class CapPricer:
    """Time values and flat vols of one batch in many scenarios at once: caps or periods down, scenarios across."""

    def __init__(self, caps: Caps) -> None:
        periods = caps.periods
        self.caps = caps
        self._distance = np.abs(caps._moneyness)[:, None]
        self._root_time = np.sqrt(periods.expiries)[:, None]
        self._annuities = periods.annuities[:, None]
        # A period is an option on its growth P(start) / P(end), which is lognormal.
        growth = periods.discounts[0] / periods.discounts[1]
        hurdle = growth - periods.accrual * caps._moneyness
        if hurdle.min() <= 0:
            raise InputError(f"A cap's strike of {caps.strike.min():.2%} is too low. Is it a decimal, as 0.03 for 3%?")
        self._low, self._high = (periods.discounts[2] * f(growth, hurdle) for f in (np.minimum, np.maximum))
        self._rate_scale = (growth + hurdle) / (2 * periods.accrual)
        self._log_ratio = np.log(self._low / self._high)[:, None]

    def shares(self, alphas: Floats, ends: Floats) -> tuple[Floats, Ints]:
        """What each step of σ adds to the variance of each distinct period's log growth, and each period's row."""
        periods = self.caps.periods
        key = periods.start_date.astype(np.intp) * 1_000_000 + periods.end_date.astype(np.intp)
        _, distinct, row = np.unique(key, return_index=True, return_inverse=True)
        fixing, (start, end, _) = periods.fixing[distinct], periods.times[:, distinct]
        loading = np.exp(-alphas * (start - fixing)[:, None]) * bond_factors(alphas, end - start)
        shares = loading[:, None, :] ** 2 * state_shares(alphas, ends, fixing)
        if periods.compounded:
            shares += accrual_shares(alphas, ends, start, end)
        return shares, row

    def variances(self, alphas: Floats, ends: Floats, sigmas: Floats) -> Floats:
        """The variance of each period's log growth; `sigmas` has the shape (steps, α)."""
        shares, row = self.shares(alphas, ends)
        return accumulated(shares, sigmas)[row]

    def model_variances(self, model: HullWhite) -> Floats:
        return self.variances(np.array([model.alpha]), model.sigma_ends, model.sigmas[:, None])

    def period_values(self, variances: Floats, own: slice = slice(None)) -> tuple[Floats, Floats]:
        """Black's time value of each of the periods `own`, and its derivative in the logarithm of its deviation."""
        s = np.sqrt(variances) + 1e-150
        upper = np.maximum(self._log_ratio[own] / s + s / 2, -40.0)
        low, high = self._low[own, None], self._high[own, None]
        return np.maximum(low * ndtr(upper) - high * ndtr(upper - s), 0.0), low * s * density(upper)

    def market_values(self, vols: Floats) -> tuple[Floats, Floats]:
        """The caps' time values at flat normal vols, and their derivatives in ln vol."""
        value, slope = time_value_and_slope(self._distance, vols[self.caps.owner] * self._root_time)
        return self.caps.total(value * self._annuities), self.caps.total(slope * self._annuities)

    def vol_weights(self, vols: Floats) -> Floats:
        """Weights under which the periods' variances add up to about their cap's flat vol squared, near `vols`."""
        owner = self.caps.owner
        d = np.minimum(self._distance / (vols[owner] * self._root_time), 30.0)
        vegas = self._annuities * self._root_time * density(d)
        return np.asarray(vegas / self.caps.total(vegas)[owner] * (self._rate_scale[:, None] / self._root_time) ** 2)

    def flat_vols(self, time_values: Floats, start: Floats | None = None) -> Floats:
        """The flat normal vols of time values; 0 for those that underflow."""
        if start is None:  # exact at the money, and otherwise too high
            most_lost = self.caps.total(self._annuities * self._distance) / 2
            start = (time_values + most_lost) * ROOT_TWO_PI / self.caps.total(self._annuities * self._root_time)
        lost = time_values < _UNDERFLOW

        def miss(vols: Floats) -> tuple[Floats, Floats]:
            value, slope = self.market_values(vols)
            return np.where(lost, 0.0, np.log(value / time_values)), slope / value

        return np.where(lost, 0.0, rising_roots(miss, start + 1e-30, 1e-30, 1e6, what="a cap's flat vol"))

    def vols(self, variances: Floats) -> tuple[Floats, Floats]:
        """The model's flat normal vols, and their derivatives in the logarithm of σ's scale."""
        caps, deviations = self.caps, np.sqrt(variances) + 1e-150
        values, slopes = self.period_values(variances)
        value, slope = caps.total(values), caps.total(slopes)
        # A flat vol is near the mean of its periods' own, weighted by their vegas. With no vega left it
        # still has a limit, set by the period that is the fewest deviations from the money.
        lost = value < _UNDERFLOW
        own = deviations * self._rate_scale[:, None] / self._root_time
        vegas = slopes / own + 1e-300
        vols = self.flat_vols(value, caps.total(vegas * own) / caps.total(vegas))
        if lost.any():
            market, model = (
                np.minimum.reduceat(d, caps.first)
                for d in (self._distance / self._root_time, -self._log_ratio / deviations)
            )
            vols = np.where(lost, market / (model + 1e-300), vols)
        return vols, vols * np.where(lost, 1.0, slope / (self.market_values(vols)[1] + 1e-300))


def make_caps(
    curves: MarketCurves,
    maturities: Sequence[When],
    *,
    starts: Sequence[When] | None = None,
    strikes: ArrayLike | None = None,
    offsets: ArrayLike = 0.0,
    floor: ArrayLike | None = None,
) -> Caps:
    """One cap or floor for each maturity, with the periods of `make_caplets`.

    A start (default spot) or a maturity is a date, or a tenor from spot. The strike is `strikes`, or the
    at-the-money strike, plus `offsets`. Each is on its out-of-the-money side (a cap at the money) unless
    `floor` says.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("EUR-EURIBOR-6M"), dt.date(2026, 3, 18), FlatCurve(0.02), FlatCurve(0.022))
    >>> caps = make_caps(curves, ["2Y", "5Y"], offsets=[0.0, -0.01])
    >>> caps.expiry_date.astype(str).tolist(), caps.floor.tolist()
    (['2027-09-16', '2030-09-18'], [False, True])
    """
    starts = ["0D"] * len(maturities) if starts is None else starts
    if len(starts) != len(maturities) or not len(maturities) or isinstance(maturities, str):
        raise InputError("Give a list of at least one maturity and, if there are starts, one for each.")
    periods, first = periods_of(curves, starts, maturities)
    batch = Caps(periods, first, np.zeros(len(first)), np.zeros(len(first), bool))
    base = batch.forward if strikes is None else batch._each(strikes, "strike")
    return batch.struck(base + batch._each(offsets, "offset"), floor=floor)


def cap_prices(model: HullWhite, caps: Caps, *, shift: ArrayLike = 0.0) -> Floats:
    """Today's prices per unit of notional: the sums of `caplet_prices`.

    `shift` is the fall in today's short rate; an array of them adds leading axes.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("USD-SOFR"), dt.date(2026, 3, 18), FlatCurve(0.04), FlatCurve(0.04))
    >>> cap_prices(HullWhite(0.03, [0.01]), make_caps(curves, ["2Y", "5Y"], strikes=0.04)).round(3)
    array([0.007, 0.024])
    """
    deviations = np.sqrt(CapPricer(caps).model_variances(model)[:, 0])
    value = valuer(caps.periods, deviations, caps.strike[caps.owner], caps.floor[caps.owner])
    return over_shifts(model, caps.periods.times, shift, lambda factors: caps.total(value(factors)))


def cap_vols(model: HullWhite, caps: Caps) -> Floats:
    """The flat normal vols of the model's prices.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("USD-SOFR"), dt.date(2026, 3, 18), FlatCurve(0.04), FlatCurve(0.04))
    >>> cap_vols(HullWhite(0.1, [0.01]), make_caps(curves, ["2Y", "10Y"])).round(4)
    array([0.0094, 0.0078])
    """
    pricer = CapPricer(caps)
    return pricer.vols(pricer.model_variances(model))[0][:, 0]


def cap_normal_vol(price: float, caplets: Caplets, *, strike: float, floor: bool = False) -> float | None:
    """The one normal vol for all periods that gives this price, or None if it has no time value.

    A compounded rate's option runs to a third of the way through its period.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("USD-SOFR"), dt.date(2026, 3, 18), FlatCurve(0.04), FlatCurve(0.04))
    >>> from hwlib.hullwhite import make_caplets
    >>> round(cap_normal_vol(0.025, make_caplets(curves, "5Y"), strike=0.04), 3)
    0.01
    """
    cap = Caps(caplets, np.zeros(1, np.intp), finite([strike], "The strike"), np.array([floor]))
    if price <= cap.intrinsic[0] or price >= cap.bachelier_prices(10.0)[0]:
        return None
    return float(cap.implied_vols(price)[0]) or None

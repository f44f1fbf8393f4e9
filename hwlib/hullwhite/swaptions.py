"""European swaptions on two curves, as options on a sum of bonds."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import Bools, Days, Floats, Ints, finite
from hwlib.curves.legs import SwapLegs, swap_legs, value_legs
from hwlib.curves.market_curves import MarketCurves
from hwlib.dates import model_time
from hwlib.dates.schedules import dates_after, in_months, unrolled, unrolled_spans
from hwlib.dates.tenors import When, as_days
from hwlib.errors import InputError
from hwlib.hullwhite.model import HullWhite
from hwlib.hullwhite.pricer import LAST_STEP, PRICE_STEP, BondSums, Values, bond_factors
from hwlib.hullwhite.shift import shift_factors
from hwlib.vols.bachelier import ROOT_TWO_PI, density, deviation_of

__all__ = ["Swaptions", "make_swaptions", "model_vols", "swaption_prices"]


@dataclass(frozen=True, eq=False)
class Swaptions:
    """A batch of physically settled European swaptions, valued on today's curves. See `make_swaptions`.

    The arrays up to `first` have one entry per swaption. The last three have one per term: the swap's
    start, then each fixed period's end, swaption after swaption from the positions in `first`. `floating`
    holds the present values that replicate the floating leg with the basis frozen, and `fixed` those of
    a fixed rate of 1.
    """

    expiry_date: Days
    start_date: Days
    end_date: Days
    expiry: Floats
    forward: Floats
    annuity: Floats
    strike: Floats
    payer: Bools
    first: Ints
    times: Floats
    floating: Floats
    fixed: Floats

    def __len__(self) -> int:
        return len(self.expiry)

    @cached_property
    def counts(self) -> Ints:
        """How many terms each swaption has."""
        return np.asarray(np.concatenate([self.first[1:], [len(self.times)]]) - self.first)

    @cached_property
    def owner(self) -> Ints:
        """The swaption of each term."""
        return np.arange(len(self)).repeat(self.counts)

    @cached_property
    def weights(self) -> Floats:
        """The present value `w_i` of each term, for the side that is held."""
        sign = np.where(self.payer, 1.0, -1.0)
        return np.asarray(sign[self.owner] * (self.floating - self.strike[self.owner] * self.fixed))

    def take(self, positions: ArrayLike) -> "Swaptions":
        """The swaptions at these positions, or where this mask is true."""
        chosen = np.atleast_1d(np.arange(len(self))[np.asarray(positions)])
        counts = self.counts[chosen]
        first = np.cumsum(counts) - counts
        terms = np.repeat(self.first[chosen] - first, counts) + np.arange(counts.sum())
        *each, _, times, floating, fixed = (getattr(self, f.name) for f in dataclasses.fields(self))
        expiry_date, start, end, expiry, forward, annuity, strike, payer = (column[chosen] for column in each)
        return Swaptions(
            expiry_date, start, end, expiry, forward, annuity, strike, payer, first,
            times[terms], floating[terms], fixed[terms],
        )  # fmt: skip

    def struck(self, strikes: ArrayLike, *, payer: ArrayLike | None = None) -> "Swaptions":
        """The same swaps at other strikes, each on its out-of-the-money side unless `payer` says."""
        strike = np.full(len(self), finite(strikes, "strike"))
        side = strike >= self.forward if payer is None else np.full(len(self), payer, bool)
        return self._with(strike, side)

    def _with(self, strike: Floats, payer: Bools) -> "Swaptions":
        dates, terms = (self.expiry_date, self.start_date, self.end_date), (self.times, self.floating, self.fixed)
        return Swaptions(*dates, self.expiry, self.forward, self.annuity, strike, payer, self.first, *terms)

    def shifted(self, alpha: float, shift: float) -> "Swaptions":
        """The same terms, valued after a fall of `shift` in today's short rate."""
        if not shift:
            return self
        factors = shift_factors(alpha, self.times, shift)
        floating, fixed = self.floating * factors, self.fixed * factors
        annuity = np.add.reduceat(fixed, self.first)
        forward = np.add.reduceat(floating, self.first) / annuity
        return dataclasses.replace(self, forward=forward, annuity=annuity, floating=floating, fixed=fixed)

    def _out_of_the_money(self) -> "Swaptions":
        side = self.strike >= self.forward
        return self._with(self.strike, side) if np.count_nonzero(side != self.payer) else self

    @cached_property
    def _sums(self) -> BondSums:
        return BondSums(self.weights, self.first)


class SwaptionPricer:
    """Prices and normal vols of one batch under many (α, √v) at once: swaptions down, scenarios across."""

    def __init__(self, swaptions: Swaptions) -> None:
        self.swaptions = swaptions
        self.sums = swaptions._sums
        self.at_the_money = not np.count_nonzero(swaptions.strike != swaptions.forward)

    @cached_property
    def vol_per_price(self) -> Floats:
        """At the money a vol is proportional to the price."""
        return np.asarray(ROOT_TWO_PI / (self.swaptions.annuity * np.sqrt(self.swaptions.expiry)))[:, None]

    def factors(self, alpha: Floats) -> Floats:
        """`B(T, T_i)` less the pivot term's, for each term and α."""
        batch = self.swaptions
        spans = batch.times - batch.expiry[batch.owner]
        if len(alpha) == 1:
            return self.sums.relative(bond_factors(alpha, spans))
        distinct, position = np.unique(spans, return_inverse=True)  # swaps from one expiry share their dates
        return self.sums.relative(bond_factors(alpha, distinct).take(position, axis=0))

    def values(
        self, factors: Floats, deviations: Floats, guess: Floats | None = None, last_step: float = LAST_STEP
    ) -> Values:
        """Values where the state's standard deviation `√v(T)` at each expiry is `deviations`."""
        s = deviations.take(self.sums.owner, axis=0)
        s *= factors
        return self.sums.values(s, guess, last_step)

    def rate_loading(self, factors: Floats) -> Floats:
        """Schrager and Pelsser's `C`: the swap rate's sensitivity to the state."""
        batch = self.swaptions
        at_the_money = batch.floating - batch.forward[batch.owner] * batch.fixed
        return np.asarray(-np.add.reduceat(at_the_money[:, None] * factors, batch.first) / batch.annuity[:, None])

    def vols(self, values: Values) -> tuple[Floats, Floats, Floats]:
        """Normal vols of out-of-the-money values, and their first two derivatives in ln √v."""
        if self.at_the_money:
            scale = self.vol_per_price
            return values.price * scale, values.slope * scale, values.bend * scale
        batch = self.swaptions
        annuity, root_time = batch.annuity[:, None], np.sqrt(batch.expiry)[:, None]
        moneyness = np.abs(batch.forward - batch.strike)[:, None]
        s = deviation_of(values.price / annuity, moneyness)
        lost = values.price < 1e-280
        d = moneyness / np.where(lost, np.inf, s)
        vega = annuity * density(d)
        slope = values.slope / vega
        bend = values.bend / vega - d * d * slope * slope / np.where(lost, np.inf, s)
        if lost.any():  # a price that underflows still has a vol: Bachelier's d tends to the root
            wing = moneyness / np.where(np.abs(values.root) > 1, np.abs(values.root), np.inf)
            s, slope, bend = (np.where(lost, wing, known) for known in (s, slope, bend))
        return s / root_time, slope / root_time, bend / root_time

    def vols_at(self, alphas: Floats, variances: Floats) -> Floats:
        """Those vols alone, where `v(T)` at each expiry is `variances`, with a column for each α."""
        return self.vols(self.values(self.factors(alphas), np.sqrt(variances), None, PRICE_STEP))[0]

    def values_at(self, alpha: float, variances: Floats) -> Values:
        """Values under one α, where `v(T)` at each expiry is `variances`, in a single column."""
        return self.values(self.factors(np.array([alpha])), np.sqrt(variances)[:, None])


def spot_date(curves: MarketCurves) -> Days:
    """The day on which a swap that is traded today starts."""
    return curves._spot


def from_spot(curves: MarketCurves, whens: Sequence[When]) -> Days:
    """Each tenor from today's spot date, unrolled, or the date that is given in its place."""
    return dates_after(spot_date(curves), whens, curves.market.calendar, end_of_month=curves.market.end_of_month)


def spans_from_spot(curves: MarketCurves, starts: Sequence[When], maturities: Sequence[When]) -> tuple[Days, Days]:
    """The unrolled first and last days of schedules, from tenors that count from spot, or from dates."""
    first, last, market = from_spot(curves, starts), from_spot(curves, maturities), curves.market
    return unrolled_spans(spot_date(curves), first, last, market.calendar, end_of_month=market.end_of_month)


def swaption_dates(curves: MarketCurves, expiries: Sequence[When], tenors: Sequence[When]) -> tuple[Days, Days, Days]:
    """Each swaption's expiry date, its swap's start, and that swap's unrolled end."""
    market, calendar = curves.market, curves.market.calendar
    expiry_dates = calendar.roll(dates_after(curves.as_of, expiries, calendar))
    starts = calendar.add_business_days(expiry_dates, market.spot_lag)
    ends = dates_after(starts, tenors, calendar, end_of_month=market.end_of_month)
    if not in_months(tenors):
        ends, _ = unrolled(starts, ends, calendar, end_of_month=market.end_of_month)
    return expiry_dates, starts, ends


def swaptions_on(curves: MarketCurves, expiry_dates: Days, legs: SwapLegs) -> Swaptions:
    """Payers at the money into these swaps."""
    values = value_legs(curves, legs)
    # A floating period is a notional received at its start and repaid with interest at its end. A payment lag
    # only discounts both: a term on the payment date would lengthen the swap, and raise its vol, by the lag.
    times = model_time(curves.as_of, np.array([legs.fixed.start, legs.fixed.end]))
    discounts = curves.discount.discount(times)
    notional = discounts[0] * (values.discount / discounts[1])
    renewed = np.concatenate([notional[1:], [0.0]])
    renewed[legs.last] = 0.0
    floating = values.floating_value - (notional - renewed)
    first = legs.first + np.arange(len(expiry_dates))
    terms = np.zeros((3, len(first) + len(floating)))
    terms[0, first], terms[1, first] = times[0, legs.first], notional[legs.first]
    later = np.arange(1, len(floating) + 1) + legs.fixed.leg
    terms[0, later], terms[1, later], terms[2, later] = times[1], floating, legs.accrual * values.discount
    return Swaptions(
        expiry_date=expiry_dates,
        start_date=legs.start,
        end_date=legs.end,
        expiry=model_time(curves.as_of, expiry_dates),
        forward=values.forward,
        annuity=values.annuity,
        strike=values.forward,
        payer=np.ones(len(first), dtype=bool),
        first=first,
        times=terms[0],
        floating=terms[1],
        fixed=terms[2],
    )


def make_swaptions(
    curves: MarketCurves,
    expiries: Sequence[When],
    tenors: Sequence[When],
    *,
    strikes: ArrayLike | None = None,
    offsets: ArrayLike = 0.0,
    payer: ArrayLike | None = None,
) -> Swaptions:
    """One swaption for each pair of expiry and tenor, on the market's standard swap.

    An expiry is a tenor from the as-of date, or a date; it is rolled, and the swap starts at spot from
    there. A tenor is the swap's length, or its maturity date. The strike is `strikes`, or the forward,
    plus `offsets`. Each is on its out-of-the-money side (payer at the money) unless `payer` says.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("EUR-EURIBOR-6M"), dt.date(2026, 3, 18), FlatCurve(0.02), FlatCurve(0.022))
    >>> batch = make_swaptions(curves, ["5Y"], ["10Y"])
    >>> str(batch.start_date[0]), round(float(batch.forward[0]), 5)
    ('2031-03-20', 0.02225)
    """
    if len(expiries) != len(tenors) or not len(expiries) or isinstance(expiries, str):
        raise InputError("Give a list of expiries and a list of as many tenors, at least one of each.")
    expiry_dates, starts, ends = swaption_dates(curves, expiries, tenors)
    if expiry_dates.min() <= as_days(curves.as_of):
        raise InputError(f"The expiry {expiry_dates.min()} is not after the as-of date {curves.as_of}.")
    batch = swaptions_on(curves, expiry_dates, swap_legs(curves.market, starts, ends))
    base = batch.forward if strikes is None else finite(strikes, "strike")
    return batch.struck(base + finite(offsets, "offset"), payer=payer)


def prices_at(alpha: float, variances: Floats, swaptions: Swaptions, shifts: Floats) -> Floats:
    """Prices, across, at each shift, down. `variances` has `v(T)` at each expiry, so each can have its own σ."""
    return np.array(
        [SwaptionPricer(swaptions.shifted(alpha, x)).values_at(alpha, variances).price[:, 0] for x in shifts]
    )


def vols_at(alpha: float, variances: Floats, swaptions: Swaptions) -> Floats:
    """The normal vols of those prices."""
    return SwaptionPricer(swaptions._out_of_the_money()).vols_at(np.array([alpha]), variances[:, None])[:, 0]


def swaption_prices(model: HullWhite, swaptions: Swaptions, *, shift: ArrayLike = 0.0) -> Floats:
    """Today's prices, per unit of notional.

    `shift` is the fall in today's short rate; an array of them adds leading axes.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("USD-SOFR"), dt.date(2026, 3, 18), FlatCurve(0.04), FlatCurve(0.04))
    >>> swaption_prices(HullWhite(0.03, [0.01]), make_swaptions(curves, ["5Y"], ["10Y"])).round(4)
    array([0.0497])
    """
    shifts = finite(shift, "The shift")
    prices = prices_at(model.alpha, model.variance(swaptions.expiry), swaptions, shifts.ravel())
    return prices.reshape(*shifts.shape, len(swaptions))


def model_vols(model: HullWhite, swaptions: Swaptions) -> Floats:
    """The normal vols of the model's prices, taken on the out-of-the-money side.

    >>> import datetime as dt
    >>> from hwlib.curves import FlatCurve
    >>> from hwlib.markets import get_market
    >>> curves = MarketCurves(get_market("USD-SOFR"), dt.date(2026, 3, 18), FlatCurve(0.04), FlatCurve(0.04))
    >>> model_vols(HullWhite(0.0, [0.01]), make_swaptions(curves, ["5Y"], ["10Y"])).round(4)
    array([0.0102])
    """
    return vols_at(model.alpha, model.variance(swaptions.expiry), swaptions)

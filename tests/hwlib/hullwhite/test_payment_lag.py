"""Options on swaps that pay late. The lag delays each payment, and leaves the rate's period as it is."""

import datetime as dt
import itertools

import numpy as np
import pytest
import QuantLib as ql

from hwlib import hullwhite as hw
from hwlib.curves import FlatCurve, MarketCurves
from hwlib.markets import get_market
from tests import oracle

DAY = dt.date(2026, 3, 18)
MODEL = hw.HullWhite(0.03, [0.008, 0.011, 0.007], [1.0, 4.0])
# Calendar, day count, payment lag and a flat rate.
MARKETS = {
    "USD-SOFR": (oracle.SOFR, oracle.ACT360, 2, 0.04),
    "EUR-ESTR": (oracle.TARGET, oracle.ACT360, 1, 0.025),
    "CHF-SARON": (ql.Switzerland(), oracle.ACT360, 2, -0.003),
    "JPY-TONA": (ql.Japan(), oracle.ACT365, 2, 0.01),
}


def curves_of(market):
    oracle.set_today(DAY)
    curve = FlatCurve(MARKETS[market][-1])
    return MarketCurves(get_market(market), DAY, curve, curve)


def exact_price(market, expiry, tenor, strike, payer):
    """Quadrature of each period's growth, paid late, on QuantLib's dates and Hull-White bonds."""
    calendar, day_count, lag, rate = MARKETS[market]
    alpha, sigma = 0.03, 0.01
    model = ql.HullWhite(oracle.flat(DAY, rate), alpha, sigma)
    first = calendar.advance(oracle.date(expiry), 2, ql.Days)
    dates = list(oracle.schedule(first, first + ql.Period(tenor), 12, calendar))
    t = oracle.ACT365.yearFraction(oracle.date(DAY), oracle.date(expiry))
    deviation = sigma * np.sqrt(-np.expm1(-2 * alpha * t) / (2 * alpha))
    z = np.linspace(-9, 9, 20_001)

    def bond(day):  # under the expiry's forward measure the short rate's mean is today's forward
        maturity = oracle.ACT365.yearFraction(oracle.date(DAY), day)
        at_mean, above = (model.discountBond(t, maturity, r) for r in (rate, rate + deviation))
        return at_mean * (above / at_mean) ** z

    swap = 0.0
    for start, end in itertools.pairwise(dates):
        paid = bond(calendar.advance(end, lag, ql.Days))
        swap += (bond(start) / bond(end) - 1 - strike * day_count.yearFraction(start, end)) * paid
    payoff = np.maximum(swap if payer else -swap, 0)
    return np.exp(-rate * t) * np.trapezoid(payoff * np.exp(-z * z / 2), z) / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize(("expiry", "tenor"), [("1Y", "1Y"), ("2Y", "1Y"), ("5Y", "2Y"), ("10Y", "10Y")])
@pytest.mark.parametrize("offset", [-0.01, 0.0, 0.01])
def test_a_swaption_has_the_vol_of_its_true_payoff(market, expiry, tenor, offset):
    ours = hw.make_swaptions(curves_of(market), [expiry], [tenor], offsets=offset)
    price = exact_price(market, ours.expiry_date[0], tenor, ours.strike[0], ours.payer[0])
    side = ql.Option.Call if ours.payer[0] else ql.Option.Put
    vol = ql.bachelierBlackFormulaImpliedVol(
        side, ours.strike[0], ours.forward[0], ours.expiry[0], price, ours.annuity[0]
    )
    assert hw.model_vols(hw.HullWhite(0.03, [0.01]), ours)[0] == pytest.approx(vol, abs=0.05e-4)


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize(("offset", "payer"), [(0.0, True), (-0.01, False)])
def test_a_bermudan_matches_gsr_on_the_swap_that_pays_on_time(market, offset, payer):
    """Gsr has no lag. A few days' discount on every net payment is worth less than the tolerance."""
    calendar, day_count, _, rate = MARKETS[market]
    curves, handle = curves_of(market), oracle.flat(DAY, rate)
    spot = calendar.advance(oracle.date(DAY), 2, ql.Days)
    dates = oracle.schedule(spot + ql.Period("1Y"), spot + ql.Period("10Y"), 12, calendar)
    terms = (ql.Period("1Y"), 2, ql.USDCurrency(), calendar, ql.ModifiedFollowing, False, day_count, handle)
    side = ql.Swap.Payer if payer else ql.Swap.Receiver
    swap = ql.VanillaSwap(
        side, 1.0, dates, rate + offset, day_count, dates, ql.IborIndex("annual", *terms), 0.0, day_count
    )
    price = oracle.gsr_price(oracle.bermudan(swap), oracle.gsr(DAY, MODEL, handle), handle, points=200)
    ours = hw.bermudan_price(MODEL, hw.make_coterminals(curves, "1Y", "10Y", strike=rate + offset, payer=payer))
    assert ours == pytest.approx(price, rel=5e-4)

"""How the normal vol of a quote moves with that quote and, unless it is a normal vol, with the curves."""

from typing import NamedTuple

import numpy as np

from hwlib.arrays import Floats
from hwlib.columns import Columns
from hwlib.dates import model_time
from hwlib.hullwhite.caps import make_caps
from hwlib.hullwhite.quoted import LOGNORMAL, PREMIUMS
from hwlib.hullwhite.swaptions import from_spot
from hwlib.risk.caps import CapSlopes
from hwlib.risk.curves import CurveSlopes
from hwlib.risk.options import OptionSlopes
from hwlib.risk.swaptions import SwaptionSlopes


class QuoteSlopes(NamedTuple):
    """For each vol quote: the slope of its normal vol in its `own` value and in the `rates`, and that of its offset."""

    own: Floats
    rates: Floats
    offsets: Floats


def _at_the_money(curves: CurveSlopes, quotes: Columns) -> tuple[OptionSlopes, Floats]:
    """The quotes' swaptions or caps, and the times at which a forward premium is paid."""
    starts, tenors = quotes["start"].tolist(), quotes["tenor"].tolist()
    if quotes["instrument"][0] == "swaption":
        swaptions = SwaptionSlopes.of(curves, starts, tenors)
        return swaptions, model_time(curves.curves.as_of, swaptions.options.start_date)
    starts = [start or "0D" for start in starts]
    caps = CapSlopes.of(curves, make_caps(curves.curves, tenors, starts=starts))
    return caps, model_time(curves.curves.as_of, from_spot(curves.curves, starts))


def quote_slopes(curves: CurveSlopes, quotes: Columns, offsets: Floats, vols: Floats) -> QuoteSlopes:
    """The slopes of swaption quotes, or of cap quotes, that came to these offsets and normal vols.

    A normal vol is the one at which Bachelier's price is the quote's, so it moves to keep them equal.
    """
    kinds, values, fixed = quotes["quote_type"].tolist(), quotes["value"], ~np.isnan(quotes["strike"])
    own, rates = np.ones(len(kinds)), np.zeros((len(kinds), len(curves.rows)))
    if set(kinds) == {"normal"} and not fixed.any():
        return QuoteSlopes(own, rates, np.zeros(rates.shape))
    money, paid_at = _at_the_money(curves, quotes)
    money_slopes = money.forwards.at_the_money_slopes()
    options = money.struck(money.options.forward + offsets, np.where(fixed[:, None], 0.0, money_slopes))

    if len(rows := np.flatnonzero([kind in LOGNORMAL for kind in kinds])):
        chosen, shifts = options.take(rows), np.where(np.isnan(quotes["shift"]), 0.0, quotes["shift"])
        black = chosen.forwards.black(values[rows], shifts[rows], chosen.call)
        normal = chosen.forwards.bachelier(vols[rows], chosen.call)
        own[rows], rates[rows] = black.vega / normal.vega, (black.rates - normal.rates) / normal.vega[:, None]

    if (premium := np.array([kind in PREMIUMS for kind in kinds])).any():
        call = np.where(quotes["instrument"] == "swaption", options.call, quotes["instrument"] == "cap")
        straddle = np.array(["straddle" in kind for kind in kinds])
        vega, held = options.forwards.bachelier(vols, call)
        vega = np.where(straddle, 2 * vega, vega)
        held[straddle] += options.forwards.bachelier(vols, ~call).rates[straddle]
        paid_at = np.where(["forward" in kind for kind in kinds], paid_at, 0.0)
        discount = curves.curves.discount.discount(paid_at)
        moved = (values * discount)[:, None] * curves.discount(paid_at) - held
        own[premium], rates[premium] = discount[premium] / vega[premium], moved[premium] / vega[premium, None]
    return QuoteSlopes(own, rates, options.strike_slopes - money_slopes)

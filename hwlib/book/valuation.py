"""Trades valued on a stored model."""

import datetime as dt
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hwlib import hullwhite as hw
from hwlib.arrays import Floats, finite
from hwlib.book.trades import Trade
from hwlib.curves import MarketCurves, bond_forward
from hwlib.curves.forwards import coupon_times
from hwlib.dates import Tenor
from hwlib.errors import HwcalError, InputError
from hwlib.hullwhite.bermudan import coterminal_dates
from hwlib.hullwhite.swaptions import as_tenor_or_date, time_of
from hwlib.readers.cells import clean, parse_number, shown
from hwlib.store.models import CalibratedModel


@dataclass(frozen=True, eq=False)
class Valuation:
    """The result of `price_trade`. `price` and `values` are for the whole notional.

    `values` has the price at each of `shifts`, the falls in today's short rate. `normal_vol` is None where
    there is none: for a Bermudan, a bond option, or an option with no time value. `warning` says if the trade
    reaches beyond the quotes that the model was calibrated to.
    """

    trade: Trade
    strike: float
    forward: float
    price: float
    normal_vol: float | None
    shifts: Floats
    values: Floats
    warning: str


def _amount(given: str | float, name: str, low: float, high: float, forward: float | None = None) -> float:
    text = clean(str(given))
    relative = forward is not None and re.match(r"(?i)atmf?\s*", text)
    number = parse_number(text[relative.end() :] or "0" if relative else text)
    if number is None:
        raise InputError(
            f"The {name} {shown(text)} is not a number, such as 3.25%{', ATM or ATM+50bp' * (forward is not None)}."
        )
    if forward is not None and not relative and (text[0] == "+" or (text[0] == "-" and number.scale == 1e-4)):
        raise InputError(f"The {name} {text} could be absolute or from the money. Write ATM{text}, or a rate in %.")
    value = number.value * (number.scale or 1.0) + (forward or 0.0) * bool(relative)
    if not low <= value <= high * (1 if number.scale or high > 1 else 0.4):
        raise InputError(f"The {name} {text} comes to {value:,.2%}. Write it with its unit: % or bp.")
    return value


def _end(trade: Trade) -> str:
    """The maturity, from a tenor if need be."""
    if trade.maturity or not trade.expiry:
        return trade.maturity or trade.tenor
    start = as_tenor_or_date(trade.expiry)
    if isinstance(start, dt.date) or start.days + start.weeks or not (months := Tenor.parse(trade.tenor).months):
        raise InputError(f"Give this {trade.product} a maturity: a tenor can follow only an expiry in months or years.")
    return str(Tenor(months=start.months + months))


def _bond_times(curves: MarketCurves, trade: Trade) -> tuple[float, float]:
    return time_of(curves, trade.expiry), time_of(curves, _end(trade))


def _bond_option(
    model: hw.HullWhite, curves: MarketCurves, trade: Trade, shifts: Floats
) -> tuple[float, float, Floats]:
    expiry, maturity = _bond_times(curves, trade)
    if not 0 <= expiry < maturity:
        raise InputError(f"The expiry {trade.expiry} must be from {curves.as_of} to before the bond's maturity.")
    coupon, period = _amount(trade.coupon, "coupon", -0.1, 0.5), 1 / (trade.frequency or 1)
    issued = coupon_times(maturity, period, 0.0)[0] - period
    forward = float(
        bond_forward(
            curves.discount, expiry, coupon=coupon, maturity=maturity, period=period, clean=True, issue_time=issued
        )
    )
    strike = _amount(trade.strike, "strike", 1e-3, 5.0, forward)
    return (
        strike,
        forward,
        hw.coupon_bond_option(
            model,
            curves.discount,
            expiry=expiry,
            maturity=maturity,
            strike=strike,
            coupon=coupon,
            period=period,
            call=trade.side == "call",
            shift=shifts,
        ),
    )


def _swaptions(curves: MarketCurves, trade: Trade) -> hw.Swaptions:
    if trade.product == "swaption":
        if trade.maturity and isinstance(as_tenor_or_date(trade.maturity), Tenor):
            raise InputError(f"A swaption's maturity is a date. For a {trade.maturity} swap, give that as its tenor.")
        return hw.make_swaptions(curves, [trade.expiry], [trade.tenor or trade.maturity])
    dates, end = coterminal_dates(curves, trade.expiry, _end(trade))
    if not (dates := [date for date in dates if date > curves.as_of]):
        raise InputError(f"The Bermudan has no exercise date after {curves.as_of}.")
    return hw.make_swaptions(curves, dates, [end] * len(dates))


def _beyond(calibrated: CalibratedModel, last_expiry: float, end: float) -> str:
    curves, found = calibrated.curves, []
    pillars = min(getattr(curve, "times", [end])[-1] for curve in (curves.discount, curves.projection))
    if end > pillars + 0.1:
        found.append(f"it ends at {end:.0f}Y, and the curve's quotes at {pillars:.0f}Y")
    strip = max((time_of(curves, expiry) for expiry in calibrated.run.manifest["summary"]["strip"]), default=math.inf)
    if last_expiry > strip + 0.5:
        found.append(f"it expires as late as {last_expiry:.0f}Y, and the strip by {strip:.0f}Y")
    return f"The model is extrapolated: {'; '.join(found)}." if found else ""


def price_trade(calibrated: CalibratedModel, trade: Trade, *, shifts: ArrayLike = ()) -> Valuation:
    """Today's value of a trade, and its value at each fall `x` in the short rate. The strike stays fixed."""
    model, curves, vol = calibrated.model, calibrated.curves, None
    if trade.currency.upper() not in ("", curves.market.currency):
        raise InputError(f"It is in {trade.currency.upper()}, and the model is of {curves.market.name}.")
    moves = np.append(0.0, finite(shifts, "A shift"))
    if trade.product == "bond-option":
        span = _bond_times(curves, trade)
        strike, forward, values = _bond_option(model, curves, trade, moves)
    elif trade.product in ("cap", "floor"):
        caplets, floor = hw.make_caplets(curves, _end(trade), start=trade.expiry or None), trade.product == "floor"
        forward, span = caplets.at_the_money, (float(caplets.fixing[-1]), float(caplets.times[1, -1]))
        strike = _amount(trade.strike, "strike", -0.1, 0.5, forward)
        values = hw.caplet_prices(model, caplets, strike=strike, floor=floor, shift=moves).sum(axis=-1)
        vol = hw.cap_normal_vol(float(values[0]), caplets, strike=strike, floor=floor)
    else:
        batch = _swaptions(curves, trade)
        forward, span = float(batch.forward[0]), (float(batch.expiry[-1]), float(batch.times[-1]))
        strike = _amount(trade.strike, "strike", -0.1, 0.5, forward)
        batch = batch.struck(strike, payer=trade.side == "payer")
        if trade.product == "bermudan":
            values = hw.bermudan_price(model, batch, shift=moves)
        else:
            values, vol = (
                hw.swaption_prices(model, batch, shift=moves)[:, 0],
                float(hw.model_vols(model, batch)[0]) or None,
            )
    values = values * trade.notional
    return Valuation(trade, strike, forward, float(values[0]), vol, moves[1:], values[1:], _beyond(calibrated, *span))


def price_book(calibrated: CalibratedModel, trades: Iterable[Trade], *, shifts: ArrayLike = ()) -> pd.DataFrame:
    """A row for each trade: its terms, `strike`, `forward`, `price`, `normal_vol`, `warning`, and each shift's value.

    The shifts' columns are named like `x=+50bp`. Every trade that cannot be valued is reported, in one error.
    """
    rows, problems = [], []
    for i, trade in enumerate(trades):
        try:
            one = price_trade(calibrated, trade, shifts=shifts)
        except HwcalError as error:
            problems.append(f"Trade {trade.id or i + 1}: {error}")
            continue
        terms = {name: getattr(trade, name) for name in ("product", "side", "expiry", "tenor", "maturity", "notional")}
        found = {
            "strike": one.strike,
            "forward": one.forward,
            "price": one.price,
            "normal_vol": one.normal_vol or math.nan,
            "warning": one.warning,
        }
        rows.append(
            {"id": trade.id or str(i + 1), **terms, **found}
            | {f"x={x * 1e4:+g}bp": v for x, v in zip(one.shifts, one.values, strict=True)}
        )
    if problems:
        raise InputError("\n".join(problems))
    return pd.DataFrame(rows)

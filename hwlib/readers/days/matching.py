"""The one place where a quote, with all that its labels said, is matched to a market and a day."""

import datetime as dt
from typing import NamedTuple

from hwlib.arrays import Days
from hwlib.dates.tenors import Tenor, add_months, as_days
from hwlib.markets import Market
from hwlib.readers.cells import years
from hwlib.readers.keys import CAPS, FUTURES, POINTS, UNNAMED, VOL_PARTS, Key
from hwlib.readers.labels.dates import MONTH_CODES
from hwlib.readers.labels.lexicon import index_of
from hwlib.readers.options import Unreadable

_NO_INDEX = ("", UNNAMED, "discount", "projection")


class Match(NamedTuple):
    """A key as a market uses it, with the fields of its `Quote`."""

    key: Key
    reason: str = ""
    stand_in: str = ""
    unnamed: bool = False


def concerns(key: Key, market: Market | None) -> bool:
    """Whether a quote is of a kind that hwcal uses, and may be in the market's currency."""
    if key.instrument == "other" or market is None:
        return key.instrument != "other"
    if key.instrument == "fx_spot":
        return market.currency in (key.curve[:3], key.curve[3:])
    return key.currency in ("", market.currency)


def names(key: Key, market: Market) -> bool:
    """Whether a quote names a market's index, of whatever tenor, or the one that it replaced."""
    return index_of(key.curve) == index_of(market.name) or key.curve in market.proxies


def _curve_of(key: Key, market: Market) -> Market | None:
    """The curve that a rate feeds, or None if it names another."""
    discount = market.discount_market
    named = [curve for curve in market.curve_markets if names(key, curve)]
    if key.curve not in _NO_INDEX:
        return min(named, key=lambda curve: curve.name != key.curve, default=None)
    if key.curve in ("discount", "projection"):
        return discount if key.curve == "discount" else market
    if discount is market or key.instrument in ("ois", "overnight_future", "fixing") or key.float_tenor == "1D":
        return discount
    if key.instrument in ("", *POINTS) and not key.float_tenor:
        raise Unreadable(
            f"{market.name} has two curves, and nothing says which one these rates feed. Give --curve "
            f"{discount.name} or --curve {market.name}, or name the curve in the file's name, title or columns."
        )
    return discount if key.instrument == "deposit" and key.tenor in ("1D", "2D") else market


def _instrument(key: Key, curve: Market, floats: str) -> str:
    """A par rate is a deposit up to the floating rate's own period, and a swap or an OIS beyond it."""
    if key.tenor == "1D" and (key.instrument in ("", "swap") or (key.instrument == "ois" and not key.start)):
        return "deposit"
    if curve.overnight and not floats:
        if key.instrument == "future" and key.curve != UNNAMED:
            return "overnight_future"
        return "ois" if key.instrument in ("", "swap") else key.instrument
    if key.instrument in ("", "swap") and not curve.overnight:
        return "swap" if years(key.tenor) > years(floats or str(curve.float_tenor)) else "deposit"
    return key.instrument


def _as_rate(key: Key, curve: Market) -> tuple[Key, str]:
    """A rate's key on its curve, and the reason if the curve has no use for it."""
    own, start, reason = str(curve.float_tenor), key.start, ""
    floats = key.float_tenor if key.float_tenor != own else ""
    if curve.overnight and key.curve == curve.name and floats == str(curve.fixed_frequency):
        floats = ""  # how often the compounded rate is paid
    if key.instrument in POINTS and start:
        key, start = key._replace(tenor=f"{(curve.spot_lag if start == 'spot' else Tenor.parse(start).days) + 1}D"), ""
    instrument = _instrument(key, curve, floats)
    if key.instrument == "swap" and key.quote_type:
        if instrument == "swap" and years(key.tenor) <= years(key.quote_type):  # a FRA, listed by its end
            period = Tenor.parse(floats or own)
            start = str(Tenor(months=Tenor.parse(key.tenor).months - period.months))
            key, instrument = key._replace(tenor=str(period)), "fra"
        key = key._replace(quote_type="")
    if instrument == "deposit" and key.tenor == "1D" and not start:
        start = "0D"
    if start == "spot" or (start == f"{curve.spot_lag}D" and instrument != "fra" and key.tenor != "1D"):
        start = f"{curve.spot_lag}D" if key.tenor == "1D" else ""
    if curve.overnight:
        term_deposit = instrument == "deposit" and key.curve == UNNAMED and key.tenor != "1D"
        if floats or term_deposit or instrument in ("fra", "future"):
            reason = f"it is on a term rate, and {curve.name} is an overnight rate"
    elif instrument in ("deposit", "fra", "future") and key.tenor != own:
        reason = f"its period is {key.tenor}, and that of {curve.name} is {own}"
    elif instrument in ("ois", "overnight_future", "fixing"):
        reason = f"{curve.name} is a term rate, and has no use for it"
    elif instrument in POINTS and floats:
        reason = f"it is on the {floats} rate, and that of {curve.name} is {own}"
    floats = floats if instrument in ("", "swap", "basis", *POINTS) else ""
    return Key(curve.currency, curve.name, instrument, start, key.tenor, floats, quote_type=key.quote_type), reason


def _as_vol(key: Key, market: Market) -> tuple[Key, str]:
    own = str(market.float_tenor)
    if key.curve not in (market.name, index_of(key.curve)):  # the name of a market on another tenor of the index
        key = key._replace(float_tenor=key.float_tenor or key.curve.rpartition("-")[2]) if names(key, market) else key
    if not (key.curve in _NO_INDEX or names(key, market)):
        return key, f"it is on {key.curve}, which is not the rate of {market.name}"
    paid = market.overnight and key.curve not in _NO_INDEX  # a tenor beside an overnight index is how often it pays
    if key.float_tenor not in ("", own) and not paid:
        rate = "an overnight rate" if market.overnight else f"on the {own} one"
        return key, f"it is on the {key.float_tenor} rate, and {market.name} is {rate}"
    floats = key.float_tenor if key.instrument in CAPS else ""
    return key._replace(currency=market.currency, curve=market.name, float_tenor=floats), ""


def _in_market(key: Key, market: Market) -> Match:
    if key.instrument == "fx_spot":
        return Match(key)
    vol = key.instrument in VOL_PARTS
    curve = market if vol else _curve_of(key, market)
    if curve is None:
        return Match(key, f"it is on {key.curve}, which is not a curve of {market.name}")
    stand_in = ""
    if key.curve in curve.proxies and (vol or curve.overnight):
        stand_in = f"{key.curve} quotes"
    elif key.curve == UNNAMED and (vol or curve.overnight):
        stand_in = "quotes that name no index"
    unnamed = key.curve in _NO_INDEX and not key.float_tenor
    return Match(*(_as_vol(key, market) if vol else _as_rate(key, curve)), stand_in, unnamed)


def needs_a_day(key: Key) -> bool:
    """Whether only a day can complete a key: a future coded as M6, or a par rate or a swaption listed by dates."""
    if key.instrument in FUTURES:
        return key.start[:1].isalpha()
    if key.instrument == "swaption":
        return "-" in key.start
    return key.instrument in ("", "deposit", "fra", "ois", "swap", "basis") and "-" in key.start + key.tenor


def _tenor_between(start: dt.date | Days, end: Days) -> str:
    """Whole months or weeks, or an empty text. An end is rolled by a few days either way, and may be a payment date."""
    days = int((end - as_days(start)).astype(int))
    months = round(days / 30.4375)
    if 0 < months <= 1200 and -4 <= (end - add_months(start, months)).astype(int) <= 7:
        return str(Tenor(months=months))
    return f"{days // 7}W" if 7 <= days < 28 and days % 7 <= 4 else ""


def _by_tenors(key: Key, market: Market, date: dt.date) -> Key:
    """A par rate's key, with tenors for the dates of its start and its end."""
    lags = [market.calendar.add_business_days(date, lag) for lag in range(market.spot_lag + 2)]
    spot, start = lags[market.spot_lag], ""
    first = as_days(key.start) if "-" in key.start else add_months(spot, Tenor.parse(key.start or "0D").months)
    if first < spot and first in lags:
        start = f"{lags.index(first)}D"
    elif first != spot and not (start := _tenor_between(spot, first)):
        raise Unreadable(f"the start {key.start} is no whole number of weeks or months after spot on {date}.")
    if key.instrument == "fra" and first <= spot:
        start = "0M"
    if "-" not in key.tenor:
        return key._replace(start=start or f"{market.spot_lag}D")
    end = as_days(key.tenor)
    if end in lags[1:]:  # ON, TN and SN
        return key._replace(start=f"{lags[1:].index(end)}D", tenor="1D")
    if tenor := _tenor_between(first, end):
        return key._replace(start=start, tenor=tenor)
    raise Unreadable(
        f"the maturity {key.tenor} is no whole number of weeks or months from {key.start or f'spot on {date}'}. A par "
        "rate needs its tenor; if these are not par rates, give --instrument zero_rate or discount_factor."
    )


def _on_day(key: Key, market: Market | None, date: dt.date | None) -> Key:
    """A key that `needs_a_day`, completed. With no date, a future's year counts from today."""
    if key.instrument in FUTURES:
        earliest = (date or dt.date.today()).year - 1
        year = earliest + (int(key.start[1]) - earliest) % 10
        return key._replace(start=f"{year}-{MONTH_CODES.index(key.start[0]) + 1:02d}")
    if key.instrument == "swaption":
        if not (expiry := date and _tenor_between(date, as_days(key.start))):
            raise Unreadable(f"the expiry {key.start} is no whole number of weeks or months from {date or '--date'}.")
        return key._replace(start=expiry)
    if not (market and date):
        raise Unreadable("its par rates have maturity dates, which give their tenors only with --date and --market.")
    return _by_tenors(key, market, date)


def match(key: Key, market: Market | None, date: dt.date | None) -> Match | str | None:
    """A key as a market uses it, or why it cannot be read. It is None if it does not concern the market.

    No label is dropped to make a quote fit: one on another index, or another tenor of it, is left unused.
    """
    if not concerns(key, market):
        return None
    if key.instrument == "swap" and key.quote_type and not market:
        return "its FRAs are listed by their ends, which give their periods only with --market."
    try:
        key = _on_day(key, market, date) if needs_a_day(key) else key
        return _in_market(key, market) if market and key.tenor else Match(key)
    except Unreadable as error:
        return str(error)

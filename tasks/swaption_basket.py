"""From groups of swaptions in the settings to a basket."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from hwcal.schemas.calibration import EXPIRIES, Bermudan, Instruments
from hwcal.tasks.basket import Basket, Group, VolSource, Wanted, make_basket, strikes_of
from hwlib.curves import MarketCurves
from hwlib.dates import Tenor, model_time
from hwlib.errors import InputError
from hwlib.hullwhite import make_swaptions
from hwlib.hullwhite.coterminals import coterminal_dates
from hwlib.hullwhite.quoted import surface_axis


def _is_date(when: str) -> bool:
    return "-" in when


def bermudan_strip(bermudan: Bermudan, curves: MarketCurves) -> list[Group]:
    """A Bermudan's co-terminals at its strike, unless all have expired."""
    dates, end = coterminal_dates(curves, bermudan.first_exercise, bermudan.maturity)
    if not (dates := [date for date in dates if date > curves.as_of]):
        return []
    strike = float(make_swaptions(curves, dates[:1], [end]).forward[0]) if bermudan.strike is None else bermudan.strike
    return [Group(Instruments(expiries=tuple(dates), coterminal=end, strikes=(strike,)), "bootstrap", default=False)]


def _coterminals(expiries: list[str], end: str, curves: MarketCurves) -> list[tuple[str, str]]:
    months = round(float(model_time(curves.as_of, end)) * 12) if _is_date(end) else Tenor.parse(end).months
    if not _is_date(end) and any(map(_is_date, expiries)):
        raise InputError(f"Co-terminals whose expiries are dates need a date as their maturity, not {end}.")
    pairs = []
    for expiry in expiries or [f"{year}Y" for year in range(1, (months + 6) // 12)]:
        if _is_date(expiry):
            if expiry < end:
                pairs.append((expiry, end))
        elif (left := months - Tenor.parse(expiry).years * 12) > 0.9:
            pairs.append((expiry, end if _is_date(end) else str(Tenor(months=round(left)))))
    return pairs


def _pairs(group: Instruments, curves: MarketCurves) -> list[tuple[str, str]]:
    expiries = [str(expiry) for expiry in group.expiries]
    if group.swaptions:
        return [(expiry, tenor) for expiry, _, tenor in (pair.partition("x") for pair in group.swaptions)]
    if group.tenors:
        return list(itertools.product(expiries or EXPIRIES, group.tenors))
    return _coterminals(expiries, str(group.coterminal), curves)


def _wanted(groups: Sequence[Group], curves: MarketCurves) -> Iterator[Wanted]:
    today = str(curves.as_of)
    for group in groups:
        for terms, (strike, offset) in itertools.product(
            _pairs(group.instruments, curves), strikes_of(group.instruments)
        ):
            if not _is_date(terms[0]) or terms[0] > today:
                yield Wanted(terms, strike, offset, group)


def _with_tenor(one: Wanted, years: float) -> Wanted:
    """A swap to a date is named by its length."""
    if not _is_date(one.terms[1]):
        return one
    return one._replace(terms=(one.terms[0], str(Tenor(months=max(round(years * 12), 1)))))


def swaption_basket(groups: Sequence[Group], curves: MarketCurves, source: VolSource) -> Basket | None:
    if not (wanted := list(_wanted(groups, curves))):
        return None
    expiries, tenors = zip(*(one.terms for one in wanted), strict=True)
    batch = make_swaptions(curves, expiries, tenors)
    places = np.array(
        [
            surface_axis(expiries, curves.as_of, batch.expiry_date),
            surface_axis(tenors, batch.start_date, batch.end_date),
        ]
    )
    return make_basket(list(map(_with_tenor, wanted, places[1].tolist())), batch, places, source)

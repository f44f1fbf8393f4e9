"""Stage 2: the discount and projection curves, and the forwards that follow from them."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwcal.schemas.curves import Curves
from hwcal.schemas.forwards import ForwardPrices, FxForwards
from hwcal.schemas.quotes import Quotes
from hwcal.tasks import checks, forwards
from hwcal.tasks.ingest import DayQuotes
from hwcal.tasks.job import Job
from hwcal.tasks.stage import Result, as_tables, stage
from hwlib.columns import rows_of
from hwlib.curves import BuiltCurve, DiscountCurve, MarketCurves, RateQuote, bootstrap_curve
from hwlib.errors import HwcalError, InputError
from hwlib.markets import Market
from hwlib.readers import Note
from hwlib.text import first_of

_COLUMNS = ("curve", "instrument", "start", "tenor", "float_tenor", "quote_type", "value", "used")


@dataclass(frozen=True, eq=False, kw_only=True)
class DayCurves(Result):
    """The curves to price on, and by name each one's pillars."""

    curves: MarketCurves
    built: Mapping[str, BuiltCurve]


def _build(
    job: Job, files: Sequence[str], rows: list[Any], market: Market, discount: DiscountCurve | None
) -> tuple[BuiltCurve, list[RateQuote], dict[int, str]]:
    """A curve, the quote of each of its pillars, and the reasons of the rows that it leaves out."""
    quotes, positions, fixings = [], [], {}
    for position, (curve, instrument, start, tenor, floats, compounding, value, used) in enumerate(rows):
        if not used or curve != market.name or instrument == "swaption":
            continue
        if instrument == "fixing":
            fixings[dt.date.fromisoformat(tenor)] = value
        else:
            quotes.append(
                RateQuote(
                    instrument, tenor, value, start=start, float_tenor=floats, compounding=compounding or "continuous"
                )
            )
            positions.append(position)
    if not quotes:
        own, needs, alone = job.market.name, "", ""
        if market != job.market:
            needs = f", which discounts {own},"
            alone = f' To run on one curve, set discounting = "{own}" under [market.{own}].'
        raise InputError(
            f"The {market.name} curve{needs} has no quotes on {job.date} in {first_of(files, 5)}. Add its file, or say "
            f"which file feeds it: name the curve in the file's name, title or columns, or in the config.{alone}"
        )
    settings = job.calibration.curves
    built = bootstrap_curve(
        market,
        job.date,
        quotes,
        discount=discount,
        interpolation=settings.interpolation,
        fixings=fixings,
        convexity_vol=settings.futures_convexity_vol_bp * 1e-4,
    )
    return built, [quotes[i] for i in built.quote_index], {positions[i]: why for i, why in built.left_out.items()}


@stage("build curves", takes=[Quotes], gives=[Curves, FxForwards, ForwardPrices])
def build_curves(job: Job, quotes: DayQuotes) -> DayCurves:
    rows, files = rows_of(quotes.tables["quotes"], _COLUMNS), [entry["name"] for entry in quotes.files]
    built: dict[str, BuiltCurve] = {}
    pillars: dict[str, list[RateQuote]] = {}
    left_out: dict[int, str] = {}
    for market in job.market.curve_markets:
        discount = built[market.discounting.name].curve if market.discounting else None
        built[market.name], pillars[market.name], reasons = _build(job, files, rows, market, discount)
        left_out |= reasons
    curves = MarketCurves(
        job.market, job.date, built[job.market.discount_market.name].curve, built[job.market.name].curve
    )
    notes = [
        Note(
            f"The {rows[i][0]} {rows[i][1].replace('_', ' ')} {rows[i][2]} {rows[i][3]} is left out: {why}.".replace(
                "  ", " "
            )
        )
        for i, why in left_out.items()
    ]

    abroad = {}
    for partner in quotes.fx_markets:
        try:
            other, _, reasons = _build(job, files, rows, partner, None)
            abroad[partner.currency], left_out = other.curve, left_out | reasons
        except HwcalError as error:
            notes.append(Note(f"There are no FX forwards against {partner.currency}. {error}"))
    spots = {row[0]: row[6] for row in rows if row[1] == "fx_spot" and row[7]}
    extra = forwards.fx_forwards(curves, abroad, spots, job.calibration.forwards) | forwards.forward_prices(
        curves, job.calibration.forwards
    )
    if "fx_forwards" in extra:
        notes.append(Note("FX forwards come from the two discount curves alone, with no cross-currency basis."))

    def joined(field: str) -> Any:
        return np.concatenate([getattr(one, field) for one in built.values()])

    each = [quote for group in pillars.values() for quote in group]
    table = {
        "curve": [name for name, group in pillars.items() for _ in group],
        "pillar_date": joined("dates"),
        "time": joined("times"),
        "discount_factor": joined("discount_factors"),
        "zero_rate": -np.log(joined("discount_factors")) / joined("times"),
        "instrument": [q.instrument for q in each],
        "start": [q.start for q in each],
        "tenor": [q.tenor for q in each],
        "quote": joined("rates"),
        "repricing_error": joined("errors"),
    }
    found = checks.of_curves(built, pillars, job.calibration.checks)
    tables = as_tables(curves=table, **extra)
    return DayCurves(tables=tables, checks=found, notes=notes, left_out=left_out, curves=curves, built=built)

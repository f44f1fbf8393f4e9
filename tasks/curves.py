"""Stage 2: the discount and projection curves, and the forwards that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwcal.schemas.curves import Curves
from hwcal.schemas.forwards import ForwardPrices, FxForwards
from hwcal.schemas.quotes import CURVE_INSTRUMENTS, Quotes
from hwcal.tasks import checks, forwards
from hwcal.tasks.ingest import DayQuotes
from hwcal.tasks.job import Job
from hwcal.tasks.stage import Result, as_tables, stage
from hwlib.columns import Columns
from hwlib.curves import BuiltCurve, DiscountCurve, MarketCurves, RateQuote, bootstrap_curve
from hwlib.curves.quotes import curve_quotes
from hwlib.errors import HwcalError, InputError
from hwlib.markets import Market
from hwlib.readers import Note
from hwlib.text import first_of

_MOST_NOTES = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class DayCurves(Result):
    """The curves to price on, and by name each one's pillars."""

    curves: MarketCurves
    built: Mapping[str, BuiltCurve]


@dataclass(frozen=True, eq=False)
class _Curve:
    """A built curve, the quote of each of its pillars, and by row the reason of each quote that it leaves out."""

    built: BuiltCurve
    pillars: list[RateQuote]
    left_out: dict[int, str]


def _no_quotes(job: Job, quotes: DayQuotes, market: Market) -> InputError:
    own, needs, alone = job.market.name, "", ""
    if market != job.market:
        needs = f", which discounts {own},"
        alone = f' To run on one curve, set discounting = "{own}" under [market.{own}].'
    files = first_of([entry["name"] for entry in quotes.files], 5)
    said = [
        f"The {market.name} curve{needs} has no quotes on {job.date} in {files}. Add its file, or say "
        f"which file feeds it: name the curve in the file's name, title or columns, or in the config.{alone}"
    ]
    table = quotes.tables["quotes"]
    rates = np.isin(table["instrument"], CURVE_INSTRUMENTS)
    if reasons := table["reason"][rates & (table["curve"] == market.name)].tolist():
        said.append(f"Its first quote is not used: {reasons[0]}.")
    said += [note.text for note in quotes.notes if note.routine][:_MOST_NOTES]
    return InputError(" ".join(said))


def _build(job: Job, quotes: DayQuotes, market: Market, discount: DiscountCurve | None) -> _Curve:
    own, settings = curve_quotes(quotes.tables["quotes"], market.name), job.calibration.curves
    if not own.quotes:
        raise _no_quotes(job, quotes, market)
    built = bootstrap_curve(
        market,
        job.date,
        own.quotes,
        discount=discount,
        interpolation=settings.interpolation,
        fixings=own.fixings,
        convexity_vol=settings.futures_convexity_vol_bp * 1e-4,
    )
    pillars = [own.quotes[i] for i in built.quote_index.tolist()]
    return _Curve(built, pillars, {own.rows[i]: why for i, why in built.left_out.items()})


def _left_out_note(table: Columns, row: int, why: str) -> Note:
    words = (table["curve"][row], table["instrument"][row].replace("_", " "), table["start"][row], table["tenor"][row])
    return Note(f"The {' '.join(filter(None, words))} is left out: {why}.")


def _pillar_table(by_name: Mapping[str, _Curve]) -> dict[str, Any]:
    built = [curve.built for curve in by_name.values()]
    quotes = [quote for curve in by_name.values() for quote in curve.pillars]
    times = np.concatenate([one.times for one in built])
    factors = np.concatenate([one.discount_factors for one in built])
    return {
        "curve": [name for name, curve in by_name.items() for _ in curve.pillars],
        "pillar_date": np.concatenate([one.dates for one in built]),
        "time": times,
        "discount_factor": factors,
        "zero_rate": -np.log(factors) / times,
        "instrument": [quote.instrument for quote in quotes],
        "start": [quote.start for quote in quotes],
        "tenor": [quote.tenor for quote in quotes],
        "quote": np.concatenate([one.rates for one in built]),
        "repricing_error": np.concatenate([one.errors for one in built]),
    }


def _fx_forwards(job: Job, quotes: DayQuotes, curves: MarketCurves) -> Result:
    """The forwards against each currency that has a spot and whose own discount curve can be built."""
    abroad, notes, left_out = {}, [], dict[int, str]()
    for partner in quotes.fx_markets:
        try:
            other = _build(job, quotes, partner, None)
        except HwcalError as error:
            notes.append(Note(f"There are no FX forwards against {partner.currency}. {error}"))
        else:
            abroad[partner.currency] = MarketCurves(partner, job.date, other.built.curve, other.built.curve)
            left_out |= other.left_out
    if not abroad:
        return Result(notes=notes)
    table = quotes.tables["quotes"]
    rows = table["used"] & (table["instrument"] == "fx_spot")
    spots = dict(zip(table["curve"][rows].tolist(), table["value"][rows].tolist(), strict=True))
    tables = as_tables(**forwards.fx_forwards(curves, abroad, spots, job.calibration.forwards))
    if tables:
        notes.append(Note("FX forwards come from the two discount curves alone, with no cross-currency basis."))
    return Result(tables=tables, notes=notes, left_out=left_out)


@stage("build curves", takes=[Quotes], gives=[Curves, FxForwards, ForwardPrices])
def build_curves(job: Job, quotes: DayQuotes) -> DayCurves:
    market, by_name = job.market, dict[str, _Curve]()
    for one in market.curve_markets:
        discount = by_name[one.discounting.name].built.curve if one.discounting else None
        by_name[one.name] = _build(job, quotes, one, discount)
    built = {name: curve.built for name, curve in by_name.items()}
    curves = MarketCurves(market, job.date, built[market.discount_market.name].curve, built[market.name].curve)
    left_out = {row: why for curve in by_name.values() for row, why in curve.left_out.items()}

    fx, prices = _fx_forwards(job, quotes, curves), forwards.forward_prices(curves, job.calibration.forwards)
    return DayCurves(
        tables={**as_tables(curves=_pillar_table(by_name)), **fx.tables, **as_tables(**prices)},
        checks=checks.of_curves(
            built, {name: curve.pillars for name, curve in by_name.items()}, job.calibration.checks
        ),
        notes=[*(_left_out_note(quotes.tables["quotes"], row, why) for row, why in left_out.items()), *fx.notes],
        left_out={**left_out, **fx.left_out},
        curves=curves,
        built=built,
    )

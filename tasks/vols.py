"""Stage 4: every vol quote as a normal vol, and the swaptions to which the model is calibrated."""

from dataclasses import dataclass

import numpy as np

from hwcal.schemas.curves import Curves
from hwcal.schemas.quotes import Quotes
from hwcal.schemas.vols import NormalVols, Swaptions
from hwcal.tasks import checks
from hwcal.tasks.basket import Basket, make_basket
from hwcal.tasks.curves import DayCurves
from hwcal.tasks.ingest import DayQuotes
from hwcal.tasks.job import Job
from hwcal.tasks.stage import Result, as_tables, stage
from hwlib.arrays import Floats
from hwlib.columns import Columns
from hwlib.curves import MarketCurves
from hwlib.errors import InputError
from hwlib.hullwhite import make_swaptions
from hwlib.readers import Note
from hwlib.readers.cells import years
from hwlib.readers.options import MAX_NORMAL_VOL
from hwlib.vols import VolSurface, implied_normal_vol, normal_from_lognormal


@dataclass(frozen=True, eq=False, kw_only=True)
class DayVols(Result):
    """The swaptions to calibrate to, with their normal vols. A day with no vols has no basket."""

    basket: Basket | None = None


def _converted(
    curves: MarketCurves, quotes: Columns, rows: np.ndarray, expiries: list[str], tenors: list[str]
) -> tuple[Floats, Floats, dict[int, str]]:
    """The quotes' strike offsets and normal vols, and by position the reason of each that has none."""
    kinds, values, offsets, strikes, shifts = (
        quotes[name][rows] for name in ("quote_type", "value", "strike_offset", "strike", "shift")
    )
    if (kinds == "normal").all() and np.isnan(strikes).all():
        return offsets, values, {}
    batch = make_swaptions(curves, expiries, tenors)
    forward, shifts = batch.forward, np.nan_to_num(shifts)
    offsets = np.where(np.isnan(strikes), offsets, (strikes - forward).round(14))
    strikes, vols, reasons = forward + offsets, values.copy(), {}
    black, premium = (kinds == "lognormal") | (kinds == "shifted-lognormal"), kinds == "premium"
    for i in np.flatnonzero(black & (np.minimum(forward, strikes) + shifts <= 0)):
        which, level = ("forward", forward[i]) if forward[i] <= strikes[i] else ("strike", strikes[i])
        reasons[int(i)], black[i] = (
            f"its shifted {which}, {level + shifts[i]:.3%}, is not positive, so a lognormal vol has no meaning",
            False,
        )
    vols[black] = normal_from_lognormal(
        forward[black], strikes[black], values[black], batch.expiry[black], shift=shifts[black]
    )
    terms = (values, forward, strikes, batch.expiry)
    vols[premium] = implied_normal_vol(
        *(t[premium] for t in terms), annuity=batch.annuity[premium], payer=offsets[premium] >= 0
    )
    for i in np.flatnonzero((vols <= 0) | (vols > MAX_NORMAL_VOL)):
        reasons.setdefault(int(i), f"it comes to a normal vol of {vols[i] * 1e4:,.0f} bp, outside 0 to 1,000 bp")
    return offsets, vols, reasons


@stage("compute normal vols", takes=[Quotes, Curves], gives=[NormalVols, Swaptions])
def normal_vols(job: Job, day_quotes: DayQuotes, curves: DayCurves) -> DayVols:
    quotes, settings = day_quotes.tables["quotes"], job.calibration
    is_vol = quotes["instrument"] == "swaption"
    rows = np.flatnonzero(is_vol & quotes["used"])
    if not len(rows):
        unused = quotes["reason"][is_vol].tolist()
        if unused:
            text = f"None of the {len(unused)} vols can be used, so there is no model. Of the first, {unused[0]}."
            return DayVols(checks=[checks.Check("vols", "warning", text)])
        return DayVols(notes=[Note("There are no vols, so the run stops after the curves.")])
    expiries, tenors = (quotes[name][rows] for name in ("start", "tenor"))
    offsets, vols, reasons = _converted(curves.curves, quotes, rows, expiries.tolist(), tenors.tolist())
    if len(reasons) == len(rows):
        raise InputError(
            f"None of the {len(rows)} vols of {job.market.name} can be used. Of the first, "
            f"{reasons[0]}. Is --vol-type right?"
        )
    kept = np.setdiff1d(np.arange(len(rows)), list(reasons))
    table = {
        "expiry": expiries[kept].tolist(),
        "tenor": tenors[kept].tolist(),
        "strike_offset": offsets[kept],
        "quote_type": quotes["quote_type"][rows[kept]].tolist(),
        "quote": quotes["value"][rows[kept]],
        "normal_vol": vols[kept],
    }
    down, across = (np.array([years(tenor) for tenor in table[axis]]) for axis in ("expiry", "tenor"))
    dropped = dict.fromkeys(settings.vols.exclude, "the settings exclude it")
    dropped |= {f"{expiries[i]}x{tenors[i]}": why for i, why in reasons.items() if not offsets[i]}
    basket = make_basket(settings, curves.curves, VolSurface(down, across, vols[kept], offsets=offsets[kept]), dropped)
    notes = (
        [Note(f"{len(reasons)} vol quotes are left out. Of the first, {next(iter(reasons.values()))}.")]
        if reasons
        else []
    )
    found = checks.of_vols(table, down, across, basket, settings.checks)
    found.append(checks.of_reach(curves.built, basket, settings.checks))
    return DayVols(
        tables=as_tables(normal_vols=table, swaptions=basket.columns()),
        checks=found,
        notes=notes,
        left_out={int(rows[i]): why for i, why in reasons.items()},
        basket=basket,
    )

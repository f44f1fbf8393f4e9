"""Trades valued on a stored model, or each on its own calibration."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hwlib.arrays import Floats, finite
from hwlib.book import pricing, remarks
from hwlib.book.batches import Batch, Progress, for_each_batch, lay_out
from hwlib.book.market_vols import MarketVols
from hwlib.book.own_calibration import own_sigmas
from hwlib.book.trades import Trade
from hwlib.errors import InputError
from hwlib.hullwhite import HullWhite
from hwlib.store.models import CalibratedModel

Calibrate: TypeAlias = Literal["stored", "own"]

_TERMS = ("product", "side", "expiry", "tenor", "maturity", "notional")


@dataclass(frozen=True, eq=False)
class Valuation:
    """The result of `price_trade`. `price` and `values` are for the whole notional.

    `values` has the price at each of `shifts`, the falls in today's short rate. `normal_vol` is None where
    there is none: for a Bermudan, a bond option, or an option with no time value.

    `calibration` says which σ `model` has, `stored` or `own`, and `instruments` names the options that set an own
    one. Of the trade's own options, `worst_instrument` is that which the model misses most: its normal vol is
    `model_vol` there and `market_vol` in the run's quotes, and `miss_bp` is the first less the second. They are
    None if none is quoted. `warning` says why not to trust the price, and `note` what else there is to know.
    """

    trade: Trade
    strike: float
    forward: float
    price: float
    normal_vol: float | None
    shifts: Floats
    values: Floats
    warning: str
    market_vol: float | None = None
    model_vol: float | None = None
    miss_bp: float | None = None
    worst_instrument: str = ""
    calibration: Calibrate = "stored"
    instruments: str = ""
    note: str = ""
    model: HullWhite | None = None


@dataclass(frozen=True, eq=False)
class _Valued:
    """A batch's columns of results, its values with a row for each shift, and the models of own calibrations."""

    columns: dict[str, Any]
    values: Floats
    own_models: dict[int, HullWhite]


def _value(calibrated: CalibratedModel, batch: Batch, shifts: Floats, calibrate: Calibrate) -> _Valued:
    vols, alpha = MarketVols.of_model(calibrated), calibrated.model.alpha
    points = vols.points(batch.options)
    market = vols.of_batch(batch, points)
    owns = own_sigmas(calibrated, batch, market) if calibrate == "own" else {}
    variances = pricing.variances_of(batch, calibrated.model, owns)
    values = pricing.unit_prices(batch, alpha, variances, np.concatenate([[0.0], shifts])) * batch.notional

    # An own calibration answers only for the options that it did not leave out as too small.
    model = pricing.model_vols(batch, alpha, variances) if len(owns) < len(batch) else np.empty(len(market))
    on_own, instruments = np.zeros(len(batch), dtype=bool), [""] * len(batch)
    names = remarks.option_names(batch, points)
    for i, own in owns.items():
        model[batch.first[i] : batch.stop[i]] = np.nan
        model[own.used], on_own[i] = own.vols, True
        instruments[i] = ", ".join(map(names, own.used.tolist()))
    judged = ~np.isnan(model - market)
    worst = np.lexsort((np.where(judged, -np.abs(model - market), 1.0), batch.owner))[batch.first]
    worst_names = [names(i) if any_judged else "" for i, any_judged in zip(worst.tolist(), judged[worst], strict=True)]
    model_vol, market_vol = (np.where(judged, each, np.nan)[worst] for each in (model, market))

    warnings = [
        [" ".join(calibrated.run.cautions)] * len(batch),
        remarks.extrapolations(calibrated, batch, on_own),
        remarks.misses(worst_names, model_vol, market_vol, on_own),
    ]
    # What the quotes lack bears on a price only if it is calibrated to them.
    gaps = [remarks.missing_quotes(vols, batch, market), remarks.refused_smiles(vols, batch, market)]
    notes = [remarks.missing_smiles(vols, batch, market)]
    if calibrate == "own":
        warnings += [*gaps, remarks.fallbacks(on_own)]
    else:
        notes += gaps
    columns = {
        "strike": batch.strike,
        "forward": batch.forward,
        "price": values[0],
        "normal_vol": np.where((model[worst] > 0) & (batch.product != "bermudan"), model[worst], np.nan),
        "warning": remarks.joined(*warnings),
        "market_vol": market_vol,
        "model_vol": model_vol,
        "miss_bp": (model_vol - market_vol) * 1e4,
        "worst_instrument": worst_names,
        "calibration": ["own" if own else "stored" for own in on_own.tolist()],
        "instruments": instruments,
        "note": remarks.joined(*notes),
    }
    return _Valued(columns, values[1:], {i: own.model for i, own in owns.items()})


def _checked(shifts: ArrayLike, calibrate: str) -> Floats:
    if calibrate not in ("stored", "own"):
        raise InputError(f"{calibrate!r} is not a calibration; use stored or own.")
    return finite(shifts, "A shift").ravel()


def price_trade(
    calibrated: CalibratedModel, trade: Trade, *, shifts: ArrayLike = (), calibrate: Calibrate = "stored"
) -> Valuation:
    """Today's value of a trade, and its value at each fall `x` in the short rate. The strike and σ stay fixed.

    With `calibrate="own"`, σ is bootstrapped at the run's α to the trade's own options at its strike, with vols from
    the run's quotes: a Bermudan's co-terminals, or the swaption or cap itself. A trade with no such quotes keeps
    the stored σ, and its `warning` says so.
    """
    moves = _checked(shifts, calibrate)
    valued = _value(calibrated, lay_out(calibrated.curves, [trade]), moves, calibrate)
    found: dict[str, Any] = {}
    for name, (value,) in valued.columns.items():
        found[name] = value if isinstance(value, str) else None if math.isnan(value) else float(value)
    model = valued.own_models.get(0, calibrated.model)
    return Valuation(trade=trade, shifts=moves, values=valued.values[:, 0], model=model, **found)


def price_book(
    calibrated: CalibratedModel,
    trades: Iterable[Trade],
    *,
    shifts: ArrayLike = (),
    calibrate: Calibrate = "stored",
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each trade: its terms, what `price_trade` gives but the model, and each shift's value.

    The shifts' columns are named like `x=+50bp`. Every trade that cannot be valued is reported, in one error.
    `progress` is called now and then with the number of trades done since its last call.
    """
    book, moves = list(trades), _checked(shifts, calibrate)
    if not book:
        return pd.DataFrame()

    def results(batch: Batch) -> pd.DataFrame:
        valued = _value(calibrated, batch, moves, calibrate)
        ladder = {f"x={x * 1e4:+g}bp": values for x, values in zip(moves, valued.values, strict=True)}
        return pd.DataFrame(valued.columns | ladder, index=batch.rows)

    parts = for_each_batch(calibrated.curves, book, results, progress=progress)
    ids = [trade.id or str(row) for row, trade in enumerate(book, start=1)]
    terms = pd.DataFrame({"id": ids} | {name: [getattr(trade, name) for trade in book] for name in _TERMS})
    return pd.concat([terms, pd.concat(parts).sort_index().reset_index(drop=True)], axis=1)

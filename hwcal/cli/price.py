"""`hwcal price`: options valued on a stored model."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from hwcal.cli.flags import Config, Date, Json, OneMarket, Output, RunName, StoreFlag, open_store
from hwcal.cli.output import complain, say, write_file
from hwcal.cli.trade_flags import AllowRejected, Calibrate, TradeFlags, print_remarks, run_to_value_on, trade_progress
from hwlib.errors import InputError
from hwlib.text import aligned, plural

if TYPE_CHECKING:
    import pandas as pd

    from hwlib.store import Run


def _shifts(given: str, *, for_plot: bool) -> list[float]:
    try:
        shifts = sorted({float(text) / 1e4 for text in given.split(",") if text.strip()})
    except ValueError:
        raise InputError(f"--shifts {given} is not a list of bp such as -100,0,100.") from None
    if (for_plot and not shifts) or not all(abs(shift) <= 0.2 for shift in shifts):
        raise InputError("--shifts must lie within 2,000 bp, and a plot needs some.")
    return shifts


def _terms(trade: dict[Any, Any]) -> str:
    expiry, tenor = trade["expiry"].upper(), trade["tenor"].upper()
    if not tenor:
        span = f"{expiry} to {trade['maturity'].upper()}"
    elif expiry:
        span = f"{expiry} x {tenor}"
    else:
        span = tenor
    return " ".join(f"{trade['side']} {trade['product']} {span}".split())


def _bp(vol: float) -> str:
    return f"{vol * 1e4:.2f}" if vol > 0 else ""


def _each_trade(priced: "pd.DataFrame", money: str) -> str:
    rows = [["Trade", "Terms", "Strike", "Forward", "Notional", "Price", "Model, bp", "Market, bp", "Normal vols of"]]
    for trade in priced.to_dict("records"):
        amounts = [f"{trade['strike']:.4%}", f"{trade['forward']:.4%}", f"{trade['notional']:,.12g}"]
        model_vol = trade["model_vol"] if trade["worst_instrument"] else trade["normal_vol"]
        vols = [_bp(model_vol), _bp(trade["market_vol"]), trade["worst_instrument"]]
        rows.append([trade["id"], _terms(trade), *amounts, f"{trade['price']:{money}}", *vols])
    if len(priced) > 1:
        rows.append(["Total", "", "", "", "", f"{priced['price'].sum():{money}}", "", "", ""])
    return aligned(rows)


def _totals(priced: "pd.DataFrame", money: str) -> str:
    rows = [["Product", "Trades", "Price", "Worst miss, bp"]]
    for name, trades in [*priced.groupby("product"), ("Total", priced)]:
        miss = trades["miss_bp"].abs().max()
        worst = f"{miss:.2f}" if miss >= 0 else ""
        rows.append([str(name), f"{len(trades):,}", f"{trades['price'].sum():{money}}", worst])
    return aligned(rows)


def _own_calibrations(priced: "pd.DataFrame") -> str:
    own = priced[priced["calibration"] == "own"]
    lines = [
        f"  {name}: {instruments}; the worst miss is {abs(miss):.2f} bp"
        for name, instruments, miss in own[["id", "instruments", "miss_bp"]].itertuples(index=False)
    ]
    return "\n".join(["σ is bootstrapped, at the run's α and each trade's strike, to:", *lines]) if lines else ""


def _ladder(priced: "pd.DataFrame", money: str) -> str:
    totals = {name[2:-2]: priced[name].sum() for name in priced.columns if name.startswith("x=")}
    if not totals:
        return ""
    rows = [[x, f"{total:{money}}", f"{total - priced['price'].sum():{money}}"] for x, total in totals.items()]
    return f"Value against x, the fall in today's short rate:\n{aligned([['x, bp', 'Value', 'Change'], *rows], '  ')}"


def _tables(priced: "pd.DataFrame", *, totals_only: bool) -> list[str]:
    money = ",.2f" if priced["notional"].abs().max() >= 1000 else ".8f"
    if totals_only:
        return [_totals(priced, money), _ladder(priced, money)]
    return [_each_trade(priced, money), _own_calibrations(priced), _ladder(priced, money)]


def _print_remarks(run: "Run", priced: "pd.DataFrame") -> None:
    """The notes and warnings, those of the largest prices first."""
    from hwlib.book.remarks import MOST_MISS_BP

    by_size = priced.loc[priced["price"].abs().sort_values(ascending=False, kind="stable").index]
    for kind in ("note", "warning"):
        print_remarks(run, kind, by_size["id"].tolist(), by_size[kind].tolist(), "--output or --json")
    missed = (priced["miss_bp"].abs() > MOST_MISS_BP) & (priced["calibration"] == "stored")
    if missed.any():
        complain(
            f"warning: the stored σ misses the options of {plural(int(missed.sum()), 'trade')} by over "
            f"{MOST_MISS_BP:g} bp. --calibrate own fits σ to each trade's own."
        )


def price(
    run: RunName = None,
    /,
    *,
    market: OneMarket = None,
    date: Date = None,
    terms: TradeFlags | None = None,
    calibrate: Calibrate = "stored",
    shifts: Annotated[str, Parameter(allow_leading_hyphen=True)] = "-200,-100,-50,-25,0,25,50,100,200",
    plot: Path | None = None,
    output: Output = None,
    allow_rejected: AllowRejected = False,
    store: StoreFlag = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Value one option from flags, or a book from a table, on a stored model.

    Args:
        shifts: The falls in the short rate at which to value it too, in bp; empty for none.
        plot: Write the value against the shift to this PNG file.
        output: Write the results to this CSV file, and print only totals and warnings.
    """
    from hwlib.book import price_book
    from hwlib.report.export import to_csv
    from hwlib.store.models import CalibratedModel

    moves, trades = _shifts(shifts, for_plot=plot is not None), (terms or TradeFlags()).trades()
    found = run_to_value_on(open_store(store, config), run, market, date, allow_rejected=allow_rejected)
    calibrated = CalibratedModel.from_run(found)
    with trade_progress("Pricing", len(trades)) as progress:
        priced = price_book(calibrated, trades, shifts=moves, calibrate=calibrate, progress=progress)
    _print_remarks(found, priced)
    traced = priced.assign(run_id=found.run_id, market=found.market, date=str(found.date), suspect=found.suspect)
    if as_json:
        print(json.dumps(traced.astype(object).where(traced.notna(), None).to_dict("records"), indent=1))
    else:
        heading = f"{found.market} {found.date}, run {found.run_id}: {found.status}"
        say("\n\n".join(filter(None, [heading, *_tables(priced, totals_only=output is not None)])))
    if output:
        write_file(output, to_csv(traced).encode())
    if plot:
        from hwlib.report.figures import png
        from hwlib.report.shift_figure import shift_figure

        write_file(plot, png(shift_figure(priced)))

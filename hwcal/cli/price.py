"""`hwcal price`: options valued on a stored model."""

import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from hwcal.cli.flags import Config, Date, Json, OneMarket, Output, RunName, StoreFlag, open_store
from hwcal.cli.output import complain, say, write_file
from hwlib.errors import HwcalError, InputError
from hwlib.text import aligned

if TYPE_CHECKING:
    import pandas as pd


def _tables(priced: "pd.DataFrame") -> str:
    def money(value: float) -> str:
        return f"{value:,.2f}" if priced["notional"].abs().max() >= 1000 else f"{value:.8f}"

    rows: list[list[object]] = [["Trade", "Terms", "Strike", "Forward", "Notional", "Price", "Normal vol, bp"]]
    for t in priced.to_dict("records"):
        end = t["tenor"].upper() or f"to {t['maturity'].upper()}"
        terms = " ".join(
            filter(None, (t["side"], t["product"], t["expiry"].upper(), "x" * bool(t["tenor"] and t["expiry"]), end))
        )
        vol = f"{t['normal_vol'] * 1e4:.2f}" if t["normal_vol"] > 0 else ""
        rows.append(
            [
                t["id"],
                terms,
                f"{t['strike']:.4%}",
                f"{t['forward']:.4%}",
                f"{t['notional']:,.12g}",
                money(t["price"]),
                vol,
            ]
        )
    rows += [["Total", "", "", "", "", money(priced["price"].sum()), ""]] * (len(priced) > 1)
    shifts = [
        [name[2:-2], money(priced[name].sum()), money(priced[name].sum() - priced["price"].sum())]
        for name in priced.columns
        if name.startswith("x=")
    ]
    ladder = (
        "\n\nValue against x, "
        f"the fall in today's short rate:\n{aligned([['x, bp', 'Value', 'Change'], *shifts], '  ')}"
    )
    return aligned(rows) + ladder * bool(shifts)


def price(
    run: RunName = None,
    /,
    *,
    market: OneMarket = None,
    date: Date = None,
    product: Literal["swaption", "bermudan", "cap", "floor", "bond-option"] | None = None,
    side: Literal["payer", "receiver", "call", "put"] | None = None,
    expiry: str | None = None,
    tenor: str | None = None,
    maturity: str | None = None,
    strike: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    notional: float | None = None,
    coupon: str | None = None,
    frequency: int | None = None,
    book: str | None = None,
    shifts: Annotated[str, Parameter(allow_leading_hyphen=True)] = "-200,-100,-50,-25,0,25,50,100,200",
    plot: Path | None = None,
    output: Output = None,
    allow_rejected: Annotated[bool, Parameter(show_default=False)] = False,
    store: StoreFlag = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Value one option from flags, or a book from a table, on a stored model.

    Args:
        product: Default: swaption.
        side: Default: payer, or call.
        expiry: A tenor or a date: the expiry, a Bermudan's first exercise, or a cap's forward start.
        tenor: The length from the expiry, such as 10Y.
        maturity: In place of the tenor: the end, as a date or as a tenor from today.
        strike: Such as 3.25%, 0.0325 or ATM+50bp; for a bond, a clean price such as 98%. Default: ATM.
        notional: Negative for a short position. Default: 1.
        coupon: A bond's coupon rate, such as 4%. Default: none.
        frequency: A bond's coupons a year. Default: 1.
        book: A CSV, Excel or Parquet table with a column for each of the flags above.
        shifts: The falls in the short rate at which to value it too, in bp; empty for none.
        plot: Write the value against the shift to this PNG file.
        output: Write the results to this CSV file.
        allow_rejected: Price on a run that was rejected.
    """
    from hwcal.jobs.run_names import split_name
    from hwlib.book import Trade, price_book, read_book
    from hwlib.report.export import to_csv
    from hwlib.store.models import CalibratedModel, model_run

    flags: dict[str, Any] = {"product": product, "side": side, "expiry": expiry, "tenor": tenor, "maturity": maturity}
    flags |= {"strike": strike, "notional": notional, "coupon": coupon, "frequency": frequency}
    if bool(book) == bool(terms := {name: value for name, value in flags.items() if value is not None}):
        raise InputError("Give one option's terms, such as --expiry 5Y --tenor 10Y, or else --book FILE.")
    try:
        moves = sorted({float(text) / 1e4 for text in shifts.split(",") if text.strip()})
    except ValueError:
        raise InputError(f"--shifts {shifts} is not a list of bp such as -100,0,100.") from None
    if (plot and not moves) or not all(abs(move) <= 0.2 for move in moves):
        raise InputError("--shifts must lie within 2,000 bp, and a plot needs some.")
    default: dict[str, Any] = {
        "product": "swaption",
        "side": {"cap": "", "floor": "", "bond-option": "call"}.get(product or "", "payer"),
    }
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", UserWarning)
        trades = read_book(book) if book else [Trade(**default | terms)]
    for one in said:
        complain(f"warning: {one.message}")

    opened = open_store(store, config)
    found = model_run(opened, *meant) if (meant := split_name(opened, run, market, date)) else opened.find(run or "")
    if found.status == "rejected" and not allow_rejected:
        raise HwcalError(f"Run {found.run_id} was rejected. To price on it all the same, give --allow-rejected.")
    for check in (check for check in found.checks if check.status != "ok"):
        complain(f"{check.status}: {check.message}")
    priced = price_book(CalibratedModel.from_run(found), trades, shifts=moves)
    for name, warning in priced.loc[priced["warning"] != "", ["id", "warning"]].head(20).itertuples(index=False):
        complain(f"warning: trade {name}: {warning}")
    traced = priced.assign(run_id=found.run_id, market=found.market, date=str(found.date))
    if as_json:
        print(
            json.dumps(
                [{k: None if v != v else v for k, v in row.items()} for row in traced.to_dict("records")], indent=1
            )
        )
    else:
        say(f"{found.market} {found.date}, run {found.run_id}: {found.status}\n\n{_tables(priced)}")
    if output:
        write_file(output, to_csv(traced).encode())
    if plot:
        from hwlib.report.figures import png
        from hwlib.report.shift_figure import shift_figure

        write_file(plot, png(shift_figure(priced)))

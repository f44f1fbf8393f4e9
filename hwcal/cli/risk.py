"""`hwcal risk`: the change of a run's α and σ, or of trades' prices, for +1 bp in each quote."""

import json
from typing import TYPE_CHECKING

from hwcal.cli.flags import Config, Date, Json, OneMarket, Output, RunName, StoreFlag, open_store
from hwcal.cli.output import complain, say, write_file
from hwcal.cli.trade_flags import AllowRejected, Calibrate, TradeFlags, print_remarks, run_to_value_on, trade_progress
from hwlib.errors import InputError
from hwlib.text import aligned, plural

if TYPE_CHECKING:
    import pandas as pd


def _figure(value: float, places: int) -> str:
    return f"{round(value, places) + 0.0:,.{places}f}"


def _of_run(changes: "pd.DataFrame", *, totals_only: bool) -> list[str]:
    from hwlib.risk.summary import by_parameter, what_alpha_hangs_on

    header, quotes, totals = by_parameter(changes)
    table = aligned([header, *totals] if totals_only else [header, *quotes, [""] * len(header), *totals])
    heading = "The change for +1 bp in a quote, of α in 0.0001 and of σ in bp"
    unlisted = changes["quote"].nunique() - len(quotes)
    rest = f"{plural(unlisted, 'other quote')}: under 0.005 each." if unlisted and not totals_only else ""
    return [what_alpha_hangs_on(changes), f"{heading}:\n{table}", rest]


def _of_trades(changes: "pd.DataFrame", priced: "pd.DataFrame", *, totals_only: bool) -> list[str]:
    places = 2 if priced["notional"].abs().max() >= 1000 else 8

    def rows(chosen: "pd.DataFrame", by: str, name: str = "{}") -> list[list[str]]:
        sums = chosen.groupby(by)["change"].sum()
        return [[name.format(key), _figure(total, places)] for key, total in sums.items() if round(total, places)]

    own = int((priced["calibration"] == "own").sum())
    sigma = f"{own:,} on their own σ" if len(priced) > 1 else "on its own σ"
    price = _figure(priced["price"].sum(), places)
    parts = [f"{plural(len(priced), 'trade')}, {sigma if own else 'on the stored σ'}: price {price}."]
    for kind, title in (("rate", "Delta"), ("vol", "Vega")):
        chosen = changes[changes["kind"] == kind]
        each = [] if totals_only else rows(chosen, "quote")
        table = aligned([["Quote", "Change"], *each, *rows(chosen, "group", "All {}")], "  ")
        parts.append(f"{title}, for +1 bp with α held:\n{table}" if len(chosen) else f"{title}: none.")
    alpha = changes.loc[changes["kind"] == "alpha", "change"].sum()
    return [*parts, f"For α + 0.0001 with the quotes held: {_figure(alpha, places)}"]


def _print_json(changes: "pd.DataFrame") -> None:
    """A row on each line, as it is made: a large book has millions."""
    names, before = list(changes.columns), ""
    print("[", end="")
    for row in changes.itertuples(index=False, name=None):
        print(f"{before}\n {json.dumps(dict(zip(names, row, strict=True)))}", end="")
        before = ","
    print("\n]")


def risk(
    run: RunName = None,
    /,
    *,
    market: OneMarket = None,
    date: Date = None,
    terms: TradeFlags | None = None,
    calibrate: Calibrate = "stored",
    output: Output = None,
    allow_rejected: AllowRejected = False,
    store: StoreFlag = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """The change for +1 bp in each rate and vol: of a run's α and σ, or of the price of an option or a book.

    Args:
        output: Write every change to this CSV file, and print only totals and warnings.
    """
    from hwlib.book import price_book
    from hwlib.report.export import to_csv
    from hwlib.risk import book_risk, run_risk
    from hwlib.store.models import CalibratedModel

    trades = terms.trades() if terms and terms.given else None
    if trades is None and calibrate == "own":
        raise InputError("--calibrate own needs an option's terms, such as --expiry 5Y --tenor 10Y, or --book FILE.")
    found = run_to_value_on(open_store(store, config), run, market, date, allow_rejected=allow_rejected)
    calibrated, totals_only = CalibratedModel.from_run(found), output is not None
    if trades is None:
        changes = run_risk(calibrated)
        for note in filter(None, changes["note"].unique()):
            complain(f"note: {note}")
        parts = _of_run(changes, totals_only=totals_only)
    else:
        with trade_progress("Pricing", len(trades)) as progress:
            priced = price_book(calibrated, trades, calibrate=calibrate, progress=progress)
        with trade_progress("Risk", len(trades)) as progress:
            changes = book_risk(calibrated, trades, calibrate=calibrate, progress=progress)
        ids, notes = priced["id"].tolist(), changes.loc[changes["kind"] == "alpha", "note"].tolist()
        print_remarks(found, "note", ids, notes, "--output or --json")
        print_remarks(found, "warning", ids, priced["warning"].tolist(), "`hwcal price --output`")
        parts = _of_trades(changes, priced, totals_only=totals_only)
    if as_json:
        _print_json(changes)
    else:
        say("\n\n".join(filter(None, [f"{found.market} {found.date}, run {found.run_id}: {found.status}", *parts])))
    if output:
        write_file(output, to_csv(changes.assign(run_id=found.run_id)).encode())

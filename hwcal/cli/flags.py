"""The flags that commands share."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from hwcal.cli.output import complain
from hwlib.readers.options import ReadOptions

if TYPE_CHECKING:
    from hwlib.store import Run, Store


def _date(kind: type, tokens: Sequence[Any]) -> dt.date:
    try:
        return dt.date.fromisoformat(tokens[0].value)
    except ValueError:
        raise ValueError(f"{tokens[0].value!r} is not a date such as 2026-03-18.") from None


Files = Annotated[str, Parameter(name="FILE", help="Quote files, folders, globs or URLs. A path may hold {date}.")]
Markets = Annotated[list[str] | None, Parameter(help="A market such as USD-SOFR; repeat the flag for several.")]
OneMarket = Annotated[str | None, Parameter(help="The market, in place of RUN.")]
Date = Annotated[dt.date | None, Parameter(converter=_date, help="The as-of date. Default: the latest.")]
From = Annotated[dt.date | None, Parameter(name="--from", converter=_date, help="The first date.")]
To = Annotated[dt.date | None, Parameter(name="--to", converter=_date, help="The last date.")]
StoreFlag = Annotated[str | None, Parameter(help="The store's folder or URL. Default: the config's, or ./store.")]
Config = Annotated[str | None, Parameter(help="The config. Default: ./hwcal.toml, if there is one.")]
Direct = Annotated[bool, Parameter(help="Run the same stages with no Prefect server.", show_default=False)]
Json = Annotated[bool, Parameter(name="--json", help="Print only JSON.", show_default=False)]
RunName = Annotated[str | None, Parameter(help="The start of a run's id, MARKET for its latest run, or MARKET@DATE.")]
Output = Annotated[Path | None, Parameter(name=["--output", "-o"], help="Where to write.")]
Who = Annotated[str | None, Parameter(help="Who decides. Default: your login name.")]
Reading = Annotated[ReadOptions | None, Parameter(name="*", group="What the files do not say")]


def stated(reading: ReadOptions | None) -> dict[str, Any]:
    return reading.stated() if reading else {}


def open_store(store: str | None, config: str | None) -> "Store":
    from hwcal.jobs.run_names import store_location
    from hwlib.store import Store

    return Store(store_location(store, config))


def warn_of_a_later_day(store: "Store", run: "Run", name: str | None, market: str | None, date: dt.date | None) -> None:
    """If the latest was asked for, and a later day than the run's is not served."""
    from hwcal.jobs.run_names import split_name
    from hwlib.store.latest import later_day_warning

    meant = split_name(store, name, market, date)
    if meant and meant[1] is None and (text := later_day_warning(store, run)):
        complain(f"warning: {text}")

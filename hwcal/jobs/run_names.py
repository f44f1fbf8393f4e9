"""How a user names a stored run: by an id prefix, as MARKET or MARKET@DATE, or by a market and a date."""

import datetime as dt
import os
import re

from hwlib.errors import InputError
from hwlib.store import Run, Store
from hwlib.store.writer import StoreWriter


def store_location(store: str | None, config: str | None) -> str:
    """The flag, or else the config's store."""
    if store or not (config or os.path.exists("hwcal.toml")):
        return store or "store"
    from hwcal.schemas.settings import load_settings

    return load_settings(config).store


def split_name(
    store: Store, name: str | None, market: str | None, date: dt.date | str | None
) -> tuple[str, dt.date | str | None] | None:
    """The market and date that are meant, or None if `name` is an id."""
    if name and market:
        raise InputError(f"Give either {name} or --market, not both.")
    if name and re.fullmatch("[0-9a-fA-F]+", name):
        return None
    if name:
        market, *dated = re.split("[@/:]", name, maxsplit=1)
        date = dated[0] if dated else date
    markets = store.markets()
    if not markets:
        raise InputError(f"There are no runs in {store.location}. Make one with hwcal run, or give --store.")
    if (market or "").upper() not in markets and (market or len(markets) > 1):
        problem = f"The store has no market {market}" if market else "Say which run"
        raise InputError(f"{problem}: give a run's id, or one of {', '.join(markets)}, with @DATE for an earlier day.")
    return (market or markets[0]).upper(), date


def find_run(store: Store, name: str | None, market: str | None = None, date: dt.date | str | None = None) -> Run:
    """By market and date it is the current run or, if the day has only rejected ones, the last of those."""
    if (meant := split_name(store, name, market, date)) is None:
        return store.find(name or "")
    if run := store.current(*meant) or next(reversed(store.runs(*meant)), None):
        return run
    dates = store.dates(meant[0])
    span = f" Its runs are from {dates[0]} to {dates[-1]}." if dates else ""
    raise InputError(f"The store has no {meant[0]} run for {meant[1] or 'any date'}.{span}")


def run_to_act_on(store: StoreWriter, name: str | None, market: str | None = None, date: dt.date | None = None) -> Run:
    """For a decision or a rerun, where a market alone must mean its newest day, served or not.

    Of a day, it is the run that is held, else the one in force, else the last.
    """
    if meant := split_name(store, name, market, date):
        day = store.day(meant[0], meant[1]) if meant[1] else store.newest_day(meant[0])
        if day and day.whole().runs:
            last = next((run for run in reversed(day.runs) if run.status != "rejected"), day.runs[-1])
            return last if last.held else day.current or last
    return find_run(store, name, market, date)

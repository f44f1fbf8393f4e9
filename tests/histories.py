"""Synthetic USD quotes, a file a day, for tests of what happens from day to day."""

import datetime as dt
import functools
from pathlib import Path

from data.make_sample import as_csv, synthetic_rows
from hwlib.dates import Tenor
from hwlib.markets import get_market

CONFIG = 'markets = ["USD-SOFR"]\ninput.files = ["in/{date}.csv"]\n'


@functools.cache
def days(count, last="2026-03-18"):
    """Rows by ISO date, for the last `count` days on which both the sample's calendar and SOFR's are open."""
    by_date, calendar = {}, get_market("USD-SOFR").calendar
    for row in synthetic_rows(last, count + 20, ["USD"], smiles=False):
        if row[3] not in ("cap", "floor"):
            by_date.setdefault(str(row[0]), []).append(row)
    dates = [date for date in by_date if calendar.is_business_day(dt.date.fromisoformat(date))]
    return {date: by_date[date] for date in dates[-count:]}


def with_vols(rows, factor):
    """Each vol times `factor(expiry, tenor)`, which are in years."""
    return [
        (*row[:-1], round(row[-1] * factor(Tenor.parse(row[4]).years, Tenor.parse(row[5]).years), 7))
        if row[3] == "swaption"
        else row
        for row in rows
    ]


def longest_expiries_up(expiry, tenor):
    return 1.15 if expiry >= 15 else 1.0


def without_vols(rows):
    return [row for row in rows if row[3] != "swaption"]


def write(date, rows, folder="in"):
    """The rows as a date's file, whichever date they came from."""
    Path(folder).mkdir(exist_ok=True)
    Path(folder, f"{date}.csv").write_text(as_csv((date, *row[1:]) for row in rows))


def desk(count, config=""):
    """Write the files and a config in the working folder. Returns the dates, and the rows of each."""
    Path("hwcal.toml").write_text(CONFIG + config)
    for date, rows in days(count).items():
        write(date, rows)
    return list(days(count)), list(days(count).values())

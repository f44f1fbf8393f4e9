import datetime as dt
from pathlib import Path

import pytest

from hwcal.jobs.lost_days import LostDays
from hwcal.jobs.plan import Plan
from hwcal.jobs.waiting import inputs_once_complete
from hwlib.errors import MissingInput
from hwlib.store import Store
from tests import histories

EVENING = dt.datetime(2026, 3, 18, 23, tzinfo=dt.UTC)


def lost(first, busy=()):
    plan = Plan()
    ready, missing = LostDays().find(
        plan, *plan.markets(), Store("store").days(), dt.date.fromisoformat(first), EVENING, busy
    )
    return list(map(str, ready)), list(map(str, missing))


def test_a_lost_day_is_run_when_its_files_are_there_and_a_failed_one_when_they_change(hwcal):
    dates, rows = histories.desk(6)
    Path(f"in/{dates[2]}.csv").unlink()
    Path(f"in/{dates[1]}.csv").write_text("Tenor,SOFR (%)\n1Y,4\n2Y,96.3\n5Y,4\n10Y,4")
    hwcal("run --direct --date", dates[0])
    hwcal("run --direct --date", dates[1], status=2)
    assert lost(dates[0], busy=[dates[5]]) == (dates[3:5], [dates[2]])
    histories.write(dates[1], rows[1])
    assert lost(dates[0]) == ([dates[1], *dates[3:]], [dates[2]])


def test_todays_undated_file_never_fills_an_earlier_day(hwcal):
    Path("hwcal.toml").write_text('markets = ["USD-SOFR"]\ninput.files = ["rates.csv"]')
    Path("rates.csv").write_text("Tenor,Rate (%)\n1Y,4\n10Y,4")
    assert lost("2026-03-17") == ([], ["2026-03-17", "2026-03-18"])
    Path("rates.csv").write_text("Date,Tenor,Rate (%)\n2026-03-17,1Y,4\n2026-03-17,10Y,4")
    assert lost("2026-03-17") == (["2026-03-17"], ["2026-03-18"])


def test_vols_are_waited_for_only_where_they_are_usual(hwcal):
    dates, rows = histories.desk(2, "schedule.settle_seconds = 0")
    histories.write(dates[1], histories.without_vols(rows[1]))
    plan = Plan()
    today = (plan, *plan.markets(), dt.date.fromisoformat(dates[1]))
    assert inputs_once_complete(*today).files
    hwcal("run --direct --date", dates[0])
    with pytest.raises(MissingInput, match="no vols yet"):
        inputs_once_complete(*today)
    histories.write(dates[1], rows[1])
    assert inputs_once_complete(*today).files

import datetime as dt
import json
from pathlib import Path

import pytest

from hwcal.jobs.status import market_status
from hwcal.schemas.settings import load_settings
from hwlib import load_history
from hwlib.store import Store
from tests import histories


def test_each_kind_of_day_is_listed_and_marked_in_the_history(hwcal, backfill):
    dates, rows = histories.desk(9)
    Path(f"in/{dates[1]}.csv").unlink()
    histories.write(dates[2], [*rows[2], (*rows[2][5][:4], "", "11Y", *rows[2][5][6:-1], 96.3)])
    histories.write(dates[4], histories.with_vols(rows[4], histories.longest_expiries_up))
    backfill(dates[0], dates[-1], status=1)
    hwcal(f"withdraw USD-SOFR@{dates[6]} --why 'Vendor error' --direct")
    manifest = next(Path(f"store/market=USD-SOFR/date={dates[7]}").glob("*/manifest.json"))
    manifest.write_text(manifest.read_text()[:200])

    (status,) = json.loads(hwcal("status --json --to", dates[-1], status=1).out)
    kinds = {1: "missing", 2: "failed", 4: "suspect", 6: "withdrawn", 7: "damaged"}
    assert {day["date"]: day["kind"] for day in status["days"]} == {dates[i]: kind for i, kind in kinds.items()}
    assert "futures price" in status["days"][1]["why"]
    assert status["in_force"]["date"] == dates[8]
    assert "2026-03-02 missing" in hwcal(f"status --from 2026-03-02 --to {dates[0]}", status=1).said
    assert "Nothing needs a person" in hwcal(f"status --from {dates[5]} --to {dates[6]}").out

    with pytest.warns(UserWarning, match=f"{dates[7]} is left out.*manifest.json is damaged"):
        assert len(load_history("store", "USD-SOFR")) == 5
    hwcal("report -o h.html --from", dates[0])
    page = Path("h.html").read_text()
    assert all(f">{kind}<" in page for kind in kinds.values())


@pytest.mark.parametrize(
    ("now", "config", "missing"),
    [
        ("2026-03-19T23:00Z", "", []),  # 17:30 in New York is 21:30 UTC, and a run waits two hours
        ("2026-03-19T23:45Z", "", ["2026-03-19"]),
        ("2026-03-23T12:00Z", "", ["2026-03-19", "2026-03-20"]),
        ("2026-03-23T12:00Z", "schedule.since = 2026-03-20", ["2026-03-20"]),
        ("2026-03-23T12:00Z", "schedule.given_up = [2026-03-19]", ["2026-03-20"]),
        ("2026-03-23T12:00Z", 'market.USD-SOFR.cron = "0 18 * * 5"', ["2026-03-20"]),
        ("2026-03-23T12:00Z", "market.USD-SOFR.extra_holidays = [2026-03-20]", ["2026-03-19"]),
    ],
)
def test_a_day_is_missing_once_it_is_due(hwcal, now, config, missing):
    (date,), _ = histories.desk(1, config)
    hwcal("run --direct --date", date)
    found = market_status(load_settings(None), "USD-SOFR", Store("store").days(), now=dt.datetime.fromisoformat(now))
    assert [str(trouble.date) for trouble in found.troubles] == missing


def test_a_market_of_the_config_with_no_run_needs_a_person(hwcal):
    histories.desk(1)
    assert "USD-SOFR none" in hwcal("status", status=1).said

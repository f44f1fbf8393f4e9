import json
import math
import shutil
import warnings
from pathlib import Path

import pytest

from hwlib import load_history, load_model
from hwlib.errors import InputError
from tests import histories


def suspects(store="store"):
    history = load_history(store)
    return {str(date.date()): why for date, why in zip(history["date"], history["suspect"], strict=True) if why}


def long_end_tripled(expiry, tenor):
    return 1 + 1.2 * math.log(max(expiry, 1)) / math.log(20) / tenor**0.3


def test_bad_days_are_suspect_and_no_others_in_any_chunks_or_order(backfill):
    dates, rows = histories.desk(40)
    for day, spoil in ((5, histories.longest_expiries_up), (12, long_end_tripled), (13, histories.longest_expiries_up)):
        histories.write(dates[day], histories.with_vols(rows[day], spoil))
    histories.write(dates[18], rows[17])
    histories.write(dates[23], histories.without_vols(rows[23]))
    for day in range(30, 40):
        histories.write(dates[day], histories.with_vols(rows[day], lambda expiry, tenor: 1.3))
    lenient = "checks = { best_fit_rmse_bp.reject = 500, model_rmse_bp.reject = 500, bootstrap_miss_bp.reject = 500 }"
    Path("hwcal.toml").write_text(histories.CONFIG + lenient)

    said = backfill(dates[0], dates[-1], "--workers 1").said
    found = suspects()
    assert list(found) == [dates[day] for day in (5, 12, 13, 18, 30, 31)]
    assert f"The vols jumped since {dates[4]}" in found[dates[5]]
    assert (
        f"unchanged since {dates[17]}, and may be stale: 25 of 25 USD-SOFR rates, 120 of 120 vols" in found[dates[18]]
    )
    assert f"{dates[5]} suspect The vols jumped" in said
    assert f"{dates[23]} suspect It has no vols" in said

    for first, last in ((31, 39), (12, 30), (5, 11), (0, 4)):
        backfill(dates[first], dates[last], "--workers 3 --store backwards")
    assert list(suspects("backwards")) == list(found)


def test_a_jump_in_rates_or_in_alpha_is_suspect(hwcal, backfill):
    dates, rows = histories.desk(3)
    histories.write(dates[1], [(*row[:-1], row[-1] + 0.01) if row[3] != "swaption" else row for row in rows[1]])
    backfill(*dates[:2])
    assert "zero rate jumped" in suspects()[dates[1]]
    Path("hwcal.toml").write_text(histories.CONFIG + "best_fit.alpha = 0.1")
    assert f"on {dates[0]} to 0.1000" in hwcal("run --direct --date", dates[2]).said


def test_a_file_cut_at_the_end_of_a_line_is_suspect(backfill):
    dates, rows = histories.desk(2)
    histories.write(dates[1], rows[1][:-50])
    backfill(*dates)
    assert f"It has 70 vols, where {dates[0]} had 120." in suspects()[dates[1]]


def test_days_with_no_vols_vouch_for_no_matrix(hwcal):
    dates, rows = histories.desk(5)
    for day in (2, 3):
        histories.write(dates[day], histories.without_vols(rows[day]))
    histories.write(dates[4], histories.with_vols(rows[4], histories.longest_expiries_up))
    for date in dates:
        hwcal("run --direct --date", date)
    assert f"jumped since {dates[1]}" in suspects()[dates[4]]


@pytest.fixture
def bad_last_day(hwcal):
    def make(config=""):
        dates, rows = histories.desk(3, config)
        histories.write(dates[2], histories.with_vols(rows[2], histories.longest_expiries_up))
        return dates

    return make


def test_a_suspect_run_is_served_with_its_warning(hwcal, backfill, bad_last_day):
    dates = bad_last_day()
    backfill(*dates[:2])
    (result,) = json.loads(hwcal("run --direct --json --date", dates[2]).out)
    assert "vols jumped" in result["suspect"]
    for command in ("show", "lineage", "export", "report -o r.html", "price --expiry 5Y --tenor 10Y", "risk"):
        assert "vols jumped" in hwcal(command).said, command
    assert "vols jumped" in Path("r.html").read_text()
    assert "suspect" in hwcal("runs").out.splitlines()[-1]
    with pytest.warns(UserWarning, match="vols jumped"):
        assert load_model("store", "USD-SOFR").run.run_id == result["run_id"]
    hwcal("status --to", dates[2], status=1)

    hwcal("approve USD-SOFR --why 'The market did move' --direct")
    with warnings.catch_warnings(action="error"):
        load_model("store", "USD-SOFR")
    hwcal("status --to", dates[2])


def test_a_held_run_waits_for_its_approval(hwcal, backfill, bad_last_day):
    dates = bad_last_day('review.hold = "suspect"')
    assert "2 ok, 1 held" in backfill(dates[0], dates[2]).said
    with pytest.warns(UserWarning, match=f"because that of {dates[2]} is held"):
        assert str(load_model("store", "USD-SOFR").run.date) == dates[1]
    for command in ("show", "export", "price --expiry 5Y --tenor 10Y"):
        assert f"that of {dates[2]} is held" in hwcal(command).err
    assert f"on {dates[2]} is recomputed" in hwcal("rerun USD-SOFR --direct").out
    with pytest.raises(InputError, match="held until someone runs hwcal approve"):
        load_model("store", "USD-SOFR", dates[2])
    assert f"{dates[2]} held" in hwcal("status --to", dates[2], status=1).said
    hwcal("approve USD-SOFR --why checked --direct")
    assert str(load_model("store", "USD-SOFR").run.date) == dates[2]


def test_a_run_is_held_until_it_is_reviewed(hwcal, backfill):
    dates, _ = histories.desk(2, 'review.hold = "suspect"')
    backfill(*dates)
    shutil.rmtree(f"store/market=USD-SOFR/date={dates[1]}/_log")  # as if killed before the review
    assert len(load_history("store")) == 1
    backfill(*dates)
    assert len(load_history("store")) == 2


@pytest.mark.parametrize(("hold", "served"), [("suspect", 1), ("warning", 0)])
def test_warnings_can_be_held_too(hwcal, hold, served):
    (date,), _ = histories.desk(1, f'market.USD-SOFR.review.hold = "{hold}"\nchecks.best_fit_rmse_bp.warn = 0.1')
    hwcal("run --direct --date", date)
    assert len(load_history("store")) == served

import getpass
import json
from pathlib import Path

import pytest

from hwlib import load_history, load_model
from hwlib.errors import InputError
from hwlib.store import Store
from tests import histories
from tests.edits import upgrade


@pytest.mark.parametrize("change", ["--set best_fit.alpha=0.06", "fixed/2026-03-18.csv"])
def test_no_backfill_or_run_overturns_a_rerun(hwcal, backfill, change):
    dates, rows = histories.desk(2)
    backfill(*dates)
    histories.write(dates[1], histories.with_vols(rows[1], lambda expiry, tenor: 1.01), "fixed")
    (decided,) = json.loads(hwcal(f"rerun USD-SOFR {change} --direct --json").out)
    assert "Left USD-SOFR 2026-03-18 as a person decided" in backfill(*dates).said
    assert f"Run {decided['run_id']} is left in force" in hwcal("run --direct --date", dates[1]).said
    assert load_model("store", "USD-SOFR").run.run_id == decided["run_id"]
    lineage = hwcal("lineage USD-SOFR").said
    assert f"chosen by a rerun ({getpass.getuser()}, " in lineage
    assert change.removeprefix("--set ") in lineage
    hwcal("status --to", dates[1])


@pytest.mark.parametrize("meanwhile", ["nothing", "code", "settings"])
def test_withdrawn_quotes_do_not_come_back(hwcal, backfill, monkeypatch, meanwhile):
    (date,), (rows,) = histories.desk(1)
    backfill(date, date)
    assert "no run in force" in hwcal("withdraw USD-SOFR --why 'Wrong matrix' --who risk --direct").said
    if meanwhile == "code":
        upgrade(monkeypatch)
    elif meanwhile == "settings":
        Path("hwcal.toml").write_text(histories.CONFIG + "best_fit.alpha_points = 31")
    assert "Left USD-SOFR" in backfill(date, date, "--recompute").said
    assert "withdrawn (risk, " in hwcal("run --direct --date", date).said
    assert len(Store("store").runs()) == (1 if meanwhile == "nothing" else 2)
    with pytest.raises(InputError, match="Wrong matrix"):
        load_model("store", "USD-SOFR", date)
    histories.write(date, histories.with_vols(rows, lambda expiry, tenor: 1.01))
    backfill(date, date)
    assert len(load_history("store")) == 1


def test_a_withdrawal_takes_an_older_releases_twin_and_is_undone_on_the_same_day(hwcal, backfill, monkeypatch):
    dates, _ = histories.desk(2)
    backfill(*dates)
    upgrade(monkeypatch)
    backfill(*dates, "--recompute")
    assert "no run in force" in hwcal("withdraw USD-SOFR --why wrong --direct").said
    assert f"on {dates[1]}: It is current" in hwcal("approve USD-SOFR --why undo --direct").said
    assert Store("store").current("USD-SOFR", dates[0]).decision is None


def test_withdrawing_a_rerun_says_that_the_same_quotes_are_back(calibrate, hwcal, usd):
    first = calibrate(*usd)
    hwcal("rerun USD-SOFR --set best_fit.alpha=0.06 --direct")
    assert f"{first.run_id} is in force. That run has the same quotes" in hwcal("withdraw --why x --direct").said


def test_what_cannot_be_decided(calibrate, hwcal, usd):
    rejected = calibrate(*usd, config="checks.best_fit_rmse_bp.reject = 1", status=1)
    assert "never served" in hwcal(f"approve {rejected.run_id} --why x --direct", status=2).err
    hwcal("status", status=1)
    hwcal("withdraw USD-SOFR --why 'The quotes are wrong' --direct")
    assert "withdrawn" in hwcal("status", status=1).out  # there is still no model at all
    good = calibrate(*usd, config="vols.exclude = ['1Yx2Y']\n")
    hwcal(f"approve {good.run_id} --why sound --direct")
    assert "needs its reason" in hwcal("approve USD-SOFR --why ' ' --direct", status=2).err
    (Path(good.path) / "sigma.parquet").write_bytes(b"")
    assert "sigma.parquet is damaged" in hwcal("approve USD-SOFR --why x --direct", status=2).err
    assert "sigma.parquet is damaged" in hwcal("show USD-SOFR", status=1).err
    assert "sigma.parquet is damaged" in hwcal("status", status=1).out

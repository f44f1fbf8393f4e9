import json
from pathlib import Path

import pytest

from hwcal.tasks import curves
from hwlib import load_model
from hwlib.errors import InputError
from hwlib.store import Store
from tests.edits import bump_vol


def test_the_same_quotes_in_any_form_are_the_same_run_and_are_not_done_again(calibrate, hwcal, usd, monkeypatch):
    first = calibrate(*usd)
    Path("own.csv").write_text(hwcal("check", *usd).out)
    monkeypatch.setattr(curves, "bootstrap_curve", None)
    assert calibrate("own.csv").run_id == calibrate(*usd[::-1]).run_id == first.run_id
    assert len(Store("store").runs()) == 1


def test_a_damaged_run_does_not_pass_for_work_already_done(calibrate, hwcal, usd):
    (Path(calibrate(*usd).path) / "sigma.parquet").write_bytes(b"")
    assert "sigma.parquet is damaged" in hwcal("run --direct", *usd, status=1).err


def test_a_correction_supersedes_and_going_back_restores(calibrate, hwcal, usd):
    first, original = calibrate(*usd), bump_vol(usd[1])
    second = calibrate(*usd)
    assert second.manifest["supersedes"] == first.run_id
    assert f"superseded by {second.run_id}" in hwcal("show", first.run_id[:6]).said
    usd[1].write_text(original)
    assert "made current" in hwcal("run --direct", *usd).out
    assert {run["run_id"]: run["current"] for run in json.loads(hwcal("runs --json").out)} == {
        first.run_id: True,
        second.run_id: False,
    }


def test_a_rejected_run_is_stored_and_never_served(calibrate, hwcal, usd):
    strict = "checks.best_fit_rmse_bp.reject = 1"
    rejected = calibrate(*usd, config=strict, status=1)
    with pytest.raises(InputError, match="rejected"):
        load_model("store", "USD-SOFR", "2026-03-18")
    assert "--allow-rejected" in hwcal(f"price {rejected.run_id} --expiry 1Y --tenor 1Y", status=1).err
    good = calibrate(*usd)
    calibrate(*usd, config=strict.replace("1", "0.5"), status=1)
    assert load_model("store", "USD-SOFR").run.run_id == good.run_id

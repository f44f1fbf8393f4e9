import datetime as dt
import json
import os
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from hwlib.curves import FlatCurve, MarketCurves
from hwlib.markets import get_market
from hwlib.resources import data_folder
from hwlib.store import Store

os.environ.update(
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    DO_NOT_TRACK="1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ACCESS_KEY_ID="dummy",
    AWS_SECRET_ACCESS_KEY="dummy",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public market data and independent values, which lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "market").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no public market data in {folder}")
    return folder


@pytest.fixture(scope="session")
def eur_flat():
    """Two flat EUR curves with a basis of 30 bp."""
    return MarketCurves(get_market("EUR-EURIBOR-6M"), dt.date(2026, 3, 18), FlatCurve(0.025), FlatCurve(0.028))


@pytest.fixture
def hwcal(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, checks its exit status, and returns what it wrote."""
    from hwcal.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        code = main([part for a in arguments for part in (shlex.split(a) if isinstance(a, str) else [str(a)])])
        out, err = capsys.readouterr()
        assert code == status, out + err
        return SimpleNamespace(out=out, err=err, said=" ".join((out + err).split()))

    return run


@pytest.fixture
def calibrate(hwcal):
    """Runs `hwcal run --direct` with a config, and returns the stored run of its one market."""

    def run(*arguments, config="", status=0):
        Path("case.toml").write_text(config)
        (result,) = json.loads(hwcal("run --direct --json --config case.toml", *arguments, status=status).out)
        return Store("store").find(result["run_id"])

    return run


@pytest.fixture
def usd(tmp_path):
    """The synthetic USD rates and vols of 2026-03-18, as files that a test may edit."""
    return [
        Path(shutil.copy(data_folder() / "init/quotes" / name, tmp_path)) for name in ("usd_rates.csv", "usd_vols.csv")
    ]


@pytest.fixture
def backfill(hwcal, monkeypatch):
    """Runs `hwcal backfill --direct` on a thread, which starts sooner than a process and sees a test's patches."""
    monkeypatch.setattr("hwcal.jobs.workers.process_pool", lambda workers: ThreadPoolExecutor(1))

    def run(first, last, *flags, status=0):
        return hwcal(f"backfill --direct --from {first} --to {last}", *flags, status=status)

    return run

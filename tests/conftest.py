import datetime as dt
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from hwlib.curves import FlatCurve, MarketCurves
from hwlib.markets import get_market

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

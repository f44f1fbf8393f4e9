import pytest

from hwcal.cli import main
from hwlib import load_model
from hwlib.resources import data_folder


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """By market, the sample's last model. Its quotes have a smile that its own calibration does not use."""
    store, markets = str(tmp_path_factory.mktemp("store")), ("EUR-EURIBOR-6M", "USD-SOFR")
    flags = [part for market in markets for part in ("--market", market)]
    assert main(["run", str(data_folder() / "sample"), "--direct", "--store", store, *flags]) == 0
    return {market[:3]: load_model(store, market) for market in markets}

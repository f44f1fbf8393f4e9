import numpy as np
import pytest

from hwlib import hullwhite as hw
from hwlib.book import Trade, price_trade
from hwlib.book.batches import lay_out
from hwlib.book.own_calibration import calibrate_own, own_sigmas
from hwlib.resources import data_folder
from hwlib.store.models import CalibratedModel


def bermudan(expiry="1Y", tenor="9Y", strike="ATM"):
    return Trade(product="bermudan", side="payer", expiry=expiry, tenor=tenor, strike=strike)


def test_it_is_the_model_of_a_run_that_was_configured_for_the_trade(stored, calibrate):
    config = 'bootstrap.bermudan = { first_exercise = "1Y", maturity = "10Y", strike = 0.05 }'
    configured = CalibratedModel.from_run(calibrate(data_folder() / "sample", "--market USD-SOFR", config=config))
    own = price_trade(stored["USD"], bermudan(strike=0.05), calibrate="own")
    assert own.model.sigmas == pytest.approx(configured.model.sigmas, rel=1e-9)
    assert own.price == pytest.approx(price_trade(configured, bermudan(strike=0.05)).price, rel=1e-9)
    assert own.instruments == ", ".join(f"{year}Y x {10 - year}Y" for year in range(1, 10))


@pytest.mark.parametrize("noise", [0.01, 0.3])
@pytest.mark.parametrize("currency", ["EUR", "USD"])
def test_a_batch_has_each_trades_bootstrap_with_holes_and_bounds(stored, currency, noise):
    random = np.random.default_rng(3)
    trades = [
        bermudan(
            str(random.choice(["1M", "1Y", "10Y"])),
            f"{random.integers(1, 16)}Y",
            f"ATM{random.integers(-400, 400):+}bp",
        )
        for _ in range(40)
    ]
    batch = lay_out(stored[currency].curves, trades)
    vols = 0.009 * np.exp(noise * random.normal(size=len(batch.options)))
    vols[random.random(len(vols)) < 0.1] = np.nan
    found, statuses = own_sigmas(stored[currency], batch, vols), set()
    for i in range(len(batch)):
        if (alone := calibrate_own(stored[currency], batch, i, vols)) is None:
            assert i not in found
            continue
        assert found[i].model.sigmas == pytest.approx(alone.bootstrap.model.sigmas, rel=1e-7)
        assert found[i].vols == pytest.approx(
            hw.model_vols(found[i].model, batch.options.take(found[i].used)), abs=1e-11
        )
        statuses.update(alone.bootstrap.statuses)
    assert statuses >= ({"ok", "left_out", "unreachable"} if noise > 0.1 else {"ok", "left_out"})


def test_a_single_option_is_calibrated_however_small_its_premium(stored):
    trade = Trade(product="swaption", side="payer", expiry="3M", tenor="1Y", strike="ATM+200bp")
    own = price_trade(stored["EUR"], trade, calibrate="own")
    assert 0 < own.price < 1e-5
    assert (own.calibration, own.normal_vol) == ("own", pytest.approx(own.market_vol, rel=1e-9))


def test_co_terminals_outside_the_quotes_are_counted(stored):
    own = price_trade(stored["USD"], bermudan("1M", "5Y"), calibrate="own")
    assert (own.calibration, own.warning) == ("own", "The run's vols reach only 4 of its 5 co-terminals.")

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hwcal.schemas import curves, model, quotes, vols
from hwcal.schemas.settings import Reading, load_settings
from hwcal.tasks.day import SchemaFailure, validate
from hwlib.errors import InputError
from hwlib.readers import ReadOptions
from hwlib.store import Store
from tests.fixtures import FORMAT_1


@pytest.mark.parametrize(
    ("schema", "column", "value", "words"),
    [
        (quotes.Quotes, "reason", "why", "used one has none"),
        (quotes.Quotes, "value", np.nan, "range"),
        (curves.Curves, "time", 1e-6, "in order"),
        (curves.Curves, "zero_rate", 0.2, "exp"),
        (curves.Curves, "repricing_error", 1e-3, "column repricing_error"),
        (curves.CurveFits, "model", "nelson-siegel", "each model once"),
        (curves.FxForwards, "forward", 2.0, "parity"),
        (vols.NormalVols, "normal_vol", 0.5, "column normal_vol"),
        (vols.Swaptions, "payer", False, "out-of-the-money"),
        (vols.Swaptions, "end_date", pd.Timestamp("2020-01-01"), "start_date < end_date"),
        (vols.FittedSwaptions, "model_vol", np.nan, "column model_vol"),
        (model.AlphaProfile, "alpha", -0.9, "alpha rises"),
        (model.Sigma, "miss_bp", 20.0, "reprices"),
    ],
)
def test_a_broken_rule_is_named_with_its_row_alone_or_in_a_batch(schema, column, value, words):
    good = Store(FORMAT_1).current("USD-SOFR").table(schema.Config.name)
    validate(schema, pd.concat([good, good]), "test")
    bad = good.copy()
    bad.loc[1, column] = value
    for table in (bad, pd.concat([good, bad, good])):
        with pytest.raises(SchemaFailure, match=words) as failure:
            validate(schema, table, "test")
        assert "row 2" in str(failure.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[best_fit]\nalpah = 0.03", "best_fit.alpah is not a setting. Did you mean alpha?"),
        ("[bootsrap]\nenabled = false", "Did you mean bootstrap?"),
        ("alpha = 0.03", "Did you mean alpha, under [best_fit]?"),
        ("[market.USD-SOFR]\nspot_lg = 1", "Did you mean spot_lag?"),
        ('markets = ["USD-SOFER"]', "Did you mean USD-SOFR?"),
        ('[[best_fit.instruments]]\ntenors = ["5Q"]', "best_fit.instruments[1].tenors[1]: '5Q' is not a tenor"),
        ('[market.USD-SOFR]\ntime_zone = "New York"', "not a time zone"),
        ("best_fit.alpha = nan", "best_fit.alpha"),
        ('forwards.bonds = [{name = "B", coupon = 0, maturity = "1Y", currency = "UDS"}]', "UDS, which no market"),
        ("markets = [", "not valid TOML"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, words):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(InputError, match=r"c\.toml") as refusal:
        load_settings(tmp_path / "c.toml")
    assert words in str(refusal.value)


def test_a_markets_keys_beat_the_general_ones(tmp_path):
    (tmp_path / "c.toml").write_text(
        'input.files = ["q.csv"]\nbest_fit = { alpha = 0.01, sigma_max = 0.05 }\nmarket.usd-sofr.best_fit.alpha = 0.02'
    )
    settings = load_settings(tmp_path / "c.toml")
    usd, eur = (settings.calibration(name).best_fit for name in ("USD-SOFR", "EUR-ESTR"))
    assert (usd.alpha, usd.sigma_max, eur.alpha) == (0.02, 0.05, 0.01)
    assert Path(settings.input.files[0].path) == tmp_path / "q.csv"


def test_every_reading_flag_is_a_config_key():
    assert list(Reading.model_fields) == [field.name for field in dataclasses.fields(ReadOptions)]

from pathlib import Path

import pytest

from hwcal.schemas.settings import load_settings
from hwlib.errors import InputError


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

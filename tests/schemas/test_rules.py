import numpy as np
import pandas as pd
import pytest

from hwcal.schemas import curves, forwards, model, quotes, vols
from hwcal.schemas.rules import unique
from hwcal.tasks.stage import SchemaFailure, validate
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
        (forwards.FxForwards, "forward", 2.0, "parity"),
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


@pytest.mark.parametrize("seed", range(20))
def test_unique_finds_the_rows_that_repeat_within_their_own_table(seed):
    random = np.random.default_rng(seed)
    choices = {"tenor": ["1Y", "2Y", ""], "strike": [0.0, -0.0, 0.01, np.nan], "used": [True, False]}
    choices["end"] = np.array(["2030-01-02", "2031-01-02"], dtype="datetime64[s]")
    tables = [pd.DataFrame({name: random.choice(values, 25) for name, values in choices.items()}) for _ in range(3)]
    expected = pd.concat([~table.duplicated() for table in tables])
    assert not expected.all()
    assert unique(pd.concat(tables), *choices).tolist() == expected.tolist()

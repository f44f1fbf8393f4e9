import numpy as np
import pytest
import QuantLib as ql

from hwlib import hullwhite as hw
from hwlib.hullwhite.quoted import PREMIUMS, cap_normal_vols, swaption_normal_vols
from tests import oracle

VOL = 0.0085


def quotes(*rows):
    """Rows of instrument, start, tenor, strike, type and value."""
    names = ("instrument", "start", "tenor", "strike", "quote_type", "value")
    columns = {name: np.array(column) for name, column in zip(names, zip(*rows, strict=True), strict=True)}
    return columns | {"strike_offset": np.full(len(rows), np.nan), "shift": np.full(len(rows), np.nan)}


def premium(kind, own, other, discount):
    return (own + other if "straddle" in kind else own) / (discount if "forward" in kind else 1.0)


@pytest.fixture
def handles(eur_flat):
    oracle.set_today(eur_flat.as_of)
    return oracle.flat(eur_flat.as_of, 0.028), oracle.flat(eur_flat.as_of, 0.025)


@pytest.mark.parametrize("kind", PREMIUMS)
def test_each_kind_of_swaption_premium_gives_its_vol(eur_flat, handles, kind):
    sides = [oracle.euribor_swaption("2031-03-18", "10Y", 0.035, *handles, payer=payer) for payer in (True, False)]
    for side in sides:
        side.setPricingEngine(ql.BachelierSwaptionEngine(handles[1], oracle.quote(VOL)))
    value = premium(kind, sides[0].NPV(), sides[1].NPV(), handles[1].discount(oracle.date("2031-03-20")))
    found = swaption_normal_vols(eur_flat, quotes(("swaption", "5Y", "10Y", 0.035, kind, value)))
    assert found.vols == pytest.approx([VOL], rel=1e-8)


@pytest.mark.parametrize("kind", PREMIUMS)
@pytest.mark.parametrize("instrument", ["cap", "floor"])
def test_each_kind_of_cap_premium_gives_its_vol(eur_flat, handles, kind, instrument):
    start = oracle.date("2028-03-20")
    leg = ql.IborLeg([1.0], oracle.schedule(start, start + ql.Period("5Y"), 6, oracle.TARGET), ql.Euribor6M(handles[0]))
    sides = [ql.Cap(leg, [0.02]), ql.Floor(leg, [0.02])][:: 1 if instrument == "cap" else -1]
    for side in sides:
        side.setPricingEngine(ql.BachelierCapFloorEngine(handles[1], oracle.quote(VOL)))
    value = premium(kind, sides[0].NPV(), sides[1].NPV(), handles[1].discount(start))
    found = cap_normal_vols(eur_flat, quotes((instrument, "2Y", "7Y", 0.02, kind, value)))
    assert found.vols == pytest.approx([VOL], rel=1e-7)


def test_a_cap_quote_with_no_vol_has_a_reason_and_the_rest_make_a_surface(eur_flat):
    found = cap_normal_vols(
        eur_flat,
        quotes(
            ("cap", "", "6M", 0.02, "normal", 0.007),
            ("cap", "", "5Y", -0.01, "lognormal", 0.4),
            ("cap", "", "5Y", 0.01, "premium", 0.001),
            ("cap", "", "5Y", 0.02, "normal", 0.009),
            ("floor", "", "5Y", 0.02, "normal", 0.007),
            ("cap", "", "5Y", 0.04, "normal", 0.008),
        ),
    )
    words = ["no period", "shifted strike, -1.000%", "intrinsic value", "same maturity and strike"]
    assert all(word in found.reasons[i] for i, word in enumerate(words))
    at_the_money = hw.make_caplets(eur_flat, "5Y").at_the_money
    assert found.surface.at(5, 0).vol == pytest.approx(0.007 + 0.001 * (at_the_money - 0.02) / 0.02)

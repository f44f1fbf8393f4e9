"""The whole pipeline on public market data, against values that were computed apart from it."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.optimize import brentq

from hwlib import CalibratedModel
from hwlib import hullwhite as hw
from hwlib.curves import RateQuote
from tests import oracle


@pytest.fixture
def day_2024(calibrate, shared):
    return lambda market, **options: calibrate(
        shared / "market/ore-2024-06-10/marketdata.csv", f"--date 2024-06-10 --market {market}", **options
    )


def joined(run, shared, name, keys):
    wanted, table = pd.read_csv(shared / f"expected/eur-2024-06-10/{name}.csv"), run.table(name)
    table = table.astype({column: str for column in table if column.endswith("date")})
    wanted = wanted[wanted["pillar_date"] > "2024-06-10"] if name == "curves" else wanted
    both = wanted.merge(table, on=keys, suffixes=("_wanted", ""), validate="1:1")
    assert len(both) == len(wanted) == len(table)
    return lambda column: (both[column].to_numpy(), both[f"{column}_wanted"].to_numpy())


def test_eur_matches_the_expected_values(day_2024, shared):
    run = day_2024("EUR-EURIBOR-6M")
    assert run.status == "ok"
    np.testing.assert_allclose(
        *joined(run, shared, "curves", ["curve", "pillar_date"])("discount_factor"), rtol=0, atol=1e-8
    )
    swaptions = joined(run, shared, "swaptions", ["expiry", "tenor", "expiry_date", "start_date", "end_date"])
    for column, absolute, relative in (
        ("forward", 1e-8, 0),
        ("annuity", 0, 1e-7),
        ("market_vol", 0, 0),
        ("best_fit_vol", 1e-7, 0),
    ):
        np.testing.assert_allclose(*swaptions(column), rtol=relative, atol=absolute)
    np.testing.assert_allclose(*joined(run, shared, "sigma", ["expiry", "end_date"])("sigma"), rtol=0, atol=1e-7)
    wanted, fit = pd.read_csv(shared / "expected/eur-2024-06-10/best_fit.csv").iloc[0], run.table("best_fit").iloc[0]
    assert fit["alpha"] == pytest.approx(wanted["alpha"], abs=1e-6)
    assert fit["sigma"] == pytest.approx(wanted["sigma"], abs=1e-7)
    np.testing.assert_allclose(*joined(run, shared, "alpha_profile", ["alpha"])("error"), rtol=1e-5)


def test_the_joint_fit_matches_the_expected_values(day_2024, shared):
    run = day_2024("EUR-EURIBOR-6M", config='best_fit.method = "joint"')
    wanted, fit = pd.read_csv(shared / "expected/eur-2024-06-10/joint_fit.csv").iloc[0], run.table("best_fit").iloc[0]
    assert (run.status, fit["method"], run.alpha) == ("ok", "joint", pytest.approx(wanted["alpha"], abs=1e-6))
    assert fit["error"] == pytest.approx(wanted["error"], rel=1e-5)
    assert run.table("swaptions").eval("(model_vol - market_vol) ** 2").sum() == pytest.approx(fit["error"])
    assert fit["error"] <= run.table("alpha_profile")["error"].min()


def test_sofr_curves_and_forwards_match_quantlib(day_2024):
    run = day_2024("USD-SOFR")
    assert run.status == "ok"
    oracle.set_today(run.date)
    used = list(run.table("quotes").query("used and instrument != 'swaption'").itertuples())
    quotes = [
        RateQuote(q.instrument, q.tenor, q.value, start=q.start) for q in used if q.instrument != "overnight_future"
    ]
    helpers = oracle.overnight_helpers(quotes, ql.Sofr(), oracle.SOFR, payment_lag=2)
    for future in (q for q in used if q.instrument == "overnight_future"):
        helpers.append(
            ql.SofrFutureRateHelper(future.value, int(future.start[5:]), int(future.start[:4]), ql.Quarterly)
        )
    handle, theirs = oracle.bootstrapped(run.date, helpers)
    curves = run.table("curves")
    assert curves["pillar_date"].astype(str).tolist() == [d.ISO() for d in theirs.dates()[1:]]
    assert curves["discount_factor"].tolist() == pytest.approx(theirs.data()[1:], abs=1e-8)
    for row in run.table("swaptions").itertuples():
        terms = {"paymentLag": 2, "paymentCalendar": oracle.SOFR, "telescopicValueDates": True}
        swap = ql.MakeOIS(
            ql.Period(row.tenor), ql.Sofr(handle), 0.0, effectiveDate=oracle.date(row.start_date), **terms
        )
        assert (row.forward, row.annuity) == pytest.approx((swap.fairRate(), -swap.fixedLegBPS() * 1e4), abs=1e-8)


@pytest.mark.parametrize("market", ["EUR-EURIBOR-6M", "USD-SOFR"])
def test_the_reference_solver_agrees(day_2024, market):
    fast = day_2024(market)
    assert day_2024(market, config='solver = "reference"').alpha == pytest.approx(fast.alpha, abs=2e-4)
    given = day_2024(market, config=f'solver = "reference"\nbest_fit.alpha = {fast.alpha}')
    for table in ("sigma", "best_fit"):
        assert given.table(table)["sigma"].tolist() == pytest.approx(fast.table(table)["sigma"].tolist(), abs=1e-6)


def test_a_real_bermudan_matches_gsr(day_2024):
    calibrated = CalibratedModel.from_run(
        day_2024(
            "EUR-EURIBOR-6M", config='bootstrap.bermudan = { first_exercise = "1Y", maturity = "10Y", strike = 0.03 }'
        )
    )
    run, strip = calibrated.run, hw.make_coterminals(calibrated.curves, "1Y", "10Y", strike=0.03)
    steps = run.table("swaptions").query("role == 'bootstrap'")
    assert steps["expiry_date"].astype(str).tolist() == strip.expiry_date.astype(str).tolist()
    assert hw.model_vols(calibrated.model, strip) == pytest.approx(steps["market_vol"].to_numpy(), abs=1e-10)
    oracle.set_today(run.date)
    discount, projection = (oracle.stored_curve(run, name) for name in ("EUR-ESTR", "EUR-EURIBOR-6M"))
    theirs = oracle.euribor_bermudan(run.date, "1Y", "10Y", 0.03, projection, discount)
    price = oracle.gsr_price(theirs, oracle.gsr(run.date, calibrated.model, discount), discount, points=200)
    assert hw.bermudan_price(calibrated.model, strip) == pytest.approx(price, rel=1e-3)


def test_negative_rates_calibrate_from_both_kinds_of_vol(calibrate, shared):
    file, day = shared / "market/ore-2016-02-05/market_20160205.txt", "--market EUR-EURIBOR-6M"
    normal, lognormal = calibrate(file, day), calibrate(file, day, "--vol-type lognormal")
    assert normal.date == dt.date(2016, 2, 5)
    assert normal.table("curves")["discount_factor"].max() > 1
    assert normal.table("curves").query("instrument == 'fra'")["quote"].max() < 0  # the file has a second, stray set
    assert abs(normal.alpha - lognormal.alpha) < 0.01
    quoted, table = lognormal.table("normal_vols").set_index(["expiry", "tenor"]), lognormal.table("swaptions")
    assert "not positive" in table.query("status == 'left_out'")["reason"].item()
    row = table.query("expiry == '5Y' and tenor == '10Y'").iloc[0]
    root = ((row["expiry_date"].date() - normal.date).days / 365) ** 0.5
    price = ql.blackFormula(ql.Option.Call, row["strike"], row["forward"], quoted.loc[("5Y", "10Y"), "quote"] * root)
    vol = brentq(
        lambda v: ql.bachelierBlackFormula(ql.Option.Call, row["strike"], row["forward"], v * root) - price, 1e-4, 0.1
    )
    assert row["market_vol"] == pytest.approx(vol, abs=1e-10)


def caplet_by_quadrature(coupon, strike, alpha, sigmas, ends, discount):
    """Black's formula on the period's growth, whose variance is the integral of σ(t) times its loading."""
    time = discount.timeFromReference
    fixing, start, end = map(time, (coupon.fixingDate(), coupon.accrualStartDate(), coupon.accrualEndDate()))

    def squared_vol(t):
        return (
            sigmas[np.searchsorted(ends, t)] * (np.exp(-alpha * (start - t)) - np.exp(-alpha * (end - t))) / alpha
        ) ** 2

    variance = quad(squared_vol, 0, fixing, points=ends[ends < fixing], limit=200)[0]
    growth = discount.discount(start) / discount.discount(end)
    hurdle = growth + coupon.accrualPeriod() * (strike - coupon.rate())
    return ql.blackFormula(ql.Option.Call, hurdle, growth, variance**0.5, discount.discount(end))


def test_the_2016_cap_strip_reprices_by_an_independent_formula(calibrate, shared):
    file, config = shared / "market/ore-2016-02-05/market_20160205.txt", '[[bootstrap.instruments]]\ncaps = "quoted"'
    run = calibrate(file, "--market EUR-EURIBOR-6M", config=config)
    oracle.set_today(run.date)
    discount, projection = (oracle.stored_curve(run, name) for name in ("EUR-ESTR", "EUR-EURIBOR-6M"))
    caps, steps, spot = run.table("caps"), run.table("sigma"), oracle.date("2016-02-09")
    assert len(caps) == len(steps) >= 10
    assert caps["strike"].min() < 0
    for row in caps.itertuples():
        dates = oracle.schedule(spot, spot + ql.Period(row.maturity), 6, oracle.TARGET)
        leg = ql.IborLeg([1.0], dates, ql.Euribor6M(projection))[1:]
        terms = (row.strike, run.alpha, steps["sigma"].to_numpy(), steps["time"].to_numpy()[:-1], discount)
        price = sum(caplet_by_quadrature(ql.as_floating_rate_coupon(coupon), *terms) for coupon in leg)
        cap = ql.Cap(leg, [row.strike])
        assert cap.atmRate(discount.currentLink()) == pytest.approx(row.strike, abs=1e-9)
        implied = cap.impliedVolatility(price, discount, 0.005, 1e-12, 100, 1e-5, 0.1, ql.Normal)
        assert implied == pytest.approx(row.market_vol, abs=0.01e-4)


def test_loose_matrices_calibrate_as_they_stand(calibrate, shared):
    run = calibrate(shared / "market/eur-matrices", "--date 2022-04-20")
    assert (run.market, run.status) == ("EUR-EURIBOR-6M", "ok")
    assert run.table("quotes")["used"].all()
    assert run.table("swaptions").query("expiry == '2Y' and tenor == '10Y'")["model_vol"].item() == pytest.approx(
        0.005971, abs=1e-12
    )


def test_accruing_futures_use_the_fixings(calibrate, shared):
    run = calibrate(shared / "market/ore-2024-06-10", "--date 2024-06-10 --market USD-SOFR")
    assert (run.table("curves")["instrument"] == "overnight_future").sum() == 12

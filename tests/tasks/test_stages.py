from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from hwcal.tasks import curves
from hwlib import CalibratedModel, load_model
from hwlib import hullwhite as hw
from hwlib.errors import InputError
from hwlib.markets import market_names
from hwlib.resources import data_folder
from hwlib.store import Store
from hwlib.vols import bachelier_price

SAMPLE = data_folder() / "sample"


def edit_vols(path, change):
    title = path.read_text().splitlines()[0]
    matrix = pd.read_csv(path, skiprows=1, index_col=0)
    path.write_text(f"{title}\n{change(matrix).to_csv()}")


def setting(expiry, tenor, vol):
    def change(matrix):
        matrix.loc[expiry, tenor] = vol
        return matrix

    return change


def failing(run):
    return {check.name: check for check in run.checks if check.status != "ok"}


@pytest.mark.parametrize("market", market_names())
def test_every_preset_calibrates(calibrate, usd, market):
    Path("r.csv").write_text(
        "Type,Tenor,Rate\n"
        + "".join(
            f"{kind},{t}Y,{2 + t / 50}\n"
            for kind in ("ois", "swap")[: 1 + ("EURIBOR" in market)]
            for t in (1, 5, 10, 30)
        )
    )
    Path("v.csv").write_text(usd[1].read_text().partition("\n")[2])
    run = calibrate(f"r.csv v.csv --market {market} --date 2026-03-18 --vol-type normal")
    assert run.status == "ok"
    assert run.table("swaptions").query("tenor == '10Y'").eval("abs(model_vol - market_vol)").max() < 1e-12


def test_euribor_can_discount_itself(calibrate):
    Path("r.csv").write_text("Type,Tenor,Rate\nswap,1Y,3%\nswap,2Y,3%\nswap,10Y,3%")
    config = 'market.EUR-EURIBOR-6M.discounting = "EUR-EURIBOR-6M"'
    pillars = calibrate("r.csv --market EUR-EURIBOR-6M --date 2026-03-18", config=config).table("curves")
    assert set(pillars["curve"]) == {"EUR-EURIBOR-6M"}
    first, second, _ = pillars["discount_factor"]
    # At equal par rates the second year's forward is that rate: 2027-03-22 to 2028-03-20 is 358 days by 30/360.
    assert first / second == pytest.approx(1 + 0.03 * 358 / 360, abs=1e-12)


def test_a_market_of_the_users_own(calibrate):
    Path("r.csv").write_text("CORRA\n1Y,3%\n10Y,3%")
    config = """[market.CAD-CORRA]
    currency = "CAD"\ncalendar = "XTSE"\nspot_lag = 1\nfixed_frequency = "1Y"\nfixed_day_count = "ACT/365F"
    float_tenor = "1D"\nfloat_day_count = "ACT/365F"\naliases = ["CORRA"]"""
    run = calibrate("r.csv --date 2026-03-18", config=config)
    assert (run.market, run.status, run.alpha) == ("CAD-CORRA", "ok", None)
    assert run.table("curves")["zero_rate"].tolist() == pytest.approx([np.log(1.03)] * 2, abs=2e-6)
    assert set(run.table("curve_fits")["status"]) == {"skipped"}


@pytest.mark.parametrize("kind", ["normal", "premium", "shifted lognormal"])
def test_quotes_made_from_a_known_model_give_it_back(calibrate, usd, kind):
    market = CalibratedModel.from_run(calibrate(*usd)).curves
    expiries, sigmas = ["1Y", "3Y", "10Y"], [0.009, 0.012, 0.008]
    batch = hw.make_swaptions(market, expiries, ["10Y"] * 3, offsets=-0.005)
    vols = hw.model_vols(hw.HullWhite(0.05, sigmas, batch.expiry[:-1]), batch)
    prices = bachelier_price(batch.forward, batch.strike, vols, batch.expiry, payer=False)
    black = [
        ql.blackFormulaImpliedStdDev(ql.Option.Put, k, f, p, 1.0, 0.02, 0.2, 1e-14)
        for k, f, p in zip(batch.strike, batch.forward, prices, strict=True)
    ]
    values = {"normal": vols, "premium": prices * batch.annuity, "shifted lognormal": black / np.sqrt(batch.expiry)}[
        kind
    ]
    pd.DataFrame({"expiry": expiries, "tenor": "10Y", "offset (bp)": -50, f"{kind} (decimal)": values}).to_csv(
        "v.csv", index=False
    )
    config = (
        'best_fit.alpha = 0.05\n[[bootstrap.instruments]]\nswaptions = ["1Yx10Y", "3Yx10Y", '
        '"10Yx10Y"]\noffsets_bp = [-50]'
    )
    run = calibrate(usd[0], "v.csv --shift 0.02", config=config)
    assert run.table("sigma")["sigma"].tolist() == pytest.approx(sigmas, abs=1e-10)
    assert "alpha_profile" not in run.tables


def test_levels_coterminals_and_points_between_quotes(calibrate, usd):
    config = """
    [best_fit]
    level = 1
    instruments = [{ expiries = ["2Y", "5Y"], tenors = ["2Y", "30Y"] }, { swaptions = ["1Yx1Y"], level = 2 }]
    [[bootstrap.instruments]]
    coterminal = "7Y"
    expiries = ["1Y", "2Y"]
    """
    run = calibrate(*usd, config=config)
    table, quoted = (
        run.table("swaptions").set_index(["expiry", "tenor"]),
        pd.read_csv(usd[1], skiprows=1, index_col=0) / 1e4,
    )
    assert table["role"].value_counts().to_dict() == {"best_fit": 4, "bootstrap": 2, "monitor": 1}
    assert table.query("interpolated")["market_vol"].to_dict() == {
        ("1Y", "6Y"): pytest.approx(quoted.loc["1Y", ["5Y", "7Y"]].mean())
    }
    assert run.table("best_fit")["error"].item() == pytest.approx(
        table.query("role == 'best_fit'").eval("(best_fit_vol - market_vol) ** 2").sum()
    )


def test_with_no_bootstrap_the_model_is_the_best_fit(calibrate, usd):
    run = calibrate(*usd, config="bootstrap.enabled = false")
    assert load_model("store", "USD-SOFR").model.sigmas.tolist() == run.table("best_fit")["sigma"].tolist()
    hjm, (alpha, sigma) = (
        run.table("hjm").set_index("tenor").loc["10Y"],
        run.table("best_fit").loc[0, ["alpha", "sigma"]],
    )
    assert hjm["shape"] == pytest.approx((1 - np.exp(-10 * alpha)) / alpha)
    assert hjm["normalised_vol"] == pytest.approx(sigma * np.sqrt(np.expm1(20 * alpha) / (20 * alpha)))


@pytest.mark.parametrize("interpolation", ["natural-cubic", "akima", "monotone-cubic", "linear-yield"])
def test_a_loaded_model_reprices_its_strip_under_any_interpolation(calibrate, interpolation):
    run = calibrate(SAMPLE, "--market EUR-EURIBOR-6M", config=f'curves.interpolation = "{interpolation}"')
    loaded, strip = load_model("store", run.market, run.date), run.table("swaptions").query("role == 'both'")
    assert run.table("curves")["repricing_error"].abs().max() < 1e-10
    batch = hw.make_swaptions(loaded.curves, list(strip["expiry"]), list(strip["tenor"]))
    assert hw.model_vols(loaded.model, batch) == pytest.approx(strip["market_vol"].to_numpy(), abs=1e-13)


def test_forwards_and_fits(calibrate, tmp_path):
    Path("z.csv").write_text(
        "Curve,Instrument,Tenor,Quote\nEURUSD,fx,,1.1\n"
        + "".join(
            f"{curve},zero rate,{t}Y,{rate}%\n"
            for curve, rate in (("EUR-ESTR", 2), ("USD-SOFR", 4))
            for t in (1, 2, 3, 5, 10, 30)
        )
    )
    config = """
    markets = ["EUR-ESTR", "USD-SOFR"]
    curve_fits.svensson_decays = [0.5, 0.1]
    forwards.bonds = [
      { name = "B", coupon = 0.05, maturity = "30M" }, { name = "E", coupon = 0, maturity = "1Y", currency = "EUR" }
    ]
    forwards.cash_flows = [{ name = "C", dates = ["2Y", "2029-03-17"], amounts = [10, 20], currency = "usd" }]
    """
    run = calibrate("z.csv --market USD-SOFR --date 2026-03-18 --compounding continuous", config=config)
    assert run.status == "ok"
    assert run.table("fx_forwards").set_index("tenor")["forward"]["5Y"] == pytest.approx(1.1 * np.exp(0.1))
    assert any("no cross-currency basis" in note for note in run.manifest["notes"])
    prices = run.table("forward_prices").set_index(["name", "tenor"])
    dirty = 0.05 * np.exp(-0.02) + 1.05 * np.exp(-0.06)
    assert prices.loc[("B", "1Y"), ["dirty", "clean"]].tolist() == pytest.approx([dirty, dirty - 0.025])
    assert prices.loc[("C", "2Y"), "dirty"] == pytest.approx(20 * np.exp(-0.04))
    assert "E" not in prices.index
    assert run.table("curve_fits").iloc[1][["decay1", "decay2", "c0"]].tolist() == pytest.approx([0.5, 0.1, 0.04])
    assert run.table("fitted_curves")["fitted_zero_rate"].to_numpy() == pytest.approx(0.04)


@pytest.mark.parametrize(
    ("change", "config", "name", "status", "words"),
    [
        (setting("5Y", "5Y", 120), "", "vol_outlier_bp", "warning", "5Y x 5Y is"),
        (setting("20Y", "30Y", 130), "", "vol_outlier_bp", "warning", "20Y x 30Y is"),
        (lambda m: m.add(30 * (m.index == "7Y"), axis=0), "", "vol_outlier_bp", "warning", "7Y x "),
        (lambda m: m.assign(**{"5Y": m["5Y"] - 35}), "", "vol_outlier_bp", "warning", "x 5Y is"),
        (setting("2Y", "10Y", 50), "", "bootstrap_miss_bp", "warning", "lowest reachable vol"),
        (setting("2Y", "10Y", 30), "", "bootstrap_miss_bp", "rejected", "2Y x 10Y"),
        (lambda m: m * np.linspace(0.6, 2, m.shape[1]), "", "negative_alpha", "warning", "30Y yield"),
        (setting("5Y", "10Y", 72), "", "sigma_step_ratio", "warning", "5Y x 10Y"),
        (lambda m: m.assign(**{"10Y": m["10Y"] + 25}), "", "model_rmse_bp", "warning", "the strip disagrees"),
        (lambda m: m * 0.3, "", "highest_vol_bp", "warning", "lognormal"),
        (lambda m: m * 3.5, "", "highest_vol_bp", "warning", "type and unit"),
        (lambda m: m[["10Y"]].loc[["5Y"]], "", "alpha_standard_error", "warning", "do not determine α"),
        (lambda m: m[["2Y", "5Y"]], "", "bootstrap_miss_bp", "warning", "10Y swap"),
        (
            lambda m: m,
            'bootstrap.bermudan = { first_exercise = "1Y", maturity = "5Y" }',
            "smile",
            "warning",
            "3 swaptions",
        ),
        (lambda m: m, "best_fit.alpha = 3", "best_fit_rmse_bp", "rejected", "the given α of 3"),
        (lambda m: m, "best_fit.alpha_max = 0.02", "alpha_at_edge", "warning", "0.02"),
        (lambda m: m, "checks.best_fit_rmse_bp.reject = 1", "best_fit_rmse_bp", "rejected", "bp RMS"),
        (
            lambda m: m,
            'best_fit.instruments = [{ tenors = ["2Y", "10Y", "50Y"] }]',
            "coverage",
            "warning",
            "outside the quotes",
        ),
    ],
)
def test_each_check_says_what_happened(calibrate, usd, change, config, name, status, words):
    edit_vols(usd[1], change)
    run = calibrate(*usd, config=config, status=int(status == "rejected"))
    assert run.status == failing(run)[name].status == status
    assert words in failing(run)[name].message


def test_an_outlying_rate_is_named(calibrate, usd):
    usd[0].write_text(usd[0].read_text().replace("7Y,4.", "7Y,5."))
    assert "ois 7Y is 9" in failing(calibrate(*usd))["rate_outlier_bp"].message


@pytest.mark.parametrize(
    ("rows", "name", "status", "words"),
    [
        ("ois,1Y,4\nois,2Y,4", "extrapolation_ratio", "rejected", "50 years, and the USD-SOFR quotes for 2.01"),
        ("ois,1Y,4\nois,10Y,4", "extrapolation_ratio", "warning", "add longer quotes"),
        ("ois,6M,4\nfuture,Sep26,95.9\nois,9M,4\nois,1Y,4\nois,30Y,4", "forward_outlier_bp", "warning", "ois 9M"),
        ("ois,1Y,4\nois,30Y,4\nois,40Y,4\nois,50Y,4.4", "forward_outlier_bp", "warning", "ois 50Y"),
    ],
)
def test_curves_that_cannot_carry_the_model(calibrate, usd, rows, name, status, words):
    usd[0].write_text(f"Instrument,Tenor,SOFR (%)\n{rows}")
    run = calibrate(*usd, "--date 2026-03-18", status=int(status == "rejected"))
    assert failing(run)[name].status == status
    assert words in failing(run)[name].message


def test_curves_that_are_exchanged_get_a_warning(calibrate):
    Path("r.csv").write_text("Tenor,ESTR,Euribor 6M\n2Y,2.4,2.2\n10Y,2.9,2.7")
    assert "bp below EUR-ESTR" in failing(calibrate("r.csv --date 2026-03-18"))["negative_basis_bp"].message


def with_smile(path, vols):
    """Add to an ATM file a matrix 100 bp out, made from the ATM one."""
    matrix = pd.read_csv(path, skiprows=1, index_col=0)
    path.write_text(f"{path.read_text()}\nATM+100bp\n{vols(matrix).to_csv()}")
    return '[[bootstrap.instruments]]\ntenors = ["10Y"]\noffsets_bp = [100]'


def test_a_smile_of_spreads_is_rejected(calibrate, usd):
    found = failing(calibrate(*usd, config=with_smile(usd[1], lambda m: m * 0 + 10), status=1))
    assert found["model_rmse_bp"].status == "rejected"
    assert "its premium" in found["strip_coverage"].message


def test_an_outlier_in_the_smile_is_named(calibrate, usd):
    run = calibrate(*usd, config=with_smile(usd[1], setting("5Y", "10Y", 115)))
    assert "5Y x 10Y +100 bp is" in failing(run)["vol_outlier_bp"].message


def test_an_outlier_that_nothing_uses_is_no_warning(calibrate, usd):
    edit_vols(usd[1], setting("3M", "5Y", 160))
    assert calibrate(*usd, config='[[bootstrap.instruments]]\ncoterminal = "10Y"').status == "ok"


def test_one_vol_gives_no_mean_reversion(calibrate, usd):
    edit_vols(usd[1], lambda m: m[["10Y"]].loc[["5Y"]])
    assert calibrate(*usd).alpha == 0


def test_an_excluded_quote_is_left_out_quietly(calibrate, usd):
    edit_vols(usd[1], setting("5Y", "5Y", 900))
    run = calibrate(*usd, config='vols.exclude = ["5Yx5Y"]')
    assert run.status == "ok"
    assert run.table("swaptions").query("status == 'left_out'")[["expiry", "tenor"]].values.tolist() == [["5Y", "5Y"]]


def test_a_rejected_run_is_stored_and_never_served(calibrate, hwcal, usd):
    strict = "checks.best_fit_rmse_bp.reject = 1"
    rejected = calibrate(*usd, config=strict, status=1)
    with pytest.raises(InputError, match="rejected"):
        load_model("store", "USD-SOFR", "2026-03-18")
    assert "--allow-rejected" in hwcal(f"price {rejected.run_id} --expiry 1Y --tenor 1Y", status=1).err
    good = calibrate(*usd)
    calibrate(*usd, config=strict.replace("1", "0.5"), status=1)
    assert load_model("store", "USD-SOFR").run.run_id == good.run_id


@pytest.mark.parametrize("command", ["run --date 2026-03-18", "backfill --from 2026-03-18 --to 2026-03-18"])
def test_a_table_that_breaks_its_schema_stops_the_run(hwcal, usd, monkeypatch, command):
    def faulty(*arguments, **options):
        built = bootstrap(*arguments, **options)
        built.discount_factors[[2, 4]] = 12.0
        return built

    bootstrap = curves.bootstrap_curve
    monkeypatch.setattr(curves, "bootstrap_curve", faulty)
    monkeypatch.setattr("hwcal.flows.chunks.process_pool", ThreadPoolExecutor)
    said = hwcal(command, *usd, "--direct", status=1).said
    assert "Stage 'build curves': the table curves breaks its schema" in said
    assert "column discount_factor, row 3, 5" in said
    assert Store("store").runs() == []
    assert Path("store").exists() == command.startswith("backfill")  # which keeps its input files first

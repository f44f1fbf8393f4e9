"""Makes the synthetic quotes: the sample, the files of `hwcal init`, and long histories for the benchmark.

They are drawn from seeded formulas with the shapes of a real market, and not from the Hull-White model:
dipped and humped curves, a tenor basis that changes sign, vols humped in expiry, a smile, and flat cap vols.

    python data/make_sample.py
"""

import csv
import gzip
import io
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from hwlib.dates import Calendar, Tenor
from hwlib.readers.keys import OWN_COLUMNS

OIS = "1W 1M 2M 3M 6M 9M 1Y 18M 2Y 3Y 4Y 5Y 6Y 7Y 8Y 9Y 10Y 12Y 15Y 20Y 25Y 30Y 40Y 50Y".split()  # noqa: SIM905
SWAPS = OIS[OIS.index("2Y") :]
EXPIRIES = "3M 6M 1Y 2Y 3Y 4Y 5Y 7Y 10Y 15Y 20Y 30Y".split()  # noqa: SIM905
TENORS = "1Y 2Y 3Y 5Y 7Y 10Y 15Y 20Y 25Y 30Y".split()  # noqa: SIM905
CAPS = "1Y 2Y 3Y 4Y 5Y 7Y 10Y 15Y 20Y 30Y".split()  # noqa: SIM905
OFFSETS = (-0.02, -0.01, -0.005, 0.005, 0.01, 0.02)
_MARKETS = {"EUR": "EUR-EURIBOR-6M", "USD": "USD-SOFR"}
# Long rate, slope, dip, long hump; vol level, hump in expiry, decay in tenor.
_MEANS = {
    "EUR": (0.020, 0.002, -0.004, 0.028, 0.0074, 0.10, 0.008),
    "USD": (0.031, 0.007, -0.006, 0.032, 0.0089, 0.16, 0.011),
}
_SPREADS = np.array([0.005, 0.005, 0.005, 0.003, 0.0008, 0.05, 0.002])
Row = tuple[object, ...]


def _years(tenor: str) -> float:
    return Tenor.parse(tenor).years


def _smile(offset: float, expiry: float) -> float:
    return 1 + 5 * offset + 500 * offset**2 / math.sqrt(1 + expiry)


def _caps(currency: str, factors: Sequence[float], random: np.random.Generator) -> Iterator[Row]:
    """Flat vols, at the money and 100 bp to each side: the root mean square of a humped vol of short rates."""
    *_, level, hump, _ = factors
    for maturity in CAPS:
        e = np.linspace(0, _years(maturity), 41)[1:]
        caplets = level * (1 + hump * e / 2 * np.exp(1 - e / 2) - 0.2 * np.exp(-e)) * np.exp(-0.011 * e)
        flat = math.sqrt(np.average(caplets**2, weights=np.sqrt(e))) + random.normal(0, 1e-6)
        for offset in (0.0, -0.01, 0.01):
            value = round(flat * _smile(offset, _years(maturity) / 2), 6)
            yield (currency, _MARKETS[currency], "cap", "", maturity, "", offset, "", "normal", "", value)


def _day(currency: str, factors: Sequence[float], random: np.random.Generator, smiles: bool) -> Iterator[Row]:
    level, slope, dip, hump, vol_level, vol_hump, vol_decay = factors
    overnight, market = "EUR-ESTR" if currency == "EUR" else "USD-SOFR", _MARKETS[currency]

    def par(t: float) -> float:
        return float(
            level + slope * np.exp(-t / 2.5) + dip * t / 1.5 * np.exp(-t / 1.5) + hump * t / 18 * np.exp(-t / 18)
        )

    def rate(curve: str, instrument: str, start: str, tenor: str, value: float, floats: str = "") -> Row:
        return (
            currency,
            curve,
            instrument,
            start,
            tenor,
            floats,
            "",
            "",
            "",
            "",
            round(value + random.normal(0, 5e-6), 7),
        )

    yield rate(overnight, "deposit", "0D", "1D", par(0))
    yield from (rate(overnight, "ois", "", tenor, par(_years(tenor))) for tenor in OIS)
    if currency == "EUR":
        yield rate(market, "deposit", "", "6M", par(0.5) + 0.0018)
        for months in (1, 3, 6, 9, 12):
            t = months / 12
            yield rate(
                market, "fra", str(Tenor(months=months)), "6M", 2 * (par(t + 0.5) * (t + 0.5) - par(t) * t) + 0.0019
            )
        for tenor in SWAPS:
            yield rate(market, "swap", "", tenor, par(_years(tenor)) * 365 / 360 + 0.0011, "3M")
            yield rate(market, "basis", "", tenor, -0.0009 + 0.0021 * float(np.exp(-_years(tenor) / 14)), "3M/6M")
    for expiry in EXPIRIES:
        for tenor in TENORS:
            e, t = _years(expiry), _years(tenor)
            shape = 1 + (vol_hump * e / 2 * np.exp(1 - e / 2) - 0.2 * np.exp(-e)) * np.exp(-t / 12)
            vol = float(vol_level * shape * np.exp(-vol_decay * t - 0.011 * e) + random.normal(0, 2e-5))
            smiled = smiles and expiry in ("3M", "1Y", "5Y", "10Y", "30Y") and tenor in ("1Y", "5Y", "10Y", "30Y")
            for offset in (0.0, *OFFSETS) if smiled else (0.0,):
                value = vol * _smile(offset, e)
                yield (currency, market, "swaption", expiry, tenor, "", offset, "", "normal", "", round(value, 6))


def synthetic_rows(
    last: str, days: int, currencies: Sequence[str] = ("EUR", "USD"), *, smiles: bool = True
) -> Iterator[Row]:
    """Rows of the product's own layout, for `days` business days up to `last`.

    Without `smiles` the only vols are those of at-the-money swaptions.
    """
    random, calendar = np.random.default_rng(20260318), Calendar("TARGET")
    cap_noise = np.random.default_rng(20260319)
    state, spot = {currency: np.zeros(len(_SPREADS)) for currency in currencies}, 1.09
    for date in calendar.add_business_days(last, np.arange(1 - days, 1)):
        for currency in currencies:
            state[currency] = 0.997 * state[currency] + 0.07 * random.standard_normal(len(_SPREADS))
            factors = _MEANS[currency] + _SPREADS * state[currency]
            yield from ((date, *row) for row in _day(currency, factors.tolist(), random, smiles))
            if smiles:
                yield from ((date, *row) for row in _caps(currency, factors.tolist(), cap_noise))
        spot *= float(np.exp(random.normal(0, 0.004)))
        if len(currencies) > 1:
            yield (date, "EUR", "EURUSD", "fx_spot", "", "", "", "", "", "", "", round(spot, 5))


def as_csv(rows: Iterator[Row]) -> str:
    out = io.StringIO()
    out.write("# Synthetic quotes from a seeded script. They are not market data.\n")
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(OWN_COLUMNS)
    writer.writerows(rows)
    return out.getvalue()


def example_files() -> dict[str, str]:
    """The sample's last day, as a desk would save it."""
    rows = [[str(cell) for cell in row] for row in synthetic_rows("2026-03-18", 20) if str(row[0]) == "2026-03-18"]
    files: dict[str, str] = {}
    for currency, market in _MARKETS.items():
        own = [row for row in rows if row[1] == currency and row[3] != "fx_spot"]
        basis = {row[5]: float(row[-1]) for row in own if row[3] == "basis"}
        lines = [f"Synthetic {currency} rates as of 2026-03-18", "Curve,Instrument,Tenor,Rate (%)"]
        for _, _, curve, instrument, start, tenor, *_, value in own:
            if instrument in ("deposit", "fra", "ois", "swap"):
                months = Tenor.parse(start or "0D").months
                term = f"{months}x{months + 6}" if instrument == "fra" else "ON" if tenor == "1D" else tenor
                rate = float(value) + (basis.get(tenor, 0) if instrument == "swap" else 0)
                lines.append(f"{curve},{instrument},{term},{rate * 100:.4f}")
        vols = {(row[4], row[5]): float(row[-1]) for row in own if row[3] == "swaption" and row[7] == "0.0"}
        matrix = [f"Synthetic {market} ATM normal vols in bp as of 2026-03-18", ",".join(["Expiry/Tenor", *TENORS])]
        matrix += [",".join([expiry, *(f"{vols[expiry, tenor] * 1e4:.2f}" for tenor in TENORS)]) for expiry in EXPIRIES]
        files |= {
            f"{currency.lower()}_rates.csv": "\n".join(lines) + "\n",
            f"{currency.lower()}_vols.csv": "\n".join(matrix) + "\n",
        }
    return files


if __name__ == "__main__":
    folder = Path(__file__).parent
    sample = as_csv(synthetic_rows("2026-03-18", 20)).encode()
    (folder / "sample" / "synthetic_quotes.csv.gz").write_bytes(gzip.compress(sample, mtime=0))
    for name, text in example_files().items():
        (folder / "init" / "quotes" / name).write_text(text)

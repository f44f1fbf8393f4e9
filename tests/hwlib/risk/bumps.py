"""Quote files that are bumped and sent through the whole pipeline, which is what risk must agree with."""

import dataclasses
import datetime as dt
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from hwcal.jobs.plan import Plan
from hwcal.tasks.pipeline import market_day
from hwcal.tasks.stage import Runner
from hwcal.tasks.store import store_run
from hwlib import CalibratedModel

STEP = 0.02  # in bp. Smiles and Akima's curve bend within a whole one
TOLERANCE = 1e-3


class _Unvalidated(Runner):
    """The schemas take ten times as long as the calibration, and have their own tests."""

    def validate(self, schema, table, stage):
        pass


@dataclasses.dataclass
class Day:
    """A market's quote file, each of whose lines ends in its value, and a config."""

    folder: Path
    market: str
    date: str
    lines: list
    config: str = ""

    def calibrated(self, moves=None, alpha=None):
        """The model after the quotes move by `moves`, in bp by row of the file, with α given if it is."""
        lines = list(self.lines)
        for row, move in (moves or {}).items():
            head, value = re.fullmatch(r"(.*[, ])(\S+)\s*", lines[row - 1]).groups()
            lines[row - 1] = f"{head}{self._moved(head, float(value), move * 1e-4)!r}"
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        (folder / "quotes.csv").write_text("\n".join(lines))
        config = self.config
        if alpha is not None:
            config = f"best_fit.alpha = {alpha!r}\n" + re.sub(r"best_fit\.(alpha|method) = .*", "", config)
        (folder / "case.toml").write_text(config)
        plan = Plan([str(folder / "quotes.csv")], [self.market], str(folder / "store"), str(folder / "case.toml"))
        job = plan.job(plan.markets()[0], dt.date.fromisoformat(self.date))
        return CalibratedModel.from_run(market_day(dataclasses.replace(job, runner=_Unvalidated()), store_run).run)

    def _moved(self, head, value, move):
        if "future" in head.lower():
            return value - 100 * move
        if "discount_factor" in head:
            days = dt.date.fromisoformat(head.split(",")[5]) - dt.date.fromisoformat(self.date)
            return value * float(np.exp(-move * days.days / 365))
        return value + move

    def central(self, measure, moves, alpha=None, step=STEP):
        """The change of `measure` of the model for these moves, from a step to each side."""
        up, down = (measure(self.calibrated({r: m * s for r, m in moves.items()}, alpha)) for s in (step, -step))
        return (up - down) / (2 * step)

    def agrees(self, risk, measure, *, alpha=None, kinds=("rate", "vol"), step=STEP):
        """Assert that a risk table gives each id's change when every quote of a kind moves by a random amount.

        The error is held to 0.1% of the id's largest change for one quote, so none can be wrong by much more.
        """
        ids, random = list(dict.fromkeys(risk["id"])), np.random.default_rng(1)
        quotes = risk[risk["kind"] != "alpha"].astype({"id": str, "kind": str, "place": str})
        quotes = quotes.assign(row=[int(place.split()[-1]) for place in quotes["place"]])
        for kind in kinds:
            rows = self.rows_of(kind)
            moves = dict(zip(rows, random.choice([-1, 1], len(rows)) * random.uniform(0.5, 1, len(rows)), strict=True))
            moves = {row: float(move) for row, move in moves.items()}
            own = quotes[quotes["kind"] == kind]
            said = (own["change"] * own["row"].map(moves)).groupby(own["id"]).sum().reindex(ids, fill_value=0.0)
            largest = own["change"].abs().groupby(own["id"]).max().reindex(ids, fill_value=0.0)
            bumped = self.central(measure, moves, alpha, step)
            wrong = np.abs(said - bumped) > TOLERANCE * largest + 1e-12
            assert not wrong.any(), f"{kind}\n{pd.DataFrame({'risk': said, 'bumped': bumped, 'largest': largest})}"

    def rows_of(self, kind):
        """The rows of every rate, or of every vol, whether the run uses it or not."""
        vols = [bool(re.search("(?i)swaption|cap|floor", line)) for line in self.lines]
        return [
            row
            for row, (line, vol) in enumerate(zip(self.lines, vols, strict=True), 1)
            if vol == (kind == "vol") and not re.search("(?i)^$|^date|fixing|/shift/", line)
        ]


def parameters(calibrated):
    return np.append(calibrated.model.alpha, calibrated.model.sigmas)


def public_day(folder, shared, market, config=""):
    """ORE's quotes of 2024-06-10 in a market's currency. Of the smiles, those into 5Y and 10Y swaps are kept."""
    lines = (shared / "market/ore-2024-06-10/marketdata.csv").read_text().splitlines()
    own = [line for line in lines if line.startswith("2024-06-10") and f"/{market[:3]}/" in line]
    own = [line for line in own if not line.split(",")[1].startswith(("FX", "CAPFLOOR"))]
    return Day(
        folder, market, "2024-06-10", [line for line in own if not re.search(r"(?<!/5Y)(?<!/10Y)/Smile", line)], config
    )


_COLUMNS = "date,currency,curve,instrument,start,tenor,float_tenor,strike_offset,strike,quote_type,shift,value"
SWAPS = {
    "1Y": 0.041,
    "2Y": 0.0395,
    "3Y": 0.0385,
    "5Y": 0.0381,
    "7Y": 0.0386,
    "10Y": 0.0394,
    "20Y": 0.0412,
    "30Y": 0.04,
}
EXPIRIES, TENORS = (1, 2, 5, 10), (2, 10, 20)


def line(instrument, tenor, value, *, curve="USD-SOFR", start="", offset="", strike="", kind="", shift=""):
    """A quote in the product's own layout."""
    return f"2026-03-18,{curve[:3]},{curve},{instrument},{start},{tenor},,{offset},{strike},{kind},{shift},{value!r}"


def normal_vol(expiry, tenor, offset=0.0):
    """A synthetic cube, which no Hull-White model fits exactly."""
    return (
        0.0105
        - 0.00012 * expiry
        - 0.00011 * tenor
        + 0.0003 * float(np.sin(expiry + tenor))
        + offset * (0.04 + 3 * offset)
    )


def swaption_lines(value=normal_vol, **terms):
    terms = {"kind": "normal", **({} if "strike" in terms else {"offset": 0.0}), **terms}
    return [line("swaption", f"{t}Y", value(e, t), start=f"{e}Y", **terms) for e in EXPIRIES for t in TENORS]


def synthetic_day(folder, config="", *, rates=None, vols=None):
    """A small SOFR day. Most of the default basket lies between its vols."""
    rates = rates or [line("ois", tenor, rate) for tenor, rate in SWAPS.items()]
    return Day(folder, "USD-SOFR", "2026-03-18", [_COLUMNS, *rates, *(vols or swaption_lines())], config)


def smile():
    """Vols 100 bp to each side of the money."""
    return [one for x in (-0.01, 0.01) for one in swaption_lines(lambda e, t, x=x: normal_vol(e, t, x), offset=x)]


def by_strike():
    """Vols at four fixed strikes, and none at the money."""
    return [
        one
        for strike in (0.025, 0.035, 0.045, 0.06)
        for one in swaption_lines(lambda e, t, k=strike: normal_vol(e, t, k - 0.04), strike=strike)
    ]

"""How a market's day ended."""

import datetime as dt
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from hwlib.errors import HwcalError, InputError
from hwlib.locations import redact
from hwlib.store import Run
from hwlib.text import first_of


@dataclass(frozen=True)
class Outcome:
    """`status` is a run's, or `failed`, or `skipped`. `message` says what was done, or why not."""

    market: str
    date: dt.date | None
    status: str
    message: str
    exit_code: int = 0
    run_id: str | None = None
    alpha: float | None = None
    path: str | None = None
    summary: str = field(default="", repr=False)

    @classmethod
    def of_run(cls, run: Run, message: str, summary: str = "") -> "Outcome":
        if rejected := [check.message for check in run.checks if check.status == "rejected"]:
            message = " ".join(rejected)
        return cls(
            run.market, run.date, run.status, message, int(bool(rejected)), run.run_id, run.alpha, run.path, summary
        )

    @classmethod
    def of_error(cls, market: str, date: dt.date | None, error: BaseException) -> "Outcome":
        text = str(error)
        if not isinstance(error, HwcalError):  # a fault of hwcal's own: say where, for the bug report
            frames = traceback.extract_tb(error.__traceback__)[-3:]
            text = f"Unexpected {type(error).__name__}: {error}" + "".join(
                f"\n  at {f.filename}:{f.lineno}" for f in frames
            )
        return cls(market, date, "failed", redact(text), 2 if isinstance(error, InputError) else 1)

    @property
    def name(self) -> str:
        return f"{self.market} {self.date or ''}".strip()

    def as_json(self) -> dict[str, Any]:
        facts = {
            "run_id": self.run_id,
            "market": self.market,
            "date": self.date and str(self.date),
            "status": self.status,
        }
        return facts | {"alpha": self.alpha, "path": self.path} | ({} if self.run_id else {"error": self.message})


class RunsFailed(HwcalError):
    """Fails a flow run in which some day failed or was rejected. `outcomes` has the good days too."""

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        super().__init__(outcomes)
        self.outcomes = list(outcomes)

    def __str__(self) -> str:
        bad = [f"{o.name} {o.status}: {o.message}" for o in self.outcomes if o.exit_code]
        return first_of(bad, 10, "\n")


def concluded(outcomes: list[Outcome]) -> list[Outcome]:
    if any(outcome.exit_code for outcome in outcomes):
        raise RunsFailed(outcomes)
    return outcomes


def outcomes_of(flow: Callable[[], list[Outcome]]) -> list[Outcome]:
    """A flow's outcomes, whether or not its run failed."""
    try:
        return flow()
    except RunsFailed as failed:
        return failed.outcomes

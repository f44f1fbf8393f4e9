"""How a market's day ended, and the summary that a quant reads."""

import contextlib
import datetime as dt
import textwrap
import traceback
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from hwlib.errors import HwcalError, InputError, StoreError
from hwlib.locations import redact
from hwlib.report.words import headline
from hwlib.store import Run, Store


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
        return "\n".join(bad[:10] + [f"... and {len(bad) - 10} more."] * (len(bad) > 10))


def concluded(outcomes: list[Outcome]) -> list[Outcome]:
    if any(outcome.exit_code for outcome in outcomes):
        raise RunsFailed(outcomes)
    return outcomes


def aligned(rows: Iterable[Sequence[object]], indent: str = "") -> str:
    """Rows as a plain table, with figures to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    columns = list(zip(*cells, strict=True))
    right = [
        all(c.strip("-+%").replace(",", "").replace(".", "", 1).isdigit() or not c for c in column[1:])
        for column in columns
    ]
    widths = [max(map(len, column)) for column in columns]
    lines = (
        "  ".join(c.rjust(w) if r else c.ljust(w) for c, w, r in zip(row, widths, right, strict=True)) for row in cells
    )
    return "\n".join((indent + line).rstrip() for line in lines)


def previous_run(store: Store, run: Run) -> Run | None:
    """The previous good day's run. Damage to an old run is for `verify` to report, and spoils no new one."""
    with contextlib.suppress(StoreError):
        if previous := store.current(run.market, before=run.date):
            previous.table_bytes("quotes")
            return previous
    return None


def findings(run: Run, previous: Run | None, *, every_check: bool = False) -> list[tuple[str, str]]:
    """The checks that are not ok, the moves since the previous good day, and the notes."""
    found = [(check.status, check.message) for check in run.checks if every_check or check.status != "ok"]
    notes, moves = run.manifest["notes"] + run.manifest["passed_over"] * every_check, list[str]()
    if previous:
        from hwlib.store.compare import day_over_day

        moves = day_over_day(previous, run)
    return [*found, *(("warning", text) for text in moves), *(("note", note) for note in notes)]


def summarise(run: Run, found: Sequence[tuple[str, str]], action: str = "") -> str:
    lines = [f"{run.market} {run.date}: {run.status}", f"  {headline(run)}"]
    strip = list(run.manifest["summary"].get("strip", {}).items())
    for start in range(0, len(strip), 9):
        part = strip[start : start + 9]
        lines.append(
            aligned([["up to", *(expiry for expiry, _ in part)], ["σ, bp", *(f"{s * 1e4:.2f}" for _, s in part)]], "  ")
        )
    for kind, text in found:
        lines += textwrap.wrap(
            f"{kind}: {text}",
            116,
            initial_indent="  ",
            subsequent_indent="    ",
            break_long_words=False,
            break_on_hyphens=False,
        )
    if run.manifest["supersedes"] and action == "stored":
        action = f"supersedes {run.manifest['supersedes']}, and is stored"
    return "\n".join([*lines, f"  Run {run.run_id} {action or 'is'} at {run.path}"])

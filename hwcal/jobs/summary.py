"""The summary of a run that a quant reads."""

import contextlib
import textwrap
from collections.abc import Sequence

from hwcal.jobs.outcomes import Outcome
from hwlib.errors import StoreError
from hwlib.report.words import headline
from hwlib.store import Run, Store
from hwlib.text import aligned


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
    notes, moves = list(run.manifest["notes"]), list[str]()
    if every_check:
        notes += run.manifest["passed_over"]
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


def outcome_of(store: str, run: Run, action: str) -> Outcome:
    """A stored day's outcome, with its summary."""
    found = findings(run, previous_run(Store(store), run))
    return Outcome.of_run(run, action, summarise(run, found, action))

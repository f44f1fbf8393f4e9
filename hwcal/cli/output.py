"""How the commands write."""

import json
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hwcal.jobs.outcomes import Outcome
    from hwlib.store import Run


def _safe(text: str) -> str:
    """With no credentials, and no control characters from a user's file for the terminal to obey."""
    from hwlib.urls import redact

    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", redact(text))


def say(text: str) -> None:
    print(_safe(text), flush=True)


def complain(text: str) -> None:
    print(_safe(text), file=sys.stderr, flush=True)


def caution(run: "Run") -> None:
    """Warn of a run that is suspect, held or withdrawn."""
    for text in run.cautions:
        complain(f"warning: {text}")


def write_file(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    complain(f"Wrote {path}")


def tell(outcomes: list["Outcome"], as_json: bool) -> int:
    if as_json:
        print(json.dumps([outcome.as_json() for outcome in outcomes], indent=1))
    elif summaries := [outcome.summary for outcome in outcomes if outcome.summary]:
        say("\n\n".join(summaries))
    for outcome in outcomes:
        if not outcome.run_id or (as_json and outcome.exit_code):
            complain(f"{outcome.name} {outcome.status}:\n{outcome.message}")
    return max(outcome.exit_code for outcome in outcomes)

"""`hwcal lineage`: where a run came from."""

import itertools
import json
import re
from collections.abc import Iterable
from pathlib import Path

from hwcal.cli.flags import (
    Config,
    Date,
    OneMarket,
    RunName,
    StoreFlag,
    open_store,
)
from hwcal.cli.output import say
from hwlib.text import aligned, first_of


def _spans(rows: Iterable[int]) -> str:
    """Such as `3-14, 16`."""
    groups = itertools.groupby(enumerate(sorted(set(rows))), lambda pair: pair[1] - pair[0])
    spans = [[row for _, row in span] for _, span in groups]
    return first_of([f"{span[0]}-{span[-1]}" if len(span) > 1 else span[0] for span in spans], 12) or "none"


def lineage(
    run: RunName = None,
    /,
    *,
    market: OneMarket = None,
    date: Date = None,
    extract: str | None = None,
    store: StoreFlag = None,
    config: Config = None,
) -> None:
    """Trace a run back to its input bytes, rows, settings, code and flow run, with its review and decisions.

    Args:
        extract: Copy the input files, byte for byte, into this folder.
    """
    from hwcal.jobs.run_names import find_run
    from hwcal.jobs.summary import title
    from hwcal.schemas.calibration import Calibration
    from hwlib.report.words import lineage_rows
    from hwlib.store.compare import changed_settings
    from hwlib.store.records import DECISIONS, REVIEWS

    opened = open_store(store, config)
    found = find_run(opened, run, market, date)
    rows, quotes = lineage_rows(found), found.table("quotes")
    for (file, sheet), part in quotes.groupby(["file", "sheet"], sort=False):
        place, used = f"{file}, sheet {sheet}" if sheet else file, part.loc[part["used"], "row"]
        rows.append(("Rows", f"{place}: {len(used)} of {len(part)} quotes used, in rows {_spans(used)}"))
    settings = found.manifest["settings"]
    changes = [
        f"{key} = {json.dumps(value)}"
        for key, _, value in changed_settings(Calibration().model_dump(mode="json"), settings["calibration"])
    ]
    rows += [("Settings", text) for text in changes or ["today's defaults"]] + [
        ("Conventions", json.dumps(settings["market"], ensure_ascii=False))
    ]
    day = opened.day(found.market, found.date)
    rows += [("Repeated by", other.run_id) for other in day.runs if other.manifest["repeats"] == found.run_id]
    for record in day.records:
        if record.kind in DECISIONS:
            rows.append(("Decision", f"run {record.run_id} was {record}"))
        elif record.kind in REVIEWS and record.run_id == found.run_id:
            rows.append(("Review", f"suspect: {record.why}" if record.kind == "suspect" else "not suspect"))
    say(f"{title(found)}. {day.explain(found)}\n{aligned(rows, '  ')}")
    say(
        f"Each quote's cell: hwcal show {found.run_id[:8]} --table quotes. Every setting: "
        f"hwcal show {found.run_id[:8]} --json"
    )
    for entry in found.manifest["inputs"] if extract else ():
        name = re.sub(r"[^\w. +-]", "_", re.split(r"[\\/]", entry["name"])[-1]).lstrip(".") or "input"
        target, data = Path(extract or "") / name, opened.input_bytes(entry["sha256"])
        if target.exists() and target.read_bytes() != data:
            target = target.with_name(f"{entry['sha256'][:12]}-{name}")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(data)
        say(f"Wrote {target}")

"""`hwcal lineage`: where a run came from."""

import json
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
from hwcal.cli.runs import standing_of
from hwlib.text import aligned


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
    """Trace a run back to its input bytes, rows, settings, code and flow run.

    Args:
        extract: Copy the input files, byte for byte, into this folder.
    """
    import itertools
    import re

    from hwcal.jobs.run_names import find_run
    from hwcal.schemas.calibration import Calibration
    from hwlib.report.words import lineage_rows
    from hwlib.store.compare import changed_settings

    opened = open_store(store, config)
    found = find_run(opened, run, market, date)
    found.check_manifest()
    rows, quotes = lineage_rows(found), found.table("quotes")
    for (file, sheet), part in quotes.groupby(["file", "sheet"], sort=False):
        used = sorted(set(part.loc[part["used"], "row"]))
        spans = [
            [row for _, row in span] for _, span in itertools.groupby(enumerate(used), lambda pair: pair[1] - pair[0])
        ]
        listed = ", ".join(f"{s[0]}-{s[-1]}" if s[1:] else str(s[0]) for s in spans[:12]) + ", ..." * (len(spans) > 12)
        rows.append(
            (
                "Rows",
                f"{file}{f', sheet {sheet}' * bool(sheet)}: "
                f"{part['used'].sum()} of {len(part)} quotes used, in rows {listed or 'none'}",
            )
        )
    settings = found.manifest["settings"]
    changes = [
        f"{key} = {json.dumps(value)}"
        for key, _, value in changed_settings(Calibration().model_dump(mode="json"), settings["calibration"])
    ]
    rows += [("Settings", text) for text in changes or ["today's defaults"]] + [
        ("Conventions", json.dumps(settings["market"], ensure_ascii=False))
    ]
    later = [other for other in opened.runs(found.market, found.date) if other.manifest["repeats"] == found.run_id]
    rows += [("Repeated by", other.run_id) for other in later]
    say(f"{found.market} {found.date}: {found.status}. {standing_of(opened, found)}\n{aligned(rows, '  ')}")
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

"""The commands that look into the store."""

import json
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from hwcal.flows.cli.common import Config, Date, From, Json, OneMarket, RunName, StoreFlag, To, complain, say
from hwlib.errors import InputError

if TYPE_CHECKING:
    from hwlib.store import Run, Store


def open_store(store: str | None, config: str | None) -> "Store":
    from hwcal.flows.naming import store_location
    from hwlib.store import Store

    return Store(store_location(store, config))


def _standing(store: "Store", run: "Run") -> str:
    current = store.current(run.market, run.date)
    if run.status == "rejected":
        return "It was rejected, so it is never served."
    return f"It is superseded by {current.run_id}." if current and current.run_id != run.run_id else "It is current."


def runs(
    *,
    market: Annotated[str | None, Parameter(help="Only this market.")] = None,
    date: Date = None,
    start: From = None,
    end: To = None,
    store: StoreFlag = None,
    config: Config = None,
    as_json: Json = False,
) -> int:
    """List the stored runs, oldest first."""
    from hwcal.flows.outcomes import Outcome, aligned
    from hwlib.store.store import current_runs

    opened, damage = open_store(store, config), list[Exception]()
    found = [
        run
        for run in opened.runs(market, date, on_damage=damage.append)
        if (start or run.date) <= run.date <= (end or run.date)
    ]
    current = {run.run_id for run in current_runs(found).values()}
    if as_json:
        print(
            json.dumps(
                [Outcome.of_run(run, "").as_json() | {"current": run.run_id in current} for run in found], indent=1
            )
        )
    elif found:
        rows = [("Run", "Market", "Date", "Status", "α", "σ, bp", "RMS, bp", "")]
        for run in found:
            s = run.manifest["summary"]
            figures = (f"{s['alpha']:.5f}", f"{s['sigma'] * 1e4:.2f}", f"{s['rmse_bp']:.2f}") if s else ("", "", "")
            standing = "current" if run.run_id in current else "superseded" * (run.status != "rejected")
            rows.append((run.run_id, run.market, str(run.date), run.status, *figures, standing))
        say(aligned(rows))
    else:
        say(f"There are no such runs in {opened.location}.")
    for error in damage:
        complain(str(error))
    return int(bool(damage))


def show(
    run: RunName = None,
    /,
    *,
    market: OneMarket = None,
    date: Date = None,
    table: str | None = None,
    store: StoreFlag = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Show a run's summary and checks, one of its tables, or its manifest.

    Args:
        table: Print this table as CSV, such as sigma or swaptions.
    """
    from hwcal.flows.naming import find_run
    from hwcal.flows.outcomes import findings, summarise

    opened = open_store(store, config)
    found = find_run(opened, run, market, date)
    if table:
        from hwlib.report.export import to_csv

        say(to_csv(found.table(table)).rstrip("\n"))
    elif as_json:
        print(json.dumps(found.manifest, indent=1))
    else:
        say(summarise(found, findings(found, None, every_check=True)))
        say(f"  {_standing(opened, found)} Its tables are {', '.join(found.tables)}.")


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
    from pathlib import Path

    from hwcal.flows.naming import find_run
    from hwcal.flows.outcomes import aligned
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
    say(f"{found.market} {found.date}: {found.status}. {_standing(opened, found)}\n{aligned(rows, '  ')}")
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


def diff(
    a: RunName,
    b: RunName,
    /,
    *,
    every: Annotated[bool, Parameter(name="--all", show_default=False)] = False,
    store: StoreFlag = None,
    config: Config = None,
) -> None:
    """Compare two runs, and split the move in α and σ between curves, vols and settings.

    Args:
        every: List every changed quote, not only the largest.
    """
    from hwcal.flows.diff import describe_diff
    from hwcal.flows.naming import find_run

    opened = open_store(store, config)
    say(describe_diff(find_run(opened, a), find_run(opened, b), every=every))


def verify(
    run: RunName = None,
    /,
    *,
    market: OneMarket = None,
    date: Date = None,
    store: StoreFlag = None,
    config: Config = None,
) -> int:
    """Check every digest of the store, or of one run, and name what is damaged."""
    from hwcal.flows.naming import find_run

    opened = open_store(store, config)
    chosen = [find_run(opened, run, market, date)] if run or market or date else None
    problems = opened.verify(chosen)
    count = len(chosen or opened.runs(on_damage=lambda error: None))
    if not (count or problems):
        raise InputError(f"There are no runs in {opened.location}.")
    say(
        "\n".join(problems)
        or f"{count:,} run{'s' * (count > 1)} and the input files match their digests, in {opened.location}."
    )
    return int(bool(problems))

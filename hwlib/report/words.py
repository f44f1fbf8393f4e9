"""A run in words, for the terminal, the UI and the report. Only the manifest is read, so this is quick."""

from hwlib.store.runs import Run


def headline(run: Run) -> str:
    summary = run.manifest["summary"]
    if not summary:
        return "Curves only: there is no model."
    strip = "" if summary["miss_bp"] is None else f"; the strip reprices within {summary['miss_bp']:.2f} bp"
    source, error = " from caps" if summary.get("basket") == "caps" else "", f"error {summary['rmse_bp']:.2f} bp RMS"
    fit = "joint fit" if summary.get("method") == "joint" else f"best fit σ {summary['sigma'] * 1e4:.2f} bp"
    return f"α {summary['alpha']:.5f}{source}; {fit}, {error}{strip}."


def lineage_rows(run: Run) -> list[tuple[str, str]]:
    """Where a run came from, fact by fact."""
    manifest, flow = run.manifest, run.manifest["flow_run"]
    rows = [("Run", run.run_id), ("Stored", f"{manifest['created_at'][:19].replace('T', ' ')} UTC, at {run.path}")]
    for entry in manifest["inputs"]:
        options = "".join(f", {name} {value}" for name, value in entry["options"].items())
        rows.append(("Input", f"{entry['name']}{options}; kept as inputs/{entry['sha256']}"))
    rows += [
        ("Code", f"hwcal {manifest['code']['version']}, source digest {manifest['code']['sha256']}"),
        ("Libraries", ", ".join(f"{name} {version}" for name, version in manifest["libraries"].items())),
        ("Flow run", f"{flow['name']}, id {flow['id']}" if flow else "none: it ran without Prefect"),
    ]
    return rows + [(link.capitalize(), manifest[link]) for link in ("repeats", "supersedes") if manifest[link]]

"""Whole commands, each timed as a process from start to exit."""

import contextlib
import shutil
import subprocess
import time
from pathlib import Path

import psutil

from benchmarks.timing import at_most, best_time, in_turns, row, shown
from tests.system.harness import BIN, Api, Desk, free_port, wait_for

_DEPENDENCIES = (
    "cyclopts, holidays, numpy, pandas, pandera.pandas, pyarrow.parquet, pydantic, scipy.sparse, scipy.special"
)


def watched(desk: Desk, command: str) -> tuple[float, int]:
    """A command's time, and the most memory that any of its processes held."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [BIN / "hwcal", *command.split()],
        cwd=desk.folder,
        env=desk.environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, *(member.memory_info().rss for member in [process, *process.children(recursive=True)]))
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"hwcal {command} exited with {process.returncode}.")
    return time.perf_counter() - start, peak


def commands(folder: Path) -> None:
    desk, empty = Desk(folder), Path(__file__).with_name("empty_flow.py")
    desk.environment["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"] = "300"

    def fresh_run(flags: str = "") -> None:
        shutil.rmtree(folder / "store", ignore_errors=True)
        desk.run(f"hwcal run {flags}")

    def empty_run() -> None:
        subprocess.run([BIN / "python", empty], env=desk.environment, capture_output=True, check=True)

    took = best_time(lambda: desk.run("hwcal --help"))
    row("`hwcal --help`", shown(took), "", "", "0.3 s", took <= 0.3)
    direct, imports = (
        best_time(lambda: fresh_run("--direct"), least=5),
        best_time(lambda: desk.run(f"python -c 'import {_DEPENDENCIES}'"), least=5),
    )
    row(
        "`hwcal run --direct`",
        shown(direct),
        f"its imports {shown(imports)}",
        f"{shown(direct - imports)} more",
        "1 s more",
        direct - imports <= 1,
    )
    at_most("`hwcal run`, temporary server", *in_turns(fresh_run, empty_run, 3), "an empty flow", 1.3)
    port = free_port()
    with desk.start(f"prefect --no-prompt server start --host 127.0.0.1 --port {port}"):
        wait_for(lambda: Api(port).get("/health"))
        desk.environment["PREFECT_API_URL"] = Api(port).url
        at_most(
            "`hwcal run`, running server",
            *in_turns(fresh_run, empty_run, 50),
            "an empty flow",
            1.6,
        )
        api = Api(port)
        (last,) = api.post("/flow_runs/filter", flow_runs={"tags": {"all_": ["hwcal"]}}, limit=1)
        size = sum(len(artifact["data"]) for artifact in api.of_run("artifacts", last)) / 2
        row("A market's artifacts in Prefect's database", f"{size / 1e3:.0f} KB", "", "", "under 340 KB", size < 340e3)

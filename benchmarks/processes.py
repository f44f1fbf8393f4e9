"""Whole commands, each timed as a process from start to exit."""

import contextlib
import shutil
import subprocess
import time
from pathlib import Path

import psutil

from benchmarks.stages import Market
from benchmarks.timing import at_most, best_time, faster, in_turns, row, shown
from data.make_sample import as_csv, synthetic_rows
from hwlib.store import Store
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


def _backfill(desk: Desk, days: int) -> tuple[str, float, int]:
    (desk.folder / f"{days}.csv").write_text(as_csv(synthetic_rows("2040-12-31", days, ["EUR"], smiles=False)))
    command = f"backfill {days}.csv --from 2000-01-01 --to 2040-12-31 --store store-{days}"
    seconds, peak = watched(desk, command)
    if sum(run.alpha is not None for run in Store(desk.folder / f"store-{days}").runs()) != days:
        raise SystemExit(f"The backfill did not store {days} models.")
    return command, seconds, peak


def backfill(folder: Path, market: Market, *, scale: bool) -> None:
    desk = Desk(folder)
    desk.run("hwcal run --store warm")  # Prefect makes its database once
    command, seconds, peak = _backfill(desk, 1000)
    faster(f"Backfill of 1,000 days ({shown(seconds)} in all), per day", seconds / 1000, market.their_day(), 10)
    at_most("The same with nothing to do", best_time(lambda: desk.run(f"hwcal {command}")), seconds, "the first", 0.1)
    for name in ("runs", "show"):
        took = best_time(lambda name=name: desk.run(f"hwcal {name} --store store-1000"))
        row(f"`hwcal {name}` on that store", shown(took), "", "", "about 1 s", took < 1.2)
    if scale:
        _, longer, peak = _backfill(desk, 10_000)
        at_most("Backfill of 10,000 days", longer, seconds, "1,000 days", 11)
    row("The backfill's largest process", f"{peak / 2**20:.0f} MB", "", "", "1 GB", peak < 2**30)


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
            *in_turns(fresh_run, empty_run, 5),
            "an empty flow",
            1.3,
        )

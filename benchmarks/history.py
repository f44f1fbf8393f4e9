"""Ten years of synthetic days, a file each: the backfill, and the store that it leaves."""

import contextlib
import io
import itertools
import logging
import os
import shutil
import sys
from pathlib import Path

from benchmarks.processes import watched
from benchmarks.stages import Market
from benchmarks.timing import at_most, best_time, faster, row, shown
from data.make_sample import as_csv, synthetic_rows
from hwcal import cli
from hwlib import load_history
from hwlib.store import Store
from hwlib.store.writer import StoreWriter
from tests.system.harness import Api, Desk, free_port, wait_for

DAYS = 2520
LAST = "2040-12-31"
MARKET = "EUR-EURIBOR-6M"


def _days(count: int) -> dict[str, list]:
    """Two curves and 120 swaption vols a day, which is what QuantLib's day is timed on."""
    rows = (row for row in synthetic_rows(LAST, count, ["EUR"], smiles=False) if row[3] != "cap")
    return {date: list(own) for date, own in itertools.groupby(rows, lambda row: str(row[0]))}


def _daily_files(folder: Path, count: int) -> str:
    """Write the files. Returns the command that backfills them."""
    days = _days(count)
    (folder / str(count)).mkdir()
    for date, rows in days.items():
        (folder / f"{count}/{date}.csv").write_text(as_csv(rows))
    return f"backfill {count}/{{date}}.csv --from {min(days)} --to {LAST}"


def _afresh(desk: Desk, command: str, count: int) -> tuple[float, int]:
    shutil.rmtree(desk.folder / "store", ignore_errors=True)
    os.sync()  # so that the disk's work on the last store is not timed
    seconds, peak = watched(desk, command)
    if sum(bool(run.alpha and run.review) for run in Store(desk.folder / "store").runs()) != count:
        raise SystemExit(f"The backfill did not store and review {count} models.")
    return seconds, peak


def _requests_to_s3(store: Path) -> None:
    """The store is put in a local S3 server, whose log counts the requests."""
    from moto.core import DEFAULT_ACCOUNT_ID
    from moto.s3.models import s3_backends
    from moto.server import ThreadedMotoServer

    port, requests = free_port(), []
    os.environ.update(AWS_ENDPOINT_URL=f"http://127.0.0.1:{port}", AWS_EC2_METADATA_DISABLED="true")
    os.environ.update(AWS_ACCESS_KEY_ID="dummy", AWS_SECRET_ACCESS_KEY="dummy", AWS_DEFAULT_REGION="us-east-1")
    logging.getLogger("werkzeug").addFilter(requests.append)
    server, s3 = ThreadedMotoServer("127.0.0.1", port, verbose=False), s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
    server.start()
    try:
        s3.create_bucket("desk", "us-east-1")
        for path in store.glob("market=*/*/*/*"):  # a listing reads no table, so they can be empty
            data = b"" if path.suffix == ".parquet" else path.read_bytes()
            s3.put_object("desk", f"store/{path.relative_to(store)}", data)
        StoreWriter("s3://desk/store").refresh_index(MARKET)  # as any command that writes does
        for what, start, days, limit in ((f"{DAYS:,} days", None, DAYS, 50), ("the last week", "2040-12-24", 4, 15)):
            requests.clear()
            if len(load_history("s3://desk/store", start=start)) < days or not requests:
                raise SystemExit("The history from S3 lacks days, or its requests were not counted.")
            count = len(requests)
            row(f"Requests to S3 for the history of {what}", str(count), "", "", f"under {limit}", count < limit)
    finally:
        server.stop()


def growing_file(folder: Path) -> None:
    history, rows = folder / "history.csv", []
    for day in _days(252).values():
        rows += [row for row in day if row[3] != "swaption"]  # which makes each run quicker
        history.write_text(as_csv(rows))
        with contextlib.redirect_stdout(io.StringIO()):
            if cli.main(["run", str(history), "--direct", "--store", str(folder / "grown")]):
                sys.exit("A run on the growing history failed.")
    kept, final = sum(path.stat().st_size for path in (folder / "grown/inputs").iterdir()), history.stat().st_size
    figures = f"{kept / 1e6:.2f} MB", f"the final file {final / 1e6:.2f} MB", f"{kept / final:.2f}"
    row("Inputs kept for a year of one growing file", *figures, "under 5", kept < 5 * final)


def backfill(folder: Path, market: Market, *, scale: bool = False) -> None:
    desk, command = Desk(folder), _daily_files(folder, DAYS)
    desk.run("hwcal run --store warm")  # Prefect makes its database once
    turns = [(*_afresh(desk, command, DAYS), market.their_day()) for _ in range(3)]
    seconds, peak, theirs = (min(figures) for figures in zip(*turns, strict=True))
    faster(f"Backfill of {DAYS:,} days ({shown(seconds)} in all), per day", seconds / DAYS, theirs, 25)
    idle = best_time(lambda: desk.run(f"hwcal {command}"), least=5)
    at_most("The same with nothing to do", idle, seconds, "the first", 0.05)
    for name in ("runs", "show"):
        took = best_time(lambda name=name: desk.run(f"hwcal {name}"))
        row(f"`hwcal {name}` on that store", shown(took), "", "", "about 1 s", took < 1.2)
    _requests_to_s3(folder / "store")
    if scale:
        longer, peak = _afresh(desk, _daily_files(folder, 4 * DAYS), 4 * DAYS)
        at_most(f"Backfill of {4 * DAYS:,} days", longer, seconds, f"{DAYS:,} days", 4.4)
    row("The backfill's largest process", f"{peak / 2**20:.0f} MB", "", "", "1 GB", peak < 2**30)


def on_dask(folder: Path) -> None:
    """On a running Prefect server, since Dask's workers report to it. Each worker has one thread."""
    server, scheduler, days = free_port(), free_port(), 1000
    desk = Desk(folder, PREFECT_API_URL=Api(server).url)
    command = f"{_daily_files(folder, days)} --dask tcp://127.0.0.1:{scheduler}"
    quiet = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"

    def with_workers(count: int) -> float:
        with contextlib.ExitStack() as stack:
            start = f"dask worker tcp://127.0.0.1:{scheduler} --nthreads 1 --no-nanny {quiet}"
            workers = [stack.enter_context(desk.start(start)) for _ in range(count)]
            wait_for(lambda: all("Registered to" in worker.log.read_text() for worker in workers))
            return _afresh(desk, command, days)[0]

    with (
        desk.start(f"prefect --no-prompt server start --host 127.0.0.1 --port {server}"),
        desk.start(f"dask scheduler --port {scheduler} {quiet}"),
    ):
        wait_for(lambda: Api(server).get("/health"))
        turns = [(with_workers(1), with_workers(2)) for _ in range(2)]
    one, two = (min(times) for times in zip(*turns, strict=True))
    what = f"Backfill of {days:,} days on two Dask workers"
    row(what, shown(two), f"one worker {shown(one)}", f"{one / two:.2f}× faster", "faster", two < one)

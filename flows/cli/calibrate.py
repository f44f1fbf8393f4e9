"""The commands that read quotes and make runs."""

import contextlib
import importlib
import json
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter, validators

from hwcal.flows.cli.common import (
    Config,
    Date,
    Direct,
    Files,
    From,
    Json,
    Markets,
    OneMarket,
    Reading,
    RunName,
    StoreFlag,
    To,
    complain,
    say,
    stated,
)
from hwlib.errors import InputError

if TYPE_CHECKING:
    from hwcal.flows.chunks import Backlog
    from hwcal.flows.outcomes import Outcome


def _through(flow: Callable[..., list["Outcome"]], handed: object = None, **parameters: Any) -> list["Outcome"]:
    """A flow's outcomes, whether or not its run failed."""
    from hwcal.flows.outcomes import RunsFailed
    from hwcal.flows.telling import HANDED

    token = HANDED.set(handed)
    try:
        return flow(**parameters)
    except RunsFailed as failed:
        return failed.outcomes
    finally:
        HANDED.reset(token)


def _tell(outcomes: list["Outcome"], as_json: bool) -> int:
    if as_json:
        print(json.dumps([outcome.as_json() for outcome in outcomes], indent=1))
    elif summaries := [outcome.summary for outcome in outcomes if outcome.summary]:
        say("\n\n".join(summaries))
    for outcome in outcomes:
        if not outcome.run_id or (as_json and outcome.exit_code):
            complain(f"{outcome.name} {outcome.status}:\n{outcome.message}")
    return max(outcome.exit_code for outcome in outcomes)


def run(
    *files: Files,
    market: Markets = None,
    date: Date = None,
    store: StoreFlag = None,
    config: Config = None,
    direct: Direct = False,
    as_json: Json = False,
    reading: Reading = None,
) -> int:
    """Calibrate one day. With no file and no config, the synthetic sample."""
    from hwcal.flows.plan import Plan

    plan = Plan(files, market, store, config, stated(reading))
    if direct:
        from hwcal.flows.direct import run_direct

        return _tell(run_direct(plan, date), as_json)
    from hwcal.flows import runtime
    from hwcal.flows.outcomes import RunsFailed

    def prepare() -> None:
        from hwcal.flows.direct import refuse_bad_input

        refuse_bad_input(plan, date)  # nobody watches a temporary server, so bad input need not wait for it
        importlib.import_module("hwcal.flows.end_of_day")
        importlib.import_module("hwlib.report.figures")

    given = {"markets": market, "date": date, "files": list(files) or None, "store": store, "config": config}
    try:
        with runtime.session(meanwhile=prepare):
            from hwcal.flows.end_of_day import end_of_day

            outcomes = _through(end_of_day, plan, **given, reading=stated(reading) or None)
    except RunsFailed as failed:
        outcomes = failed.outcomes
    return _tell(outcomes, as_json)


def check(
    *files: Files, market: Markets = None, date: Date = None, config: Config = None, reading: Reading = None
) -> int:
    """Read and validate quotes, and print them as understood, in hwcal's own CSV layout.

    Notes go to standard error. With no date, every date is checked.
    """
    from hwcal.flows.plan import Plan
    from hwlib.readers import to_csv

    plan, selections = Plan(files, market, None, config, stated(reading)), []
    notes, problems = dict[str, str](), dict[str, None]()
    unused: Counter[str] = Counter()
    for one in list[Any](plan.markets([date], required=False)) or [None]:
        quotes = plan.quotes(one, [date])[0]
        for day in [date] if date else list[Any](quotes.dates(one)) or [None]:
            try:
                selection = quotes.select(
                    one, day, excluded=plan.settings.calibration(one.name).vols.exclude if one else ()
                )
            except InputError as error:
                problems.update(dict.fromkeys(str(error).splitlines()))
                continue
            for quote in (quote for quote in selection.quotes if quote.reason):
                unused[quote.reason] += 1
                notes.setdefault(quote.reason, f"note: {quote.place}: {quote.key.label} is not used: {quote.reason}")
            notes.update(
                {note.text: f"{'warning' if note.warning else 'note'}: {note.text}" for note in selection.notes}
            )
            selections.append(selection)
    if problems:
        raise InputError(
            "\n".join([*problems][:200] + [f"... and {len(problems) - 200:,} more."] * (len(problems) > 200))
        )
    lines = [text + (f" (and {unused[key] - 1:,} more)" if unused[key] > 1 else "") for key, text in notes.items()]
    for line in lines[:60] + [f"note: ... and {len(lines) - 60:,} more; give --date to see one day's."] * (
        len(lines) > 60
    ):
        complain(line)
    sys.stdout.write(to_csv(sorted(selections, key=lambda selection: str(selection.date))))
    return 0


def init(folder: str = ".", /) -> None:
    """Write a commented hwcal.toml, synthetic example quotes and an example book. Nothing is overwritten."""
    import shutil
    from pathlib import Path

    from hwlib.resources import data_folder

    source = data_folder() / "init"
    copies = {Path(folder) / path.relative_to(source): path for path in sorted(source.rglob("*")) if path.is_file()}
    if existing := [str(target) for target in copies if target.exists()]:
        raise InputError(f"{', '.join(existing)} already there, so nothing is written. Name an empty folder.")
    for target, path in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, target)
        say(f"Wrote {target}")
    say(
        f"The quotes are synthetic. Next: {f'cd {folder}, ' * (folder != '.')}hwcal run, "
        "hwcal report USD-SOFR, hwcal price USD-SOFR --book book.csv"
    )


def serve(
    *,
    market: Markets = None,
    store: StoreFlag = None,
    config: Config = None,
    host: str = "127.0.0.1",
    port: int = 4200,
    work_pool: str | None = None,
) -> None:
    """Serve the scheduled deployments, on the configured Prefect server or on one that is started here.

    Args:
        host: The address on which a server started here listens.
        port: Its port.
        work_pool: Only register the deployments, for this work pool's workers to run.
    """
    from hwcal.flows.deployments import make_deployments, serve_deployments

    with contextlib.suppress(KeyboardInterrupt):
        serve_deployments(make_deployments(config, store, market, work_pool), host, port, say)


@contextlib.contextmanager
def _progress(backlog: "Backlog") -> Iterator[None]:
    from rich import console, progress

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "days",
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with progress.Progress(*columns, console=console.Console(stderr=True), refresh_per_second=2) as bar:
        task = bar.add_task("", total=backlog.days_to_do)
        backlog.progress = lambda days: bar.advance(task, days)
        yield


def _tell_backfill(outcomes: list["Outcome"], where: str, as_json: bool) -> int:
    from hwcal.flows.outcomes import aligned

    bad = [outcome for outcome in outcomes if outcome.exit_code]
    if as_json:
        print(json.dumps([outcome.as_json() for outcome in outcomes], indent=1))
    else:
        counts = Counter(outcome.status for outcome in outcomes)
        old = sum(outcome.message == "already stored" for outcome in outcomes)
        say(
            f"Days: {', '.join(f'{count:,} {status}' for status, count in counts.items()) or 'none'}; "
            f"{old:,} were already stored in {where}."
        )
        for why in dict.fromkeys(outcome.message for outcome in outcomes if outcome.status == "skipped"):
            days = [outcome.name for outcome in outcomes if outcome.message == why]
            say(f"Skipped {', '.join(days[:6])}{f' and {len(days) - 6:,} more' * (len(days) > 6)}. {why}")
        if bad:
            say(
                "\n"
                + aligned(
                    [
                        ("Market", "Date", "Status", "Why"),
                        *((o.market, o.date or "", o.status, " ".join(o.message.split("\n")[:3])) for o in bad),
                    ]
                )
            )
    return max((outcome.exit_code if outcome.date is None else 1 for outcome in bad), default=0)


def backfill(
    *files: Files,
    start: From,
    end: To,
    market: Markets = None,
    store: StoreFlag = None,
    config: Config = None,
    workers: Annotated[int | None, Parameter(validator=validators.Number(gte=1))] = None,
    dask: str | None = None,
    direct: Direct = False,
    as_json: Json = False,
    reading: Reading = None,
) -> int:
    """Calibrate a range of dates in parallel. Days that are already stored are not done again.

    Args:
        workers: The number of processes. Default: one for each core.
        dask: The address of a Dask scheduler to run on, such as tcp://host:8786.
    """
    from concurrent.futures import as_completed

    from hwcal.flows import chunks
    from hwcal.flows.plan import Plan
    from hwlib.store import Store

    assert start is not None
    assert end is not None
    if direct and dask:
        raise InputError("--dask runs through Prefect, so it cannot go with --direct.")
    plan = Plan(files, market, store, config, stated(reading))
    backlog, where = chunks.find_backlog(plan, start, end, workers), Store(plan.store).location
    if not backlog.chunks:
        return _tell_backfill(backlog.collect([]), where, as_json)
    with contextlib.nullcontext() if dask else chunks.process_pool(workers) as pool:
        if direct and pool:
            futures = {pool.submit(chunks.run_chunk, chunk): chunk for chunk in backlog.chunks}
            with _progress(backlog):
                outcomes = backlog.collect((futures[future], future.result) for future in as_completed(futures))
            return _tell_backfill(outcomes, where, as_json)
        for _ in range(min(workers or chunks.cores(), len(backlog.chunks)) if pool else 0):
            assert pool is not None
            pool.submit(chunks.run_chunk, [])  # each worker does its imports while Prefect starts
        from hwcal.flows import runtime
        from hwcal.flows.backfill import backfill as flow

        backlog.pool = pool
        given = {"markets": market, "files": list(files) or None, "store": store, "config": config, "workers": workers}
        with runtime.session(), _progress(backlog):
            outcomes = _through(
                flow, backlog, start=start, end=end, **given, reading=stated(reading) or None, dask=dask
            )
    return _tell_backfill(outcomes, where, as_json)


def rerun(
    run: RunName = None,
    /,
    *files: Files,
    market: OneMarket = None,
    date: Date = None,
    settings: Annotated[list[str] | None, Parameter(name="--set")] = None,
    store: StoreFlag = None,
    config: str | None = None,
    direct: Direct = False,
    as_json: Json = False,
    reading: Reading = None,
) -> int:
    """Recompute a run from the store alone, and compare. With changes, store a new run linked to it.

    A corrected FILE replaces the input of the same name; under another name its quotes override.

    Args:
        settings: A change such as best_fit.alpha=0.03; repeat the flag for several.
        config: A config whose calibration keys change the run's. ./hwcal.toml alone changes nothing.
    """
    from hwcal.flows.naming import find_run, store_location
    from hwlib.store import Store

    if run and market:
        files, run = (run, *files), None
    store = store_location(store, config)
    name = find_run(Store(store), run, market, date).run_id
    if direct:
        from hwcal.flows.repeat import Repeat
        from hwcal.tasks.day import Day
        from hwcal.tasks.stages import STAGES, run_stages

        repeat = Repeat(name, store, files, config, settings or (), stated(reading))
        return _tell([repeat.conclude(run_stages(Day(repeat.job), STAGES[:-1]), STAGES[-1])], as_json)
    from hwcal.flows import runtime

    with runtime.session(meanwhile=lambda: importlib.import_module("hwcal.flows.rerun")):
        from hwcal.flows.rerun import rerun as flow

        given = {"files": list(files) or None, "settings": settings, "store": store, "config": config}
        return _tell(_through(flow, run=name, **given, reading=stated(reading) or None), as_json)

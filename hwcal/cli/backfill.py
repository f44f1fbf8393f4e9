"""`hwcal backfill`: calibrate a range of dates."""

import contextlib
import json
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter, validators

from hwcal.cli.flags import (
    Config,
    Direct,
    Files,
    From,
    Json,
    Markets,
    Reading,
    StoreFlag,
    To,
    stated,
)
from hwcal.cli.output import say
from hwlib.errors import InputError
from hwlib.text import aligned, first_of

if TYPE_CHECKING:
    from hwcal.jobs.backlog import Backlog
    from hwcal.jobs.outcomes import Outcome


@contextlib.contextmanager
def _progress(backlog: "Backlog") -> Iterator[Callable[[int], None]]:
    from rich import console, progress

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "days",
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with progress.Progress(*columns, console=console.Console(stderr=True), refresh_per_second=2) as bar:
        task = bar.add_task("", total=backlog.days_to_do)
        yield partial(bar.advance, task)


def _describe(outcomes: list["Outcome"], where: str) -> str:
    from hwcal.jobs.chunks import LEFT
    from hwcal.jobs.summary import day_counts

    by_message: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        by_message.setdefault(outcome.message, []).append(outcome)
    lines = [
        f"Days: {day_counts(outcomes)}; {len(by_message.get('already stored', ())):,} were already stored in {where}."
    ]
    for message, days in by_message.items():
        names = first_of([day.name for day in days], 6)
        if days[0].status == "skipped":
            lines.append(f"Skipped {names}. {message}")
        elif message == LEFT:
            lines.append(f"Left {names} as a person decided; hwcal lineage says who and why.")
        elif message == "made current":
            lines.append(f"An earlier run is made current again for {names}, as its quotes are back.")
    rows = [
        (o.market, o.date or "", o.verdict, " ".join((o.message if o.exit_code else o.finding).split("\n")[:3]))
        for o in outcomes
        if o.exit_code or o.verdict in ("suspect", "held")
    ]
    if rows:
        lines += ["", aligned([("Market", "Date", "Status", "Why"), *rows])]
    return "\n".join(lines)


def _directly(backlog: "Backlog") -> list["Outcome"]:
    from concurrent.futures import as_completed

    from hwcal.jobs.chunks import collect, run_chunk
    from hwcal.jobs.workers import process_pool

    if not backlog.chunks:
        return collect(backlog)
    with process_pool(backlog.workers) as pool, _progress(backlog) as progress:
        futures = {pool.submit(run_chunk, chunk): chunk for chunk in backlog.chunks}
        return collect(backlog, ((futures[done], done.result) for done in as_completed(futures)), progress)


def _needs_prefect(backlog: "Backlog") -> bool:
    """With nothing to do it is not started, unless there is a failure and a server that alerts someone."""
    if backlog.chunks or not any(outcome.exit_code for outcome in backlog.settled):
        return bool(backlog.chunks)
    from hwcal.orchestration.runtime import configured_server

    return bool(configured_server())


def _through_prefect(backlog: Callable[[], "Backlog"], parameters: dict[str, Any]) -> list["Outcome"]:
    """The files are read, and the workers do their imports, while a temporary server starts."""
    from hwcal.jobs.outcomes import outcomes_of
    from hwcal.jobs.workers import process_pool, warm_up

    dask, workers = parameters["dask"], parameters["workers"]
    with contextlib.nullcontext() if dask else process_pool(workers) as pool:
        if pool:
            warm_up(pool, workers)
        from hwcal.flows import backfill as flows
        from hwcal.orchestration import runtime

        with runtime.session(meanwhile=backlog), _progress(backlog()) as progress:
            work = partial(flows.work_off, backlog(), dask, pool, progress)
            return outcomes_of(lambda: runtime.as_run_of(flows.backfill, parameters, work))


def backfill(
    *files: Files,
    start: From,
    end: To,
    market: Markets = None,
    store: StoreFlag = None,
    config: Config = None,
    workers: Annotated[int | None, Parameter(validator=validators.Number(gte=1))] = None,
    dask: str | None = None,
    recompute: Annotated[bool, Parameter(show_default=False)] = False,
    direct: Direct = False,
    as_json: Json = False,
    reading: Reading = None,
) -> int:
    """Calibrate a range of dates in parallel.

    Only days that are missing, or whose quotes or settings have changed, are done.

    Args:
        workers: The number of processes. Default: one for each core.
        dask: The address of a Dask scheduler to run on, such as tcp://host:8786.
        recompute: Also do the days that another version of the code has stored.
    """
    from hwcal.jobs.backlog import find_backlog, is_long_and_new
    from hwcal.jobs.plan import Plan

    assert start is not None
    assert end is not None
    if direct and dask:
        raise InputError("--dask runs through Prefect, so it cannot go with --direct.")
    plan = Plan(files, market, store, config, stated(reading))
    parameters: dict[str, Any] = {"start": start, "end": end, "markets": market, "files": list(files) or None}
    parameters.update(store=store, config=config, reading=stated(reading) or None)
    parameters.update(workers=workers, dask=dask, recompute=recompute)
    backlog = cache(partial(find_backlog, plan, start, end, workers, recompute=recompute))
    if not direct and (is_long_and_new(plan, start, end) or _needs_prefect(backlog())):
        outcomes = _through_prefect(backlog, parameters)
    else:
        outcomes = _directly(backlog())
    if as_json:
        print(json.dumps([outcome.as_json() for outcome in outcomes], indent=1))
    else:
        say(_describe(outcomes, plan.store))
    return max(
        (outcome.exit_code if outcome.date is None else 1 for outcome in outcomes if outcome.exit_code), default=0
    )

"""The end-of-day stages with no Prefect."""

import datetime as dt

from hwcal.flows.outcomes import Outcome, RunsFailed, findings, previous_run, summarise
from hwcal.flows.plan import Plan
from hwcal.tasks.day import Day
from hwcal.tasks.ingest import ingest_quotes
from hwcal.tasks.job import Job
from hwcal.tasks.stages import run_many
from hwlib.errors import HwcalError
from hwlib.markets import Market
from hwlib.store import Store


def outcome_of(day: Day) -> Outcome:
    """A stored day's outcome, with its summary."""
    assert day.run is not None
    found = findings(day.run, previous_run(Store(day.job.store), day.run))
    return Outcome.of_run(day.run, day.action, summarise(day.run, found, day.action))


def _job(plan: Plan, market: Market, date: dt.date | None, *, ingest: bool = False) -> Job | Outcome:
    """A market's job, or the outcome of one that has none. With `ingest`, its quotes must be readable too."""
    try:
        date = date or plan.default_date(market)
        job = plan.job(market, date)
        if ingest:
            ingest_quotes(Day(job))
    except HwcalError as error:
        return Outcome.of_error(market.name, date, error)
    return job


def refuse_bad_input(plan: Plan, date: dt.date | None) -> None:
    """Raise RunsFailed if no market's quotes can even be read."""
    outcomes = []
    for market in plan.markets([date]):
        if isinstance(found := _job(plan, market, date, ingest=True), Job):
            return
        outcomes.append(found)
    raise RunsFailed(outcomes)


def run_direct(plan: Plan, date: dt.date | None) -> list[Outcome]:
    found = [_job(plan, market, date) for market in plan.markets([date])]
    jobs = [job for job in found if isinstance(job, Job)]
    done = {
        job: outcome_of(result) if isinstance(result, Day) else Outcome.of_error(job.market.name, job.date, result)
        for job, result in zip(jobs, run_many(jobs), strict=True)
    }
    return [done[each] if isinstance(each, Job) else each for each in found]

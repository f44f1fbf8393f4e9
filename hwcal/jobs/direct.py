"""The end of a day with no Prefect."""

import datetime as dt

from hwcal.jobs.conclusion import conclude, record_failures
from hwcal.jobs.outcomes import Outcome, RunsFailed
from hwcal.jobs.plan import Plan
from hwcal.tasks.batch import run_batch
from hwcal.tasks.ingest import ingest_quotes
from hwcal.tasks.job import Job
from hwlib.errors import HwcalError, StoreUnavailable
from hwlib.markets import Market


def _job(plan: Plan, market: Market, date: dt.date | None) -> Job | Outcome:
    """A market's job, or the outcome of one that has none."""
    try:
        return plan.job(market, date or plan.default_date(market))
    except HwcalError as error:
        return Outcome.of_error(market.name, date, error)


def refuse_bad_input(plan: Plan, date: dt.date | None) -> None:
    """Raise RunsFailed if no market's quotes can even be read."""
    outcomes = []
    for market in plan.markets([date]):
        job = _job(plan, market, date)
        if isinstance(job, Outcome):
            outcomes.append(job)
            continue
        try:
            ingest_quotes(job)
            return
        except HwcalError as error:
            outcomes.append(Outcome.of_error(market.name, job.date, error))
    record_failures(plan, outcomes)
    raise RunsFailed(outcomes)


def run_direct(plan: Plan, date: dt.date | None) -> list[Outcome]:
    found = [_job(plan, market, date) for market in plan.markets([date])]
    jobs = [job for job in found if isinstance(job, Job)]
    done = {}
    try:
        results = run_batch(jobs)
    except StoreUnavailable as error:
        results = [error for _ in jobs]
    for job, result in zip(jobs, results, strict=True):
        if isinstance(result, Exception):
            done[job] = Outcome.of_error(job.market.name, job.date, result)
        else:
            done[job] = conclude(job.store, result)
    record_failures(plan, list(done.values()))
    return [done[each] if isinstance(each, Job) else each for each in found]

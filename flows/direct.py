"""The end-of-day stages with no Prefect."""

import datetime as dt

from flows.outcomes import Outcome, RunsFailed, findings, previous_run, summarise
from flows.plan import Plan
from hwlib.errors import HwcalError
from hwlib.store import Store
from tasks.day import Day
from tasks.ingest import ingest_quotes
from tasks.stages import run_many


def outcome_of(day: Day) -> Outcome:
    """A stored day's outcome, with its summary."""
    assert day.run is not None
    found = findings(day.run, previous_run(Store(day.job.store), day.run))
    return Outcome.of_run(day.run, day.action, summarise(day.run, found, day.action))


def refuse_bad_input(plan: Plan, date: dt.date | None) -> None:
    """Raise RunsFailed if no market's quotes can even be read."""
    outcomes = []
    for market in plan.markets([date]):
        day = date
        try:
            day = day or plan.default_date(market)
            ingest_quotes(Day(plan.job(market, day)))
            return
        except HwcalError as error:
            outcomes.append(Outcome.of_error(market.name, day, error))
    raise RunsFailed(outcomes)


def run_direct(plan: Plan, date: dt.date | None) -> list[Outcome]:
    markets, outcomes, jobs = plan.markets([date]), {}, []
    for market in markets:
        day = date
        try:
            day = day or plan.default_date(market)
            jobs.append(plan.job(market, day))
        except HwcalError as error:
            outcomes[market] = Outcome.of_error(market.name, day, error)
    for job, result in zip(jobs, run_many(jobs), strict=True):
        outcomes[job.market] = (
            outcome_of(result) if isinstance(result, Day) else Outcome.of_error(job.market.name, job.date, result)
        )
    return [outcomes[market] for market in markets]

"""The end-of-day stages with no Prefect."""

import datetime as dt

from flows.outcomes import Outcome, findings, previous_run, summarise
from flows.plan import Plan
from hwlib.errors import HwcalError
from hwlib.store import Store
from tasks.day import Day
from tasks.stages import run_stages


def outcome_of(day: Day) -> Outcome:
    """A stored day's outcome, with its summary."""
    assert day.run is not None
    found = findings(day.run, previous_run(Store(day.job.store), day.run))
    return Outcome.of_run(day.run, day.action, summarise(day.run, found, day.action))


def run_direct(plan: Plan, date: dt.date | None) -> list[Outcome]:
    outcomes = []
    for market in plan.markets([date]):
        day = date
        try:
            day = day or plan.default_date(market)
            outcomes.append(outcome_of(run_stages(Day(plan.job(market, day)))))
        except HwcalError as error:
            outcomes.append(Outcome.of_error(market.name, day, error))
    return outcomes

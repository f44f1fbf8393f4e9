"""The end-of-day flow."""

import datetime as dt

from hwcal.flows.runtime import flow, name_flow_run  # isort: skip
from prefect.runtime import deployment, flow_run
from prefect.states import Completed

from hwcal.flows import artifacts, telling
from hwcal.flows.direct import outcome_of
from hwcal.flows.outcomes import Outcome, concluded
from hwcal.flows.plan import Plan
from hwcal.flows.steps import stage_tasks, store_task
from hwcal.flows.telling import announce
from hwcal.schemas.settings import Reading
from hwcal.tasks.job import Job
from hwlib.errors import HwcalError
from hwlib.markets import Market


def _calibrate(plan: Plan, market: Market, date: dt.date, record: dict[str, str], scheduled: bool) -> Outcome:
    waiting = plan.settings.schedule if scheduled else None

    def job() -> Job:
        if waiting:
            plan.forget()
        return plan.job(market, date, settle=waiting.settle_seconds if waiting else 0.0)

    try:
        day = store_task(stage_tasks(market.name, date, job, record, waiting=waiting))
        assert day.run is not None
        artifacts.publish(plan.store, day.run)
        return outcome_of(day)
    except Exception as error:  # one market's failure must not stop the others
        return Outcome.of_error(market.name, date, error)


def _date_of(plan: Plan, market: Market, scheduled: bool) -> dt.date | Outcome:
    """The as-of date where none is given, or the outcome of a market that has none to run."""
    if scheduled and not plan.on_sample:
        date = plan.local_date(market, flow_run.scheduled_start_time)
        holiday = Outcome(
            market.name, date, "skipped", f"It is not a business day on the {market.calendar.name} calendar."
        )
        return date if market.calendar.is_business_day(date) else holiday
    try:
        return plan.default_date(market)
    except HwcalError as error:
        return Outcome.of_error(market.name, None, error)


@flow("end-of-day")
def end_of_day(
    markets: list[str] | None = None,
    date: dt.date | None = None,
    files: list[str] | None = None,
    store: str | None = None,
    config: str | None = None,
    reading: Reading | None = None,
) -> list[Outcome]:
    """Calibrate Hull-White for each market on one date, and store the runs.

    Args:
        markets: Markets such as USD-SOFR. Default: the config's, or those that the files show.
        date: The as-of date. Default: in a deployment, the scheduled time in the market's time zone.
        files: Quote files, folders, globs or URLs, in place of the config's. They may hold {date}.
        store: The store's folder or URL.
        config: The path of hwcal.toml.
        reading: What the files do not say about themselves.
    """
    plan = telling.HANDED.get() or Plan(files, markets, store, config, reading.stated() if reading else None)
    scheduled = deployment.id is not None
    days = {market: date or _date_of(plan, market, scheduled) for market in plan.markets([date])}
    dates = sorted({str(day.date if isinstance(day, Outcome) else day) for day in days.values()} - {"None"})
    record = name_flow_run(" ".join([", ".join(market.name for market in days), *dates]))
    outcomes = []
    for market, day in days.items():
        outcomes.append(day if isinstance(day, Outcome) else _calibrate(plan, market, day, record, scheduled))
        announce(outcomes[-1])
    if all(outcome.status == "skipped" for outcome in outcomes):
        return Completed(name="Skipped", message=outcomes[0].message, data=outcomes)  # type: ignore[return-value]
    return concluded(outcomes)

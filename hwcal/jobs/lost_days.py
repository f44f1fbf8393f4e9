"""The days that a schedule should have run and did not, and which of them can be run now."""

import datetime as dt
from collections.abc import Collection, Sequence

from hwcal.jobs.plan import Plan
from hwcal.jobs.status import days_due
from hwlib.errors import HwcalError
from hwlib.markets import Market
from hwlib.store.days import StoredDay


class LostDays:
    """It remembers which files it has tried, so that a day that stays lost costs little to look at again."""

    def __init__(self) -> None:
        self._is_ready: dict[str, bool] = {}

    def _ready(self, plan: Plan, market: Market, date: dt.date) -> str | None:
        """The digest of the day's files, if they are all there and are that day's.

        Undated quotes are taken to be today's, so they must never fill an earlier day.
        """
        try:
            files = plan.day_files(market, date)
            if files.complete and files.digest not in self._is_ready:
                own = plan.has_own_files(market, date)
                self._is_ready[files.digest] = own or date in plan.quotes(market, [date])[0].dates(market)
        except HwcalError:
            return None
        return files.digest if self._is_ready.get(files.digest) else None

    def find(
        self,
        plan: Plan,
        market: Market,
        days: Sequence[StoredDay],
        first: dt.date,
        now: dt.datetime,
        busy: Collection[str],
    ) -> tuple[dict[dt.date, str], list[dt.date]]:
        """The days to run, with their files' digests; and those with no files and no failure on record.

        `busy` are the dates that have a flow run. A day that failed is run again only on other files.
        """
        stored = {day.date: day for day in days}
        done = {day.date for day in days if day.damage or any(run.status != "rejected" for run in day.runs)}
        first, last = max(first, plan.settings.schedule.since or first), now.date() + dt.timedelta(1)
        ready, missing = {}, []
        for date in days_due(plan.settings, market, first, last, now, but=done):
            if str(date) in busy:
                continue
            day, digest = stored.get(date), self._ready(plan, market, date)
            tried = [run.manifest.get("files_sha256", digest) for run in day.runs] if day else []
            if day and day.failure:
                tried.append(day.failure.facts.get("files_sha256"))
            if digest and digest not in tried:
                ready[date] = digest
            elif day is None:
                missing.append(date)
        return ready, missing

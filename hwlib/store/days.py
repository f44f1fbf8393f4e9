"""A market's day in the store, and the one rule for which of its runs is served."""

import dataclasses
import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from hwlib.errors import StoreError
from hwlib.store.records import Record
from hwlib.store.runs import Run


def in_force(runs: Sequence[Run]) -> Run | None:
    """The run that is served, of a day's runs in their order of arrival.

    A rejected, withdrawn or held run never is. Of the others, it is the one that a person chose last; or, if
    nobody chose, the last to arrive. A run that has no model yields to one that has.
    """
    servable = [run for run in runs if run.status != "rejected" and not run.withdrawn and not run.held]
    if chosen := [(run.decision, run.run_id, run) for run in servable if run.decision]:
        return max(chosen)[-1]
    with_model = [run for run in servable if run.alpha is not None]
    return (with_model or servable)[-1] if servable else None


def _format_1_reruns(runs: Sequence[Run], records: Sequence[Record]) -> list[Record]:
    """Format 1 has no decisions. The reruns that no plain run had overturned were decisions all the same."""
    old = {run.run_id: run for run in runs if run.manifest["format_version"] == 1 and run.status != "rejected"}
    arrivals = [(run.manifest["sequence"], run.run_id) for run in old.values()]
    arrivals += [(r.sequence, r.run_id) for r in records if r.facts.get("format") == 1 and r.run_id in old]
    decisions = []
    for sequence, run_id in sorted(arrivals, reverse=True):
        manifest = old[run_id].manifest
        if not manifest.get("repeats"):
            break
        facts = {"when": manifest["created_at"], "why": f"It changes run {manifest['repeats']}."}
        decisions.append(Record(sequence, "rerun", run_id, facts))
    return decisions


@dataclass(frozen=True, eq=False)
class StoredDay:
    """`runs` are in their order of arrival. `damage` has an error for each manifest that cannot be read."""

    market: str
    date: dt.date
    runs: Sequence[Run] = ()
    records: Sequence[Record] = ()
    damage: Sequence[StoreError] = ()

    def adding(self, runs: Sequence[Run] = (), records: Sequence[Record] = ()) -> "StoredDay":
        """This day with more runs and records. Each run is given its own records."""
        runs, records = [*self.runs, *runs], [*self.records, *records]
        records = sorted({*records, *_format_1_reruns(runs, records)})
        runs = [dataclasses.replace(run, records=[r for r in records if r.run_id == run.run_id]) for run in runs]
        runs.sort(key=lambda run: (run.arrival, run.manifest["created_at"], run.run_id))
        return dataclasses.replace(self, runs=runs, records=records)

    def whole(self) -> "StoredDay":
        """This day, unless a manifest is damaged: then there is no telling which run is in force."""
        if self.damage:
            raise self.damage[0]
        return self

    @property
    def folder(self) -> str:
        return f"market={self.market}/date={self.date}"

    @property
    def current(self) -> Run | None:
        return None if self.damage else in_force(self.runs)

    @property
    def next_sequence(self) -> int:
        return 1 + max([0, *(run.arrival for run in self.runs), *(record.sequence for record in self.records)])

    @property
    def failure(self) -> Record | None:
        """The last attempt at the day that stored no run."""
        return next((record for record in reversed(self.records) if record.kind == "failed"), None)

    def get(self, run_id: str) -> Run | None:
        return next((run for run in self.runs if run.run_id == run_id), None)

    def standing(self, run: Run) -> str:
        """`current`, `superseded`, `rejected`, `withdrawn` or `held`."""
        if run.withdrawn:
            return "withdrawn"
        if run.status == "rejected":
            return "rejected"
        if run.held:
            return "held"
        return "current" if self.current and self.current.run_id == run.run_id else "superseded"

    def explain(self, run: Run) -> str:
        """Whether a run is served, and why."""
        current, standing = self.current, self.standing(run)
        if standing == "current":
            return f"It is current, and was {run.decision}." if run.decision else "It is current."
        if current is None:
            instead = "The day has no run in force."
        elif current.decision:
            instead = f"Run {current.run_id} is left in force, as it was {current.decision}."
        elif standing == "superseded":
            return f"It is superseded by {current.run_id}."
        else:
            instead = f"Run {current.run_id} is in force."
        own = {
            "rejected": "It was rejected, so it is never served.",
            "withdrawn": f"It was {run.decision}.",
            "held": f"It is held until someone runs hwcal approve {run.run_id} --why TEXT.",
            "superseded": "It is not served.",
        }
        return f"{own[standing]} {instead}"

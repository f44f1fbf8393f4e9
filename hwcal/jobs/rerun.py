"""Repeating a stored run from the store alone, as it was or with changes."""

import dataclasses
import tomllib
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from hwcal.jobs.conclusion import outcome_on
from hwcal.jobs.decisions import record_decision
from hwcal.jobs.inputs import stored_sources
from hwcal.jobs.outcomes import Outcome
from hwcal.jobs.rerun_comparison import Gap, table_gaps
from hwcal.jobs.run_names import run_to_act_on
from hwcal.schemas.calibration import Calibration
from hwcal.schemas.settings import Conventions, load_settings, merged, parse, with_changes
from hwcal.tasks.job import Inputs, Job, code, stored_settings
from hwcal.tasks.pipeline import market_day
from hwcal.tasks.store import Stored, draft_run, store_run
from hwlib.errors import InputError
from hwlib.locations import File
from hwlib.readers import read_quotes
from hwlib.store import Store
from hwlib.store.writer import StoreWriter
from hwlib.text import aligned
from hwlib.urls import redact


def _parsed(setting: str) -> dict[str, Any]:
    """`best_fit.alpha=0.03` as nested keys. `none` clears a key, and a bare word is text."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not (key and equals):
        raise InputError(f"{setting!r} is not a setting such as best_fit.alpha=0.03.")
    try:
        value = None if text.lower() == "none" else tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text
    return dict(reduce(lambda inner, name: {name: inner}, reversed(key.split(".")), value))  # type: ignore[arg-type,return-value,unused-ignore]


def _listed(gaps: Mapping[str, Gap]) -> str:
    return aligned([(name, gap.text) for name, gap in gaps.items()], "  ")


class Rerun:
    """A stored run, and the job that repeats it. One that changes something is a decision, with `why` and `who`."""

    def __init__(
        self,
        name: str,
        store: str,
        files: Sequence[str],
        config: str | None,
        settings: Sequence[str],
        reading: Mapping[str, Any],
        why: str | None = None,
        who: str | None = None,
    ) -> None:
        self.old = old = run_to_act_on(StoreWriter(store), name)
        old_market, old_calibration, partners = stored_settings(old.manifest)
        market, changes = old_market, dict[str, Any]()
        review = old.manifest.get("review", {})
        if config:
            given = load_settings(config)
            changes, review = given.calibration_keys(market.name), review | given.review_keys(market.name)
            if any(
                set(Conventions.model_fields) & given.market[m.name].model_fields_set
                for m in market.curve_markets
                if m.name in given.market
            ):
                market = given.get_market(market.name)
        keys = with_changes(old.manifest["settings"]["calibration"], reduce(merged, map(_parsed, settings), changes))
        calibration = parse(Calibration, keys, "The new settings")
        sources = stored_sources(Store(store), old, files, reading)
        quotes = read_quotes(sources, markets=[*market.curve_markets, *partners])
        inputs = Inputs(quotes, {source.sha256: File(source.name, source.data) for source in sources}, partners)
        self.job = Job(market, old.date, calibration, store, inputs.itself, repeats=old.run_id, review=review)
        asked = [*files, *settings, *filter(None, [config]), *(f"{key}={value}" for key, value in reading.items())]
        self._why, self._who = why or redact(f"It is run {old.run_id} with {', '.join(asked)}."), who
        self.changed = bool(files or reading) or (market, calibration) != (old_market, old_calibration)

    def run(self, **how: Any) -> Outcome:
        """Recompute the day. `how` are the job's `flow_run` and `runner`, if Prefect runs it."""
        outcome = market_day(dataclasses.replace(self.job, **how), self._conclude)
        assert not isinstance(outcome, Stored)
        return outcome

    def _conclude(self, job: Job, *results: Any) -> Outcome:
        """Compare the recomputed day with the stored one. Only one that was asked to differ is stored."""
        old, day = self.old, draft_run(job, *results)
        same_code, writer = old.manifest["code"] == code(), StoreWriter(job.store)
        gaps = table_gaps(old, day.tables, same_code=same_code)
        if self.changed and day.manifest["run_id"] != old.run_id:
            stored = store_run(job, *results)
            if stored.run.status == "rejected":
                decided = writer.day(old.market, old.date)
            else:
                decided = record_decision(writer, stored.run, "rerun", self._why, self._who)
            outcome = outcome_on(decided, stored.run.run_id, stored.action)
            return dataclasses.replace(
                outcome, summary=f"{outcome.summary}\n\nAgainst run {old.run_id}, which it repeats:\n{_listed(gaps)}"
            )
        if self.changed:
            gaps.pop("quotes")  # the same quotes, from other rows or files
        differs = sum(gap.matters for gap in gaps.values())
        if differs:
            verdict = f"{differs} of its {len(gaps)} tables differ"
        elif all(gap == Gap() for gap in gaps.values()):
            verdict = "every table is identical"
        else:
            verdict = "its results are the same but for rounding"
        text = f"Run {old.run_id} of {old.market} on {old.date} is recomputed from the store: {verdict}."
        if not same_code:
            text += f" The code differs from that which stored it (hwcal {old.manifest['code']['version']})."
        summary = "\n".join([text, _listed(gaps), *old.cautions])
        outcome = Outcome.of_run(writer.day(old.market, old.date), old, text, summary)
        return dataclasses.replace(outcome, message=text, exit_code=int(bool(differs)))

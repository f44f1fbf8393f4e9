"""Repeating a stored run from the store alone, as it was or with changes."""

import dataclasses
import tomllib
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from hwcal.jobs.inputs import stored_sources
from hwcal.jobs.outcomes import Outcome
from hwcal.jobs.run_names import find_run
from hwcal.jobs.summary import outcome_of
from hwcal.schemas.calibration import Calibration
from hwcal.schemas.settings import Conventions, load_settings, merged, parse, with_changes
from hwcal.tasks.job import Inputs, Job, code, stored_settings
from hwcal.tasks.pipeline import market_day
from hwcal.tasks.store import Stored, draft_run, store_run
from hwlib.errors import InputError
from hwlib.readers import read_quotes
from hwlib.store import Store
from hwlib.store.compare import table_difference
from hwlib.store.parquet import from_parquet, to_parquet
from hwlib.text import aligned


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


def _listed(gaps: Mapping[str, str | None]) -> str:
    return aligned([(name, gap or "identical") for name, gap in gaps.items()], "  ")


class Rerun:
    """A stored run, and the job that repeats it."""

    def __init__(
        self,
        name: str,
        store: str,
        files: Sequence[str],
        config: str | None,
        settings: Sequence[str],
        reading: Mapping[str, Any],
    ) -> None:
        self.old = old = find_run(Store(store), name)
        old.check_manifest()
        old_market, old_calibration, partners = stored_settings(old.manifest)
        market, changes = old_market, dict[str, Any]()
        if config:
            given = load_settings(config)
            changes = given.calibration_keys(market.name)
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
        inputs = Inputs(quotes, {source.sha256: source.data for source in sources}, partners)
        self.job = Job(market, old.date, calibration, store, lambda: inputs, repeats=old.run_id)
        self.changed = bool(files or reading) or (market, calibration) != (old_market, old_calibration)

    def run(self, **how: Any) -> Outcome:
        """Recompute the day. `how` are the job's `flow_run` and `runner`, if Prefect runs it."""
        outcome = market_day(dataclasses.replace(self.job, **how), self._conclude)
        assert not isinstance(outcome, Stored)
        return outcome

    def _conclude(self, job: Job, *results: Any) -> Outcome:
        """Compare the recomputed day with the stored one. Only one that was asked to differ is stored."""
        old, day = self.old, draft_run(job, *results)
        names = dict.fromkeys([*old.tables, *day.tables])
        gaps = {
            name: table_difference(
                old.table(name) if name in old.tables else None,
                from_parquet(to_parquet(day.tables[name])) if name in day.tables else None,
            )
            for name in names
        }
        if self.changed and day.manifest["run_id"] != old.run_id:
            stored = store_run(job, *results)
            outcome = outcome_of(job.store, stored.run, stored.action)
            return dataclasses.replace(
                outcome, summary=f"{outcome.summary}\n\nAgainst run {old.run_id}, which it repeats:\n{_listed(gaps)}"
            )
        if self.changed:
            gaps.pop("quotes")  # the same quotes, from other rows or files
        differs = sum(map(bool, gaps.values()))
        verdict = f"{differs} of its {len(gaps)} tables differ" if differs else "every table is identical"
        if old.manifest["code"] != code():
            verdict += f", under other code than that which stored it (hwcal {old.manifest['code']['version']})"
        text = f"Run {old.run_id} of {old.market} on {old.date} is recomputed from the store: {verdict}."
        return dataclasses.replace(
            Outcome.of_run(old, text, f"{text}\n{_listed(gaps)}"), message=text, exit_code=int(bool(differs))
        )

"""Repeating a stored run from the store alone, as it was or with changes. No Prefect here."""

import dataclasses
import os
import tomllib
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

from hwcal.flows.direct import outcome_of
from hwcal.flows.naming import find_run
from hwcal.flows.outcomes import Outcome, aligned
from hwcal.schemas.calibration import Calibration
from hwcal.schemas.settings import Conventions, load_settings, merged, parse, with_changes
from hwcal.tasks.day import Day
from hwcal.tasks.job import Job, code
from hwlib.errors import InputError
from hwlib.markets import Market
from hwlib.readers import ReadOptions, Source, open_sources, read_quotes
from hwlib.store import Run, Store
from hwlib.store.compare import table_difference
from hwlib.store.parquet import from_parquet, to_parquet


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


def _sources(store: Store, run: Run, files: Sequence[str], reading: Mapping[str, Any]) -> list[Source]:
    """The stored inputs. A new file replaces the one of its name; under any other name its quotes win over theirs."""
    stored = [
        Source(
            entry["name"],
            store.input_bytes(entry["sha256"]),
            ReadOptions(**entry["options"] | ({} if files else reading)),
        )
        for entry in run.manifest["inputs"]
    ]
    for new in (source for file in files for source in open_sources(file)):
        same = [i for i, old in enumerate(stored) if os.path.basename(old.name) == os.path.basename(new.name)]
        if len(same) == 1:
            stored[same[0]] = dataclasses.replace(new, options=dataclasses.replace(stored[same[0]].options, **reading))
        else:
            stored.append(dataclasses.replace(new, options=ReadOptions(**{"duplicates": "last", **reading})))
    return stored


def _listed(gaps: Mapping[str, str | None]) -> str:
    return aligned([(name, gap or "identical") for name, gap in gaps.items()], "  ")


class Repeat:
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
        job, changes = Job.from_manifest(old.manifest, store), dict[str, Any]()
        market = job.market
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
        sources = _sources(Store(store), old, files, reading)
        known: list[Market] = [*market.curve_markets, *job.fx_markets]
        self.job = dataclasses.replace(
            job,
            market=market,
            calibration=parse(Calibration, keys, "The new settings"),
            quotes=read_quotes(sources, markets=known),
            files={source.sha256: source.data for source in sources},
            repeats=old.run_id,
        )
        self.changed = bool(files or reading) or (market, self.job.calibration) != (job.market, job.calibration)

    def conclude(self, day: Day, store: Callable[[Day], Day]) -> Outcome:
        """Compare the recomputed day with the stored one. Only one that was asked to differ is stored."""
        old, names = self.old, dict.fromkeys([*self.old.tables, *day.tables])
        gaps = {
            name: table_difference(
                old.table(name) if name in old.tables else None,
                from_parquet(to_parquet(day.tables[name])) if name in day.tables else None,
            )
            for name in names
        }
        if self.changed and day.run_id != old.run_id:
            existing = Store(self.job.store).get(old.market, old.date, day.run_id)
            outcome = outcome_of(store(day.adding(run=existing)))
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

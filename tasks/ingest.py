"""Stage 1: the market's quotes on the date, and from them the run's id."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hwcal.schemas.quotes import Quotes
from hwcal.tasks.basket import needs_smiles
from hwcal.tasks.earlier_run import earlier_run
from hwcal.tasks.job import Inputs, Job
from hwcal.tasks.stage import Result, stage
from hwlib.columns import Columns, digest
from hwlib.errors import InputError
from hwlib.markets import Market
from hwlib.readers import Note, Selection
from hwlib.readers.days.mids import OTHER_SIDE
from hwlib.readers.days.preferences import IN_DISPUTE, NOT_ASKED_FOR
from hwlib.readers.days.selection import Quote, sort_key
from hwlib.readers.keys import OPTIONS, Key
from hwlib.resources import SAMPLE
from hwlib.store import Check, Run
from hwlib.text import plural


@dataclass(frozen=True, eq=False, kw_only=True)
class DayQuotes(Result):
    """The table `quotes`, and where it came from.

    `files` are the manifest's entries for the files that gave a quote, and `fx_markets` those that have a spot.
    `stored_run` is set if the store has this very run.
    """

    files: Sequence[dict[str, Any]]
    fx_markets: tuple[Market, ...] = ()
    inputs: Inputs | None = None
    run_id: str = ""
    stored_run: Run | None = None


def _with_fx(job: Job, inputs: Inputs, own: Selection) -> tuple[Selection, list[str]]:
    """Add each other currency's discount quotes where there is a spot. Returns those currencies too."""
    spots = {q.key.curve: q for q in own.quotes if q.key.instrument == "fx_spot" and not q.reason}
    quotes, notes, currencies, ours = list(own.quotes), list(own.notes), [], job.market.currency
    for spot in spots.values():
        spot.reason = "the run has no curve of its other currency"
    for partner in inputs.fx_markets:
        if pairs := [spots[pair] for pair in sorted({ours + partner.currency, partner.currency + ours} & set(spots))]:
            try:
                theirs = inputs.quotes.select(partner, job.date, smiles=False).quotes
            except InputError:
                why = f"the quotes of {partner.name} cannot be used"
                notes.append(Note(f"There are no {pairs[0].key.curve} forwards, because {why}."))
                continue
            needed = (q for q in theirs if q.reason in ("", OTHER_SIDE))
            quotes += [q for q in needed if q.key.curve == partner.name and q.key.instrument not in OPTIONS]
            for spot in pairs:
                spot.reason = "" if spot is pairs[0] else f"{pairs[0].key.curve} is used"
            currencies.append(partner.currency)
    return dataclasses.replace(own, quotes=quotes, notes=notes), currencies


def _order(quote: Quote) -> tuple[object, ...]:
    return bool(quote.reason), sort_key(quote.key)


def _manifest_entries(selection: Selection) -> list[dict[str, Any]]:
    """Each file that gave a quote, with the declarations by which its tables were read."""
    entries: dict[int, dict[str, Any]] = {}
    for origin in sorted({quote.origin for quote in selection.quotes}, key=lambda origin: (origin.rank, origin.number)):
        about = {"name": origin.file, "sha256": origin.sha256, "options": origin.options.stated()}
        entry = entries.setdefault(origin.rank, about | {"declared": origin.declared, "tables": []})
        if origin.keys and origin.keys not in entry["tables"]:
            entry["tables"].append(origin.keys)
    return list(entries.values())


def _quotes_digest(table: Columns) -> str:
    """Of the quotes that count. A trade's own calibration reads the smile from the stored run, so that counts too."""
    counts = table["used"] | (table["reason"] == NOT_ASKED_FOR) | (table["reason"] == IN_DISPUTE)
    return digest({name: table[name][counts] for name in (*Key._fields, "value")})


@stage("ingest quotes", gives=[Quotes])
def ingest_quotes(job: Job) -> DayQuotes:
    inputs = job.read_inputs()
    own = inputs.quotes.select(
        job.market, job.date, smiles=needs_smiles(job.calibration), excluded=job.calibration.vols.exclude
    )
    selection, currencies = _with_fx(job, inputs, own)
    selection.quotes.sort(key=_order)  # so that the files' order changes no digit of any result
    partners = tuple(market for market in inputs.fx_markets if market.currency in currencies)

    notes = list(selection.notes)
    if any(q.origin.file.endswith(SAMPLE) for q in selection.quotes):
        notes.insert(0, Note("These are the sample's synthetic quotes, not market data."))
    if not job.market.calendar.is_business_day(job.date):
        notes.append(Note(f"{job.date} is not a business day on the {job.market.calendar.name} calendar."))
    warnings = [note.text for note in notes if note.warning]
    table = selection.columns()
    run_id = job.run_id(_quotes_digest(table), len(warnings), partners)
    files = _manifest_entries(selection)
    read = f"{table['used'].sum()} quotes are read from {plural(len(files), 'file')}."
    return DayQuotes(
        tables={"quotes": table},
        checks=[Check("input", "warning" if warnings else "ok", " ".join(warnings) or read)],
        notes=[note for note in notes if not note.warning],
        run_id=run_id,
        inputs=inputs,
        files=files,
        fx_markets=partners,
        stored_run=earlier_run(job, run_id, table),
    )

"""Stage 1: the market's quotes on the date, and from them the run's id."""

import dataclasses

from hwcal.tasks.basket import needs_smiles
from hwcal.tasks.day import Day
from hwcal.tasks.job import Job, code
from hwlib.errors import InputError
from hwlib.readers import Note, Selection
from hwlib.readers.selection import Quote, sort_key
from hwlib.resources import SAMPLE
from hwlib.store import Check, Store
from hwlib.store.runs import json_digest


def _with_fx(job: Job, own: Selection) -> tuple[Selection, list[str]]:
    """Add each other currency's discount quotes where there is a spot. Returns those currencies too."""
    assert job.quotes is not None
    spots = {q.key.curve: q for q in own.quotes if q.key.instrument == "fx_spot" and not q.reason}
    quotes, notes, currencies, ours = list(own.quotes), list(own.notes), [], job.market.currency
    for spot in spots.values():
        spot.reason = "the run has no curve of its other currency"
    for partner in job.fx_markets:
        if pairs := [spots[pair] for pair in sorted({ours + partner.currency, partner.currency + ours} & set(spots))]:
            try:
                theirs = job.quotes.select(partner, job.date, smiles=False).quotes
            except InputError:
                why = f"the quotes of {partner.name} cannot be used"
                notes.append(Note(f"There are no {pairs[0].key.curve} forwards, because {why}."))
                continue
            quotes += [
                q for q in theirs if not q.reason and q.key.curve == partner.name and q.key.instrument != "swaption"
            ]
            for spot in pairs:
                spot.reason = "" if spot is pairs[0] else f"{pairs[0].key.curve} is used"
            currencies.append(partner.currency)
    return dataclasses.replace(own, quotes=quotes, notes=notes), currencies


def _order(quote: Quote) -> tuple[object, ...]:
    return bool(quote.reason), sort_key(quote.key)


def ingest_quotes(day: Day) -> Day:
    job = day.job
    assert job.quotes is not None
    own = job.quotes.select(
        job.market, job.date, smiles=needs_smiles(job.calibration), excluded=job.calibration.vols.exclude
    )
    selection, currencies = _with_fx(job, own)
    selection.quotes.sort(key=_order)  # so that the files' order changes no digit of any result
    partners = tuple(market for market in job.fx_markets if market.currency in currencies)

    notes = list(selection.notes)
    if any(q.origin.file.endswith(SAMPLE) for q in selection.quotes):
        notes.insert(0, Note("These are the sample's synthetic quotes, not market data."))
    if not job.market.calendar.is_business_day(job.date):
        notes.append(Note(f"{job.date} is not a business day on the {job.market.calendar.name} calendar."))
    warnings = [note.text for note in notes if note.warning]
    used = [(*q.key, q.value) for q in selection.quotes if not q.reason]
    run_id = json_digest([str(job.date), used, len(warnings), job.settings(partners), code()])[:16]
    origins = {(q.origin.rank, q.origin.file): q.origin for q in selection.quotes}
    inputs = tuple(
        {"name": o.file, "sha256": o.sha256, "options": o.options.stated()} for _, o in sorted(origins.items())
    )
    read = f"{len(used)} quotes are read from {len(inputs)} file{'s' * (len(inputs) > 1)}."
    return day.adding(
        Check("input", "warning" if warnings else "ok", " ".join(warnings) or read),
        *(note for note in notes if not note.warning),
        tables={"quotes": selection.columns()},
        run_id=run_id,
        inputs=inputs,
        fx_markets=partners,
        run=None if job.repeats else Store(job.store).get(job.market.name, job.date, run_id),
    )

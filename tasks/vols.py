"""Stage 4: every vol quote as a normal vol, and the swaptions and caps to which the model is calibrated."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from hwcal.schemas.calibration import EXPIRIES, BestFit, Calibration, Instruments
from hwcal.schemas.curves import Curves
from hwcal.schemas.quotes import Quotes
from hwcal.schemas.vols import Caps, CapVols, NormalVols, Swaptions
from hwcal.tasks import checks
from hwcal.tasks.basket import Basket, Group
from hwcal.tasks.cap_basket import cap_basket
from hwcal.tasks.curves import DayCurves
from hwcal.tasks.ingest import DayQuotes
from hwcal.tasks.job import Job
from hwcal.tasks.stage import Result, as_tables, stage
from hwcal.tasks.swaption_basket import bermudan_strip, swaption_basket
from hwcal.tasks.vol_quotes import VolQuotes, vol_quotes
from hwlib.curves import MarketCurves
from hwlib.errors import InputError
from hwlib.readers import Note

_DEFAULT_BASKET = BestFit().instruments
_DEFAULT_STRIP = Instruments(expiries=EXPIRIES, tenors=("10Y",))
_QUOTED_CAPS = Instruments(caps="quoted")


@dataclass(frozen=True, eq=False, kw_only=True)
class DayVols(Result):
    """The options to calibrate to or to watch, with their normal vols: a basket for each kind that the day has."""

    baskets: Sequence[Basket] = ()

    @property
    def for_best_fit(self) -> Basket | None:
        return next((basket for basket in self.baskets if len(basket.fitted)), None)

    @property
    def for_strip(self) -> Basket | None:
        return next((basket for basket in self.baskets if len(basket.strip)), None)


def _groups(settings: Calibration, curves: MarketCurves, *, caps_by_default: bool) -> list[Group]:
    """The settings' groups, or the default ones. A kind of option that has none is watched."""
    fit, strip = settings.best_fit, settings.bootstrap
    default = fit.instruments == _DEFAULT_BASKET
    basket = (_QUOTED_CAPS,) if default and caps_by_default else fit.instruments
    groups = [Group(one, "best_fit" if fit.level in (None, one.level) else "monitor", default) for one in basket]
    if strip.enabled and strip.bermudan:
        groups += bermudan_strip(strip.bermudan, curves)
    elif strip.enabled and strip.instruments:
        groups += [Group(one, "bootstrap", default=False) for one in strip.instruments]
    elif strip.enabled:
        groups.append(Group(_QUOTED_CAPS if caps_by_default else _DEFAULT_STRIP, "bootstrap", default=True))
    kinds = {bool(group.instruments.caps) for group in groups}
    unasked = [one for one in (*_DEFAULT_BASKET, _QUOTED_CAPS) if bool(one.caps) not in kinds]
    return groups + [Group(one, "monitor", default=True) for one in unasked]


def _baskets(groups: list[Group], curves: MarketCurves, swaptions: VolQuotes, caps: VolQuotes) -> list[Basket]:
    of_swaptions = [group for group in groups if not group.instruments.caps and (swaptions.table or not group.default)]
    of_caps = [group for group in groups if group.instruments.caps]
    made = swaption_basket(of_swaptions, curves, swaptions.source), cap_basket(of_caps, curves, caps.source, caps.table)
    return [basket for basket in made if basket]


def _calibrating(baskets: list[Basket]) -> list[str]:
    """The kinds of option that have a vol to calibrate to."""
    return [basket.noun for basket in baskets if len(basket.fitted) or len(basket.strip)]


def _choose(job: Job, curves: MarketCurves, swaptions: VolQuotes, caps: VolQuotes) -> list[Basket]:
    """A default basket or strip is of swaptions where any of them has a vol, and otherwise of caps."""
    settings = job.calibration
    groups = _groups(settings, curves, caps_by_default=False)
    baskets = _baskets(groups, curves, swaptions, caps)
    if caps.table and "swaption" not in _calibrating(baskets):
        baskets = _baskets(_groups(settings, curves, caps_by_default=True), curves, swaptions, caps)
    if not _calibrating(baskets):
        kind = (
            "swaption or cap" if caps.table or any(g.instruments.caps and not g.default for g in groups) else "swaption"
        )
        raise InputError(
            f"No {kind} of the basket or the strip is still to expire and lies within the {job.market.name} vols of "
            f"{job.date}. List those that are quoted under [[best_fit.instruments]] and [[bootstrap.instruments]]."
        )
    if settings.best_fit.alpha is not None and not any(len(basket.fitted) for basket in baskets):
        return [dataclasses.replace(b, in_best_fit=b.in_strip) for b in baskets]  # a given α needs no basket of its own
    return baskets


def _without_vols(job: Job, kinds: Sequence[VolQuotes]) -> DayVols:
    if failed := next((kind for kind in kinds if kind.unconverted), None):
        raise InputError(
            f"None of the {len(failed.left_out)} vols of {job.market.name} can be used. Of the first, "
            f"{failed.unconverted[0]}. Is --vol-type right?"
        )
    left_out = {row: why for kind in kinds for row, why in kind.left_out.items()}
    if unused := [why for kind in kinds for why in kind.unused]:
        text = f"None of the {len(unused)} vols can be used, so there is no model. Of the first, {unused[0]}."
        return DayVols(checks=[checks.Check("vols", "warning", text)], left_out=left_out)
    return DayVols(notes=[Note("There are no vols, so the run stops after the curves.")])


@stage("compute normal vols", takes=[Quotes, Curves], gives=[NormalVols, Swaptions, CapVols, Caps])
def normal_vols(job: Job, quotes: DayQuotes, curves: DayCurves) -> DayVols:
    settings = job.calibration
    swaptions, caps = (vol_quotes(quotes.tables["quotes"], curves.curves, settings.vols, caps=c) for c in (False, True))
    if not (swaptions.table or caps.table):
        return _without_vols(job, (swaptions, caps))
    baskets = _choose(job, curves.curves, swaptions, caps)
    asked = [basket for basket in baskets if not basket.only_watched]
    found = [
        *checks.of_vols(swaptions, caps, asked, settings.checks),
        checks.of_reach(curves.built, asked, settings.checks),
    ]
    notes = []
    if lost := swaptions.unconverted + caps.unconverted:
        notes.append(Note(f"{len(lost)} vol quotes are left out. Of the first, {lost[0]}."))
    return DayVols(
        tables=as_tables(normal_vols=swaptions.table, cap_vols=caps.table, **{b.table: b.columns() for b in baskets}),
        checks=found,
        notes=notes,
        left_out={**swaptions.left_out, **caps.left_out},
        baskets=baskets,
    )

"""`hwcal status`: whether anything needs a person."""

import json

from hwcal.cli.flags import Config, From, Json, Markets, StoreFlag, To
from hwcal.cli.output import say
from hwlib.errors import InputError


def status(
    *,
    market: Markets = None,
    start: From = None,
    end: To = None,
    store: StoreFlag = None,
    config: Config = None,
    as_json: Json = False,
) -> int:
    """Each market's model in force, and the days that are missing, failed, suspect or held.

    The exit status is 1 if any needs a person.
    """
    from hwcal.jobs.status import describe, market_status, markets_of
    from hwcal.schemas.settings import load_settings
    from hwlib.store import Store

    settings = load_settings(config)
    opened = Store(store or settings.store)
    names = [name.upper() for name in market] if market else markets_of(opened, settings)
    if not names:
        raise InputError(f"There are no runs in {opened.location}. Make one with hwcal run, or give --store.")
    statuses = [market_status(settings, name, opened.days(name), start, end) for name in names]
    if as_json:
        print(json.dumps([each.as_json() for each in statuses], indent=1))
    else:
        say(describe(statuses))
    return int(any(each.needs_a_person for each in statuses))

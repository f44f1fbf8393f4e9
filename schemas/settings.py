"""`hwcal.toml`: where quotes and runs are, the markets and their schedules, and the calibration."""

import datetime as dt
import difflib
import tomllib
import typing
import zoneinfo
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, Field, ValidationError

from hwcal.schemas.calibration import Calibration
from hwcal.schemas.forward_settings import Bond, CashFlow
from hwcal.schemas.inputs import Files, Input, InputFile
from hwcal.schemas.operations import Review, Schedule
from hwcal.schemas.sections import Section
from hwlib.errors import InputError
from hwlib.markets import Market, get_market, presets
from hwlib.urls import redact

Model = TypeVar("Model", bound=BaseModel)


def _time_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone such as Europe/Berlin") from None
    return name


class Conventions(Section):
    currency: str | None = None
    calendar: str | None = None
    extra_holidays: tuple[dt.date, ...] | None = None
    spot_lag: int | None = None
    fixed_frequency: str | None = None
    fixed_day_count: str | None = None
    float_tenor: str | None = None
    float_day_count: str | None = None
    payment_lag: int | None = None
    end_of_month: bool | None = None
    discounting: str | None = None
    aliases: tuple[str, ...] | None = None
    proxies: tuple[str, ...] | None = None


class MarketTable(Conventions, Calibration):
    """`[market.NAME]`: conventions, schedule, files, and calibration keys that beat the general ones."""

    cron: str | None = None
    time_zone: Annotated[str, AfterValidator(_time_zone)] | None = None
    files: Files = ()
    review: Review = Review()


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes`, table by table; a list or a value replaces the whole of what was there."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_tables else value
    return result


class Settings(Calibration):
    """A whole config file."""

    markets: tuple[str, ...] = ()
    store: str = "store"
    input: Input = Input()
    schedule: Schedule = Schedule()
    review: Review = Review()
    market: dict[Annotated[str, AfterValidator(str.upper)], MarketTable] = Field(default_factory=dict)

    def _table(self, name: str) -> MarketTable:
        return self.market.get(name, MarketTable())

    def get_market(self, name: str) -> Market:
        """A preset with this file's changes, or a market that the file defines."""
        keys = set(Conventions.model_fields)
        return get_market(name, {k: t.model_dump(include=keys, exclude_none=True) for k, t in self.market.items()})

    def calibration_keys(self, market: str) -> dict[str, Any]:
        """The calibration keys that this file sets for a market."""
        keys = set(Calibration.model_fields)
        general, own = (part.model_dump(include=keys, exclude_unset=True) for part in (self, self._table(market)))
        return with_changes(general, own)

    def calibration(self, market: str) -> Calibration:
        return parse(Calibration, self.calibration_keys(market), f"The settings of {market}")

    def review_keys(self, market: str) -> dict[str, Any]:
        """The keys of `[review]` that this file sets for a market."""
        return self.review.model_dump(exclude_unset=True) | self._table(market).review.model_dump(exclude_unset=True)

    def files(self, market: Market) -> tuple[InputFile, ...]:
        """The common files and the market's own, which are in its currency unless they say otherwise."""
        own = self._table(market.name).files
        return self.input.files + tuple(f.model_copy(update={"currency": f.currency or market.currency}) for f in own)

    def timing(self, market: str) -> tuple[str, str]:
        """A market's cron expression (empty for none) and time zone."""
        table, preset = self._table(market), presets().get(market, {})
        cron = preset.get("cron", "") if table.cron is None else table.cron
        return cron, table.time_zone or preset.get("time_zone", "UTC")


def with_changes(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Calibration keys with `changes`. A strip given in one form replaces one given in the other."""
    result = merged(base, changes)
    strip = changes.get("bootstrap")
    for given, other in (("instruments", "bermudan"), ("bermudan", "instruments")):
        if isinstance(strip, Mapping) and strip.get(given) and other not in strip:
            result["bootstrap"] = {key: value for key, value in result["bootstrap"].items() if key != other}
    return result


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models_in(argument)


def key_paths(model: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    """Every key under a model, as a path. The keys of `[market.NAME]` are under `market`."""
    for name, field in model.model_fields.items():
        yield (name,)
        for inner in _models_in(field.annotation):
            yield from ((name, *rest) for rest in key_paths(inner))


def _suggestion(model: type[BaseModel], place: Sequence[str | int]) -> str:
    *tables, key = (part for part in place if isinstance(part, str))
    if tables[:1] == ["market"]:
        del tables[1:2]
    paths = list(key_paths(model))
    siblings = [path[-1] for path in paths if list(path[:-1]) == tables]
    homes = [path for path in paths if path[-1] == key]
    if not homes and (close := difflib.get_close_matches(key.lower(), siblings, 1)):
        return f"Did you mean {close[0]}?"
    close = difflib.get_close_matches(key.lower(), [path[-1] for path in paths], 1, 0.8)
    if homes := homes or [path for path in paths if path[-1] in close]:
        home = min(homes, key=lambda path: (path[0] == "market", len(path)))
        where = ".".join(home[:-1]).replace("market", "market.NAME")
        return f"Did you mean {home[-1]}, {f'under [{where}]' if where else 'above the first [table]'}?"
    return f"The keys here are {', '.join(siblings)}."


def parse(model: type[Model], values: Mapping[str, Any], where: str) -> Model:
    """Validate settings, and report every problem by its key."""
    try:
        return model.model_validate(values)
    except ValidationError as invalid:
        lines = []
        for error in invalid.errors():
            place = [part for part in error["loc"] if part not in ("str", "date")]
            key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
            if error["type"] == "extra_forbidden":
                lines.append(f"{key} is not a setting. {_suggestion(model, place)}")
            elif error["type"] in ("value_error", "missing"):
                lines.append(f"{key}: {error['msg'].removeprefix('Value error, ').rstrip('.')}.")
            elif error["type"] != "too_short" or not error["input"]:
                wanted = error["msg"].replace("Input should", "it should").replace("a valid tuple", "a list")
                lines.append(f"{key} is {error['input']!r}; {wanted}.")
        raise InputError(redact("\n".join(f"{where}: {line}" for line in dict.fromkeys(lines)))) from None


def _beside(folder: Path, location: str) -> str:
    return location if "://" in location else str(folder / Path(location).expanduser())


def load_settings(config: str | Path | None) -> Settings:
    """The settings in `config`, else in ./hwcal.toml if there is one, else the defaults.

    Relative paths in a file count from the file's folder.
    """
    path = Path(config or "hwcal.toml")
    if not config and not path.exists():
        return Settings()
    try:
        data = path.read_bytes()
        values = tomllib.loads(data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    settings = parse(Settings, values, str(path))
    for name in (*settings.markets, *settings.market):
        try:
            settings.get_market(name)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    currencies = sorted({settings.get_market(name).currency for name in (*presets(), *settings.market)})
    for part in (settings, *settings.market.values()):
        items: list[Bond | CashFlow] = [*part.forwards.bonds, *part.forwards.cash_flows]
        if stray := [item for item in items if item.currency not in (None, *currencies)]:
            raise InputError(
                f"{path}: {stray[0].name!r} under [forwards] is in {stray[0].currency}, which no market has. "
                f"The currencies are {', '.join(currencies)}."
            )

    def placed(part: Input | MarketTable) -> Any:
        files = tuple(file.model_copy(update={"path": _beside(path.parent, file.path)}) for file in part.files)
        return part.model_copy(update={"files": files})

    return settings.model_copy(
        update={
            "store": _beside(path.parent, settings.store),
            "input": placed(settings.input),
            "market": {name: placed(table) for name, table in settings.market.items()},
        }
    )

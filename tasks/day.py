"""What passes from stage to stage, and a stage's contract: validate, call, validate."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from pandera.errors import SchemaErrors

from hwcal.schemas.rules import Table
from hwcal.tasks.basket import Basket
from hwcal.tasks.job import Job
from hwlib.columns import Columns, as_columns, frame
from hwlib.curves import BuiltCurve, MarketCurves
from hwlib.errors import CalibrationError
from hwlib.hullwhite import BestFit, HullWhite
from hwlib.markets import Market
from hwlib.readers import Note
from hwlib.store import Check, Run


class SchemaFailure(CalibrationError):
    """A table broke its schema."""


@dataclass(frozen=True, eq=False)
class Day:
    """A job and all that is known of it so far. `run` is set once it is stored, or found to be."""

    job: Job
    tables: Mapping[str, Columns] = field(default_factory=dict, repr=False)
    notes: tuple[Note, ...] = ()
    checks: tuple[Check, ...] = ()
    run_id: str = ""
    inputs: tuple[dict[str, Any], ...] = ()
    fx_markets: tuple[Market, ...] = ()
    built: Mapping[str, BuiltCurve] = field(default_factory=dict, repr=False)
    curves: MarketCurves | None = None
    basket: Basket | None = None
    fit: BestFit | None = None
    model: HullWhite | None = None
    run: Run | None = None
    action: str = ""
    validated: Mapping[type[Table], Columns] = field(default_factory=dict, repr=False)

    def adding(self, *findings: Check | Note, tables: Mapping[str, Any] | None = None, **changes: Any) -> "Day":
        """This day with more checks, notes and tables. A table is given as its columns by name."""
        made = {name: as_columns(table) for name, table in (tables or {}).items()}
        return dataclasses.replace(
            self,
            tables={**self.tables, **made},
            checks=(*self.checks, *(f for f in findings if isinstance(f, Check))),
            notes=(*self.notes, *(f for f in findings if isinstance(f, Note))),
            **changes,
        )

    def leaving_out(self, reasons: Mapping[int, str]) -> "Day":
        """This day with some rows of its quotes marked unused."""
        if not reasons:
            return self
        quotes = self.tables["quotes"]
        why = [reasons.get(row, reason) for row, reason in enumerate(quotes["reason"].tolist())]
        return self.adding(tables={"quotes": {**quotes, "reason": why, "used": [not reason for reason in why]}})


def _described(errors: SchemaErrors, table: pd.DataFrame) -> str:
    """Each broken rule, with its column and its rows counted from 1."""
    lines = []
    for check, cases in errors.failure_cases.groupby("check", sort=False, dropna=False):
        rows = sorted({int(row) + 1 for row in cases["index"].dropna()})
        whole_row = (cases["schema_context"] == "DataFrameSchema").all()
        if whole_row and rows:
            columns = [name for name in table.columns if name in str(check).replace(",", " ").split()]
        else:
            columns = list(dict.fromkeys(cases["failure_case" if whole_row else "column"].astype(str)))
        where = [f"column {', '.join(columns)}"] * bool(columns)
        where += [f"row {', '.join(map(str, rows[:10]))}{' and more' * (len(rows) > 10)}"] * bool(rows)
        value = "" if whole_row else f" (found {cases['failure_case'].iloc[0]})"
        lines.append(f"{', '.join(where)}: fails '{check}'{value}")
    return "; ".join(lines)


def validate(schema: type[Table], table: pd.DataFrame, stage: str) -> None:
    try:
        schema.validate(table, lazy=True, inplace=True)
    except SchemaErrors as errors:
        problem = f"the table {schema.Config.name} breaks its schema: {_described(errors, table)}"
        raise SchemaFailure(f"Stage '{stage}': {problem}. Nothing is stored.") from None


@dataclass(frozen=True)
class Stage:
    """A named step, with the schemas of the tables that it takes and gives. A table may be absent."""

    name: str
    function: Callable[[Day], Day]
    takes: Sequence[type[Table]] = ()
    gives: Sequence[type[Table]] = ()

    def _checked(self, day: Day, schemas: Sequence[type[Table]], later: "Deferred | None") -> Day:
        """Tables are never changed in place, so one that has passed a schema is not checked against it again."""
        passed = dict(day.validated)
        for schema in schemas:
            table = day.tables.get(schema.Config.name)
            if table is not None and passed.get(schema) is not table:
                if later is None:
                    validate(schema, frame(table), self.name)
                else:
                    later.setdefault(schema, []).append(table)
                passed[schema] = table
        return dataclasses.replace(day, validated=passed)

    def __call__(self, day: Day, later: "Deferred | None" = None) -> Day:
        """Run the stage. With `later`, tables are put there for the caller to validate before it stores them."""
        return self._checked(self.function(self._checked(day, self.takes, later)), self.gives, later)


Deferred = dict[type[Table], list[Columns]]

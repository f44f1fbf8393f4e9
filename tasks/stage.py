"""A stage's contract: validate the tables that it takes, call hwlib, validate the tables that it gives."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

import pandas as pd
from pandera.errors import SchemaErrors

from hwcal.schemas.rules import Table
from hwcal.tasks.job import Job
from hwlib.columns import Columns, as_columns, frame
from hwlib.errors import CalibrationError
from hwlib.readers import Note
from hwlib.store import Check
from hwlib.text import first_of

Takes = ParamSpec("Takes")
Gives = TypeVar("Gives", bound="Result")


class SchemaFailure(CalibrationError):
    """A table broke its schema."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What any stage adds to the run. A stage's own subclass has the values that later stages need.

    A table replaces an earlier stage's of the same name. `left_out` has, by row of the table `quotes`, the reason
    of each quote that the stage could not use. `passed` are the schemas that the tables are known to hold to.
    """

    tables: Mapping[str, Columns] = field(default_factory=dict, repr=False)
    checks: Sequence[Check] = ()
    notes: Sequence[Note] = ()
    left_out: Mapping[int, str] = field(default_factory=dict)
    passed: Sequence[type[Table]] = field(default=(), repr=False)


def as_tables(**tables: Mapping[str, Any] | None) -> dict[str, Columns]:
    """A result's tables, from columns that are arrays or lists. None stands for no table."""
    return {name: as_columns(table) for name, table in tables.items() if table}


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
        where = []
        if columns:
            where.append(f"column {', '.join(columns)}")
        if rows:
            where.append(f"row {first_of(rows, 10)}")
        value = "" if whole_row else f" (found {cases['failure_case'].iloc[0]})"
        lines.append(f"{', '.join(where)}: fails '{check}'{value}")
    return "; ".join(lines)


def validate(schema: type[Table], table: pd.DataFrame, stage: str) -> None:
    table = table.set_axis(table.columns.astype(object), axis=1)  # names as Arrow's strings are slower to look up
    try:
        schema.validate(table, lazy=True, inplace=True)
    except SchemaErrors as errors:
        problem = f"the table {schema.Config.name} breaks its schema: {_described(errors, table)}"
        raise SchemaFailure(f"Stage '{stage}': {problem}. Nothing is stored.") from None


class Runner:
    """Calls a stage between its validations. The flow and the batch each have their own subclass."""

    def validate(self, schema: type[Table], table: Columns, stage: str) -> None:
        validate(schema, frame(table), stage)

    def call(self, stage: "Stage[..., Gives]", job: Job, *taken: Any) -> Gives:
        for schema in stage.takes:
            latest = next((result for result in reversed(taken) if schema.Config.name in result.tables), None)
            if latest and schema not in latest.passed:  # results are frozen, so once is enough
                self.validate(schema, latest.tables[schema.Config.name], stage.name)
        return self.checked(stage, stage.function(job, *taken))

    def checked(self, stage: "Stage[..., Gives]", given: Gives) -> Gives:
        """What a stage gave, once its tables have passed their schemas."""
        if undeclared := set(given.tables) - {schema.Config.name for schema in stage.gives}:
            raise SchemaFailure(f"Stage '{stage.name}' gives the table {min(undeclared)}, but declares no schema.")
        for schema in stage.gives:
            if schema.Config.name in given.tables:
                self.validate(schema, given.tables[schema.Config.name], stage.name)
        return dataclasses.replace(given, passed=stage.gives)


@dataclass(frozen=True, eq=False)
class Stage(Generic[Takes, Gives]):
    """A named step, with the schemas of the tables that it takes and gives. A table may be absent."""

    name: str
    function: Callable[Concatenate[Job, Takes], Gives]
    takes: Sequence[type[Table]]
    gives: Sequence[type[Table]]

    def __call__(self, job: Job, *taken: Takes.args, **none: Takes.kwargs) -> Gives:
        return (job.runner or Runner()).call(self, job, *taken, **none)


def stage(
    name: str, *, takes: Sequence[type[Table]] = (), gives: Sequence[type[Table]] = ()
) -> Callable[[Callable[Concatenate[Job, Takes], Gives]], Stage[Takes, Gives]]:
    """Make a stage of a function of the job and of earlier stages' results."""
    return lambda function: Stage(name, function, takes, gives)

"""`[input]`: where the quote files are, and how to read them."""

import fnmatch
import os
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator

from hwcal.schemas.sections import Section
from hwlib.locations import for_date
from hwlib.readers.declarations import Declaration
from hwlib.readers.labels.codes import Codes
from hwlib.readers.options import Compounding, DateOrder, RateUnit, VolType, VolUnit


class Reading(Section):
    """What a file does not say about itself. Each key is also a flag."""

    rate_unit: RateUnit | None = Field(None, description="Unit of rates.")
    vol_unit: VolUnit | None = Field(None, description="Unit of vols.")
    vol_type: VolType | None = Field(None, description="Type of vols; in a file that holds several, the one to use.")
    shift: float | None = Field(None, description="Shift of shifted lognormal vols, as a decimal.")
    strike_offset_bp: float | None = Field(None, description="Strike less forward of a vol matrix.")
    currency: str | None = Field(None, description="Currency of quotes that name none.")
    curve: str | None = Field(None, description="Curve that a rate table feeds, such as EUR-ESTR.")
    float_tenor: str | None = Field(None, description="Tenor of the index that swaps and vols are on, such as 6M.")
    instrument: str | None = Field(None, description="Instrument of a table's rows, such as fra or cap.")
    tenor_unit: Literal["years", "months"] | None = Field(None, description="Unit of tenors that are bare numbers.")
    date_order: DateOrder | None = Field(None, description="How to read 03/04/2025.")
    decimal_mark: Literal["point", "comma"] | None = Field(None, description="How to read 1,234.")
    encoding: str | None = Field(None, description="Text encoding, such as cp1252.")
    sheet: str | None = Field(None, description="The one sheet of a workbook to read.")
    column: str | None = Field(None, description="The column of quotes, or of maturities, where several could be.")
    compounding: Compounding | None = Field(None, description="Compounding of zero rates.")
    duplicates: Literal["first", "last"] | None = Field(None, description="Which of conflicting quotes to keep.")

    def stated(self) -> dict[str, Any]:
        """The options that are set."""
        return {name: value for name in Reading.model_fields if (value := getattr(self, name)) is not None}


def _declaration(keys: Any) -> Declaration:
    if not isinstance(keys, dict | Declaration):
        raise ValueError("it should be a table")
    return keys if isinstance(keys, Declaration) else Declaration.from_dict(keys)


def _codes(codes: dict[str, str]) -> dict[str, str]:
    Codes(codes)
    return codes


class InputFile(Reading):
    """A location. With `tables` its files are read as declared, and without they are recognised."""

    path: str
    tables: tuple[Annotated[Declaration, PlainValidator(_declaration), PlainSerializer(Declaration.to_dict)], ...] = ()


Files = tuple[Annotated[InputFile, BeforeValidator(lambda v: {"path": v} if isinstance(v, str) else v)], ...]


class Input(Reading):
    files: Files = ()
    codes: Annotated[dict[str, str], AfterValidator(_codes)] = Field(default_factory=dict)

    def stated(self) -> dict[str, Any]:
        """The options that are set, and any codes."""
        return super().stated() | ({"codes": self.codes} if self.codes else {})

    def entry_for(self, path: str) -> InputFile:
        """The entry of a file that a command names. One that the config declares stays declared."""
        for entry in self.files:
            given, declared = os.path.abspath(path), os.path.abspath(entry.path)
            if entry.tables and (given == declared or fnmatch.fnmatch(given, for_date(declared, None))):
                return entry.model_copy(update={"path": path})
        return InputFile(path=path)

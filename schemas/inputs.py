"""`[input]`: where the quote files are, and how to read them."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from hwcal.schemas.sections import Section


class Reading(Section):
    """What a file does not say about itself. Each key is also a flag."""

    rate_unit: Literal["percent", "decimal", "bp"] | None = Field(None, description="Unit of rates.")
    vol_unit: Literal["bp", "percent", "decimal", "daily-bp"] | None = Field(None, description="Unit of vols.")
    vol_type: Literal["normal", "lognormal", "shifted-lognormal", "premium"] | None = Field(
        None, description="Type of vols; in a file that holds several, the one to use."
    )
    shift: float | None = Field(None, description="Shift of shifted lognormal vols, as a decimal.")
    strike_offset_bp: float | None = Field(None, description="Strike less forward of a vol matrix.")
    currency: str | None = Field(None, description="Currency of quotes that name none.")
    curve: str | None = Field(None, description="Curve that a rate table feeds, such as EUR-ESTR.")
    instrument: str | None = Field(None, description="Instrument of a rate table's rows, such as fra.")
    tenor_unit: Literal["years", "months"] | None = Field(None, description="Unit of tenors that are bare numbers.")
    date_order: Literal["day-first", "month-first"] | None = Field(None, description="How to read 03/04/2025.")
    decimal_mark: Literal["point", "comma"] | None = Field(None, description="How to read 1,234.")
    encoding: str | None = Field(None, description="Text encoding, such as cp1252.")
    sheet: str | None = Field(None, description="The one sheet of a workbook to read.")
    column: str | None = Field(None, description="The column of rates, where several could be.")
    compounding: Literal["continuous", "annual", "semiannual", "simple"] | None = Field(
        None, description="Compounding of zero rates."
    )
    duplicates: Literal["first", "last"] | None = Field(None, description="Which of conflicting quotes to keep.")

    def stated(self) -> dict[str, Any]:
        """The options that are set."""
        return {name: value for name in Reading.model_fields if (value := getattr(self, name)) is not None}


class InputFile(Reading):
    path: str


Files = tuple[Annotated[InputFile, BeforeValidator(lambda v: {"path": v} if isinstance(v, str) else v)], ...]


class Input(Reading):
    files: Files = ()

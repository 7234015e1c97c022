"""What a user can say about a sales history, where the file does not say it itself."""

import re
from typing import Literal

from pydantic import Field, field_validator

from sim.schema import Table


class ReadOptions(Table):
    """How to read a sales history, where the file alone does not settle it.

    Each field is also a flag (`--date-order dmy`) and a scenario key (`date_order = "dmy"`). See
    docs/histories.md.

    Attributes:
        column: The header or number of the column of demand.
        where: The value to keep, by column. "*" keeps every value.
        period: The period into which to sum the rows.
        sheet: The sheet of a workbook. "*" joins all sheets.
        date_column: The column of dates, or "none" to keep the file's order.
        date_order: The order of day, month and year.
        decimal: The decimal mark.
        encoding: The encoding of a text file.
        negatives: Whether to read negative values as zero, skip them, subtract them from the
            period's sum, or read them as the demand.
        text: "skip" passes over text among the numbers.
        totals: Whether to skip or keep rows that look like totals.
        across: The columns that are periods, as "FIRST:LAST".
        rows: The rows of the file to read, as "FIRST:LAST".
        span: "file" runs the periods over the dates of all items, not just the selected rows.
    """

    column: str | None = None
    where: dict[str, str] = Field(default_factory=dict)
    period: Literal["day", "week", "month"] | None = None
    sheet: str | None = None
    date_column: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    negatives: Literal["zero", "skip", "net", "flip"] | None = None
    text: Literal["skip"] | None = None
    totals: Literal["skip", "keep"] | None = None
    across: str | None = None
    rows: str | None = None
    span: Literal["file"] | None = None

    @field_validator("across", mode="before")
    @classmethod
    def _two_columns(cls, across: object) -> object:
        if across is not None and not re.fullmatch(r"[^:]+:[^:]+", str(across)):
            raise ValueError('is not valid. Give FIRST:LAST, by name or number, as "W1:W52".')
        return across

    @field_validator("rows", mode="before")
    @classmethod
    def _two_rows(cls, rows: object) -> object:
        ends = re.fullmatch(r"([0-9]{0,9}):([0-9]{0,9})", str(rows))
        if rows is not None and not (ends and int(ends[1] or 1) <= float(ends[2] or "inf")):
            raise ValueError('is not valid. Give FIRST:LAST, the lower first, as "5:40" or "5:".')
        return rows

    @field_validator("column", "sheet", "date_column", mode="before")
    @classmethod
    def _name_as_text(cls, name: object) -> object:
        return _as_text(name)

    @field_validator("where", mode="before")
    @classmethod
    def _values_as_text(cls, where: object) -> object:
        if isinstance(where, dict):
            return {key: _as_text(value) for key, value in where.items()}
        return where


def _as_text(value: object) -> object:
    """Turn a number into text, since people write `sku = 1` for the cell that shows 1."""
    return str(value) if isinstance(value, int | float) else value

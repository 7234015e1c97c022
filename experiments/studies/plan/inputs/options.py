"""What a planner can say about the files, where they do not say it themselves."""

import datetime
from typing import Any, Literal, TypedDict

from pydantic import Field, ValidationError, field_validator

from experiments.studies.plan.inputs.headings import FIELDS, ROLES
from sim.errors import InputError, suggest
from sim.history import ReadOptions
from sim.schema import KeyProblem, Table

Period = Literal["day", "week", "month"]


class InputOptions(TypedDict, total=False):
    """The options for reading a plan's files. Each is also a flag, as in docs/plan-inputs.md."""

    sheets: dict[str, str]
    columns: dict[str, str]
    where: dict[str, str]
    period: str | None
    lead_time_unit: str | None
    as_of: datetime.date | str | None
    last_period: str | None
    date_column: str | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    negatives: str | None
    across: str | None
    rows: str | None


class Options(Table):
    """`InputOptions`, validated."""

    sheets: dict[str, str] = Field(default_factory=dict)
    columns: dict[str, str] = Field(default_factory=dict)
    where: dict[str, str] = Field(default_factory=dict)
    period: Period | None = None
    lead_time_unit: Period | None = None
    as_of: datetime.date | None = None
    last_period: Literal["complete", "incomplete"] | None = None
    date_column: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    negatives: Literal["zero", "skip", "net", "flip"] | None = None
    across: str | None = Field(default=None, pattern=r"^[^:]+:[^:]+$")
    rows: str | None = Field(default=None, pattern=r"^[0-9]{0,9}:[0-9]{0,9}$")

    @field_validator("period", "lead_time_unit", mode="before")
    @classmethod
    def _singular(cls, unit: object) -> object:
        return unit.lower().removesuffix("s") if isinstance(unit, str) else unit

    @field_validator("sheets", "columns", "where", mode="before")
    @classmethod
    def _values_as_text(cls, pairs: object) -> object:
        if isinstance(pairs, dict):
            return {key: str(value) for key, value in pairs.items()}
        return pairs

    @field_validator("as_of", mode="before")
    @classmethod
    def _day_only(cls, day: object) -> object:
        if isinstance(day, datetime.datetime):
            return day.date()
        return datetime.date.fromisoformat(str(day)) if isinstance(day, str | int) else day

    def reading(self, role: str) -> ReadOptions:
        """Return the history reader's options for one input. Those of layout are the sales'."""
        names = {"date_order", "decimal", "encoding"}
        names |= {"across", "rows", "date_column"} if role == "sales" else set()
        return ReadOptions(**self.model_dump(include=names))


_EXPECTED = {
    "as_of": "Write the date like 2024-01-31",
    "across": "Give FIRST:LAST, by heading or number, as W1:W52",
    "rows": "Give FIRST:LAST, the lower first, as 5:40 or 5:",
}


def validated(given: dict[str, Any]) -> Options:
    """Return the options, or raise an `InputError` that names the faulty one."""
    try:
        options = Options(**{name: value for name, value in given.items() if value is not None})
        options.reading("sales")
    except ValidationError as error:
        first = error.errors()[0]
        if isinstance(cause := first.get("ctx", {}).get("error"), KeyProblem):
            raise InputError(str(cause)) from None
        name = str(first["loc"][0])
        advice = _EXPECTED.get(name, first["msg"].replace("Input should be", "Give"))
        raise InputError(
            f"--{name.replace('_', '-')} {first['input']} is not valid. {advice}."
        ) from None
    for role in options.sheets:
        if role not in ROLES:
            raise InputError(f"--sheet names '{role}', which is no input. {suggest(role, ROLES)}")
    for target in options.columns:
        role, _, field = target.rpartition(".")
        if role and role not in ROLES:
            raise InputError(f"--column names '{role}', which is no input. {suggest(role, ROLES)}")
        known = dict.fromkeys(name for one in ([role] if role else ROLES) for name in FIELDS[one])
        if field not in known:
            raise InputError(
                f"--column names '{field}', which is not something that a plan reads there. "
                f"Write it as --column FIELD=HEADING. {suggest(field, known)}"
            )
    return options

"""Validation errors as one sentence that names the key, the value and how to fix it."""

from datetime import date, timedelta
from typing import Any

from pydantic import ValidationError

from sim.errors import InputError, suggest
from sim.scenario.keys import quoted_name
from sim.schema import KeyProblem

_FIXES = {
    "float_type": "Give a number, without quotes.",
    "finite_number": "Give a finite number.",
    "int_type": "Give a whole number.",
    "bool_type": "Give true or false, without quotes.",
    "string_type": "Give text, in quotes.",
    "tuple_type": "Give a list; in TOML, a list of tables has double brackets, as [[suppliers]].",
    "model_type": "Give a table of keys.",
    "dict_type": "Give a table of keys.",
    "greater_than": "Give more than {gt:g}.",
    "greater_than_equal": "Give at least {ge:,.10g}.",
    "less_than": "Give less than {lt:g}.",
    "less_than_equal": "Give at most {le:,.10g}, which is the limit.",
    "too_short": "Give at least {min_length}.",
    "too_long": "It has {actual_length:,} entries; the limit is {max_length:,}.",
}


def explain(error: ValidationError, data: Any) -> str:
    """Return the message for the first error found in validating the keys in `data`."""
    first = error.errors()[0]
    path, value, context = _path(first["loc"], data), first["input"], first.get("ctx", {})
    path, cause = list(map(quoted_name, path)), context.get("error")
    if isinstance(cause, KeyProblem):
        return f"{'.'.join([*path, cause.key])} {cause.problem}"
    key = ".".join(path)
    if isinstance(cause, InputError):
        return f"{key}: {cause}" if key else str(cause)
    if first["type"] == "missing":
        return f"{key} is missing. Give it a value."
    subject = key if isinstance(value, dict | list) else f"{key} = {_shown(value)}"
    if cause is not None:
        return f"{subject} {cause}"
    if first["type"] == "literal_error":
        known = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{subject} is not known. {suggest(str(value), known)}"
    if first["type"] in ("float_type", "int_type") and (fix := _not_a_number(value)):
        return f"{subject} {fix}"
    fix = _FIXES.get(first["type"])
    return f"{subject} is not valid. {fix.format(**context) if fix else first['msg'] + '.'}"


def _not_a_number(value: Any) -> str | None:
    """Return what is wrong with a value that is easily mistaken for a number, such as a date."""
    if isinstance(value, timedelta):
        return "is a length of time, but this key is not in days. Give a number."
    if isinstance(value, date) and value == value:
        return "is a date. Give a number; days count from 0, at the start of the run."
    if isinstance(value, list):
        return f"is a list of {len(value):,}. Give one number; `sweep` runs each of several."
    return "is missing. Give it a value." if str(value) in ("NaT", "<NA>") else None


def _shown(value: Any) -> str:
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else text[:79] + "…"


def _path(location: tuple[int | str, ...], data: Any) -> list[str]:
    """Return an error's location as `--set` spells it: list entries by name, or counted from 1."""
    path = []
    for step in location:
        try:
            data = data[step]
        except (KeyError, IndexError, TypeError):
            data = None
        name = data.get("name") if isinstance(data, dict) else None
        path.append(step if isinstance(step, str) else str(name or step + 1))
    return path

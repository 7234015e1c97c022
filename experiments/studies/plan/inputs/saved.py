"""Save the choices of a plan, so that the next one needs only the name of that file."""

import os
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from experiments.studies.plan.inputs.headings import ROLES
from experiments.studies.plan.inputs.options import InputOptions
from sim import limits
from sim.errors import InputError, suggest
from sim.paths import absolute, located

CHOICES_FILE = "choices.toml"
GOALS = ("fill_rate", "overall_fill_rate", "budget")

# These describe one day's export, and would be wrong for the next.
_FOR_ONE_RUN = ("as_of", "last_period")
_TABLES = ("sheets", "columns", "where", "settings")
_KEYS = (*ROLES, *InputOptions.__annotations__, *GOALS, "settings")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def choices_text(choices: dict[str, Any]) -> str:
    """Return the arguments of `plan` as TOML, without DataFrames or what holds for one day only."""
    lasting = {
        name: choices[name]
        for name in _KEYS
        if isinstance(choices.get(name), str | int | float | dict) and name not in _FOR_ONE_RUN
        if choices[name] != {}
    }
    heading = "# Plan again from the same files, as they then are, with: procuresim plan THIS-FILE"
    return f"{heading}\n{tomli_w.dumps(lasting)}"


def load_choices(path: str | Path) -> dict[str, Any]:
    """Return the arguments of `plan` that a file of choices, or a plan's results folder, holds."""
    file = located(path)
    file = file / CHOICES_FILE if file.is_dir() else file
    if not file.is_file():
        raise InputError(f"There is no file {file}. Name a plan's folder, or its {CHOICES_FILE}.")
    if file.stat().st_size > limits.SCENARIO_BYTES:
        raise InputError(f"{file} is past the limit of {limits.SCENARIO_BYTES:,} bytes.")
    try:
        choices = tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except (OSError, UnicodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{file} cannot be read as TOML in UTF-8: {error}.") from None
    for name, value in choices.items():
        if name not in _KEYS:
            raise InputError(f"{file}: {name} is not a choice of a plan. {suggest(name, _KEYS)}")
        if name in _TABLES and not isinstance(value, dict):
            raise InputError(f"{file}: {name} must be a table. Write its keys under [{name}].")
        if name in ROLES and value != "none":
            choices[name] = absolute(value, file.parent)
    return choices


def with_changes(saved: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Return the saved choices, overridden by those that are given now."""
    choices = {
        name: value
        for name, value in saved.items()
        if name not in GOALS or not any(goal in given for goal in GOALS)
    }
    # An input that came from the old file of sales follows the new one, and does not go stale.
    if "sales" in given:
        shared = [role for role in ROLES if role in saved and saved[role] == saved.get("sales")]
        given = dict.fromkeys(shared, given["sales"]) | given
    choices["sheets"] = {
        role: sheet
        for role, sheet in saved.get("sheets", {}).items()
        if role not in given or os.fspath(given[role]).lower().endswith(_WORKBOOKS)
    }
    for name, value in given.items():
        choices[name] = choices.get(name, {}) | value if name in _TABLES else value
    return choices

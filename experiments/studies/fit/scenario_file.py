"""A scenario with fitted demand, and the file that holds it."""

import os
import textwrap
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from experiments.storage.parts import atomic_write
from experiments.studies.fit.pattern import Pattern
from sim.distributions import Distribution
from sim.errors import InputError
from sim.legible import legible
from sim.network import network_of
from sim.paths import located
from sim.scenario.model import Scenario
from sim.scenario.overrides import flatten, map_paths
from sim.scenario.plain import plain
from sim.time.steps import dividing_step, step_for_delays
from sim.usercode import UserCode


def with_demand(
    source: Scenario, demand: Distribution, pattern: Pattern, period_days: float | None
) -> Scenario:
    """Return `source` with the fitted demand, and without its `[[changes]]` to demand.

    Args:
        source: The scenario that gives everything but demand.
        demand: The fitted distribution of demand per period.
        pattern: The fitted season, growth and correlation.
        period_days: The length of a period in days, which becomes that of a cycle, if known.
    """
    data = source.to_dict()
    data["demand"] = {**plain(demand), "arrivals_per_cycle": source.arrivals_per_cycle}
    data["demand"] |= pattern.keys
    steady = {"season": (1.0,), "growth": 0.0, "correlation": 0.0}
    for site, keys in zip(source.sites, data.get("sites", ()), strict=True):
        if site.demand is not None:  # written in full, so a `like` site keeps its demand
            keys["demand"] = {**plain(site.demand), "arrivals_per_cycle": site.arrivals_per_cycle}
            for key, none in steady.items():
                if getattr(site, key) or key in pattern.keys:
                    keys["demand"][key] = getattr(site, key) or none
    data["cycle_days"] = period_days or source.cycle_days
    if source.step_days and data["cycle_days"] != source.cycle_days:
        data["step_days"] = dividing_step(data["cycle_days"], source.step_days)
    changes = []
    for change in source.changes:
        kept = {k: v for k, v in flatten(change.set).items() if k.partition(".")[0] != "demand"}
        if kept:
            changes.append({"cycle": change.cycle, "set": kept})
    try:
        return Scenario(**{**data, "changes": changes})
    except InputError as error:
        raise InputError(f"{source.name}, with the fitted demand and period: {error}") from None


def with_steps(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """Set `step_days` if the scenario has none, and has delays that are not whole cycles.

    Return the scenario, and a sentence on the change if one was made.
    """
    step = None if scenario.step_days else step_for_delays(network_of(scenario))
    if step is None:
        return scenario, []
    remark = f"Some delays are not whole cycles, so it has step_days = {step:.12g}."
    return scenario.replace(step_days=step), [remark]


def require_free(path: Path, history: Path | None, out: str | Path | None, force: bool) -> None:
    """Refuse a path for the scenario file that would replace other data.

    Args:
        path: The file to be written.
        history: The file that is being fitted, if any.
        out: The results folder, if any.
        force: Whether an existing scenario file may be replaced.
    """
    among_results = out is not None and path.parent.resolve() == located(out).resolve()
    if among_results and path.suffix != ".toml":
        raise InputError(f"--scenario-out {path} could replace a result. End its name in .toml.")
    if path.is_dir():
        raise InputError(f"--scenario-out {path} is a folder. Name a file, such as fitted.toml.")
    if path.exists() and history and path.samefile(history):
        raise InputError(f"--scenario-out {path} is the history itself. Name another file.")
    if path.exists() and not force:
        raise InputError(f"{path} exists. Name another file, or replace it with --force.")


def scenario_text(scenario: Scenario, remarks: list[str], folder: Path) -> str:
    """Return a scenario as TOML under a comment of `remarks`, with paths relative to `folder`."""

    def relative(path: str) -> str:
        with suppress(ValueError):  # on Windows, another drive has no relative path
            path = os.path.relpath(os.path.realpath(path), folder.resolve())
        return legible(Path(path).as_posix())

    printable = ("".join(c if c.isprintable() else " " for c in remark) for remark in remarks)
    comment = "\n#\n".join(
        textwrap.fill(remark, 96, initial_indent="# ", subsequent_indent="# ")
        for remark in printable
    )
    keys = scenario.to_dict()
    if scenario.ordering.policy == "newsvendor" and not scenario.inventory.carry_over:
        # The default. Named, it would stay in force when the user turns carry_over on.
        keys["ordering"].pop("policy", None)
    return f"{comment}\n\n{tomli_w.dumps(map_paths(_named(keys), relative))}"


def write_scenario(path: Path, text: str) -> None:
    """Write a scenario file atomically, creating its folder if needed."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as draft:
            draft.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Name another file with --scenario-out."
        ) from None


def _named(value: Any) -> Any:
    """Return scenario data with each piece of user code written as "file.py:name"."""
    if isinstance(value, dict):
        return {key: _named(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_named(item) for item in value]
    if isinstance(value, UserCode) and value.path is not None:
        return f"{value.path}:{value.name}"
    if not isinstance(value, str | int | float):
        raise InputError(
            f"The scenario holds {value!r} from Python, which a file cannot. "
            'Name code as "file.py:name", or leave out scenario_out.'
        )
    return value

"""What `simulate`, `compare` and `sweep` return, and `load`, which reopens it from a folder."""

import pickle
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, TypeAlias

import pandas as pd

from experiments.storage.manifest import (
    FORMAT_VERSION,
    UNFINISHED,
    edition,
    mend_unfinished,
    read_manifest,
)
from experiments.storage.tables import read_table
from sim.errors import InputError, suggest
from sim.paths import located
from sim.scenario.model import Scenario

Table: TypeAlias = pd.DataFrame | Callable[[], pd.DataFrame]  # a function is called on first use


class _Packed:
    """A scenario pickled apart from the tables, so that no code in it can cost them."""

    def __init__(self, scenario: Scenario) -> None:
        import cloudpickle  # which, unlike pickle, takes lambdas and a notebook's functions

        self._content, self._problem = b"", ""
        try:
            self._content = cloudpickle.dumps(scenario)
        except Exception as error:
            self._problem = str(error)

    def unpacked(self) -> Scenario:
        try:
            scenario: Scenario = pickle.loads(self._content)
        except Exception as error:
            raise InputError(
                "The tables were kept, but the scenario holds code that did not survive pickling: "
                f'{self._problem or error}. Name such code as "file.py:name".'
            ) from error
        return scenario


class Results:
    """A study's tables. Those that are not in memory are read from its folder on first use."""

    command: ClassVar[str] = ""
    _always: ClassVar[tuple[str, ...]] = ()  # the tables that every such study writes

    def __init__(
        self,
        manifest: Mapping[str, Any],
        tables: Mapping[str, Table],
        scenario: Scenario | None = None,
        folder: Path | None = None,
    ) -> None:
        self.manifest = dict(manifest)
        self.folder = folder
        self._tables = dict(tables)
        self._scenario: Scenario | _Packed | None = scenario
        self._source = (folder.absolute(), edition(folder)) if folder else None

    def _file(self, name: str) -> Path:
        assert self._source
        folder, then = self._source
        if edition(folder) != then:
            raise InputError(
                f"{folder} was replaced or moved since these results came from it, and {name} had "
                "not been read yet. Give each run a folder of its own, or load this one again."
            )
        return folder / name

    def __getitem__(self, name: str) -> pd.DataFrame:
        """A table, by the name of its file without the ending."""
        saved = self.manifest.get("tables", {})
        if name not in self._tables and self._source and name in saved:
            path = self._file(saved[name]["file"])
            try:
                self._tables[name] = read_table(path, saved[name]["columns"])
            except (OSError, ValueError) as error:
                raise InputError(
                    f"Cannot read {path}: {error}. Restore it, or run again."
                ) from None
        if name not in self._tables:
            raise InputError(
                f"There is no table '{name}'. {suggest(name, {**self._tables, **saved})}"
            )
        if not isinstance(table := self._tables[name], pd.DataFrame):
            table = self._tables[name] = table()
        return table

    def _has(self, name: str) -> bool:
        return name in self._tables or name in self.manifest.get("tables", {})

    @property
    def engine(self) -> str | None:
        """The engine that ran: "events", "batch", or None where nothing was simulated."""
        return self.manifest.get("engine")

    @property
    def notes(self) -> list[str]:
        """What a reader of the numbers should know."""
        return list(self.manifest.get("notes", []))

    @property
    def scenario(self) -> Scenario:
        """The resolved scenario. From a folder, this runs any Python file that it names."""
        if self._scenario is None:
            self._scenario = Scenario.load(self._file("scenario.toml"))
        if isinstance(self._scenario, _Packed):
            self._scenario = self._scenario.unpacked()
        return self._scenario

    def __getstate__(self) -> dict[str, Any]:
        own = self._scenario
        return vars(self) | {
            "_tables": {name: self[name] for name in self._tables},
            "_scenario": _Packed(own) if isinstance(own, Scenario) else own,
        }


class Run(Results):
    command = "run"
    _always = ("totals", "by_cycle", "events", "ledger")

    @property
    def cycles(self) -> pd.DataFrame:
        """One row a replication and cycle."""
        return self["cycles"]

    @property
    def events(self) -> pd.DataFrame:
        """Every contract step and disruption of the traced replications."""
        return self["events"]

    @property
    def ledger(self) -> pd.DataFrame:
        """Every posting of the traced replications."""
        return self["ledger"]

    @cached_property
    def totals(self) -> pd.DataFrame:
        """mean, low, high and sd of each measure, over the cycles after warm-up."""
        return self["totals"].set_index("measure")

    @property
    def by_cycle(self) -> pd.DataFrame:
        """One row a cycle: means over replications, with intervals."""
        return self["by_cycle"]

    @cached_property
    def resilience(self) -> pd.DataFrame | None:
        """Like `totals`, against the undisturbed twin. None without disruptions."""
        return self["resilience"].set_index("measure") if self._has("resilience") else None

    def __repr__(self) -> str:
        return f"Run, in the {self.engine} engine:\n{self.totals}"


class Comparison(Results):
    command = "compare"
    _always = ("comparison", "by_cycle", "pairs", "league")

    @property
    def table(self) -> pd.DataFrame:
        """One row a scenario and rule."""
        return self["comparison"]

    @property
    def by_cycle(self) -> pd.DataFrame:
        """α and cumulative regret for each scenario, rule and cycle."""
        return self["by_cycle"]

    @property
    def pairs(self) -> pd.DataFrame:
        """The paired difference of every two rules in each scenario."""
        return self["pairs"]

    @property
    def league(self) -> pd.DataFrame:
        """One row a rule, best first, over all the scenarios."""
        return self["league"]

    @property
    def verdict(self) -> str:
        """Which rule wins, in plain words."""
        return str(self.manifest["verdict"])

    def __repr__(self) -> str:
        shown = ["scenario", "rule", "profit", "difference", "regret"]
        return f"{self.verdict}\n{self.table[shown].to_string(index=False)}"


class Sweep(Results):
    command = "sweep"
    _always = ("sweep",)

    @property
    def table(self) -> pd.DataFrame:
        """One row a point: the varied keys, then the outcomes."""
        return self["sweep"]

    @property
    def indices(self) -> pd.DataFrame | None:
        """Sobol indices with intervals, for the Sobol design."""
        return self["indices"] if self._has("indices") else None

    @property
    def skipped(self) -> pd.DataFrame:
        """One row a point that could not run: the varied keys, then the `reason`. Often empty."""
        if self._has("skipped"):
            return self["skipped"]
        return self.table[self.manifest["keys"]].assign(reason="").iloc[:0]

    def __repr__(self) -> str:
        if self.skipped.empty:
            return str(self.table)
        with pd.option_context("display.max_colwidth", None):
            return f"{self.table}\n\nPassed over:\n{self.skipped}"


def load(folder: str | Path) -> Any:
    """Reopen a results folder, as the same kind of object that wrote it. No code is run."""
    folder = located(folder)
    manifest = read_manifest(folder)
    if read_manifest(folder / UNFINISHED) or (manifest and not manifest.get("finished")):
        earlier = f" To go back to the results it was replacing, delete {folder / UNFINISHED}."
        raise InputError(
            f"{folder} is unfinished. {mend_unfinished(read_manifest(folder / UNFINISHED))}"
            + (earlier if manifest and manifest.get("finished") else "")
        )
    if manifest is None:
        raise InputError(f"{folder} has no readable manifest.json. Name a results folder.")
    if manifest["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {manifest['format_version']}, and this procuresim "
            f"reads {FORMAT_VERSION}. Upgrade it."
        )
    kinds = {kind.command: kind for kind in (Run, Comparison, Sweep)}
    return kinds.get(manifest["command"], Results)(manifest, {}, folder=folder)

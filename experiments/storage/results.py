"""A study's tables, scenario and notes, in memory or in a results folder."""

import pickle
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar, TypeAlias

import pandas as pd

from experiments.storage.manifest import edition, with_note_codes
from experiments.storage.table_files import read_table
from sim.errors import InputError, suggest
from sim.notes import Note
from sim.scenario.model import Scenario
from sim.usercode import names_only

Table: TypeAlias = pd.DataFrame | Callable[[], pd.DataFrame]  # a function is called on first use


def table_property(name: str, optional: bool = False) -> Any:
    """Return a property for a result's table `name`. A missing `optional` table is None."""
    return property(lambda result: None if optional and not result._has(name) else result[name])


class _PickledScenario:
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
    """A study's tables, by name. Those that are not in memory are read on first use.

    Attributes:
        manifest: What `manifest.json` holds: the command, the options, the notes and so on.
        folder: The results folder, or None if nothing was saved.
    """

    command: ClassVar[str] = ""
    _always: ClassVar[tuple[str, ...]] = ()  # the tables that every such study writes
    _outline: Scenario | None = None

    def __init__(
        self,
        manifest: Mapping[str, Any],
        tables: Mapping[str, Table],
        scenario: Scenario | None = None,
        folder: Path | None = None,
    ) -> None:
        self.manifest = with_note_codes(manifest)
        self.folder = folder
        self._tables = dict(tables)
        self._scenario: Scenario | _PickledScenario | None = scenario
        self._source = (folder.absolute(), edition(folder)) if folder else None

    def _file(self, name: str) -> Path:
        assert self._source
        folder, first_edition = self._source
        if edition(folder) != first_edition:
            raise InputError(
                f"{folder} was replaced or moved since these results came from it, and {name} had "
                "not been read yet. Give each run a folder of its own, or load this one again."
            )
        return folder / name

    def __getitem__(self, name: str) -> pd.DataFrame:
        """Return a table, given the name of its file without the ending."""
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
    def notes(self) -> list[Note]:
        """What a reader of the numbers should know: strings, each with a stable `code`."""
        return list(with_note_codes(self.manifest)["notes"])

    @property
    def scenario(self) -> Scenario:
        """The resolved scenario. From a folder, this runs any Python file that it names."""
        if self._scenario is None:
            self._scenario = Scenario.load(self._file("scenario.toml"))
        if isinstance(self._scenario, _PickledScenario):
            self._scenario = self._scenario.unpacked()
        return self._scenario

    @property
    def outline(self) -> Scenario:
        """The scenario, to describe and not to run. Loading it runs none of a user's code."""
        if self._scenario is not None:
            return self.scenario
        if self._outline is None:
            with names_only():
                self._outline = Scenario.load(self._file("scenario.toml"))
        return self._outline

    def __getstate__(self) -> dict[str, Any]:
        scenario = self._scenario
        return vars(self) | {
            "_tables": {name: self[name] for name in self._tables},
            "_scenario": _PickledScenario(scenario) if isinstance(scenario, Scenario) else scenario,
            "_outline": None,
        }

"""Scenarios as files that stand alone, with a copy of the code and the histories they name."""

import hashlib
from collections.abc import Collection
from typing import Any

import tomli_w

from experiments.storage.names import file_stem
from sim.distributions import History
from sim.history import ReadOptions
from sim.legible import legible
from sim.scenario.model import Scenario, inputs
from sim.scenario.overrides import key_prefix
from sim.usercode import UserCode

_MOST_LISTED = 5_000  # values of a history that stay in the scenario, whose size has a limit


def digest(content: bytes) -> str:
    """Return the SHA-256 hash of the content, in hexadecimal."""
    return hashlib.sha256(content).hexdigest()


class Bundle:
    """The input files that a results folder needs in order to be run again.

    Attributes:
        files: The content of each file, by its path in the folder.
        hashes: The SHA-256 hash of each original file, by its own path.
        from_python: The names of code that came from Python, and so has no file to copy.
    """

    def __init__(self, copy_histories: bool = True) -> None:
        self._copy_histories = copy_histories
        self.files: dict[str, bytes] = {}
        self.hashes: dict[str, str] = {}
        self.from_python: list[str] = []

    def add_scenario(
        self, filename: str, scenario: Scenario, without: Collection[str] = ()
    ) -> None:
        """Add a scenario as TOML, with a copy of all the code and the histories that it names.

        Args:
            filename: Its path in the folder.
            scenario: The scenario, which is written with every key resolved.
            without: Keys to leave out: `cycles`, or the dotted key of an ordering policy.
        """
        histories = [item for item in inputs(scenario) if isinstance(item, History)]
        keys = {key: value for key, value in scenario.to_dict().items() if key not in without}
        sites = {key_prefix(item["name"]): item for item in keys.get("sites", ())}
        for prefix, tables in {"": keys, **sites}.items():
            if f"{prefix}ordering.policy" in without:  # its parameters stay, and imply it
                tables.get("ordering", {}).pop("policy", None)
        self.files[filename] = tomli_w.dumps(self._portable(keys, histories)).encode()

    def add_code(self, code: UserCode) -> str:
        """Add the file of a user's code, and return its new name, as "inputs/file.py:name"."""
        if code.path is None:
            self.from_python.append(code.name)
            return str(code)
        self.hashes[str(code.path)] = code.sha256
        return f"{self._add(code.path.stem, '.py', code.source)}:{code.name}"

    def _add(self, stem: str, suffix: str, content: bytes) -> str:
        stem = file_stem(stem)
        # To Windows and macOS, names that differ only in case are one file.
        taken = {filename.casefold(): filename for filename in self.files}
        for name in (stem, f"{stem}-{digest(content)[:8]}"):
            filename = f"inputs/{name}{suffix}"
            filename = taken.get(filename.casefold(), filename)
            if self.files.setdefault(filename, content) == content:
                break
        return filename

    def _portable(self, value: Any, histories: list[History]) -> Any:
        if isinstance(value, UserCode):
            return self.add_code(value)
        if isinstance(value, list):
            return [self._portable(item, histories) for item in value]
        if isinstance(value, str):
            return legible(value)
        if not isinstance(value, dict):
            return value if isinstance(value, int | float) else self._foreign(value)
        if value.get("distribution") == "history":
            return self._history(value, histories)
        return {str(key): self._portable(item, histories) for key, item in value.items()}

    def _foreign(self, value: Any) -> str:
        self.from_python.append(type(value).__name__)
        return repr(value)

    def _history(self, keys: dict[str, Any], histories: list[History]) -> dict[str, Any]:
        """Return a history's keys, pointing to a copy of only the values that were read.

        The rest of the original file may be private.
        """
        if "values" in keys:
            if len(keys["values"]) <= _MOST_LISTED or not self._copy_histories:
                return keys
            return self._as_file(keys, "values", keys["values"])
        # Those of a change are as typed, without their defaults.
        options = ReadOptions(**{key: keys[key] for key in ReadOptions.model_fields if key in keys})
        sales = next(
            history.sales
            for history in histories
            if history.file == keys["file"]
            and all(getattr(history, key) == value for key, value in options)
        )
        self.hashes[keys["file"]] = sales.sha256
        if not self._copy_histories:
            return {**keys, "file": legible(keys["file"])}
        return self._as_file(keys, sales.path.stem, sales.values.tolist())

    def _as_file(self, keys: dict[str, Any], stem: str, values: list[float]) -> dict[str, Any]:
        text = "value\n" + "".join(f"{value!r}\n" for value in values)
        filename = self._add(stem, ".csv", text.encode())
        reading = ("file", "values", *ReadOptions.model_fields)
        kept = {key: value for key, value in keys.items() if key not in reading}
        settled = {"column": "value", "date_column": "none", "decimal": "point", "totals": "keep"}
        return {**kept, "file": filename, **settled}

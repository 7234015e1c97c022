"""Writing a results folder so that nothing is lost and nothing half-done passes for whole.

All is written under `unfinished/` and moved up at the end. So results that `--force` replaces
stay until the new ones are ready, and the folder is finished only once that is gone.
"""

import json
import os
import platform
import shutil
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import pandas as pd

from experiments.storage.bundle import Bundle, digest
from experiments.storage.lock import sole_writer
from experiments.storage.manifest import (
    FORMAT_VERSION,
    MANIFEST,
    UNFINISHED,
    how_to_finish,
    read_manifest,
    with_note_codes,
    write_manifest,
)
from experiments.storage.output import NewFolder, Output
from experiments.storage.ownership import Ownership
from experiments.storage.parts import PartStore, atomic_write
from experiments.storage.table_files import describe, write_table
from sim.errors import InputError
from sim.paths import located
from sim.scenario.model import Scenario

_PACKAGES = ("procuresim", "simpy", "numpy", "scipy", "pandas", "pyarrow")


class Folder:
    """A results folder that is being written. Use it in a `with` block, and end with `finish`.

    Args:
        output: Where and how to save.
        command: The name of the study.
        bundle: The scenarios, code and histories that the results depend on.
        about: All else that they depend on. It joins the manifest, and must match on resuming.
    """

    def __init__(
        self, output: Output, command: str, bundle: Bundle, about: Mapping[str, Any]
    ) -> None:
        assert output.out is not None
        self.output = output
        self.bundle = bundle
        self.manifest: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "command": command,
            "finished": False,
            **json.loads(json.dumps(with_note_codes(about))),
            "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
            "inputs": bundle.hashes,
            "tables": {},
        }
        hashes = {name: digest(content) for name, content in bundle.files.items()}
        scenarios = {name: hashes.pop(name) for name in bundle.files if name.endswith(".toml")}
        self._identity = {
            "the command": command,
            "the scenario": scenarios,
            # The copies too, since one file holds many series.
            "a rule file or history": [sorted(bundle.hashes.values()), hashes],
            "an option": digest(json.dumps(about, sort_keys=True).encode()),
            "a package's version": self.manifest["versions"],
        }
        self._as_given = self._choose(output.out)
        self.path = self._as_given.absolute()  # a user's code may change the working directory
        self._work = self.path / UNFINISHED
        self.stage = self._work / "files"
        self._made = False

    @property
    def shown(self) -> Path:
        """The path as it was given, if that still leads here."""
        return self._as_given if self._as_given.absolute() == self.path else self.path

    def _choose(self, out: str | Path) -> Path:
        """Return the folder to use. A `NewFolder` is created, or on resuming is looked for."""
        if not isinstance(out, NewFolder):
            return located(out)
        start = Path(out)
        if self.output.resume:
            siblings = start.parent.iterdir() if start.parent.is_dir() else iter(())
            unfinished = [
                folder
                for folder in siblings
                if folder.name.startswith(start.name + "-") and _unfinished_manifest(folder)
            ]
            if not unfinished:
                raise InputError(f"No unfinished run is in {start}-…. Name its folder with --out.")
            matching = [folder for folder in unfinished if not self._differences(folder)]
            return max(matching or unfinished)
        stamp = f"{out}-{datetime.now():%Y%m%d-%H%M%S}"
        for attempt in range(1, 10_000):
            chosen = Path(stamp if attempt == 1 else f"{stamp}-{attempt}")
            try:
                chosen.mkdir(parents=True)
            except FileExistsError:
                continue
            except OSError:
                break
            return chosen
        raise InputError(f"Cannot make a folder in {start.parent}. Name another with --out.")

    def _differences(self, folder: Path) -> list[str]:
        """Return what has changed since the unfinished run in this folder began."""
        saved = (_unfinished_manifest(folder) or {}).get("identity", {})
        return [what for what, value in self._identity.items() if saved.get(what) != value]

    def __enter__(self) -> Self:
        self._made = isinstance(self.output.out, NewFolder) or not os.path.exists(self.path)
        with ExitStack() as held:
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                held.enter_context(sole_writer(self.path))
                resumed = self._may_resume()
                shutil.rmtree(self.stage if resumed else self._work, ignore_errors=True)
                self.stage.mkdir(parents=True)
            except OSError as error:
                raise InputError(
                    f"Cannot write to {self.shown}: {error.strerror}. "
                    "Name another folder with --out."
                ) from None
            write_manifest(self._work, {**self.manifest, "identity": self._identity})
            if not (self.path / MANIFEST).exists():
                write_manifest(self.path, self.manifest)
            self.parts = PartStore(self._work / "parts")
            for filename, content in self.bundle.files.items():
                self.write(filename, content)
            self._held = held.pop_all()
        return self

    def _may_resume(self) -> bool:
        """Return whether to resume a saved run, or raise if the folder may not be used at all."""
        output, path = self.output, self.shown
        if _unfinished_manifest(path) and output.resume:
            if self.bundle.from_python:
                raise InputError(
                    f"Cannot resume: '{self.bundle.from_python[0]}' came from Python, so a change "
                    'in it could not be seen. Name code as "file.py:name" in runs you may resume. '
                    "Start this one afresh with --force."
                )
            if changed := self._differences(path):
                raise InputError(
                    f"Cannot resume {path}: {' and '.join(changed)} changed since it began. "
                    "Undo the change, or start afresh with --force."
                )
            return True
        if _unfinished_manifest(path) and not output.force:
            raise InputError(
                f"{path} holds an unfinished run. {how_to_finish(_unfinished_manifest(path))}"
            )
        held = [file for file in self._work.rglob("*") if file.is_file() and file.suffix != ".tmp"]
        if held and not _unfinished_manifest(path):
            raise InputError(f"{self._work} is in the way. Move it, or name another --out folder.")
        if read_manifest(path) and not output.force:
            raise InputError(
                f"{path} already holds results. Name another folder with --out, or replace them "
                "with --force."
            )
        self._refuse_overwriting([MANIFEST, *self.bundle.files])
        return False

    def _refuse_overwriting(self, filenames: Iterable[str]) -> None:
        owners = Ownership(self.path, self.bundle)
        for filename in filenames:
            precious = owners.is_precious(filename)
            if precious or (owners.is_foreign(filename) and not self.output.force):
                # --force would discard the finished chunks.
                fix = "rename that file" if precious or self.has_chunks else "use --force"
                raise InputError(
                    f"{self.shown / filename} exists and would be overwritten. Name another folder "
                    f"with --out, or {fix}."
                )

    def expect(self, names: Iterable[str], others: Iterable[str] = ()) -> None:
        """Refuse before a long run if these tables, other files or a report cannot be written."""
        files = [*(f"{name}.{self.output.format}" for name in names), *others]
        self._refuse_overwriting(files + ["report.html"] * self.output.report)

    @property
    def is_unfinished(self) -> bool:
        """Whether a run has begun in the folder and has not finished."""
        return _unfinished_manifest(self.path) is not None

    @property
    def has_chunks(self) -> bool:
        """Whether any finished chunk of the run is saved, from which it could be resumed."""
        return any(self._work.glob("parts/*.parquet"))

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        """Bad input that is found before any chunk is finished leaves nothing behind."""
        with self._held:
            if not isinstance(error, InputError) or self.has_chunks:
                return
            if not (read_manifest(self.path) or {}).get("files"):
                (self.path / MANIFEST).unlink(missing_ok=True)
            shutil.rmtree(self._work, ignore_errors=True)
        if self._made and not any(self.path.iterdir()):
            self.path.rmdir()

    def write(self, filename: str, content: bytes) -> None:
        """Write a file, which takes its place in the folder when the run finishes."""
        (self.stage / filename).parent.mkdir(exist_ok=True)
        (self.stage / filename).write_bytes(content)

    def write_scenario(self, filename: str, scenario: Scenario, heading: str = "") -> None:
        """Write a scenario that the study arrived at, with its inputs and a comment `heading`."""
        self.bundle.add_scenario(filename, scenario)
        self.bundle.files[filename] = heading.encode() + self.bundle.files[filename]
        for name, content in self.bundle.files.items():
            self.write(name, content)

    def table_path(self, name: str, types: Mapping[str, str]) -> Path:
        """List a table of these column types in the manifest, and return its path."""
        file = f"{name}.{self.output.format}"
        self._refuse_overwriting([file])
        self.manifest["tables"][name] = {"file": file, "columns": dict(types)}
        return self.stage / file

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        """Write a table, as a file of this name with the ending of the chosen format."""
        write_table(table, self.table_path(name, describe(table)))

    def finish(self) -> None:
        """Move everything into place, in such an order that a crash leaves it resumable."""
        staged = [file for file in self.stage.rglob("*") if file.is_file()]
        files = sorted(file.relative_to(self.stage).as_posix() for file in staged)
        self._refuse_overwriting(files)
        old = Ownership(self.path, self.bundle)
        copies = set(map(digest, self.bundle.files.values()))
        both = {"files": sorted(old.files | set(files)), "copies": sorted(old.copies | copies)}
        write_manifest(self.path, self.manifest | both)
        for filename in old.files - set(files):
            inside = self.path.resolve() in (self.path / filename).resolve().parents
            if inside and not old.is_precious(filename):
                (self.path / filename).unlink(missing_ok=True)
        for filename in files:
            (self.path / filename).parent.mkdir(exist_ok=True)
            with atomic_write(self.path / filename) as draft:
                (self.stage / filename).replace(draft)
        self.manifest |= {"files": files, "copies": sorted(copies), "finished": True}
        write_manifest(self.path, self.manifest)
        shutil.rmtree(self.stage)
        shutil.rmtree(self._work / "parts")
        shutil.rmtree(self._work)


def _unfinished_manifest(folder: Path) -> dict[str, Any] | None:
    return read_manifest(folder / UNFINISHED)

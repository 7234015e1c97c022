"""What all studies that simulate do alike: run jobs, and perhaps save the results."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from experiments.report.reported import Reported, save
from experiments.running.evaluation import Evaluation, Measures, evaluate
from experiments.running.options import Settings
from experiments.running.variants import Variant
from experiments.running.workers import Workers
from experiments.storage.bundle import Bundle
from experiments.storage.folder import Folder
from experiments.storage.results import Results, Table
from sim.errors import InputError, InvariantError
from sim.scenario.model import Scenario

_Kind = TypeVar("_Kind", bound=Reported)


@dataclass
class Study:
    """A study in progress: its settings, its manifest so far, any folder, and its workers."""

    settings: Settings
    about: Mapping[str, Any]
    folder: Folder | None
    workers: Workers

    def evaluate(
        self, name: str, variants: Sequence[Variant], measures: Measures, **options: Any
    ) -> Evaluation:
        """Call `evaluate` on this study's workers and, unless `options` say otherwise, engine."""
        options.setdefault("engine", self.about.get("engine"))
        return evaluate(variants, measures, name=name, workers=self.workers, **options)

    def finish(
        self,
        kind: type[_Kind],
        tables: Mapping[str, Table],
        scenario: Scenario,
        excerpts: Mapping[str, pd.DataFrame] | None = None,
        **manifest: Any,
    ) -> _Kind:
        """Build the result, and write it out with its report if there is a folder.

        Tables that are not yet DataFrames have been written already. The report draws any
        `excerpts` in place of the tables that they are from.
        """
        folder = self.folder
        if folder is None:
            return kind({**self.about, **manifest}, tables, scenario)
        folder.manifest |= manifest
        save(kind(folder.manifest, {**tables, **(excerpts or {})}, scenario), folder, tables)
        return kind(folder.manifest, tables, scenario, folder.shown)


@contextmanager
def study(
    settings: Settings,
    kind: type[Results],
    inputs: Bundle | Scenario,
    about: Mapping[str, Any],
    tables: Iterable[str] = (),
    files: Iterable[str] = (),
) -> Iterator[Study]:
    """Open the results folder, if there is one, and the workers, for as long as a study lasts.

    An error that leaves the folder unfinished gets a note on how to go on.

    Args:
        kind: The class of the study's result.
        inputs: What to copy into the folder: a bundle, or just the study's scenario.
        about: What the manifest says from the start, such as the engine and the arguments.
        tables: The tables that will be written, beyond those that `kind` always has.
        files: Any other files that will be written.
    """
    folder = None
    if settings.out is not None:
        bundle = inputs if isinstance(inputs, Bundle) else Bundle()
        if isinstance(inputs, Scenario):
            bundle.add_scenario("scenario.toml", inputs)
        folder = Folder(settings, kind.command, bundle, about)
    opened = False
    try:
        with folder or nullcontext():
            opened = True
            if folder:
                folder.expect([*kind._always, *tables], list(files))
            with closing(Workers(settings, folder.parts if folder else None)) as workers:
                yield Study(settings, about, folder, workers)
    except BaseException as error:
        refused = isinstance(error, InputError) and not opened  # which gives its own advice
        if folder and folder.is_unfinished and not refused:
            error.add_note(_recovery_advice(error, folder, settings))
        raise


def _recovery_advice(error: BaseException, folder: Folder, settings: Settings) -> str:
    """Return the advice on how to finish or restart a run that this error stopped."""
    kept = f"Finished chunks are kept in {folder.shown}. " if folder.has_chunks else ""
    resume = "--resume in place of --force" if settings.force else "--resume"
    if folder.bundle.from_python:
        return f"{kept}Code from Python cannot be resumed, so start afresh with force=True."
    if isinstance(error, InputError | InvariantError):
        return (
            f"{kept}If you change the scenario or your code, start afresh with --force; "
            f"if not, go on with {resume}."
        )
    return f"{kept}To finish the run, repeat the command with {resume}."

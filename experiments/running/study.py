"""What all studies that simulate do alike: run jobs, and perhaps save the results."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from experiments.report.reported import Reported, save
from experiments.running.job import Job, Part
from experiments.running.options import Settings
from experiments.running.sizing import pieces
from experiments.running.workers import Task, Workers
from experiments.storage.bundle import Bundle
from experiments.storage.folder import Folder
from experiments.storage.results import Results, Table
from sim.errors import InputError, InvariantError
from sim.scenario.model import Scenario

_Kind = TypeVar("_Kind", bound=Reported)


def tasks(name: str, job: Job, replications: range) -> list[Task]:
    cycles = job.scenario.cycles * len(job.variants)
    return [
        Task(f"{name}-{piece.start}-{piece.stop}", len(piece) * cycles, partial(job.run, piece))
        for piece in pieces(job, replications)
    ]


@dataclass
class Study:
    settings: Settings
    about: Mapping[str, Any]
    folder: Folder | None
    workers: Workers

    def run(self, name: str, job: Job, replications: range) -> Iterator[Part]:
        return self.workers.run(tasks(name, job, replications))

    def finish(
        self,
        kind: type[_Kind],
        tables: Mapping[str, Table],
        scenario: Scenario,
        excerpts: Mapping[str, pd.DataFrame] | None = None,
        **found: Any,
    ) -> _Kind:
        """The results, written out with their report if there is a folder.

        Tables that are not yet DataFrames have been written already. The report draws any
        `excerpts` in place of the tables that they are from.
        """
        folder = self.folder
        if folder is None:
            return kind({**self.about, **found}, tables, scenario)
        folder.manifest |= found
        save(kind(folder.manifest, {**tables, **(excerpts or {})}, scenario), folder, tables)
        return kind(folder.manifest, tables, scenario, folder.shown)


@contextmanager
def study(
    settings: Settings, kind: type[Results], bundle: Bundle, about: Mapping[str, Any]
) -> Iterator[Study]:
    """The folder and the workers, for as long as the study lasts.

    An error that leaves the folder unfinished gets a note on how to go on.
    """
    folder = None if settings.out is None else Folder(settings, kind.command, bundle, about)
    opened = False
    try:
        with folder or nullcontext():
            opened = True
            if folder:
                folder.expect(kind._always)
            with closing(Workers(settings, folder.parts if folder else None)) as workers:
                yield Study(settings, about, folder, workers)
    except BaseException as error:
        refused = isinstance(error, InputError) and not opened  # which gives its own advice
        if folder and folder.is_unfinished and not refused:
            error.add_note(_way_on(error, folder, settings))
        raise


def _way_on(error: BaseException, folder: Folder, settings: Settings) -> str:
    kept = f"Finished pieces are kept in {folder.shown}. " if folder.has_pieces else ""
    resume = "--resume in place of --force" if settings.force else "--resume"
    if folder.bundle.from_python:
        return f"{kept}Code from Python cannot be resumed, so start afresh with force=True."
    if isinstance(error, InputError | InvariantError):
        return (
            f"{kept}If you change the scenario or your code, start afresh with --force; "
            f"if not, go on with {resume}."
        )
    return f"{kept}To finish the run, repeat the command with {resume}."

"""What `simulate`, `compare` and `sweep` do alike: run jobs, and perhaps save the results."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from experiments.results import Results
from experiments.running.job import Job, Part
from experiments.running.options import Settings
from experiments.running.sizing import pieces
from experiments.running.workers import Task, Workers
from experiments.storage.bundle import Bundle
from experiments.storage.folder import Folder
from sim.scenario.model import Scenario

_Kind = TypeVar("_Kind", bound=Results)


def tasks(name: str, job: Job, replications: range) -> list[Task]:
    cycles = job.scenario.cycles * len(job.arms)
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
        tables: Mapping[str, pd.DataFrame],
        scenario: Scenario,
        **found: Any,
    ) -> _Kind:
        """The results, written out with their report if there is a folder."""
        folder = self.folder
        if folder is None:
            return kind({**self.about, **found}, tables, scenario)
        folder.manifest |= found
        for name, table in tables.items():
            folder.write_table(name, table)
        if self.settings.report:
            from experiments.report.studies import write_report

            write_report(kind(folder.manifest, tables, scenario), folder)
        folder.finish()
        return kind(folder.manifest, tables, scenario, folder.path)


@contextmanager
def study(
    settings: Settings, kind: type[Results], bundle: Bundle, about: Mapping[str, Any]
) -> Iterator[Study]:
    saving = settings.out is not None
    with Folder(settings, kind.command, bundle, about) if saving else nullcontext() as folder:
        if folder:
            folder.expect(kind._always)
        yield Study(settings, about, folder, Workers(settings, folder.parts if folder else None))

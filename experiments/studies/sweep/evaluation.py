"""The outcomes at a sweep's points, by simulation or from the exact optimum."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from experiments.notes import outcome_notes
from experiments.running.frames import outcomes
from experiments.running.job import Job, Part, Summary, Variant
from experiments.running.sizing import batches, pieces
from experiments.running.study import Study, tasks
from experiments.running.workers import Task
from experiments.studies.sweep.sobol import group_errors
from sim.errors import InputError
from sim.notes import Note
from sim.numeric import Array
from sim.scenario.model import Scenario
from sim.theory.solution import Solution, solve

HELD = ("alpha", "quantity")
SOBOL_OUTCOMES = ("profit", "alpha", "ordered", "fill_rate", "penalty_rate")
_EXACT = ("expected_profit", *HELD, "fill_rate")
_SOLVES_A_TASK = 128


@dataclass(frozen=True)
class Point:
    scenario: Scenario
    held: Mapping[str, Any]  # arguments of `solve`
    label: str  # its keys and values, for a note

    def solution(self) -> Solution:
        return solve(self.scenario, **self.held)


def solved(work: Study, points: Sequence[Point]) -> tuple[pd.DataFrame, dict[int, InputError]]:
    """The outcomes, and what is wrong with each point that has none, by its position."""
    groups = {at: points[at : at + _SOLVES_A_TASK] for at in range(0, len(points), _SOLVES_A_TASK)}
    todo = [Task(f"exact-{at}", len(some), partial(_solve, some)) for at, some in groups.items()]
    values = np.concatenate([part["values"] for part in work.workers.run(todo)])
    problems = {}
    # A worker gives back only numbers, so the reasons are found again here.
    for at in np.flatnonzero(np.isnan(values[:, 0])).tolist():
        try:
            points[at].solution()
        except InputError as error:
            problems[at] = InputError(str(error))
    return pd.DataFrame(values, columns=["profit", *_EXACT[1:]]), problems


def _solve(points: Sequence[Point]) -> Part:
    values = np.full((len(points), len(_EXACT)), np.nan)
    for at, point in enumerate(points):
        with suppress(InputError):
            solution = point.solution()
            values[at] = [getattr(solution, name) for name in _EXACT]
    return {"values": values}


def simulated(
    work: Study, points: Sequence[Point], engine: str, groups: int = 0
) -> tuple[pd.DataFrame, dict[str, Array], list[Note]]:
    """The outcomes; with `groups` of replications their errors, as group × point; and notes."""
    rows: list[dict[str, float]] = [{} for _ in points]
    errors = np.empty((len(SOBOL_OUTCOMES), groups, len(points)))

    # A generator, so that each summary is dropped once its rows and its notes are taken.
    def recorded() -> Iterator[tuple[str, Scenario, Summary, int]]:
        for batch, summary, sums in _summaries(work, points, engine, groups):
            for variant, at in enumerate(batch):
                scenario = points[at].scenario
                cycles = scenario.cycles - scenario.warmup
                rows[at] = outcomes(summary.moments["totals"][:, variant], cycles)
                if groups:
                    tops, bottoms = sums[variant]
                    errors[..., at] = group_errors(tops, bottoms, sizes=bottoms[0])
                yield points[at].label, scenario, summary, variant

    notes = outcome_notes(recorded())
    return pd.DataFrame(rows), dict(zip(SOBOL_OUTCOMES, errors, strict=True)), notes


def _summaries(
    work: Study, points: Sequence[Point], engine: str, groups: int
) -> Iterator[tuple[list[int], Summary, Array]]:
    """The points that ran side by side, their summary, and the sums of `_run_grouped`."""
    variants = [Variant(point.scenario) for point in points]
    together = batches(variants, engine, max(point.scenario.replications for point in points))
    jobs = [Job(tuple(variants[at] for at in batch), engine) for batch in together]
    todo = [_tasks(f"points{at}", job, groups) for at, job in enumerate(jobs)]
    parts = work.workers.run([task for own in todo for task in own])
    for batch, own in zip(together, todo, strict=True):
        summary, sums = Summary(), np.zeros((len(batch), 2, len(SOBOL_OUTCOMES), groups))
        for part in islice(parts, len(own)):
            summary.add(part)
            sums += part.get("groups", 0.0)
        yield batch, summary, sums


def _tasks(name: str, job: Job, groups: int) -> list[Task]:
    replications = range(job.scenario.replications)
    if not groups:
        return tasks(name, job, replications)
    job = replace(job, by_replication=("profit_with_closing_value", *SOBOL_OUTCOMES[1:]))
    own = zip(tasks(name, job, replications), pieces(job, replications), strict=True)
    return [task._replace(run=partial(_run_grouped, job, piece, groups)) for task, piece in own]


def _run_grouped(job: Job, replications: range, groups: int) -> Part:
    """Adds sums by group, as point × (numerator, denominator) × outcome × group."""
    part = job.run(replications)
    terms = np.stack([part.pop(f"by_replication/{name}") for name in job.by_replication], axis=2)
    members = np.array(replications)[:, None] % groups == np.arange(groups)
    return part | {"groups": np.einsum("...r,rg->...g", terms, members.astype(float))}

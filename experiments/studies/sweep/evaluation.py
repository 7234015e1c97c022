"""The outcomes at a sweep's points, by simulation or from the exact optimum."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.notes import outcome_notes
from experiments.running.diagnostics import NOTE_MEASURES
from experiments.running.evaluation import Evaluation, Measures, evaluate_batches
from experiments.running.frames import outcomes
from experiments.running.measure import ArrayMeasure, Chunk, ChunkResult
from experiments.running.measures import Totals
from experiments.running.sizing import batches
from experiments.running.study import Study
from experiments.running.variants import Variant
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
_SOLVES_PER_TASK = 128


@dataclass(frozen=True)
class SweepPoint:
    """One combination of the varied keys' values, and the scenario that it gives."""

    scenario: Scenario
    held: Mapping[str, Any]  # arguments of `solve`
    label: str  # its keys and values, for a note

    def solution(self) -> Solution:
        """Solve the point's scenario exactly, with any decisions held."""
        return solve(self.scenario, **self.held)


def solved(work: Study, points: Sequence[SweepPoint]) -> tuple[pd.DataFrame, dict[int, InputError]]:
    """Solve the points exactly, and return their outcomes and any errors, by index."""
    tasks = []
    for first in range(0, len(points), _SOLVES_PER_TASK):
        group = points[first : first + _SOLVES_PER_TASK]
        tasks.append(Task(f"exact-{first}", len(group), partial(_solve, group)))
    values = np.concatenate([part["values"] for part in work.workers.run(tasks)])
    problems = {}
    # A worker gives back only numbers, so the reasons are found again here.
    for index in np.flatnonzero(np.isnan(values[:, 0])).tolist():
        try:
            points[index].solution()
        except InputError as error:
            problems[index] = InputError(str(error))
    return pd.DataFrame(values, columns=["profit", *_EXACT[1:]]), problems


def _solve(points: Sequence[SweepPoint]) -> ChunkResult:
    values = np.full((len(points), len(_EXACT)), np.nan)
    for index, point in enumerate(points):
        with suppress(InputError):
            solution = point.solution()
            values[index] = [getattr(solution, name) for name in _EXACT]
    return {"values": values}


def simulated(
    work: Study, points: Sequence[SweepPoint], engine: str, groups: int = 0
) -> tuple[pd.DataFrame, dict[str, Array], list[Note]]:
    """Simulate the points, and return their outcomes, their sampling errors and the notes.

    The errors are for Sobol indices. They are by outcome, as group × point, for this many `groups`
    of replications.
    """
    rows: list[dict[str, float]] = [{} for _ in points]
    errors = np.empty((len(SOBOL_OUTCOMES), groups, len(points)))
    variants = [Variant(point.scenario) for point in points]
    together = batches(variants, engine, max(point.scenario.replications for point in points))
    measures: Measures = [*NOTE_MEASURES, *[GroupSums(groups)] * bool(groups)]
    named = {
        f"points{number}": ([variants[index] for index in batch], measures)
        for number, batch in enumerate(together)
    }
    evaluations = evaluate_batches(named, engine=engine, workers=work.workers)

    # A generator, so that each evaluation is dropped once its rows and its notes are taken.
    def recorded() -> Iterator[tuple[str, Scenario, Evaluation, int]]:
        for batch, evaluation in zip(together, evaluations, strict=True):
            for variant, index in enumerate(batch):
                scenario = points[index].scenario
                cycles = scenario.cycles - scenario.warmup
                rows[index] = outcomes(evaluation[Totals][variant], cycles)
                if groups:
                    tops, bottoms = evaluation[GroupSums][variant]
                    errors[..., index] = group_errors(tops, bottoms, sizes=bottoms[0])
                yield points[index].label, scenario, evaluation, variant

    notes = outcome_notes(recorded())
    return pd.DataFrame(rows), dict(zip(SOBOL_OUTCOMES, errors, strict=True)), notes


@dataclass
class GroupSums(ArrayMeasure):
    """Sums of the `SOBOL_OUTCOMES`, as variant × (numerator, denominator) × outcome × group.

    The replications are dealt in turn into this many `groups`.
    """

    groups: int

    def array(self, chunk: Chunk) -> Array:
        names = "profit_with_closing_value", *SOBOL_OUTCOMES[1:]
        terms = np.stack([chunk.terms(name) for name in names], axis=2)
        group_of = np.array(chunk.streams.replications) % self.groups
        sums: Array = np.einsum("...r,rg->...g", terms, np.eye(self.groups)[group_of])
        return sums

    def merge(self, name: str, total: Array, new: Array) -> Array:
        return total + new

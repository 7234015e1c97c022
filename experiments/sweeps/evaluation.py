"""The outcomes at a sweep's points, by simulation or from the exact optimum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from experiments.running.frames import outcomes
from experiments.running.job import Arm, Job, Part, Summary
from experiments.running.study import Study, tasks
from experiments.running.workers import Task
from sim.errors import InputError
from sim.scenario.model import Scenario
from sim.solution import Solution, solve

HELD = ("alpha", "quantity")
_EXACT = ("expected_profit", *HELD, "fill_rate")
_SOLVES_A_TASK = 128


@dataclass(frozen=True)
class Point:
    scenario: Scenario
    held: Mapping[str, Any]  # arguments of `solve`
    place: str  # its keys and values, for a message

    def solution(self) -> Solution:
        try:
            return solve(self.scenario, **self.held)
        except InputError as error:
            raise InputError(f"At {self.place}: {error}") from None


def solved(work: Study, points: Sequence[Point]) -> pd.DataFrame:
    groups = {at: points[at : at + _SOLVES_A_TASK] for at in range(0, len(points), _SOLVES_A_TASK)}
    todo = [Task(f"exact-{at}", len(some), partial(_solve, some)) for at, some in groups.items()]
    values = np.concatenate([part["values"] for part in work.workers.run(todo)])
    return pd.DataFrame(values, columns=["profit", *_EXACT[1:]])


def _solve(points: Sequence[Point]) -> Part:
    found = [point.solution() for point in points]
    return {"values": np.array([[getattr(each, name) for name in _EXACT] for each in found])}


def simulated(work: Study, points: Sequence[Point], engine: str) -> pd.DataFrame:
    todo = [
        tasks(f"point{at}", Job((Arm(point.scenario),), engine), range(point.scenario.replications))
        for at, point in enumerate(points)
    ]
    parts, rows = work.workers.run([task for own in todo for task in own]), []
    for point, own in zip(points, todo, strict=True):
        summary, scenario = Summary(), point.scenario
        for part in islice(parts, len(own)):
            summary.add(part)
        rows.append(outcomes(summary.moments["totals"][:, 0], scenario.cycles - scenario.warmup))
    next(parts, None)  # lets the workers go
    return pd.DataFrame(rows)

"""What one outage loses against the twin, which meets the same random numbers without it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from experiments.running.job import Job, Part, Variant
from experiments.running.moments import estimate, merge, moments
from experiments.running.sizing import pieces
from experiments.running.study import Study, tasks
from experiments.running.workers import Task
from experiments.studies.stress.stage import Stage
from sim.numeric import Array

BY_CYCLE = ("units_lost", "profit_lost", "stock_change", "stock")
# `late` is the second half of the cycles after the outage, and `during` that of the outage.
_SUMS = ("units_lost", "profit_lost", "late_units", "late_profit", "units_during", "twin_profit")
_COLUMNS = ("unmet", "accrued_profit", "stock")
_MATERIAL = 0.05  # of a loss
_TOGETHER = 24  # outages that share a twin


class Outage(NamedTuple):
    supplier: str
    days: int
    after: int  # cycles that are counted once it has ended


@dataclass(frozen=True)
class Loss:
    """Moments over replications of the `_SUMS`, and of each of `BY_CYCLE` from the start."""

    stage: Stage
    outage: Outage
    sums: Array
    by_cycle: Array

    def total(self, name: str, comparisons: int = 1) -> dict[str, float]:
        """mean, low and high. One replication is taken at its word."""
        found = _estimate(self.sums[:, _SUMS.index(name)], comparisons)
        return {end: float(value) for end, value in found.items()}

    def _path(self, name: str, comparisons: int = 1) -> dict[str, Array]:
        return _estimate(self.by_cycle[:, BY_CYCLE.index(name)], comparisons)

    def _goes_on(self, late: str, whole: str, least: float) -> bool:
        """Whether the late part is shown to be other than zero, and matters beside the whole."""
        found = self.total(late)
        matters = abs(found["mean"]) > max(_MATERIAL * abs(self.total(whole)["mean"]), least)
        return matters and not found["low"] <= 0 <= found["high"]

    @property
    def service_settled(self) -> bool:
        least = _MATERIAL * self.stage.tolerance
        back = self.days_to_recover()["mean"] < math.inf
        return back and not self._goes_on("late_units", "units_lost", least)

    @property
    def settled(self) -> bool:
        """Whether counting more cycles would leave the units and the profit lost as they are."""
        least = 1e-3 * abs(self.total("twin_profit")["mean"]) + 1e-9
        return self.service_settled and not self._goes_on("late_profit", "profit_lost", least)

    def cycles_to_close_gap(self) -> float:
        """Project the cycles from the outage's end until stock less backlog is back to the twin's.

        The gap is taken to go on closing as it did in the later half of the cycles counted. The
        result is infinite if the gap was not closing.
        """
        gap, after = self._path("stock_change"), self.outage.after
        middle = -(after // 2) - 1
        remaining = abs(float(gap["mean"][-1]))
        closed = abs(float(gap["mean"][middle])) - remaining
        if closed < self.stage.tolerance or gap["low"][middle] <= 0 <= gap["high"][middle]:
            return math.inf
        return after + remaining / closed * (after // 2)

    def days_to_recover(self) -> dict[str, float]:
        """From the outage's end to the close of the last cycle of poorer service.

        It is infinite if that cycle is among the late ones, since more may follow.
        """
        _, days, after = self.outage
        cycles, tolerance = self.by_cycle.shape[-1], self.stage.tolerance
        lost = self._path("units_lost", cycles)

        def until(poorer: np.ndarray) -> float:
            count = int(np.flatnonzero(poorer).max(initial=-1)) + 1
            if count > cycles - after // 2:
                return math.inf
            return max(count * self.stage.scenario.cycle_days - days, 0.0)

        return {
            "mean": until((lost["mean"] >= tolerance) & (lost["low"] > 0)),
            "low": until(lost["low"] >= tolerance),
            "high": until(lost["high"] >= tolerance),
        }

    @property
    def bearable(self) -> bool:
        """Whether, late in the outage, stock no longer falls and no more demand goes unmet."""
        out, tolerance = self.stage.cycles_of(self.outage.days), self.stage.tolerance
        if out < 3 or self.total("units_during")["low"] > 1e-6 * tolerance:
            return False
        stock = self._path("stock")
        middle, last = slice(out // 3, 2 * out // 3), slice(2 * out // 3, out)
        return bool(stock["high"][last].min() > stock["mean"][middle].min() - tolerance)


def _estimate(stack: Array, comparisons: int) -> dict[str, Array]:
    found = estimate(stack, comparisons)
    ends = ("mean", "low", "high")
    return {end: np.where(np.isnan(found[end]), found["mean"], found[end]) for end in ends}


def measure(
    work: Study, name: str, stage: Stage, engine: str, outages: Sequence[Outage]
) -> Iterator[Loss]:
    """Run the outages, those of about one length together."""
    outages = sorted(outages, key=lambda each: -stage.cycles_of(each.days) - each.after)
    groups = [outages[at : at + _TOGETHER] for at in range(0, len(outages), _TOGETHER)]
    todo = [_tasks(f"{name}-{at}", stage, engine, group) for at, group in enumerate(groups)]
    parts = work.workers.run([task for own in todo for task in own])
    for group, own in zip(groups, todo, strict=True):
        whole = next(parts)
        for part in islice(parts, len(own) - 1):
            whole = {key: merge(whole[key], part[key]) for key in whole}
        for at, outage in enumerate(group):
            yield Loss(stage, outage, whole[f"sums/{at}"], whole[f"by_cycle/{at}"])


def _tasks(name: str, stage: Stage, engine: str, outages: Sequence[Outage]) -> list[Task]:
    spans = [(stage.cycles_of(each.days), each.after) for each in outages]
    # With the others out for 0 days, the variants differ only in numbers, and run side by side.
    nobody = {each.supplier: 0 for each in outages}
    cases = [*(nobody | {each.supplier: each.days} for each in outages), nobody]
    variants = tuple(Variant(stage.with_outages(max(map(sum, spans)), each)) for each in cases)
    job, replications = Job(variants, engine, courses=_COLUMNS), range(stage.scenario.replications)
    own = zip(tasks(name, job, replications), pieces(job, replications), strict=True)
    return [task._replace(run=partial(_run, job, spans, piece)) for task, piece in own]


def _run(job: Job, spans: Sequence[tuple[int, int]], replications: range) -> Part:
    """Each span is a variant's cycles in its outage, and after it. The last variant is the twin."""

    def stacked(values: Sequence[Array]) -> Array:
        return np.array(np.broadcast_arrays(*moments(len(replications), np.array(values))))

    *struck, twin = job.run(replications)["courses"]
    found = {}
    for at, (own, (out, after)) in enumerate(zip(struck, spans, strict=True)):
        *_, stock = own = own[:, : out + after]
        units, gain, more_stock = own - twin[:, : out + after]
        lost, late = 0.0 - gain, slice(-(after // 2), None)
        sums = (units, lost, units[late], lost[late], units[out // 2 : out], twin[1, :1])
        found[f"sums/{at}"] = stacked([each.sum(axis=0) for each in sums])
        paths = units, lost, more_stock, stock
        found[f"by_cycle/{at}"] = stacked(paths)
    return found

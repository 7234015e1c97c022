"""What one outage loses against the undisrupted baseline, on the same random numbers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agents.chain import Closing
from experiments.running.evaluation import evaluate_batches
from experiments.running.measure import Chunk, ChunkResult, Measure
from experiments.running.meters import rows_of
from experiments.running.moments import estimate, moments
from experiments.running.study import Study
from experiments.running.variants import Variant
from experiments.studies.stress.stage import Stage
from sim.network import network_of
from sim.numeric import Array

BY_CYCLE = ("units_lost", "profit_lost", "stock_change", "stock")
# `late` is the second half of the cycles after the outage, and `during` that of the outage.
_LATE_SUMS = ("late_units", "late_profit", "units_during")
_SUMS = ("units_lost", "profit_lost", *_LATE_SUMS, "baseline_profit")
_MATERIAL = 0.05  # of a loss
_TOGETHER = 24  # outages that share a baseline


class Outage(NamedTuple):
    """One supplier's outage, which lasts for `days`."""

    supplier: str
    days: int
    after: int  # cycles that are counted once it has ended


@dataclass(frozen=True)
class Loss:
    """What one outage loses against the undisrupted baseline.

    `sums` holds the moments over replications of each of the `_SUMS`, and `by_cycle` those of each
    of `BY_CYCLE` in every cycle from the outage's start.
    """

    stage: Stage
    outage: Outage
    sums: Array
    by_cycle: Array

    def total(self, name: str, comparisons: int = 1) -> dict[str, float]:
        """Estimate one of the `_SUMS`, as mean, low and high, allowing for `comparisons`.

        One replication gives an interval of no width.
        """
        estimated = _estimate(self.sums[:, _SUMS.index(name)], comparisons)
        return {end: float(value) for end, value in estimated.items()}

    def _path(self, name: str, comparisons: int = 1) -> dict[str, Array]:
        return _estimate(self.by_cycle[:, BY_CYCLE.index(name)], comparisons)

    def _goes_on(self, late: str, whole: str, least: float) -> bool:
        """Return whether the sum `late` is clearly not zero, and matters beside the `whole`."""
        late_loss = self.total(late)
        matters = abs(late_loss["mean"]) > max(_MATERIAL * abs(self.total(whole)["mean"]), least)
        return matters and not late_loss["low"] <= 0 <= late_loss["high"]

    @property
    def service_settled(self) -> bool:
        """Whether service has recovered, so that counting more cycles would add no lost units."""
        least = _MATERIAL * self.stage.tolerance
        back = self.days_to_recover()["mean"] < math.inf
        return back and not self._goes_on("late_units", "units_lost", least)

    @property
    def settled(self) -> bool:
        """Whether counting more cycles would leave the units and the profit lost as they are."""
        least = 1e-3 * abs(self.total("baseline_profit")["mean"]) + 1e-9
        return self.service_settled and not self._goes_on("late_profit", "profit_lost", least)

    def cycles_to_close_gap(self) -> float:
        """Project the cycles from the end of the outage until net stock is back at the baseline's.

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
        """Estimate the days from the outage's end to the close of the last impaired cycle.

        The result has a mean, a low and a high. Each is infinite if that cycle is in the later half
        of those counted after the outage, since more may follow.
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
        points = network_of(self.stage.scenario).points.values()
        if any(p.ordering.allocation == "auto" and len(p.suppliers) > 1 for p in points):
            # Such a buyer knows when the outage will end, and chooses to run down its stock then.
            out -= out // 4
        stock = self._path("stock")
        middle, last = slice(out // 3, 2 * out // 3), slice(2 * out // 3, out)
        return bool(stock["high"][last].min() > stock["mean"][middle].min() - tolerance)


def _estimate(stack: Array, comparisons: int) -> dict[str, Array]:
    """Return the mean, low and high of the moments, with the mean for an end that is unknown."""
    estimated = estimate(stack, comparisons)
    ends = ("mean", "low", "high")
    return {
        end: np.where(np.isnan(estimated[end]), estimated["mean"], estimated[end]) for end in ends
    }


def measure_losses(
    work: Study, name: str, stage: Stage, outages: Sequence[Outage]
) -> Iterator[Loss]:
    """Simulate the outages, those of about the same length together, and yield their losses."""
    outages = sorted(outages, key=lambda outage: -stage.cycles_of(outage.days) - outage.after)
    batches = {}
    for first in range(0, len(outages), _TOGETHER):
        losses = OutageLosses(stage, outages[first : first + _TOGETHER])
        batches[f"{name}-{first}"] = losses.variants(), [losses]
    for evaluation in evaluate_batches(batches, engine=work.about["engine"], workers=work.workers):
        yield from evaluation[OutageLosses]


class OutageLosses(Measure[list[Loss]]):
    """The `Loss` of each outage. It is to be evaluated on its own `variants()`."""

    def __init__(self, stage: Stage, outages: Sequence[Outage]) -> None:
        self._stage, self._outages = stage, outages
        self._cycles = max(stage.cycles_of(outage.days) + outage.after for outage in outages)

    def variants(self) -> list[Variant]:
        """Return one variant per outage, and then the undisrupted baseline."""
        # With the others out for 0 days, the variants differ only in numbers, and run side by side.
        nobody = {outage.supplier: 0 for outage in self._outages}
        cases = [*(nobody | {outage.supplier: outage.days} for outage in self._outages), nobody]
        return [Variant(self._stage.with_outages(self._cycles, case)) for case in cases]

    def values_held(self, variants: Sequence[Variant]) -> int:
        return len(variants) * 3 * self._cycles

    def start(self, chunk: Chunk) -> None:
        # As variant × (unmet demand, profit, net stock) × cycle after warm-up × replication.
        self._paths = np.empty((len(chunk.variants), 3, self._cycles, chunk.count))

    def add(self, chunk: Chunk, closings: Sequence[Closing]) -> None:
        warmup = self._stage.start - 1
        for group, (record, sites) in zip(chunk.groups, closings, strict=True):
            if (rows := rows_of(record)).stop <= warmup:
                return
            cycles = slice(rows.start - warmup, rows.stop - warmup)
            stock = sum((site.on_hand - site.backlog for site in sites), 0.0)
            for column, values in enumerate((record.unmet, record.accrued_profit, stock)):
                self._paths[group.indices, column, cycles] = (
                    np.reshape(values, (group.size, -1, chunk.count)) if np.ndim(values) else values
                )

    def arrays(self, chunk: Chunk) -> ChunkResult:
        def stacked(values: Sequence[Array]) -> Array:
            return np.array(np.broadcast_arrays(*moments(chunk.count, np.array(values))))

        arrays, baseline = {}, self._paths[-1]
        for index, (_, days, after) in enumerate(self._outages):
            out = self._stage.cycles_of(days)
            *_, stock = paths = self._paths[index, :, : out + after]
            units, gain, more_stock = paths - baseline[:, : out + after]
            lost, late = 0.0 - gain, slice(-(after // 2), None)
            summed = units, lost, units[late], lost[late], units[out // 2 : out], baseline[1, :1]
            arrays[f"sums/{index}"] = stacked([path.sum(axis=0) for path in summed])
            arrays[f"by_cycle/{index}"] = stacked((units, lost, more_stock, stock))
        return arrays

    def result(self, arrays: ChunkResult) -> list[Loss]:
        return [
            Loss(self._stage, outage, arrays[f"sums/{index}"], arrays[f"by_cycle/{index}"])
            for index, outage in enumerate(self._outages)
        ]

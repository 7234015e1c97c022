"""The measures that several studies share: totals, profits by replication, and means by cycle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.chain import Closing
from experiments.running.measure import ArrayMeasure, Chunk, ChunkResult, Measure
from experiments.running.meters import TOTALS, ProfitToDate, ReplicationSums, rows_of, share_served
from experiments.running.moments import moments
from sim.accounts.record import RATES, Record
from sim.numeric import Array, Real, pick

_BALANCES = ("in_transit", "receivables", "payables")
SITE_TOTALS = (*TOTALS, *_BALANCES)


class Totals(ArrayMeasure):
    """The moments of the `TOTALS` after warm-up, as variant × moment × total."""

    def array(self, chunk: Chunk) -> Array:
        return chunk.by_variant(group.sums.moments() for group in chunk.groups).swapaxes(0, 1)

    def result(self, arrays: ChunkResult) -> Array:
        return arrays["values"].swapaxes(0, 1)


class Scores(ArrayMeasure):
    """Mean profit per cycle, closing value included, as variant × replication."""

    def array(self, chunk: Chunk) -> Array:
        return chunk.by_variant(group.sums.scores() for group in chunk.groups)

    def merge(self, name: str, total: Array, new: Array) -> Array:
        return np.concatenate([total, new], axis=-1)


class SiteResult(NamedTuple):
    """The results at the sites of one chain.

    Attributes:
        moments: As site × moment × total, for the `SITE_TOTALS`.
        scores: Mean profit per cycle, as site × replication. Empty unless they were asked for.
    """

    moments: Array
    scores: Array


class SiteTotals(Measure[dict[int, SiteResult]]):
    """Each site's totals, and perhaps `scores`, by the index of each variant that is a chain."""

    def __init__(self, scores: bool = False) -> None:
        self._kept_scores = slice(None if scores else 0)

    def start(self, chunk: Chunk) -> None:
        self._sums = {
            position: [
                ReplicationSums(site, chunk.count, group.size, _BALANCES)
                for site in group.prepared.sites.values()
            ]
            for position, group in enumerate(chunk.groups)
            if group.prepared.network.is_chain
        }

    def add(self, chunk: Chunk, closings: Sequence[Closing]) -> None:
        for position, sites in self._sums.items():
            closing = closings[position]
            for index, sums in enumerate(sites):
                sums.add(closing.sites[index], share_served(closing, index))

    def arrays(self, chunk: Chunk) -> ChunkResult:
        # Named by variant, since the variants need not have the same sites.
        arrays: ChunkResult = {}
        for position, sites in self._sums.items():
            stacks = np.stack([sums.moments() for sums in sites], axis=2)
            scores = np.stack([sums.scores()[:, self._kept_scores] for sums in sites], axis=1)
            for row, index in enumerate(chunk.groups[position].indices):
                arrays |= {f"{index}": stacks[row], f"{index}/scores": scores[row]}
        return arrays

    def merge(self, name: str, total: Array, new: Array) -> Array:
        return super().merge(name, total, new) if name.isdigit() else np.hstack([total, new])

    def result(self, arrays: ChunkResult) -> dict[int, SiteResult]:
        return {
            int(name): SiteResult(arrays[name].swapaxes(0, 1), arrays[f"{name}/scores"])
            for name in filter(str.isdigit, arrays)
        }


class _CycleMoments(ArrayMeasure):
    """Moments over replications of the columns `names`, as moment × series × column × cycle."""

    _moments: Array

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names

    def _add_record(self, series: int, record: Record, count: int, **derived: Real) -> None:
        rows = rows_of(record)
        for column, name in enumerate(self.names):
            terms = RATES.get(name, (name,))
            values = (derived[term] if term in derived else getattr(record, term) for term in terms)
            stack, target = moments(count, *values), self._moments[:, series, column]
            if isinstance(record.cycle, int):
                target[:, rows.start] = stack
            else:
                target[:, rows] = np.broadcast_arrays(record.cycle[:, 0], *stack)[1:]

    def array(self, chunk: Chunk) -> Array:
        return self._moments


class ByCycle(_CycleMoments):
    """Moments in each cycle, as moment × variant × column × cycle.

    Args:
        names: Columns of the cycle log; "profit_to_date", which counts from the end of warm-up and
            includes closing value; or "regret", the last variant's profit to date less this one's.
        first_only: Whether to measure only the first variant.
    """

    def __init__(self, names: Sequence[str], first_only: bool = False) -> None:
        super().__init__(names)
        self._first_only = first_only
        self._cumulative = bool({"profit_to_date", "regret"} & set(names))

    def start(self, chunk: Chunk) -> None:
        variants = 1 if self._first_only else len(chunk.variants)
        self._moments = np.zeros((6, variants, len(self.names), chunk.network.cycles))
        self._profits = [ProfitToDate(group.prepared) for group in chunk.groups]

    def add(self, chunk: Chunk, closings: Sequence[Closing]) -> None:
        by_variant: dict[int, tuple[Record, Real]] = {}
        for group, running, (record, _) in zip(chunk.groups, self._profits, closings, strict=True):
            profit = running.add(record) if self._cumulative else 0.0
            for position, index in enumerate(group.indices):
                columns = slice(position * chunk.count, (position + 1) * chunk.count)
                by_variant[index] = (
                    (record.of(columns), pick(profit, columns))
                    if group.size > 1
                    else (record, profit)
                )
        _, best = by_variant[len(by_variant) - 1]
        for index in range(self._moments.shape[1]):
            record, profit = by_variant[index]
            self._add_record(
                index, record, chunk.count, profit_to_date=profit, regret=best - profit
            )


class SitesByCycle(_CycleMoments):
    """The first variant's moments in each cycle, as moment × site × column × cycle."""

    needs_separate_groups = True

    def start(self, chunk: Chunk) -> None:
        network = chunk.network
        self._moments = np.zeros((6, len(network.points), len(self.names), network.cycles))

    def add(self, chunk: Chunk, closings: Sequence[Closing]) -> None:
        for index, record in enumerate(closings[0].sites):
            self._add_record(index, record, chunk.count)


class OrderFlows(ArrayMeasure):
    """All the units that the first variant orders after warm-up, for each link of each site."""

    needs_separate_groups = True

    def start(self, chunk: Chunk) -> None:
        chunk.groups[0].prepared.count_orders()

    def array(self, chunk: Chunk) -> Array:
        sites = chunk.groups[0].prepared.sites.values()
        return np.array([units for site in sites for units in site.ordered or ()])

    def merge(self, name: str, total: Array, new: Array) -> Array:
        return total + new

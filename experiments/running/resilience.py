"""A run against its undisrupted baseline: what is lost, and how long recovery takes."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from agents.chain import Closing
from experiments.running.measure import ArrayMeasure, Chunk
from experiments.running.meters import ROUNDING, rows_of
from experiments.running.moments import moments
from sim.accounts.record import Record
from sim.distributions import Uncertain, distribution_of
from sim.network import Network, StockPoint
from sim.numeric import Array, Real, Truth, ratio

RESILIENCE = (
    *("profit_lost", "worst_fill_rate", "worst_fill_rate_undisturbed"),
    *("recovery_days", "setbacks", "unrecovered"),
)
# A cycle counts as impaired when its fill rate is this far below the baseline's.
IMPAIRED = 0.01


def cycles_to_deliver(network: Network) -> int:
    """Return the cycles within which nearly all undisrupted orders pass down the whole chain."""
    sites, cycles = network.points, dict[str, int]()
    for name in reversed(network.buyers_first):
        site = sites[name]
        # A seller's goods also wait for its next order.
        above = (cycles[seller] + sites[seller].ordering.review_period for seller in site.sellers)
        cycles[name] = cycles_from_suppliers(site) + max(above, default=0)
    return max(cycles.values())


def cycles_from_suppliers(site: StockPoint) -> int:
    """Return the cycles within which nearly all of a site's orders arrive from stock."""
    in_force = list(site.regimes.values())

    def longest(days: Iterable[Uncertain]) -> float:
        return max(float(distribution_of(entry).quantile(0.99)) for entry in days)

    paperwork = longest(
        kind.paperwork_days for regime in in_force for kind in regime.contracts.kinds
    )
    lead = longest(supplier.lead_days for regime in in_force for supplier in regime.suppliers)
    lead += max(supplier.order_days for regime in in_force for supplier in regime.suppliers)
    return math.ceil((paperwork + lead) / in_force[0].cycle_days)


class _Latest:
    """For each cycle and replication, the latest cycle so far in which something was so."""

    def __init__(self, count: int, before: float = -math.inf) -> None:
        self.last: Array = np.full(count, before)

    def update(self, cycles: Array, so: Truth) -> Array:
        latest: Array = np.maximum(np.where(so, cycles, -math.inf), self.last)
        if len(latest) > 1:
            latest = np.maximum.accumulate(latest, axis=0)
        self.last = latest[-1]
        return latest


class Resilience(ArrayMeasure):
    """The first variant against the second, its undisrupted baseline, as moment × `RESILIENCE`.

    A setback is an unbroken spell of impaired cycles that starts while a disruption is felt:
    from its start until the orders of its time are due and net stock is back at the baseline's.
    After that the two may order out of phase, and each has stockouts that the other has not.
    """

    needs_separate_groups = True

    def start(self, chunk: Chunk) -> None:
        self._network, count = chunk.network, chunk.count
        self._worst = np.ones((2, count))
        self._impaired = np.zeros(count)
        self._setbacks = np.zeros(count)
        self._behind = np.zeros((1, count), dtype=bool)
        self._disrupted, self._restocked = _Latest(count), _Latest(count, 0.0)
        self._hit, self._unimpaired = _Latest(count), _Latest(count)

    def add(self, chunk: Chunk, closings: Sequence[Closing]) -> None:
        (record, _), (baseline, _) = closings
        rows = rows_of(record)
        cycles = np.arange(rows.start + 1.0, rows.stop + 1.0)[:, None]
        shape = (len(cycles), chunk.count)
        # Where there was no demand, none went unmet.
        fill_rates = (ratio(run.served, run.demand, 1.0) for run in (record, baseline))
        fills = np.array([np.broadcast_to(fill_rate, shape) for fill_rate in fill_rates])
        impaired = fills[0] < fills[1] - IMPAIRED
        hit = self._hit.update(cycles, impaired & self._felt(cycles, record, baseline))
        in_setback = hit > self._unimpaired.update(cycles, ~impaired)
        if rows.stop <= self._network.warmup:
            return
        self._worst = np.minimum(self._worst, fills.min(axis=1))
        behind = np.concatenate([self._behind[-1:], in_setback])
        self._impaired += behind[1:].sum(axis=0)
        self._setbacks += (behind[1:] & ~behind[:-1]).sum(axis=0)
        self._behind = behind

    def _felt(self, cycles: Array, record: Record, baseline: Record) -> Truth:
        """Whether each cycle opens before the run has got over its latest disruption."""
        due = self._disrupted.update(cycles, record.disrupted) + self._delivery_cycles
        deficit = (baseline.on_hand - baseline.backlog) - (record.on_hand - record.backlog)
        before = self._restocked.last
        restocked = self._restocked.update(cycles, deficit <= IMPAIRED * baseline.demand + ROUNDING)
        return np.vstack([before, restocked[:-1]]) < due

    @cached_property
    def _delivery_cycles(self) -> int:
        return cycles_to_deliver(self._network)

    def array(self, chunk: Chunk) -> Array:
        profit, baseline_profit = (group.sums.scores()[0] for group in chunk.groups)
        ratios: list[tuple[Real, Real]] = [
            (baseline_profit - profit, 1.0),
            *((fill_rate, 1.0) for fill_rate in self._worst),
            (self._impaired * self._network.cycle_days, self._setbacks),
            (self._setbacks, 1.0),
            (self._behind[-1].astype(float), 1.0),
        ]
        return np.array([moments(chunk.count, *terms) for terms in ratios], dtype=float).T

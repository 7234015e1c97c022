"""What the notes on a result need to know beyond the totals: start-up and rare events."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.chain import Closing
from experiments.running.item_totals import ItemTotals
from experiments.running.measure import Chunk, ChunkResult, Measure
from experiments.running.measures import Scores, SiteTotals, Totals
from experiments.running.meters import rows_of
from sim.accounts.record import Record
from sim.network import Network
from sim.numeric import Array
from sim.streams import Streams
from sim.time.calendar import Calendar
from sim.time.disruptions import schedules

_FOLLOWED = ("demand", "unmet", "ordered", "on_hand", "level")
_OPENING_CYCLES = 500  # start-up is looked for only this far, so that long runs pay nothing more


class Diagnostics(NamedTuple):
    """One variant's diagnostics. The first five are means over replications, per opening cycle."""

    demand: Array
    unmet: Array
    ordered: Array
    on_hand: Array
    level: Array  # NaN where the policy has none
    replications: int
    met: Array  # for each disruption, the replications that met it after warm-up
    answers: int  # given by a user's rule
    answers_far_outside: int  # of 0 to 1


class DiagnosticSums(NamedTuple):
    """The sums over all replications from which any variant's `Diagnostics` are taken."""

    sums: ChunkResult

    def of(self, variant: int, site: int | None = None) -> Diagnostics:
        """Return the diagnostics of the variant with this index, or of one site of its chain."""
        count, answers, far_outside = map(int, self.sums["counts"][variant])
        opening = self.sums[f"opening/{variant}"][0 if site is None else site + 1] / count
        return Diagnostics._make([*opening, count, self.sums["met"][variant], answers, far_outside])


class Diagnose(Measure[DiagnosticSums]):
    """Measures the opening cycles, the disruptions that occurred and a user's rule's answers."""

    def start(self, chunk: Chunk) -> None:
        # Per group, as variant × record × column × cycle. A chain's sites follow its own record.
        self._opening = []
        for group in chunk.groups:
            network = group.prepared.network
            records = 1 + len(network.points) * network.is_chain
            cycles = min(network.cycles, _OPENING_CYCLES)
            self._opening.append(np.zeros((group.size, records, len(_FOLLOWED), cycles)))

    def add(self, chunk: Chunk, closings: Sequence[Closing]) -> None:
        for opening, (overall, sites) in zip(self._opening, closings, strict=True):
            if rows_of(overall).start < _OPENING_CYCLES:
                for sums, record in zip(opening.swapaxes(0, 1), (overall, *sites), strict=False):
                    _add_opening(sums, record, chunk.count)

    def arrays(self, chunk: Chunk) -> ChunkResult:
        counts, arrays = np.empty((len(chunk.variants), 3)), dict[str, Array]()
        for group, opening in zip(chunk.groups, self._opening, strict=True):
            answers = group.prepared.answers
            counts[group.indices] = chunk.count, answers.given, answers.far_outside
            arrays |= zip((f"opening/{index}" for index in group.indices), opening, strict=True)
        networks = [variant.network for variant in chunk.variants]
        return arrays | {"counts": counts, "met": _disruptions_met(networks, chunk.streams)}

    def merge(self, name: str, total: Array, new: Array) -> Array:
        return total + new

    def result(self, arrays: ChunkResult) -> DiagnosticSums:
        return DiagnosticSums(arrays)


#: The measures that `outcome_notes` reads.
NOTE_MEASURES = Totals(), SiteTotals(), ItemTotals(), Diagnose()
#: The same, with the score of every replication, for the whole and for each site.
SCORED_NOTE_MEASURES = Totals(), SiteTotals(scores=True), ItemTotals(), Diagnose(), Scores()


def _add_opening(sums: Array, record: Record, count: int) -> None:
    """Write a record's sums over `count` replications into `sums`: variant × column × cycle."""
    rows, (variants, _, cycles) = rows_of(record), sums.shape
    for column, name in enumerate(_FOLLOWED):
        values = getattr(record, name)
        if not isinstance(record.cycle, int):
            sums[0, column, rows] = values[: cycles - rows.start].sum(axis=1)
        elif np.ndim(values):
            sums[:, column, rows.start] = values.reshape(variants, -1).sum(axis=1)
        else:
            sums[:, column, rows.start] = values * count


def _disruptions_met(networks: Sequence[Network], streams: Streams) -> Array:
    """Count the replications in which each disruption is felt, as network × disruption."""
    met = np.zeros((len(networks), max(len(network.disruptions) for network in networks)))
    known: dict[object, Array] = {}  # most variants share their disruptions, which are drawn once
    for row, network in zip(met, networks, strict=True):
        key = repr(network.disruptions), network.warmup, network.cycle_days
        if key not in known:
            known[key] = _replications_struck(network, streams)
        row[: len(known[key])] = known[key]
    return met


def _replications_struck(network: Network, streams: Streams) -> Array:
    """Count the replications in which each disruption is in force after warm-up."""
    calendar, days = Calendar.of(network), network.cycle_days
    counts = []
    for schedule in schedules(network.disruptions, streams, calendar):
        starts = np.maximum(schedule.starts, network.warmup * days)
        if schedule.disruption.factor is not None and schedule.disruption.kind != "demand":
            # A factor on a price, a capacity or a fee is felt only by an order placed under it.
            starts = np.ceil(starts / days - 1e-9) * days
        felt = starts < np.minimum(schedule.ends, calendar.horizon)
        counts.append(felt.any(axis=0).sum())
    return np.array(counts, dtype=float)

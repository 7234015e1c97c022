"""Choosing an engine for a job, and cutting its replications into chunks."""

import math
from collections.abc import Sequence

from experiments.engines.batch import obstacle
from experiments.engines.blocks import BLOCK_ITEMS
from experiments.running.job import Job
from experiments.running.variants import Variant, alike_indices
from sim import limits
from sim.distributions import Distribution, distribution_of
from sim.errors import InputError
from sim.network import Network, StockPoint, network_of
from sim.scenario.model import Scenario
from sim.streams import BLOCK
from sim.time.delays import mean_delay

_SMALL_JOB = 20_000  # cycles in all; SimPy runs as many in a few seconds
_NARROW = 16  # replications; below this, NumPy's overhead outweighs its speed
_EVENT_CHUNK = 10_000  # cycles
_BATCH_WIDTH = 16_384  # wider arrays fall out of the processor's cache
_CHUNK_VALUES = 32_000_000
# A cycle of the batch engine costs little less for one replication than for this many. So the
# chunks of a long run stay this wide, and take more memory, up to a ceiling.
_WIDE = 2 * BLOCK
_LONG_CHUNK_VALUES = 160_000_000


def chunks(job: Job, replications: range) -> list[range]:
    """Cut the replications into chunks that fit in memory and suit the engine.

    The cuts depend on the job alone, so that the number of workers changes no sum.
    """
    network, total = job.variants[0].network, len(replications)
    items = len(network.items) or 1
    rows = network.cycles * network.size  # of one replication
    if job.engine == "events":
        width = _EVENT_CHUNK // (rows * len(job.variants))
    else:
        state = len(job.variants) * items * sum(map(_state, network.points.values()))
        held = state + len(job.variants) * 6 * _strikes(network)
        held += sum(measure.values_held(job.variants) for measure in job.measures)
        in_memory = any(measure.in_memory for measure in job.measures)
        together = max(min(len(job.variants), 2), min(items, BLOCK_ITEMS), *map(len, job.groups))
        width = min(_BATCH_WIDTH // together, int(_CHUNK_VALUES / held))
        ceiling = limits.VALUES_IN_MEMORY if in_memory else _LONG_CHUNK_VALUES
        least = min(
            BLOCK if network.items else _WIDE,
            _BATCH_WIDTH,
            int((_LONG_CHUNK_VALUES if network.items else _CHUNK_VALUES) / state),
            int(ceiling / held),
        )
        if width < least:
            width = least
            if total <= width:
                return [replications]
    if width > BLOCK:
        # Chunks of about one size, in whole blocks of the random streams.
        count = math.ceil(total / (width - width % BLOCK))
        width = math.ceil(total / count / BLOCK) * BLOCK
    width = max(width, 1)
    return [replications[first : first + width] for first in range(0, total, width)]


def batches(variants: Sequence[Variant], engine: str, replications: int) -> list[list[int]]:
    """Group the variants' indices into batches that the engine runs well side by side."""
    groups = []
    for indices in alike_indices(variants, engine == "batch"):
        count = math.ceil(len(indices) / max(_BATCH_WIDTH // replications, 1))
        size = math.ceil(len(indices) / count)
        groups += [indices[first : first + size] for first in range(0, len(indices), size)]
    return groups


def fastest_engine(variants: Sequence[Variant]) -> str:
    """Return "batch" if that engine can run all the variants, and otherwise "events"."""
    return "events" if any(obstacle(variant.network) for variant in variants) else "batch"


def choose_engine(asked: str, scenarios: Sequence[Scenario], replications: int) -> str:
    """Choose one engine for all the scenarios, each of which is run `replications` times.

    `asked` is the user's choice. For "auto", small jobs and those that the batch engine cannot run
    go to the event engine.
    """
    reason = next(filter(None, (obstacle(network_of(scenario)) for scenario in scenarios)), None)
    if asked == "batch" and reason:
        raise InputError(f"The batch engine cannot run this: {reason}. Use --engine events.")
    if asked != "auto":
        return asked
    size = replications * sum(scenario.cycles * network_of(scenario).size for scenario in scenarios)
    return "events" if reason or size <= _SMALL_JOB or replications < _NARROW else "batch"


def _state(point: StockPoint) -> float:
    """Estimate how many values the batch engine holds per replication for one site."""
    contracts = point.contracts
    delays = [supplier.lead_days for supplier in point.suppliers]
    for terms in contracts.kinds:
        delays += terms.paperwork_days, terms.settlement_days, terms.dispute_days
    delays += [disruption.days for disruption in point.disruptions]
    longest = max(float(distribution_of(delay).quantile(1 - 1e-6)) for delay in delays)
    longest += max(mean_delay(contracts, supplier, 1) for supplier in point.suppliers)
    reach = min(longest / point.cycle_days, point.cycles) + 1
    random = sum(isinstance(delay, Distribution) for delay in delays)
    per_supplier = 16 * len(point.suppliers) * bool(point.disruptions or random)
    ages = 4 * min(point.inventory.shelf_life or 0, point.cycles)
    return 100 + reach * (23 + point.arrivals_per_cycle + point.steps) + per_supplier + ages


def _strikes(network: Network) -> float:
    """Estimate how many spans of disruption are drawn for each replication."""
    horizon = network.cycles * network.cycle_days
    return sum(horizon / disruption.period + 2 for disruption in network.disruptions)

"""Running a network with items. Each item, or block of items, has an engine, and all keep step.

Items meet only at the close of a cycle, in their sites' head offices. They have the same
disruptions, since every engine draws those from the same sources.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from functools import cached_property, partial

import numpy as np
import simpy

from agents.chain import Chain, Closing
from agents.head_office import Block, HeadOffices, ItemsClosing
from agents.learner import learner_makers
from agents.preparation import PreparedNetwork, naming_item
from experiments.engines.batch import BatchEngine
from experiments.engines.blocks import alike_items, block
from experiments.engines.events import EventEngine, Replication
from sim.accounts.record import Record
from sim.accounts.trace import Log, Trace, logs_of
from sim.network import Network
from sim.numeric import Array, Real
from sim.streams import Draws, Streams


class PreparedItems(PreparedNetwork):
    """A prepared network with items, whose opening values are the sums of theirs.

    Args:
        network: The network.
        path: As for `PreparedNetwork`.
        replications: The number of columns that each item gets in a block.
    """

    def __init__(
        self, network: Network, path: Callable[[int], Real] | None, replications: int
    ) -> None:
        super().__init__(network, path)
        self._path = path
        self.blocks = [
            self._prepared(block([network.items[name] for name in names], replications))
            for names in alike_items(network)
        ]

        def total(values: Iterable[Real]) -> float:
            # A value is the same in all of an item's columns.
            counts = [len(part.network.item_names) for part in self.blocks]
            return float(np.dot([np.mean(value) for value in values], counts))

        self.opening_value = total(part.opening_value for part in self.blocks)
        for name, site in self.sites.items():
            site.opening_value = total(part.sites[name].opening_value for part in self.blocks)

    @cached_property
    def singly(self) -> list[PreparedNetwork]:
        """Each item's own network, for the event engine."""
        return [self._prepared(item) for item in self.network.items.values()]

    def _prepared(self, network: Network) -> PreparedNetwork:
        names = network.item_names
        with naming_item(names[0]) if len(names) == 1 else nullcontext():
            return PreparedNetwork(network, self._path)


def batch_records(prepared: PreparedItems, streams: Streams) -> Iterator[Closing]:
    """Run all the replications in the batch engine, and yield each cycle's records."""
    engines = [BatchEngine(part, streams, len(part.network.item_names)) for part in prepared.blocks]
    blocks = [
        Block(part, engine.chain) for part, engine in zip(prepared.blocks, engines, strict=True)
    ]
    offices = Chain(prepared, partial(Draws, streams, None, 1), learner_makers(prepared))
    heads = HeadOffices(prepared, offices, blocks)
    for _ in range(prepared.network.cycles):
        yield heads.close([engine.advance() for engine in engines])


class ItemsEventEngine:
    """Runs the replications one at a time, with a SimPy world for each item."""

    def __init__(self, prepared: PreparedItems, streams: Streams) -> None:
        self.logs: dict[str, Log] = {}  # of all the replications traced so far
        self._prepared, self._streams = prepared, streams
        self._engines = [EventEngine(item, streams) for item in prepared.singly]
        self._learners = learner_makers(prepared)

    def replication(self, index: int, traced: bool) -> Iterator[ItemsClosing]:
        """Run the replication at this position in the streams' range, and yield its cycles."""
        prepared, network = self._prepared, self._prepared.network
        clock, trace = simpy.Environment(), None
        if traced:
            columns = logs_of(network.is_chain, with_items=True)
            self.logs = self.logs or {name: Log(columns[name]) for name in columns}
            trace = Trace(clock, self._streams.replications[index] + 1, self.logs)
        runs: list[Replication] = []
        for engine in self._engines:
            engine.logs = self.logs
            runs.append(engine.start(index, traced, follows=runs[-1].world if runs else None))
        blocks = [Block(item, run.chain) for item, run in zip(prepared.singly, runs, strict=True)]
        draws = partial(Draws, self._streams, index, 1)
        offices = Chain(prepared, draws, self._learners, trace.journal if trace else None)
        heads, placed = HeadOffices(prepared, offices, blocks), runs[-1].world.contracts_placed
        for cycle in range(1, network.cycles + 1):
            closings = []
            for run in runs:  # contracts are numbered across the items
                run.world.contracts_placed = max(placed, run.world.contracts_placed)
                closings.append(run.advance())
                placed = run.world.contracts_placed
            if trace:  # the shared costs are posted at the close
                clock.run(until=cycle * network.cycle_days)
                trace.cycle = cycle
            yield heads.close(closings)

    def trace(self) -> None:
        """Run every replication only to write its logs."""
        for index in range(len(self._streams.replications)):
            for _ in self.replication(index, traced=True):
                pass

    def records(self, traced: int = 0) -> Iterator[Closing]:
        """Run every replication, and yield the records of any warm-up and then of the rest."""
        network, replications = self._prepared.network, self._streams.replications
        # As (the total, then each item) × (target, then each site) × field × cycle × replication.
        shape = len(network.items) + 1, len(network.points) + 1, len(Record._fields)
        table = np.empty((*shape, network.cycles, len(replications)))
        for index, number in enumerate(replications):
            for cycle, whole in enumerate(self.replication(index, number < traced)):
                closings = whole, *(closing for _, closing in whole.blocks)
                table[..., cycle, index] = [(target, *sites) for target, sites in closings]
        for cycles in (slice(0, network.warmup), slice(network.warmup, network.cycles)):
            if cycles.stop:
                total, *items = (_closing(records[:, :, cycles]) for records in table)
                result = ItemsClosing(*total)
                result.blocks = list(zip(self._prepared.singly, items, strict=True))
                yield result


def _closing(records: Array) -> Closing:
    target, *sites = (Record(*fields) for fields in records)
    return Closing(target, sites)

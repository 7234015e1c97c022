"""What a site does once for all its items: it sets α, and pays for adoption and joint orders."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from agents.chain import Chain, Closing
from agents.preparation import PreparedNetwork
from agents.stockholder import Stockholder
from sim.accounts.books import Tally
from sim.accounts.record import Record
from sim.numeric import Real, plus, present, ratio

_NOT_SUMMED = ("cycle", "full_adoption_cost", "alpha", "level", "disrupted")


def over_items(values: Any, count: int) -> Real:
    """Return the sum over `count` items, side by side, of a value with one entry per column."""
    if not isinstance(values, np.ndarray):
        return float(values * count)
    return values if count == 1 else values.reshape(count, -1).sum(axis=0)


class Block(NamedTuple):
    """One item under way, or several side by side, each with a column for every replication."""

    prepared: PreparedNetwork
    chain: Chain

    @property
    def items(self) -> tuple[str, ...]:
        """The names of its items, in the order of its columns."""
        return self.prepared.network.item_names

    def total(self, values: Any) -> Real:
        """Return the sum over its items of a value that has one entry per column."""
        return over_items(values, len(self.items))

    def spread(self, values: Real) -> Real:
        """Return a value that has one entry per replication, with one entry per column."""
        count = len(self.items)
        return np.tile(values, count) if count > 1 and isinstance(values, np.ndarray) else values


class ItemsClosing(Closing):
    """The totals over all the items, and in `blocks` each block's network with its own records."""

    blocks: Sequence[tuple[PreparedNetwork, Closing]]


class HeadOffices:
    """The head office of every site, during one replication or one batch.

    Each is a stockholder with no stock, whose books bear the shared costs and whose rule sees the
    totals. So that the items' records add up to those totals, each item is shown with an equal part
    of the adoption cost, and of the joint cost of any order in which it took part.

    Args:
        prepared: The network with items.
        offices: A stockholder for each of its pooled stock points.
        blocks: The items.
    """

    def __init__(self, prepared: PreparedNetwork, offices: Chain, blocks: Sequence[Block]) -> None:
        self._network, self._blocks = prepared.network, blocks
        self._offices = list(offices.sites.values())
        # The shared costs so far, which the items' own ledgers lack, as block × site.
        self._paid: list[list[Real]] = [[0.0] * len(self._offices) for _ in blocks]

    def close(self, closings: Sequence[Closing]) -> ItemsClosing:
        """Close a cycle that every block has closed, and set each site's α for the next."""
        network, names = self._network, list(self._network.points)
        by_site = [
            self._close_site(index, [closing.sites[index] for closing in closings])
            for index in range(len(names))
        ]
        judged = [names.index(network.site)] if network.site else range(len(names))
        blocks = []
        for number, (block, closing) in enumerate(zip(self._blocks, closings, strict=True)):
            sites, target = [], closing.target
            for index, (_, costs) in enumerate(by_site):
                sites.append(_charged(closing.sites[index], *costs[number]))
                if network.is_chain and index in judged:
                    target = _charged(target, *costs[number])
            first = sites[judged[0]]
            target = (
                target._replace(full_adoption_cost=first.full_adoption_cost)
                if network.is_chain
                else first
            )
            blocks.append((block.prepared, Closing(target, sites)))
        totals = [total for total, _ in by_site]
        whole = totals[judged[0]]
        if len(judged) > 1:
            whole = self._summed([closing.target for _, closing in blocks], whole)
        result = ItemsClosing(whole, totals)
        result.blocks = blocks
        return result

    def _close_site(
        self, index: int, records: list[Record]
    ) -> tuple[Record, list[tuple[Real, ...]]]:
        """Return the site's totals, and each block's part of the shared costs, for `_charged`."""
        office = self._offices[index]
        holders = [block.chain.sites[office.name] for block in self._blocks]
        joint_costs = self._pay_for_orders(office, holders)
        disrupted = records[0].disrupted
        if isinstance(disrupted, np.ndarray):
            disrupted = disrupted[: np.size(office.draws.replication)]
        own = office.close(0.0, disrupted)
        costs: list[tuple[Real, ...]] = []
        for block, paid, joint in zip(self._blocks, self._paid, joint_costs, strict=True):
            adoption = block.spread(own.adoption_cost / len(self._network.items))
            paid[index] = plus(plus(paid[index], adoption), joint)
            costs.append((block.spread(own.full_adoption_cost), adoption, joint, paid[index]))
        total = self._summed(records, own)
        total = _charged(
            total, own.full_adoption_cost, own.adoption_cost, own.transaction_cost, -own.cash
        )
        learns = office.point.learning.rule != "fixed" or office.point.later
        if learns or office.point.adoption.path == "experience":
            office.report(total, (self._tally(holders, 0), self._tally(holders, 1)))
        office.learn()
        for block, holder in zip(self._blocks, holders, strict=True):
            holder.alpha = block.spread(office.alpha)
        return total, costs

    def _pay_for_orders(self, office: Stockholder, holders: list[Stockholder]) -> list[Real]:
        """Pay each supplier's joint order cost if it got an order. Return each block's part."""
        suppliers = {supplier.name: supplier for supplier in office.parameters.point.suppliers}
        counted = office.prepared.ordered if office.cycle > office.point.warmup else None
        ordering: dict[str, list[tuple[int, Real]]] = {}
        for number, (block, holder) in enumerate(zip(self._blocks, holders, strict=True)):
            for supplier_index, units in holder.last_orders:
                name = holder.point.suppliers[supplier_index].name
                if suppliers[name].joint_order_cost:
                    ordering.setdefault(name, []).append((number, 1.0 * (units > 0)))
                if counted is not None:
                    total = np.broadcast_to(block.total(units), np.shape(office.draws.replication))
                    counted[list(suppliers).index(name)] += float(total.sum())
        parts: list[Real] = [0.0] * len(holders)
        for name, orders in ordering.items():
            items = sum((self._blocks[number].total(placed) for number, placed in orders), 0.0)
            office.books.pay_order_cost(suppliers[name].joint_order_cost * (items > 0))
            per_item = ratio(suppliers[name].joint_order_cost, items, 0.0)
            for number, placed in orders:
                parts[number] = parts[number] + placed * self._blocks[number].spread(per_item)
        return parts

    def _total(self, values: Sequence[Any]) -> Real:
        total: Real = 0.0
        for block, value in zip(self._blocks, values, strict=True):
            if present(value):
                total = plus(total, block.total(value))
        return total

    def _summed(self, records: Sequence[Record], site: Record) -> Record:
        """Return the sum of the blocks' records, with the cycle, α and the like from `site`."""
        columns = zip(Record._fields, zip(*records, strict=True), strict=True)
        sums: dict[str, Any] = {n: self._total(v) for n, v in columns if n not in _NOT_SUMMED}
        return site._replace(**sums)

    def _tally(self, holders: list[Stockholder], kind: int) -> Tally:
        tally, parts = Tally(), [holder.last_tallies[kind] for holder in holders]
        for name in Tally.__annotations__:
            setattr(tally, name, self._total([getattr(part, name) for part in parts]))
        return tally


def _charged(record: Record, full_cost: Real, adoption: Real, joint: Real, paid: Real) -> Record:
    """Return a record that also bears this cycle's adoption and joint costs, and `paid` so far."""
    if not present(paid):
        return record._replace(full_adoption_cost=full_cost)
    return record._replace(
        full_adoption_cost=full_cost,
        adoption_cost=plus(record.adoption_cost, adoption),
        transaction_cost=plus(record.transaction_cost, joint),
        profit=record.profit - adoption - joint,
        accrued_profit=record.accrued_profit - adoption - joint,
        cash=record.cash - paid,
    )

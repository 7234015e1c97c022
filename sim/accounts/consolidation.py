"""A whole chain's accounts: those of one firm, in which dealings between its sites cancel."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

from sim.accounts.books import Books, without_dust
from sim.accounts.record import Record
from sim.accounts.sales import Sales, SellerBooks
from sim.accounts.valuation import BacklogValue, StockValue
from sim.network import Network
from sim.numeric import Real, absolute, maximum, only_if, plus, present
from sim.scenario.costs import unit_cost

_SALES = tuple(name for name in Sales.__annotations__ if name != "money_days")


class ChainCosts:
    """The cost per unit of goods to the whole chain, whatever its sites charge each other.

    Args:
        network: The chain.
        first_alphas: The α of each stock point in cycle 1, by name.
    """

    def __init__(self, network: Network, first_alphas: Mapping[str, Real]) -> None:
        self.points = network.points
        self.initial = _summed(p.inventory.initial + p.in_transit for p in self.points.values())
        prices = {
            cycle: _outside_prices(regime, first_alphas)
            for cycle, regime in network.regimes.items()
        }
        #: The mean cost per unit, from each cycle in which the scenario changes.
        self.standard = {cycle: mean for cycle, (mean, _) in prices.items()}
        self.ceiling = prices[1][1]
        self.opening_value = self.initial * self.standard[1] + _summed(
            point.inventory.initial_backlog * (point.market.price - self.standard[1])
            for point in self.points.values()
        )


def _outside_prices(network: Network, alphas: Mapping[str, Real]) -> tuple[Real, Real]:
    """Return the mean price at `alphas`, and the highest at α = 0, of outside suppliers in use."""
    outside = []
    for point in network.points.values():
        in_use = point.suppliers_in_use(point.mean_throughput)
        flows = {supplier.name: units for supplier, units in in_use}
        suppliers = (supplier for supplier in point.suppliers if supplier.name not in point.sellers)
        outside += [(point, supplier, flows.get(supplier.name, 0.0)) for supplier in suppliers]
    used = [flow for flow in outside if flow[2]] or [(*flow[:2], 1.0) for flow in outside]
    spent = _summed(
        units * unit_cost(point.adoption, supplier, alphas[point.name])
        for point, supplier, units in used
    )
    listed: list[Real] = [unit_cost(point.adoption, supplier, 0.0) for point, supplier, _ in used]
    return spent / sum(units for _, _, units in used), reduce(maximum, listed)


class Consolidation:
    """Combines the sites' records into that of one firm, with only outside demand and suppliers."""

    def __init__(self, costs: ChainCosts, books: Mapping[str, Books]) -> None:
        self._costs = costs
        self._books = list(books.values())
        self._sellers = [seller for seller in self._books if isinstance(seller, SellerBooks)]
        self._stock = StockValue(costs.initial, costs.standard[1], costs.ceiling, 0.0)
        self._closing_value = costs.opening_value
        self._backlogs = [
            (index, point.regimes, BacklogValue(point))
            for index, point in enumerate(costs.points.values())
            if point.inventory.backorders
        ]

    def close(self, records: Sequence[Record]) -> Record:
        """Return the chain's record, given those of its sites with the retailer's first.

        Call this once per cycle, as soon as every site has closed.
        """
        retailer = records[0]
        values: list[Any] = [_summed(by_site) for by_site in zip(*records, strict=True)]
        total, internal = Record._make(values), Sales()
        for name in _SALES:
            by_seller = (getattr(books.closed_sales, name) for books in self._sellers)
            setattr(internal, name, _summed(by_seller))
        owed = _summed(seller.owed for seller in self._sellers)
        uncommitted = plus(owed, _summed(seller.unseen for seller in self._sellers))

        def outside(whole: Real, within: Real, gross: Real = total.gross_units) -> Real:
            return without_dust(whole - within, gross) if present(within) else whole

        received = outside(total.received, internal.resolved - internal.missing)
        paid = outside(total.procurement_cost, internal.value, total.gross_value)
        opening_value = self._closing_value
        self._closing_value = (
            self._stock.at_close(plus(total.on_hand, total.in_transit), received, paid, 0.0)
            + _summed(books.fines_open for books in self._books)
            + self._backlog_value(records)
        )
        fines = total.supplier_fines
        return total._replace(
            cycle=retailer.cycle,
            full_adoption_cost=retailer.full_adoption_cost,
            alpha=retailer.alpha,
            disrupted=retailer.disrupted,
            level=math.nan,
            ordered=outside(total.ordered, internal.placed),
            received=received,
            missing=outside(total.missing, internal.missing),
            resolved=outside(total.resolved, internal.resolved),
            late=outside(total.late, internal.late),
            demand=outside(total.demand, internal.ordered),
            sold=outside(total.sold, internal.committed),
            unmet=outside(total.unmet, internal.unmet),
            lost=outside(total.lost, internal.lapsed),
            backlog=outside(total.backlog, owed),
            on_order=outside(total.on_order, plus(uncommitted, total.in_transit)),
            revenue=outside(total.revenue, internal.value, total.gross_value),
            procurement_cost=paid,
            supplier_fines=only_if(absolute(fines) > 1e-12 * internal.fines, fines) + 0.0,
            payables=outside(total.payables, total.receivables, total.gross_value),
            receivables=0.0,
            closing_value=self._closing_value,
            accrued_profit=total.profit + (self._closing_value - opening_value),
        )

    def _backlog_value(self, records: Sequence[Record]) -> Real:
        """Return the value of the end customers' backlog, at the chain's margin."""
        cycle, standard = int(records[0].cycle), self._costs.standard
        value: Real = 0.0
        for index, in_force, backlog in self._backlogs:
            if cycle in standard:
                backlog.adopt(in_force[cycle].market.price - standard[cycle], 0.0)
            waiting = self._books[index].backlog
            value = plus(value, backlog.at_close(cycle, waiting, records[index].received, 0.0))
        return value


def _summed(values: Iterable[Real]) -> Real:
    return sum(values, 0.0)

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
    """What goods cost the chain, whatever its sites charge each other for them."""

    def __init__(self, network: Network, first_alphas: Mapping[str, Real]) -> None:
        self.sites = network.points
        self.initial = _summed(site.inventory.initial for site in self.sites.values())
        prices = {
            cycle: _outside_prices(regime, first_alphas)
            for cycle, regime in network.regimes.items()
        }
        #: A unit's mean cost, from each cycle at which the scenario changes.
        self.standard = {cycle: mean for cycle, (mean, _) in prices.items()}
        self.ceiling = prices[1][1]
        self.opening_value = self.initial * self.standard[1]


def _outside_prices(network: Network, alphas: Mapping[str, Real]) -> tuple[Real, Real]:
    """Of the outside suppliers in use: the mean price at the first α, and the highest at α = 0."""
    outside = []
    for site in network.points.values():
        parts = {each.name: part for each, part in site.suppliers_in_use(site.mean_throughput)}
        suppliers = (each for each in site.suppliers if each.name not in site.sellers)
        outside += [(site, each, parts.get(each.name, 0.0)) for each in suppliers]
    used = [each for each in outside if each[2]] or [(*each[:2], 1.0) for each in outside]
    spent = _summed(part * unit_cost(s.adoption, each, alphas[s.name]) for s, each, part in used)
    listed: list[Real] = [unit_cost(site.adoption, each, 0.0) for site, each, _ in used]
    return spent / sum(part for _, _, part in used), reduce(maximum, listed)


class Consolidation:
    """The chain's record: its end customers' demand, and its orders from outside suppliers."""

    def __init__(self, costs: ChainCosts, books: Mapping[str, Books]) -> None:
        self._costs = costs
        self._books = list(books.values())
        self._sellers = [each for each in self._books if isinstance(each, SellerBooks)]
        self._stock = StockValue(costs.initial, costs.standard[1], costs.ceiling, 0.0)
        self._closing_value = costs.opening_value
        self._backlogs = [
            (at, site.regimes, BacklogValue(site))
            for at, site in enumerate(costs.sites.values())
            if site.inventory.backorders
        ]

    def close(self, records: Sequence[Record]) -> Record:
        """From each site's record, the retailer's first. Ask as soon as all have closed."""
        retailer = records[0]
        values: list[Any] = [_summed(each) for each in zip(*records, strict=True)]
        total, inner = Record._make(values), Sales()
        for name in _SALES:
            setattr(inner, name, _summed(getattr(s.closed_sales, name) for s in self._sellers))
        owed = _summed(each.owed for each in self._sellers)

        def outside(whole: Real, within: Real, gross: Real = total.gross_units) -> Real:
            return without_dust(whole - within, gross) if present(within) else whole

        received = outside(total.received, inner.resolved - inner.missing)
        paid = outside(total.procurement_cost, inner.value, total.gross_value)
        opening_value = self._closing_value
        self._closing_value = (
            self._stock.at_close(plus(total.on_hand, total.in_transit), received, paid, 0.0)
            + _summed(each.fines_open for each in self._books)
            + self._backlog_value(records)
        )
        fines = total.supplier_fines
        return total._replace(
            cycle=retailer.cycle,
            full_adoption_cost=retailer.full_adoption_cost,
            alpha=retailer.alpha,
            disrupted=retailer.disrupted,
            level=math.nan,
            ordered=outside(total.ordered, inner.ordered),
            received=received,
            missing=outside(total.missing, inner.missing),
            resolved=outside(total.resolved, inner.resolved),
            late=outside(total.late, inner.late),
            demand=outside(total.demand, inner.ordered),
            sold=outside(total.sold, inner.committed),
            unmet=outside(total.unmet, inner.unmet),
            lost=outside(total.lost, inner.lapsed),
            backlog=outside(total.backlog, owed),
            on_order=outside(total.on_order, plus(owed, total.in_transit)),
            revenue=outside(total.revenue, inner.value, total.gross_value),
            procurement_cost=paid,
            supplier_fines=only_if(absolute(fines) > 1e-12 * inner.fines, fines) + 0.0,
            payables=outside(total.payables, total.receivables, total.gross_value),
            receivables=0.0,
            closing_value=self._closing_value,
            accrued_profit=total.profit + (self._closing_value - opening_value),
        )

    def _backlog_value(self, records: Sequence[Record]) -> Real:
        """What end customers wait for, at the chain's margin."""
        cycle, standard = int(records[0].cycle), self._costs.standard
        value: Real = 0.0
        for at, in_force, backlog in self._backlogs:
            if cycle in standard:
                backlog.adopt(in_force[cycle].market.price - standard[cycle], 0.0)
            waiting = self._books[at].backlog
            value = plus(value, backlog.at_close(cycle, waiting, records[at].received, 0.0))
        return value


def _summed(values: Iterable[Real]) -> Real:
    return sum(values, 0.0)

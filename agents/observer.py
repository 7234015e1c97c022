"""Showing a user's code the retailer's situation, and taking orders from it."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType

import numpy as np

from agents.ordering.allocation import Orders
from agents.ordering.offers import Offers
from agents.retailer import Retailer
from agents.views.situation import OpenOrder, Situation, SupplierState, UserDecision
from sim.distributions import is_replay, law_of
from sim.numeric import Array, frozen
from sim.scenario.tables import KINDS


class Observer:
    """Looks at one retailer, for code that has one random generator."""

    def __init__(self, retailer: Retailer, source: tuple[str, ...]) -> None:
        self.retailer = retailer
        self.rng: np.random.Generator = retailer.site.draws.generator(source)
        self._cycles_noted = 0

    def situation(self) -> Situation:
        world, site = self.retailer.world, self.retailer.site
        books, scenario = site.books, site.regime.scenario
        orders = tuple(
            OpenOrder(
                each.supplier,
                KINDS[each.kind],
                float(each.units),
                float(world.calendar.snap(each.due_day)),
            )
            for each in self.retailer.order_book.undelivered.values()
        )
        coming: Counter[str] = Counter()
        for order in orders:
            coming.update({order.supplier: order.units})
        offers = site.offers(world.disruptions).listed
        suppliers = {
            each.name: SupplierState._make(
                (each.name, *offer[1:], law_of(each.lead_days).expectation(), coming[each.name])
            )
            for each, offer in zip(scenario.suppliers, offers, strict=True)
        }
        return Situation(
            cycle=site.cycle,
            day=world.clock.now,
            cycle_days=scenario.cycle_days,
            alpha=float(site.alpha),
            on_hand=float(books.on_hand),
            backlog=float(books.backlog),
            on_order=sum(coming.values(), 0.0),
            position=float(books.position),
            suppliers=MappingProxyType(suppliers),
            open_orders=orders,
            past_demand=self._past_demand(),
            demand_distribution=site.regime.problem(self.retailer.log.closed).demand,
            market=scenario.market,
            rng=self.rng,
        )

    def decide(
        self, policy: UserDecision | None, allocation: UserDecision | None, offers: Offers
    ) -> Orders:
        """The orders under a user's policy or allocation, and the scenario's own for the other."""
        site, situation = self.retailer.site, self.situation()
        if policy:
            answer = policy.ask(situation)
            if isinstance(answer, Mapping):
                return policy.orders(answer, situation, offers)
            quantity = policy.quantity(answer, situation)
        else:
            quantity = float(site.wanted(offers))
        if allocation:
            return allocation.orders(allocation.ask(situation, quantity), situation, offers)
        return site.regime.allocate(quantity, offers)

    @cached_property
    def _demands(self) -> Array:
        """Any training values, then room for the demand of each cycle, NaN until it closes."""
        scenario = self.retailer.site.plan.scenario
        demand = scenario.demand
        before = demand.sales.values[: demand.skipped] if is_replay(demand) else np.empty(0)
        return np.concatenate([before, np.full(scenario.cycles, np.nan)])

    def _past_demand(self) -> Array:
        log = self.retailer.log
        start = len(self._demands) - self.retailer.site.plan.scenario.cycles
        for at in range(self._cycles_noted, log.closed):
            self._demands[start + at] = log[at].demand
        self._cycles_noted = log.closed
        return frozen(self._demands[: start + log.closed])

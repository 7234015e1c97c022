"""Showing a user's code a site's situation, and taking orders from it."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from agents.buyer import Buyer
from agents.views.situation import OpenOrder, Situation, SupplierState
from sim import limits
from sim.accounts.sales import SellerBooks
from sim.distributions import distribution_of, is_replay
from sim.errors import InputError, suggest
from sim.numeric import Array, frozen
from sim.ordering.allocation import Orders
from sim.ordering.offers import Offers
from sim.scenario.overrides import RETAILER
from sim.scenario.tables import KINDS
from sim.usercode import UserCode
from sim.values import is_number


def _when(situation: Situation) -> str:
    where = "" if situation.site == RETAILER else f"at {situation.site} "
    return f"{where}in cycle {situation.cycle}, on day {situation.day:.10g}"


class UserDecision:
    """A user's policy or allocation, built afresh for one replication."""

    def __init__(self, role: str, code: UserCode, decide: Callable[..., Any]) -> None:
        self._who = f"The {role} '{code.name}'"
        self._code = code
        self._decide = decide

    def ask(self, situation: Situation, *before: float) -> Any:
        return self._code.attempt(
            lambda: self._decide(*before, situation),
            lambda cause: f"{self._who} raised {cause} {_when(situation)}. Fix it.",
        )

    def quantity(self, answer: Any, situation: Situation) -> float:
        if not (is_number(answer) and 0 <= answer <= limits.MAGNITUDE):
            raise InputError(
                f"{self._who} returned {str(answer)[:80]} {_when(situation)}. "
                "Return a finite number of units, 0 or more."
            )
        return float(answer)

    def orders(self, answer: Any, situation: Situation, offers: Offers) -> Orders:
        if not isinstance(answer, Mapping):
            raise InputError(
                f"{self._who} returned {str(answer)[:80]} {_when(situation)}. "
                "Return a dict of units by supplier's name."
            )
        for name in answer:
            if name not in situation.suppliers:
                raise InputError(
                    f"{self._who} ordered from {name!r} {_when(situation)}, which is not "
                    f"a supplier. {suggest(str(name), situation.suppliers)}"
                )
        return [
            (index, offers.listed[index].limit(self.quantity(answer[name], situation)))
            for index, name in enumerate(situation.suppliers)
            if name in answer
        ]


class Observer:
    """Looks at one site, for code that has one random generator."""

    def __init__(self, buyer: Buyer, rng: np.random.Generator) -> None:
        self.buyer = buyer
        self.rng = rng
        self._cycles_noted = 0

    def situation(self) -> Situation:
        world, site = self.buyer.world, self.buyer.site
        books, point = site.books, site.regime.point
        orders = tuple(
            OpenOrder(
                each.supplier,
                KINDS[each.kind],
                float(each.units),
                float(world.calendar.snap(each.due_day)),
            )
            for each in self.buyer.order_book.undelivered.values()
        )
        coming: Counter[str] = Counter()
        for order in orders:
            coming.update({order.supplier: order.units})
        offers = site.offers(world.disruptions).listed
        suppliers = {
            each.name: SupplierState._make(
                (
                    each.name,
                    *offer[1:5],
                    distribution_of(each.lead_days).expectation(),
                    coming[each.name],
                )
            )
            for each, offer in zip(point.suppliers, offers, strict=True)
        }
        return Situation(
            cycle=site.cycle,
            day=world.clock.now,
            cycle_days=point.cycle_days,
            alpha=float(site.alpha),
            on_hand=float(books.on_hand),
            backlog=float(books.backlog + (books.owed if isinstance(books, SellerBooks) else 0.0)),
            on_order=sum(coming.values(), 0.0),
            position=float(books.position),
            suppliers=MappingProxyType(suppliers),
            open_orders=orders,
            past_demand=self._past_demand(),
            demand_distribution=site.coming_demand(),
            market=point.market,
            rng=self.rng,
            site=site.name,
        )

    def decide(
        self, policy: UserDecision | None, allocation: UserDecision | None, offers: Offers
    ) -> Orders:
        """The orders under a user's policy or allocation, and the scenario's own for the other."""
        site, situation = self.buyer.site, self.situation()
        if policy and site.imposed_order is None:
            answer = policy.ask(situation)
            if isinstance(answer, Mapping):
                return policy.orders(answer, situation, offers)
            quantity = policy.quantity(answer, situation)
        else:
            wanted = site.wanted(offers)
            if isinstance(wanted, list):
                return wanted
            quantity = float(wanted)
        if allocation:
            return allocation.orders(allocation.ask(situation, quantity), situation, offers)
        return site.regime.allocate(quantity, offers)

    @cached_property
    def _demands(self) -> Array:
        """Any training values, then room for the demand of each cycle, NaN until it closes."""
        point = self.buyer.site.plan.point
        demand = point.demand
        before = demand.sales.values[: demand.skipped] if is_replay(demand) else np.empty(0)
        return np.concatenate([before, np.full(point.cycles, np.nan)])

    def _past_demand(self) -> Array:
        log = self.buyer.log
        start = len(self._demands) - self.buyer.site.plan.point.cycles
        for at in range(self._cycles_noted, log.closed):
            self._demands[start + at] = log[at].demand
        self._cycles_noted = log.closed
        return frozen(self._demands[: start + log.closed])

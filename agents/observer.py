"""Showing a user's code a site's situation, and taking orders from it."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, cast

import numpy as np

from agents.buyer import Buyer
from agents.stockholder import Stockholder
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


def _add_availability(state: SupplierState, site: Stockholder) -> None:
    """Set a supplier's free stock, its backlog, and the day on which any outage will end."""
    if seller := site.sellers.get(state.name):
        free = float(seller.free_stock)
        state.free_stock, state.backlog = max(free, 0.0), max(-free, 0.0)
    state.down_until = float(site.conditions.until("outage", state.name))


class UserDecision:
    """A user's policy or allocation, built afresh for one replication."""

    def __init__(self, role: str, code: UserCode, decide: Callable[..., Any]) -> None:
        self._who = f"The {role} '{code.name}'"
        self._code = code
        self._decide = decide

    def ask(self, situation: Situation, *arguments: float) -> Any:
        """Call the user's code and return its unchecked answer. An allocation takes a quantity
        first.
        """
        return self._code.attempt(
            lambda: self._decide(*arguments, situation),
            lambda cause: f"{self._who} raised {cause} {_when(situation)}. Fix it.",
        )

    def quantity(self, answer: Any, situation: Situation) -> float:
        """Return an answer as a number of units, or raise an `InputError` if it is not one."""
        if not (is_number(answer) and 0 <= answer <= limits.MAGNITUDE):
            raise InputError(
                f"{self._who} returned {str(answer)[:80]} {_when(situation)}. "
                "Return a finite number of units, 0 or more."
            )
        return float(answer)

    def orders(self, answer: Any, situation: Situation, offers: Offers) -> Orders:
        """Check an answer of units by supplier's name, and apply each supplier's order limits."""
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
    """Shows one site to a user's policy, allocation or process.

    Args:
        buyer: The site to show.
        rng: The random generator that the user's code may draw from.
    """

    def __init__(self, buyer: Buyer, rng: np.random.Generator) -> None:
        self.buyer = buyer
        self.rng = rng
        self._cycles_noted = 0

    def situation(self) -> Situation:
        """Return a snapshot of the site's stock, open orders, suppliers and past demand."""
        world, site = self.buyer.world, self.buyer.site
        books, point = site.books, site.parameters.point
        orders = tuple(
            OpenOrder(
                order.supplier,
                KINDS[order.kind],
                float(order.units),
                float(world.calendar.snap(order.due_day)),
            )
            for order in self.buyer.order_book.undelivered.values()
        )
        on_order: Counter[str] = Counter()
        for order in orders:
            on_order.update({order.supplier: order.units})
        offers = site.offers(world.disruptions).listed
        suppliers = {
            supplier.name: SupplierState(
                supplier.name,
                *cast("tuple[float, float, float, bool]", offer[1:5]),
                distribution_of(supplier.lead_days).expectation(),
                on_order[supplier.name],
            )
            for supplier, offer in zip(point.suppliers, offers, strict=True)
        }
        for state in suppliers.values():
            _add_availability(state, site)
        return Situation(
            cycle=site.cycle,
            day=world.clock.now,
            cycle_days=point.cycle_days,
            alpha=float(site.alpha),
            on_hand=float(books.on_hand),
            backlog=float(books.backlog + (books.owed if isinstance(books, SellerBooks) else 0.0)),
            on_order=sum(on_order.values(), 0.0),
            position=float(books.position),
            suppliers=MappingProxyType(suppliers),
            open_orders=orders,
            past_demand=self._past_demand(),
            demand_distribution=site.coming_demand(),
            market=point.market,
            rng=self.rng,
            site=site.name,
            item=next(iter(world.network.item_names), None),
        )

    def decide(
        self, policy: UserDecision | None, allocation: UserDecision | None, offers: Offers
    ) -> Orders:
        """Return this review's orders, by supplier.

        Where `policy` or `allocation` is None, the scenario's built-in one is used.
        """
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
        return site.allocate(quantity, offers)

    @cached_property
    def _demands(self) -> Array:
        """Any training values, then room for the demand of each cycle, NaN until it closes."""
        point = self.buyer.site.point
        demand = point.demand
        training = demand.sales.values[: demand.skipped] if is_replay(demand) else np.empty(0)
        return np.concatenate([training, np.full(point.cycles, np.nan)])

    def _past_demand(self) -> Array:
        log = self.buyer.log
        start = len(self._demands) - self.buyer.site.point.cycles
        for index in range(self._cycles_noted, log.closed):
            self._demands[start + index] = log[index].demand
        self._cycles_noted = log.closed
        return frozen(self._demands[: start + log.closed])

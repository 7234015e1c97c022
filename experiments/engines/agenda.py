"""The batch engine's scheduling of contracts.

Without users' processes, a contract's whole life is known when it is placed. So its effects are
worked out at once, and entered under the cycles in which they will fall.
"""

from typing import NamedTuple

import numpy as np

from experiments.engines.due import Due, Slots
from sim.accounts.books import Books
from sim.numeric import Indices, Real, minimum, only_if, pick, present, some, times
from sim.scenario.tables import CONVENTIONAL, KINDS, SMART
from sim.time.calendar import Calendar
from sim.time.conditions import BatchConditions
from sim.trade.clauses import ContractDraws, Order
from sim.trade.fate import fate

_MOST = 0.8  # if a larger share of the replications orders, picking them out saves no time


class _When(NamedTuple):
    cycle: Slots  # from 0
    elapsed: Real  # days since that cycle began
    moment: Slots  # each cycle has one for its opening instant, then one for each of its parts


class Agenda:
    """What one buyer's contracts have yet to bring to its books."""

    def __init__(
        self,
        books: Books,
        calendar: Calendar,
        conditions: BatchConditions,
        width: int,
        listing: bool,
    ) -> None:
        """With `listing`, it also keeps the orders one by one, for a policy that asks for them."""
        self._open: list[tuple[Order, Real]] | None = [] if listing else None  # with their ends
        self._books = books
        self._calendar = calendar
        self._conditions = conditions
        self._goods = Due(width)  # by moment
        self._money = [Due(width) for _ in KINDS]  # by cycle

    def enter(self, order: Order) -> None:
        """Place one contract in each replication that orders any units."""
        kind, conditions = order.kind, self._conditions
        self._books.place(kind, order.units, times(order.price, order.units), order.fee)
        ordering = self._ordering(order)
        if ordering is not None:
            order, conditions = _picked(order, ordering), conditions.of(ordering)
        resolved_day, settled_day, delivery = fate(order, self._calendar, conditions)
        missing, late, value, fine, disputed = delivery
        resolved, settled = self._when(resolved_day), self._when(settled_day)
        if self._open is not None:
            self._open.append((order, self._calendar.snap(resolved_day)))
        escrow = times(order.price, order.units) if kind == SMART else 0.0

        self._goods.add(resolved.moment, ordering, units=order.units, missing=missing)
        self._money[kind].add(
            resolved.cycle,
            ordering,
            units=order.units,
            missing=missing,
            late=late,
            value=value,
            fine=fine,
            shortfall_cost=times(order.terms.shortfall_cost, missing),
            dispute_cost=only_if(disputed, order.terms.dispute_cost),
            money_days=times(resolved.elapsed, value) if kind == CONVENTIONAL else 0.0,
        )
        self._money[kind].add(
            settled.cycle,
            ordering,
            escrow=escrow,
            settled_value=value,
            settled_fine=fine,
            withheld=minimum(fine, value) if present(fine) else 0.0,
            money_days=-times(settled.elapsed, escrow if kind == SMART else value),
        )

    def deliver(self, cycle: int, part: int) -> None:
        """Receive the goods that come in a part of a cycle; in part 0, at its opening instant."""
        if due := self._goods.take((cycle - 1) * (self._calendar.parts + 1) + part):
            self._books.receive(due["units"], due["missing"])

    def book(self, cycle: int) -> None:
        """Enter in the books all the money that fell due in a cycle."""
        books = self._books
        for kind, money in enumerate(self._money):
            if due := money.take(cycle - 1):
                books.resolve(
                    kind, due["units"], due["missing"], due["late"], due["value"], due["fine"]
                )
                books.pay_claims(kind, due["shortfall_cost"], due["dispute_cost"])
                books.settle(
                    kind, due["escrow"], due["settled_value"], due["settled_fine"], due["withheld"]
                )
                books.money_days[kind] = due["money_days"]

    def open_orders(self, cycle: int) -> list[tuple[Real, Real]]:
        """The promised day and the units of each contract undelivered at a cycle's order."""
        assert self._open is not None
        now = self._calendar.opening(cycle)
        self._open = [(order, end) for order, end in self._open if some(end > now)]
        return [(order.due_day, only_if(end > now, order.units)) for order, end in self._open]

    def open_escrow(self) -> Real:
        return self._money[SMART].pending("escrow")

    def _ordering(self, order: Order) -> Indices | None:
        """The replications that order, if they are few enough to be worth picking out."""
        units = order.units
        if not isinstance(units, np.ndarray) or not units.ndim or self._open is not None:
            return None
        certain = not (self._conditions.active or any(map(np.ndim, order.draws)))
        if certain or np.count_nonzero(units) > _MOST * len(units):
            return None
        return np.flatnonzero(units)

    def _when(self, day: Real) -> _When:
        calendar = self._calendar
        # All that lies past the horizon waits in one slot, which is never taken.
        instant = minimum(calendar.snap(day), calendar.horizon)
        found = calendar.slot(instant)
        slot = found.astype(np.int64) if isinstance(found, np.ndarray) else int(found)
        cycle = slot // calendar.parts
        elapsed = instant - calendar.start_of(1.0 * calendar.parts * cycle)
        return _When(cycle, elapsed, slot + cycle + (elapsed > 0))


def _picked(order: Order, chosen: Indices) -> Order:
    return order._replace(
        draws=ContractDraws._make(pick(each, chosen) for each in order.draws),
        units=pick(order.units, chosen),
        price=pick(order.price, chosen),
    )

"""The batch engine's scheduling of contracts.

Without users' processes, a contract's whole life is known when it is placed. So its effects are
worked out at once, and entered under the cycles in which they will fall. With a selling site, the
same holds for each part, once it is committed.
"""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import proxy

import numpy as np

from agents.stockholder import Stockholder
from experiments.engines.due import Due, Slots
from sim.accounts.books import Books
from sim.accounts.shelf import Lots, lots_of
from sim.numeric import Indices, Real, minimum, only_if, pick, plus, some, times
from sim.scenario.tables import CONVENTIONAL, KINDS, SMART
from sim.time.calendar import Calendar
from sim.time.conditions import BatchConditions
from sim.trade.clauses import ContractDraws, Order, assess, money_tied_up
from sim.trade.outcome import ContractOutcome, contract_outcome
from sim.trade.waiting import WaitingOrders

_MOST_ORDERING = 0.8  # if a larger share of the replications orders, picking them out saves no time


class _Timing(NamedTuple):
    cycle: Slots  # from 0
    elapsed: Real  # days since that cycle began
    moment: Slots  # each step has one for its opening instant, then one for each of its parts


@dataclass
class Uncommitted:
    """A contract with a site, of which some units may still wait for that seller's stock."""

    order: Order
    waiting: Real
    schedule: "DeliverySchedule"  # a weak reference, to avoid a reference cycle
    seen_step: int  # in which the order reaches the seller


class DeliverySchedule:
    """The goods and money still due on one buyer's contracts with one source of supply.

    Args:
        books: The buyer's books.
        calendar: The buyer's cycles and their parts.
        conditions: The disruptions that strike the buyer's suppliers.
        width: The number of replications in the batch.
        listing: Whether to keep the contracts one by one as well, for `open_orders`.
        seller: The orders waiting at the selling site, or None for all the outside suppliers.
    """

    def __init__(
        self,
        books: Books,
        calendar: Calendar,
        conditions: BatchConditions,
        width: int,
        listing: bool,
        seller: WaitingOrders[Uncommitted] | None,
    ) -> None:
        self._books, self._seller = books, seller
        self._calendar = calendar
        self._conditions = conditions
        self._goods = Due(width)  # by moment
        self._money = [Due(width) for _ in KINDS]  # by cycle
        self._dated: list[tuple[Slots, Lots]] = []  # shipments with expiry dates, and their moments
        self._step = 0
        self._uncommitted: list[Uncommitted] = []
        self._open: list[tuple[Order, Real]] | None = [] if listing else None  # with resolved days

    def place(self, order: Order, buyer: Stockholder) -> None:
        """Place one contract in each replication that orders any units."""
        if order.is_new:
            self._books.place(order.kind, order.units, times(order.price, order.units), order.fee)
        if self._seller and not order.shipped:
            seen_step = buyer.step_seen(order)
            order = order.standing_until(self._calendar.step_opening(seen_step))
            self._uncommitted.append(Uncommitted(order, order.units, proxy(self), seen_step))
            self._seller.add(self._uncommitted[-1], buyer, seen_step, order.is_new)
        else:
            self.enter(order)

    def enter(self, order: Order, dates: Lots | None = None) -> None:
        """Schedule the delivery and payment of a contract, or a part, that waits for no stock.

        `dates` gives the share of its units that has each expiry date, if they are dated.
        """
        dates = dates if self._books.inherits_dates else None
        conditions = self._conditions
        ordering = None if dates else self._replications_ordering(order)
        if ordering is not None:
            order, conditions = _picked(order, ordering), conditions.of(ordering)
        outcome = contract_outcome(order, self._calendar, conditions)
        self._schedule_outcome(order, ordering, outcome, waited=False)
        if dates:
            lots = lots_of(order.units - outcome.delivery.missing, dates)
            self._dated.append((self._timing(outcome.resolved_day).moment, lots))

    def lapse(self, step: int) -> None:
        """Cancel the waiting units whose deadline comes before the seller's next commitment."""
        next_chance = self._calendar.step_opening(step + 1)
        self._uncommitted = [contract for contract in self._uncommitted if some(contract.waiting)]
        for contract in self._uncommitted:
            if contract.order.fines.cancel_after_days is None or contract.seen_step > step:
                continue
            deadline = self._calendar.snap(contract.order.last_day)
            if some(units := only_if(deadline <= next_chance, contract.waiting)):
                contract.waiting = contract.waiting - units
                order = contract.order._replace(units=units)
                delivery = assess(order, deadline, cancelled=True)
                outcome = ContractOutcome(deadline, deadline, delivery)
                self._schedule_outcome(order, None, outcome, waited=True)

    def _schedule_outcome(
        self, order: Order, ordering: Indices | None, outcome: ContractOutcome, waited: bool
    ) -> None:
        kind, delivery = order.kind, outcome.delivery
        missing, late, value, fine = delivery[:4]
        resolved, settled = self._timing(outcome.resolved_day), self._timing(outcome.settled_day)
        if self._open is not None:
            self._open.append((order, self._calendar.snap(outcome.resolved_day)))
        lapsed, money = only_if(waited, order.units), self._money[kind]

        cost = value if self._books.average_cost else 0.0
        self._goods.add(
            resolved.moment, ordering, units=order.units, missing=missing, lapsed=lapsed, cost=cost
        )
        money.add(
            resolved.cycle,
            ordering,
            units=order.units,
            missing=missing,
            late=late,
            value=value,
            fine=fine,
            shortfall_cost=delivery.shortfall_cost,
            dispute_cost=delivery.dispute_cost,
            money_days=times(resolved.elapsed, value) if kind == CONVENTIONAL else 0.0,
        )
        money.add(
            settled.cycle,
            ordering,
            escrow=order.escrow,
            settled_value=value,
            settled_fine=fine,
            withheld=delivery.withheld,
            money_days=-times(settled.elapsed, money_tied_up(order, delivery)),
        )
        if self._seller:
            saving, days = (
                times(order.saving, order.units - missing),
                times(resolved.elapsed, value),
            )
            money.add(resolved.cycle, ordering, saving=saving, sellers_days=days)
            money.add(settled.cycle, ordering, sellers_days=-times(settled.elapsed, value))

    def deliver(self, step: int, part: int) -> None:
        """Receive the goods that come in a part of a step; in part 0, at its opening instant."""
        self._step = step
        moment = step * (self._calendar.parts_per_step + 1) + part
        if due := self._goods.take(moment):
            lots = self._take_lots(moment) if self._dated else None
            self._books.receive(due["units"], due["missing"], due["cost"], lots)
            if self._seller:
                self._seller.books.release(due["units"], due["lapsed"])

    def _take_lots(self, moment: int) -> Lots:
        """Remove and return the dated units that arrive at this moment."""
        arriving: Lots = {}
        under_way = []
        for arrival, lots in self._dated:
            if some(now := arrival == moment):
                for date, units in lots.items():
                    arriving[date] = plus(arriving.get(date, 0.0), only_if(now, units))
                # The opening instant of a step is taken more than once.
                lots = {date: only_if(arrival > moment, units) for date, units in lots.items()}
            if some(arrival > moment):
                under_way.append((arrival, lots))
        self._dated = under_way
        return dict(sorted(arriving.items()))

    def book(self, cycle: int) -> None:
        """Enter in both parties' books all the money that fell due in a cycle."""
        books = self._books
        for kind, money in enumerate(self._money):
            if not (due := money.take(cycle - 1)):
                continue
            delivery = due["missing"], due["late"], due["value"], due["fine"]
            payment = due["settled_value"], due["settled_fine"], due["withheld"]
            books.resolve(kind, due["units"], *delivery)
            books.pay_claims(kind, due["shortfall_cost"], due["dispute_cost"])
            books.settle(kind, due["escrow"], *payment)
            books.money_days[kind] = plus(books.money_days[kind], due["money_days"])
            if self._seller:
                seller = self._seller.books
                seller.invoice(due["units"], *delivery)
                seller.credit_saving(due["saving"])
                seller.collect(*payment)
                seller.sales.money_days = plus(seller.sales.money_days, due["sellers_days"])

    def open_orders(self) -> list[tuple[Real, Real]]:
        """Return the promised day and the units of each contract that is still undelivered."""
        assert self._open is not None
        now = self._calendar.step_opening(self._step)
        self._open = [(order, end) for order, end in self._open if some(end > now)]
        on_the_way = [(order.due_day, only_if(end > now, order.units)) for order, end in self._open]
        return on_the_way + [(part.order.due_day, part.waiting) for part in self._uncommitted]

    def open_escrow(self) -> Real:
        """Return the money held in escrow by the smart contracts that are not yet settled."""
        smart = (contract for contract in self._uncommitted if contract.order.kind == SMART)
        held = (times(contract.order.price, contract.waiting) for contract in smart)
        return sum(held, self._money[SMART].pending("escrow"))

    def _replications_ordering(self, order: Order) -> Indices | None:
        """The replications that order, if they are few enough to be worth picking out."""
        units = order.units
        if not isinstance(units, np.ndarray) or not units.ndim or self._open is not None:
            return None
        certain = not (self._conditions.active or any(map(np.ndim, order.draws)))
        if certain or np.count_nonzero(units) > _MOST_ORDERING * len(units):
            return None
        return np.flatnonzero(units)

    def _timing(self, day: Real) -> _Timing:
        calendar = self._calendar
        # All that lies past the horizon waits in one slot, which is never taken.
        instant = minimum(calendar.snap(day), calendar.horizon)
        index = calendar.slot(instant)
        slot = index.astype(np.int64) if isinstance(index, np.ndarray) else int(index)
        cycle = slot // calendar.parts
        elapsed = instant - calendar.start_of(1.0 * calendar.parts * cycle)
        if calendar.steps == 1:
            return _Timing(cycle, elapsed, slot + cycle + (elapsed > 0))
        # Each step is one slot, so it has two moments.
        return _Timing(cycle, elapsed, 2 * slot + (instant > calendar.start_of(index)))


def _picked(order: Order, chosen: Indices) -> Order:
    return order._replace(
        draws=ContractDraws._make(pick(draw, chosen) for draw in order.draws),
        units=pick(order.units, chosen),
        price=pick(order.price, chosen),
        saving=pick(order.saving, chosen),
    )

"""One contract, and the steps it may take.

placed → (smart: funded) → (from a site: committed) → shipped → delivered → [disputed →] settled
any step before delivered → cancelled
"""

import math
from copy import copy

from sim.accounts.books import Books
from sim.accounts.sales import SellerBooks
from sim.accounts.shelf import Lots, lots_of
from sim.errors import InvariantError
from sim.numeric import Real
from sim.scenario.tables import CONVENTIONAL, KINDS, SMART
from sim.trade.clauses import Delivery, Order, assess, money_tied_up
from sim.trade.world import World

_STEPS = {
    "new": ("placed",),
    "placed": ("funded", "committed", "shipped", "cancelled"),
    "funded": ("committed", "shipped", "cancelled"),
    "committed": ("shipped", "cancelled"),
    "shipped": ("delivered", "cancelled"),
    "delivered": ("disputed", "settled"),
    "disputed": ("settled",),
    "settled": (),
    "cancelled": (),
}


class OrderBook:
    """A buyer's books, and its contracts that have not yet ended."""

    def __init__(self, site: str, books: Books) -> None:
        self.site = site
        self.books = books
        self.undelivered: dict[Contract, Order] = {}
        self.escrowed: dict[Contract, Real] = {}

    def open_orders(self) -> list[tuple[Real, Real]]:
        """Return the promised day and the units of each undelivered contract."""
        return [(order.due_day, order.units) for order in self.undelivered.values()]


class Contract:
    """One contract in the event engine. Creating it places the order.

    Each step is entered in both parties' books, and in the trace if there is one. A contract with a
    selling site waits for stock, and each `part` that is committed then proceeds separately.

    Args:
        world: The replication's shared state.
        buyer: The buyer's books and open contracts.
        order: What was agreed.
        seller: The selling site's books, or None for an outside supplier.
    """

    delivery: Delivery  # once it is delivered or cancelled
    part_number: int | None = None
    _parts = 0
    _dates: Lots | None = None  # the share of its units that has each expiry date

    def __init__(
        self, world: World, buyer: OrderBook, order: Order, seller: SellerBooks | None = None
    ) -> None:
        world.contracts_placed += 1
        self.number = world.contracts_placed
        if world.orders is not None:
            world.orders.append(order)
        self.world, self.buyer, self.order = world, buyer, order
        self.seller = seller
        #: The units that wait for the seller's stock.
        self.waiting = order.units if seller and not order.shipped else 0.0
        self.state = "new"
        self.day = world.cycle_start  # of its latest step, unrounded
        self.deadline = math.inf  # the instant at which it is cancelled, unless delivered
        if order.fines.cancel_after_days is not None:
            self.deadline = float(world.calendar.snap(order.last_day))
        self._place()

    def _place(self) -> None:
        order = self.order
        value = order.price * order.units
        self._step("placed")
        self.buyer.undelivered[self] = order
        if order.is_new:
            self.buyer.books.place(order.kind, order.units, value, order.fee)
        self._log(amount=value)
        if order.kind == SMART:
            self._step("funded")
            self.buyer.escrowed[self] = value
            self._log(amount=value)

    def part(self, units: Real, dates: Lots | None) -> "Contract":
        """Split off the `units` just committed as a contract with its share of the escrow.

        `dates` gives the share of those units that has each expiry date, if they are dated.
        """
        self._parts += 1
        part = copy(self)
        part.part_number, part.waiting = self._parts, 0.0
        part._dates = dates if self.buyer.books.inherits_dates else None
        part._step("committed")
        part._hold(self.order.part(units, self.world.clock.now))
        self._hold(self.order._replace(units=self.waiting))
        part._log()
        return part

    def _hold(self, order: Order) -> None:
        self.order = self.buyer.undelivered[self] = order
        if order.kind == SMART:
            self.buyer.escrowed[self] = order.escrow
        if not order.units:
            del self.buyer.undelivered[self]
            self.buyer.escrowed.pop(self, None)

    def ship(self) -> None:
        """Mark the goods as shipped."""
        self._step("shipped")
        self._log()

    def deliver(self) -> None:
        """Receive the goods, assess the fines, and open any dispute."""
        self._step("delivered")
        self.deadline = math.inf
        delivery = self._resolve(cancelled=False)
        self._log(missing=delivery.missing, amount=delivery.value, fine=delivery.fine)
        if delivery.disputed:
            self._step("disputed")
            self.buyer.books.pay_claims(self.order.kind, 0.0, delivery.dispute_cost)
            self._log(fine=delivery.fine)

    def settle(self) -> None:
        """Pay the supplier less the fines, and refund the rest of any escrow."""
        self._step("settled")
        self._pay(missing=None)

    def cancel(self) -> None:
        """Cancel at the deadline: every unit is missing, and the money is settled at once."""
        self._step("cancelled")
        self.day = self.deadline
        self._resolve(cancelled=True)
        self._pay(missing=self.order.units)

    def _resolve(self, cancelled: bool) -> Delivery:
        order, books = self.buyer.undelivered.pop(self), self.buyer.books
        self.delivery = assess(order, self.day, cancelled)
        missing, late, value, fine = self.delivery[:4]
        books.resolve(order.kind, order.units, missing, late, value, fine)
        lots = lots_of(order.units - missing, self._dates) if self._dates else None
        books.receive(order.units, missing, value, lots)
        if self.delivery.shortfall_cost:
            books.pay_claims(order.kind, self.delivery.shortfall_cost, 0.0)
        if order.kind == CONVENTIONAL:
            books.money_days[order.kind] += value * self.world.days_into_cycle
        if seller := self.seller:
            seller.release(order.units, self.waiting)
            seller.invoice(order.units, missing, late, value, fine)
            seller.credit_saving(order.saving * (order.units - missing))
            seller.sales.money_days += value * self.world.days_into_cycle
            self.waiting = 0.0
        return self.delivery

    def _pay(self, missing: Real | None) -> None:
        kind, books = self.order.kind, self.buyer.books
        value, fine = self.delivery.value, self.delivery.fine
        escrow = self.buyer.escrowed.pop(self, 0.0)
        withheld = self.delivery.withheld
        books.settle(kind, escrow, value, fine, withheld)
        books.money_days[kind] -= (
            money_tied_up(self.order, self.delivery) * self.world.days_into_cycle
        )
        if seller := self.seller:
            seller.collect(value, fine, withheld)
            seller.sales.money_days -= value * self.world.days_into_cycle
        refund = escrow - (value - withheld) if kind == SMART else None
        self._log(missing=missing, amount=value - withheld, fine=fine, refund=refund)

    def _step(self, state: str) -> None:
        """Move to the next state. Postings are traced to this contract until `_log` is called."""
        if state not in _STEPS[self.state]:
            raise InvariantError(f"Contract {self.number} cannot go from {self.state} to {state}.")
        self.state = state
        if trace := self.world.trace:
            trace.contract, trace.part = self.number, self.part_number

    def _log(self, **details: Real | None) -> None:
        if trace := self.world.trace:
            order = self.order
            names = {"contract": self.number, "kind": KINDS[order.kind], "supplier": order.supplier}
            place = {"site": self.buyer.site, "part": self.part_number}
            trace.event(self.state, **names, **place, units=order.units, **details)
            trace.contract = trace.part = None

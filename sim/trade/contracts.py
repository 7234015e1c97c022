"""One contract, and the steps it may take.

placed → (smart: funded) → shipped → delivered → [disputed →] settled
placed, funded or shipped → cancelled
"""

import math

from sim.errors import InvariantError
from sim.scenario.tables import CONVENTIONAL, KINDS, SMART, Fines, Terms
from sim.trade import clauses
from sim.trade.clauses import ContractDraws
from sim.trade.world import World

_STEPS = {
    "new": ("placed",),
    "placed": ("funded", "shipped", "cancelled"),
    "funded": ("shipped", "cancelled"),
    "shipped": ("delivered", "cancelled"),
    "delivered": ("disputed", "settled"),
    "disputed": ("settled",),
    "settled": (),
    "cancelled": (),
}


class Contract:
    """Placed when it is made. It keeps the price and the clauses agreed at that moment."""

    __slots__ = (
        *("world", "number", "supplier", "kind", "terms", "fines", "draws", "units", "price"),
        *("state", "day", "due", "deadline", "value", "fine", "trace"),
    )

    def __init__(
        self,
        world: World,
        supplier: str,
        kind: int,
        terms: Terms,
        fines: Fines,
        draws: ContractDraws,
        units: float,
        price: float,
        fee: float,
    ) -> None:
        self.world = world
        self.trace = world.trace
        self.number = world.contracts_placed = world.contracts_placed + 1
        self.supplier = supplier
        self.kind = kind
        self.terms = terms
        self.fines = fines
        self.draws = draws
        self.units = units
        self.price = price
        self.state = "new"
        self.day = world.cycle_start  # of its latest step, unrounded
        self.due: float = self.day + draws.promised_days
        self.deadline = math.inf
        if fines.cancel_after_days is not None:
            self.deadline = world.calendar.snap(self.due + draws.cancel_after_days)
        self.value = self.fine = 0.0
        self._step("placed")
        world.undelivered[self.number] = self
        world.books.place(kind, units, price * units, fee)
        if self.trace:
            self._log(amount=price * units)
        if kind == SMART:
            self._step("funded")
            world.escrowed[self.number] = price * units
            if self.trace:
                self._log(amount=price * units)

    def ship(self) -> None:
        self._step("shipped")
        if self.trace:
            self._log()

    def deliver(self) -> None:
        self._step("delivered")
        missing, disputed = self._resolve(self.draws)
        if self.trace:
            self._log(missing=missing, amount=self.value, fine=self.fine)
        if disputed:
            self._step("disputed")
            self.world.books.pay_claims(self.kind, 0.0, self.terms.dispute_cost)
            if self.trace:
                self._log(fine=self.fine)

    def settle(self) -> None:
        self._step("settled")
        self._pay(None)

    def cancel(self) -> None:
        self._step("cancelled")
        self.day = self.deadline
        self._resolve(clauses.cancelled(self.draws))
        self._pay(self.units)

    def _resolve(self, draws: ContractDraws) -> tuple[float, bool]:
        world, terms, kind, units = self.world, self.terms, self.kind, self.units
        books = world.books
        missing, late, value, fine, disputed = clauses.assess(
            terms, self.fines, draws, units, self.price, self.due, self.day
        )
        self.value, self.fine = value, fine
        del world.undelivered[self.number]
        books.resolve(kind, units, missing, late, value, fine)
        books.receive(units - missing)
        if missing:
            books.pay_claims(kind, terms.shortfall_cost * missing, 0.0)
        if kind == CONVENTIONAL and books.daily_interest:
            books.money_days[kind] += value * (world.clock.now - world.cycle_start)
        return missing, disputed

    def _pay(self, missing: float | None) -> None:
        world, kind, value, fine = self.world, self.kind, self.value, self.fine
        escrow = world.escrowed.pop(self.number) if kind == SMART else 0.0
        withheld = fine if fine < value else value
        world.books.settle(kind, escrow, value, fine, withheld)
        if world.books.daily_interest:
            released = escrow if kind == SMART else value
            world.books.money_days[kind] -= released * (world.clock.now - world.cycle_start)
        if self.trace:
            refund = escrow - (value - withheld) if kind == SMART else None
            self._log(missing=missing, amount=value - withheld, fine=fine, refund=refund)

    def _step(self, state: str) -> None:
        if state not in _STEPS[self.state]:
            raise InvariantError(f"Contract {self.number} cannot go from {self.state} to {state}.")
        self.state = state
        if self.trace:
            self.trace.contract = self.number

    def _log(self, **details: float | None) -> None:
        trace = self.trace
        assert trace
        names = {"contract": self.number, "kind": KINDS[self.kind], "supplier": self.supplier}
        trace.event(self.state, **names, units=self.units, **details)
        trace.contract = None

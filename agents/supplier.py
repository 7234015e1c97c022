"""A supplier as a SimPy process."""

import math
from collections.abc import Generator

from simpy.events import Event, Process, ProcessGenerator

from agents.ordering.allocation import split
from agents.plan import Regime
from sim.distributions import Distribution
from sim.scenario.tables import CONVENTIONAL, SMART
from sim.time.clock import DELIVER
from sim.trade.clauses import ContractDraws
from sim.trade.contracts import Contract
from sim.trade.world import World

_SETTLEMENT_HELD_BY = {SMART: "network", CONVENTIONAL: ""}
_PAGE = 1_000  # cycles whose draws is held at a time


class Supplier:
    """Takes orders, and runs a process for each contract, so that one may overtake another."""

    def __init__(self, world: World, regime: Regime, place: int) -> None:
        self.world = world
        self.regime = regime
        self.place = place
        self.name = regime.scenario.suppliers[place].name
        self.order_cost = regime.scenario.suppliers[place].order_cost
        self.fines = regime.scenario.contracts.fines
        self._page = 0
        self._luck: dict[int, list[ContractDraws]] = {}

    def take_order(self, quantity: float, price: float, alpha: float) -> None:
        world, regime = self.world, self.regime
        conditions = world.disruptions if world.disruptions.active else None
        if self.order_cost:
            world.books.pay_order_cost(self.order_cost)
        page, at = divmod(world.cycle - 1, _PAGE)
        if page != self._page:
            self._page, self._luck = page, {}
        for kind, units in split(quantity, alpha):
            if units > 0.0:
                draws = (self._luck.get(kind) or self._draw(kind))[at]
                terms = regime.terms[kind]
                fee = terms.fee and regime.fee(kind, self.name, conditions)
                contract = Contract(
                    world, self.name, kind, terms, self.fines, draws, units, price, fee
                )
                # Not `clock.process`, which a subclass of SimPy's environment binds at every call.
                Process(world.clock, self.fulfil(contract))

    def fulfil(self, contract: Contract) -> ProcessGenerator:
        """Carry one contract from order to settlement."""
        draws, deadline, struck = contract.draws, contract.deadline, self.world.disruptions.active
        days = draws.paperwork_days
        if (days or struck) and not (yield from self.wait(contract, days, "outage", deadline)):
            return contract.cancel()
        contract.ship()
        days = draws.lead_days
        if (days or struck) and not (yield from self.wait(contract, days, "transit", deadline)):
            return contract.cancel()
        contract.deliver()
        days = draws.settlement_days
        if contract.state == "disputed":
            days += draws.dispute_days
        if days or struck:
            yield from self.wait(contract, days, _SETTLEMENT_HELD_BY[contract.kind], math.inf)
        return contract.settle()

    def wait(
        self, contract: Contract, days: float, held_by: str, deadline: float
    ) -> Generator[Event, None, bool]:
        """Let the days pass, and then any disruption that holds. False if the deadline is first."""
        world = self.world
        clock, disruptions = world.clock, world.disruptions
        contract.day += days
        instant = world.calendar.snap(contract.day) if days else clock.now
        while instant <= deadline:
            if instant > clock.now:
                yield clock.at(instant, DELIVER)
            if not (disruptions.active and (instant := disruptions.until(held_by, self.name))):
                return True
            contract.day = instant
        yield clock.at(deadline, DELIVER)
        return False

    def _draw(self, kind: int) -> list[ContractDraws]:
        """The draws of a contract of this kind in each cycle of the page, placed or not."""
        streams, column = self.world.streams, self.world.column
        sources = self.regime.sources(self.place, kind)
        if any(isinstance(law, Distribution) for _, law in sources):
            cycles = slice(self._page * _PAGE, (self._page + 1) * _PAGE)
            draws = (streams.along(name, law, column, cycles) for name, law in sources)
            self._luck[kind] = list(map(ContractDraws._make, zip(*draws, strict=True)))
        else:
            self._luck[kind] = [ContractDraws._make(law for _, law in sources)] * min(
                streams.cycles, _PAGE
            )
        return self._luck[kind]

"""A supplier's work as SimPy processes: one for each contract, so that one may overtake another."""

from simpy.events import ProcessGenerator

from sim.numeric import Real
from sim.scenario.tables import SMART
from sim.time.clock import DELIVER, LAPSE
from sim.trade.clauses import days_to_settle
from sim.trade.contracts import Contract


class _OverdueError(Exception):
    """The contract's deadline came before the wait was over."""


def fulfil(contract: Contract) -> ProcessGenerator:
    """Ship, deliver and settle one contract, or cancel it at its deadline.

    With a selling site, this runs for each part of the contract once stock is committed to it.
    """
    order = contract.order
    try:
        if not order.shipped:
            yield from _wait(contract, order.draws.paperwork_days, held_by="outage")
        contract.ship()
        yield from _wait(contract, order.draws.lead_days, held_by="transit")
    except _OverdueError:
        contract.cancel()
        return
    contract.deliver()
    days = days_to_settle(order, contract.delivery)
    yield from _wait(contract, days, held_by="network" if order.kind == SMART else "")
    contract.settle()


def lapse(contract: Contract, seen_day: float) -> ProcessGenerator:
    """Cancel whatever still waits for the seller's stock at the contract's deadline.

    The seller always has one chance to fill the order, on the day that it first sees it.
    """
    clock = contract.world.clock
    yield clock.at(contract.deadline, DELIVER if contract.deadline > seen_day else LAPSE)
    if contract.waiting:
        contract.cancel()


def _wait(contract: Contract, days: Real, held_by: str) -> ProcessGenerator:
    """Wait for `days`, and then until no disruption of the kind `held_by` strikes the supplier.

    Raises `_OverdueError` at the contract's deadline, if that comes first.
    """
    world = contract.world
    clock, disruptions = world.clock, world.disruptions
    if not (days or disruptions.active):
        return
    contract.day += float(days)
    instant = float(world.calendar.snap(contract.day)) if days else clock.now
    while instant <= contract.deadline:
        if instant > clock.now:
            yield clock.at(instant, DELIVER)
        instant = disruptions.until(held_by, contract.order.supplier)
        if not instant:
            return
        contract.day = instant
    yield clock.at(contract.deadline, DELIVER)
    raise _OverdueError

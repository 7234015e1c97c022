"""A contract's whole life, worked out when it is placed.

That is possible wherever no user's process can step in, since every draw and every disruption is
then known. The event engine reaches the same result step by step.
"""

from typing import NamedTuple

from sim.numeric import Real, Truth, where
from sim.scenario.tables import SMART
from sim.time.calendar import Calendar
from sim.time.conditions import BatchConditions
from sim.trade.clauses import Delivery, Order, assess, days_to_settle


class ContractOutcome(NamedTuple):
    """When and how a contract ends. Days are unrounded, and count from the start of the run."""

    resolved_day: Real  # of delivery or cancellation
    settled_day: Real
    delivery: Delivery


def contract_outcome(
    order: Order, calendar: Calendar, conditions: BatchConditions
) -> ContractOutcome:
    """Return when an order is delivered or cancelled, when it is settled, and what arrives."""
    draws, supplier = order.draws, order.supplier
    shipped = order.day
    if not order.shipped:
        shipped = conditions.release("outage", supplier, order.day + draws.paperwork_days)
    day = conditions.release("transit", supplier, shipped + draws.lead_days)
    cancelled: Truth = False
    if order.fines.cancel_after_days is not None:
        deadline = calendar.snap(order.last_day)
        cancelled = calendar.snap(day) > deadline
        day = where(cancelled, deadline, day)
    delivery = assess(order, day, cancelled)
    paid_on = day + days_to_settle(order, delivery)
    if order.kind == SMART:
        paid_on = conditions.release("network", supplier, paid_on)
    return ContractOutcome(day, where(cancelled, day, paid_on), delivery)

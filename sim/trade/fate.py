"""A contract's whole life, worked out when it is placed.

That is possible wherever no user's process can step in, since every draw and every disruption is
then known. The event engine reaches the same result step by step.
"""

from typing import NamedTuple

from sim.numeric import Real, where
from sim.scenario.tables import SMART, Fines, Terms
from sim.time.calendar import Calendar
from sim.time.conditions import BatchConditions
from sim.trade import clauses
from sim.trade.clauses import ContractDraws


class Fate(NamedTuple):
    """Days are unrounded, and count from the start of the run."""

    resolved_day: Real  # of delivery or cancellation
    settled_day: Real
    missing: Real  # units
    late: Real  # units
    value: Real  # of the goods delivered
    fine: Real
    disputed: Real


def fate(
    calendar: Calendar,
    conditions: BatchConditions,
    placed: Real,
    supplier: str,
    kind: int,
    terms: Terms,
    fines: Fines,
    draws: ContractDraws,
    units: Real,
    price: Real,
) -> Fate:
    """What becomes of `units` ordered on the day `placed`, at `price` each."""
    due = placed + draws.promised_days
    shipped = conditions.release("outage", supplier, placed + draws.paperwork_days)
    day = conditions.release("transit", supplier, shipped + draws.lead_days)
    gone: Real = False
    if fines.cancel_after_days is not None:
        deadline = calendar.snap(due + draws.cancel_after_days)
        gone = calendar.snap(day) > deadline
        day = where(gone, deadline, day)
        draws = clauses.cancelled(draws, gone)
    missing, late, value, fine, disputed = clauses.assess(
        terms, fines, draws, units, price, due, day
    )
    paid_on = day + (draws.settlement_days + draws.dispute_days * disputed)
    if kind == SMART:
        paid_on = conditions.release("network", supplier, paid_on)
    return Fate(day, where(gone, day, paid_on), missing, late, value, fine, disputed)

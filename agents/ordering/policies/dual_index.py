"""`dual-index`: a level for a fast supplier and a level for a slow one, each with its position."""

from agents.ordering.allocation import Orders, up_to
from agents.ordering.policies.base import Policy, Review
from sim.numeric import Real, only_if
from sim.scenario.model import Scenario
from sim.time.calendar import HALF_TICK
from sim.time.delays import mean_delay


def policy(scenario: Scenario) -> Policy:
    keys, names = scenario.ordering.parameters, [each.name for each in scenario.suppliers]
    fast, slow = names.index(keys["fast"]), names.index(keys["slow"])
    smart, conventional = (
        mean_delay(scenario.contracts, scenario.suppliers[fast], kind) for kind in (0, 1)
    )

    period = scenario.ordering.review_period

    def order(now: Review) -> tuple[Orders, Real]:
        next_review = (now.cycle - 1 + period) * scenario.cycle_days
        reach = next_review + conventional + now.alpha * (smart - conventional)
        # Goods due at that very instant are too late, whatever the rounding of either sum.
        reach = reach * (1 - 1e-15) - HALF_TICK
        too_late = sum((only_if(due >= reach, units) for due, units in now.open_orders()), 0.0)
        offers = now.offers.listed
        rush = offers[fast].limit(up_to(keys["fast_level"], now.position - too_late))
        regular = offers[slow].limit(up_to(keys["slow_level"], now.position + rush))
        orders = [(fast, rush), (slow, regular)]
        return orders if fast < slow else orders[::-1], keys["slow_level"]

    return order

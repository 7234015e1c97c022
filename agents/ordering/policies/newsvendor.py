"""`newsvendor`: the best order for one cycle, grossed up for the expected shortfall."""

import math

from agents.ordering.allocation import up_to
from agents.ordering.policies.base import Policy, Review, carries
from sim.distributions import distribution_of
from sim.distributions.scaled import scaled
from sim.errors import InputError
from sim.numeric import Real, some
from sim.scenario.costs import cheapest_first
from sim.scenario.model import Scenario
from sim.scenario.network import role
from sim.theory.optimum import best_quantity, require_bounded
from sim.time.calendar import HALF_TICK
from sim.time.delays import mean_delay
from sim.time.demand import factor


def policy(scenario: Scenario) -> Policy:
    require_bounded(scenario)
    market = scenario.market
    carrying = carries(scenario)
    smart, conventional = (
        distribution_of(each.shortfall).expectation() for each in scenario.contracts.kinds
    )
    # It orders for the cycle in which the cheapest supplier's first goods come.
    supplier = scenario.suppliers[cheapest_first(scenario)[0]]
    delay = min(mean_delay(scenario.contracts, supplier, kind) for kind in (0, 1))
    wait = int((delay + HALF_TICK) // scenario.cycle_days)
    # Goods that come at once serve only those orders of other sites that are in the position.
    counted = float(role(scenario).has_customers and not delay)

    def order(now: Review) -> tuple[Real, Real]:
        forecast = now.forecast and now.forecast.with_orders_for(-counted)
        demand = forecast.over(1.0, wait) if forecast else now.demand
        if not now.forecast and (scenario.season or scenario.growth):
            demand = scaled(now.demand, factor(scenario, now.cycle + wait))
        best = best_quantity(market, demand, (offer[1:3] for offer in now.offers.by_cost))
        if some(best == math.inf):
            raise InputError(
                "The newsvendor's order has no bound while a price disruption holds a unit cost "
                "at or below market.salvage. Give that supplier a capacity, or raise the factor."
            )
        arriving = 1 - now.alpha * smart - (1 - now.alpha) * conventional
        if some(arriving < 1e-9):
            raise InputError(
                "A shortfall of 1 leaves the newsvendor nothing to gross up. Lower it in "
                '[contracts], or choose another ordering.policy, such as "fixed".'
            )
        if carrying:
            return up_to(best, now.position) / arriving, best
        return best / arriving, math.nan

    return order

"""`newsvendor`: the best order for one cycle, grossed up for the expected shortfall."""

import math
from collections.abc import Callable

from sim.distributions import distribution_of
from sim.distributions.scaled import scaled
from sim.errors import InputError
from sim.network import StockPoint
from sim.numeric import some
from sim.ordering.allocation import up_to
from sim.ordering.policies.base_stock import with_given_numbers
from sim.ordering.policy import Decision, Policy, Review
from sim.scenario.costs import cheapest_first
from sim.theory.optimum import best_quantity, require_bounded
from sim.time.calendar import HALF_TICK
from sim.time.delays import mean_delay
from sim.time.demand import factor


class Newsvendor(Policy):
    """Order the best quantity for one cycle on its own, grossed up for the expected shortfall."""

    name = "newsvendor"
    subject = "The newsvendor's order"
    replaces_demand = True

    @property
    def reads_demand(self) -> bool:
        return True

    @property
    def ignores(self) -> tuple[str, ...]:
        return "lead times", "later cycles", "risks of a single order"

    def tuned_as(self, point: StockPoint) -> Policy:
        return with_given_numbers(point)

    def prepare(self, point: StockPoint) -> Callable[[Review], Decision]:
        require_bounded(point)
        market = point.market
        carrying = point.carries
        smart, conventional = (
            distribution_of(terms.shortfall).expectation() for terms in point.contracts.kinds
        )
        # The order is for the cycle in which the cheapest supplier's first goods come.
        supplier = point.suppliers[cheapest_first(point)[0]]
        delay = min(mean_delay(point.contracts, supplier, kind) for kind in (0, 1))
        wait = int((delay + HALF_TICK) // point.cycle_days)
        # If goods come at once, buyers' orders for this cycle are already in the position, so they
        # must be left out of the forecast.
        counted = float(point.has_customers and not delay)

        def order(review: Review) -> Decision:
            forecast = review.forecast and review.forecast.with_orders_for(-counted)
            demand = forecast.over(1.0, wait) if forecast else review.demand
            if not review.forecast and (point.season or point.growth):
                demand = scaled(review.demand, factor(point, review.cycle + wait))
            best = best_quantity(market, demand, (offer[1:3] for offer in review.offers.by_cost))
            if some(best == math.inf):
                raise InputError(
                    "The newsvendor's order has no bound while a price disruption holds a unit "
                    "cost at or below market.salvage. Give that supplier a capacity, or raise the "
                    "factor."
                )
            arriving = 1 - review.alpha * smart - (1 - review.alpha) * conventional
            if some(arriving < 1e-9):
                raise InputError(
                    "A shortfall of 1 leaves the newsvendor nothing to gross up. Lower it in "
                    '[contracts], or choose another ordering.policy, such as "fixed".'
                )
            if carrying:
                return up_to(best, review.position) / arriving, best
            return best / arriving, math.nan

        return order

"""What stock and backlog are worth at a close."""

from sim.distributions import is_replay
from sim.numeric import Real, less, maximum, minimum, present, ratio, times
from sim.scenario.costs import cheapest_first, unit_cost
from sim.scenario.model import Scenario
from sim.time.delays import longest_delay


def standard_cost(scenario: Scenario) -> Real:
    """The mean list price at α = 0 of a cycle's mean demand, bought cheapest first.

    Capacities count, so that a small, cheap supplier does not set the price of all stock.
    """
    suppliers = [scenario.suppliers[index] for index in cheapest_first(scenario)]
    offers = [(unit_cost(scenario.adoption, each, 0.0), each.capacity) for each in suppliers]
    lowest = offers[0][0]
    # Of a replayed history, only what is known at the start: later sales must not show.
    demand = scenario.demand.known(0) if is_replay(scenario.demand) else scenario.demand
    wanted = demand.expectation() if len(offers) > 1 else 0.0
    bought = premium = 0.0
    for price, capacity in offers:
        units = min(capacity, wanted - bought)
        bought, premium = bought + units, premium + units * (price - lowest)
    return lowest + premium / bought if bought else lowest


class Valuation:
    """Values stock at no more than was paid for it, and backlog only if it is being served.

    `lowest_cost` is the lowest list price at the first cycle's α. `opening` is the value of the
    initial stock, at the standard cost for that α.
    """

    def __init__(self, scenario: Scenario, lowest_cost: Real) -> None:
        # The ceiling is fixed at the start. If it followed later list prices, a price rise would
        # add value to goods that had been ordered before it.
        self._ceiling = standard_cost(scenario)
        self._ceiling_saving = scenario.adoption.unit_saving
        cheapest = scenario.suppliers[cheapest_first(scenario)[0]]
        premium = self._ceiling - unit_cost(scenario.adoption, cheapest, 0.0)
        self.opening = scenario.inventory.initial * (lowest_cost + premium)
        self._units: Real = scenario.inventory.initial
        self._value: Real = self.opening
        self._warmup = scenario.warmup
        self._warmup_backlog: Real = 0.0
        self._received: Real = 0.0
        self._cover = 0.0  # cycles
        if scenario.inventory.backorders:
            self._cover = longest_delay(scenario) + scenario.ordering.review_period
        self._scenario = scenario
        self._cost = self._ceiling

    def adopt(self, scenario: Scenario) -> None:
        """Take the prices at which backlog would be served from now on."""
        if scenario is not self._scenario:
            self._scenario, self._cost = scenario, standard_cost(scenario)

    def stock(self, on_hand: Real, received: Real, paid: Real, alpha: Real) -> Real:
        """The value of the units on hand. Ask once a cycle, with its receipts and their cost.

        Older stock leaves first, at its average cost, so an unsold purchase cannot alter the
        cost of the cycle's sales. Whatever was paid above the ceiling is written off at once.
        """
        new = minimum(on_hand, received)
        value: Real = 0.0
        if present(self._value):
            value = self._value * ratio(on_hand - new, self._units, 0.0)
        if present(paid):
            ceiling = less(self._ceiling, times(self._ceiling_saving, alpha))
            value = value + new * minimum(ratio(paid, received, 0.0), ceiling)
        self._units, self._value = on_hand, value
        return value

    def backlog(self, cycle: int, backlog: Real, received: Real, alpha: Real) -> Real:
        """The value of the units owed to customers. Ask once a cycle, with its receipts.

        A loss on them counts in full. A margin counts only on as many as supply, at its pace so
        far, would serve in a lead time and a cycle; or on as many as the warm-up left, so that
        serving those earns nothing afterwards. So never ordering earns nothing.
        """
        self._received = self._received + received
        if cycle <= self._warmup:
            self._warmup_backlog = backlog
        scenario = self._scenario
        margin = scenario.market.price - self._cost + times(scenario.adoption.unit_saving, alpha)
        if not present(margin):
            return 0.0
        servable = maximum(self._received * (self._cover / cycle), self._warmup_backlog)
        return minimum(margin * backlog, margin * minimum(backlog, servable))

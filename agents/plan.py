"""A scenario made ready to run: what both engines work out once, rather than every cycle."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agents.ordering import allocation
from agents.ordering.offers import quoter
from agents.ordering.policies import POLICIES, Policy
from sim.distributions import Uncertain, is_replay
from sim.numeric import Real
from sim.scenario.costs import cheapest_first, unit_cost
from sim.scenario.model import Scenario, regimes
from sim.streams import SourceName
from sim.theory.optimum import Prices, Problem
from sim.trade import clauses

# What is known of a replay is kept for every cycle only this far, since it grows as the square.
_KEPT_PROBLEMS = 1_000


class Regime:
    """The scenario in force between two changes."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.quote = quoter(scenario)
        choice = scenario.ordering.policy
        self.policy: Policy | None = POLICIES[choice](scenario) if isinstance(choice, str) else None
        self.review_period = scenario.ordering.review_period
        self.allocate = allocation.built_in(scenario)
        self.terms = scenario.contracts.kinds
        self._replay = scenario.demand if is_replay(scenario.demand) else None
        self._problem = Problem(Prices.of(scenario), scenario.demand)
        self._problems: dict[int, Problem] = {}
        self._sources: dict[tuple[int, int], list[tuple[SourceName, Uncertain]]] = {}

    def problem(self, cycles_closed: int) -> Problem:
        """The prices, with the demand distribution as the retailer knows it by then."""
        if self._replay is None:
            return self._problem
        key = cycles_closed if self._replay.skipped + cycles_closed < _KEPT_PROBLEMS else -1
        if key < 0 or key not in self._problems:
            self._problems[key] = Problem(self._problem.prices, self._replay.known(cycles_closed))
        return self._problems[key]

    def sources(self, supplier_index: int, kind: int) -> list[tuple[SourceName, Uncertain]]:
        """Where the draws of such a contract come from."""
        key = supplier_index, kind
        if key not in self._sources:
            supplier = self.scenario.suppliers[supplier_index]
            self._sources[key] = clauses.sources(self.scenario.contracts, supplier, kind)
        return self._sources[key]


@dataclass
class Answers:
    """How many answers a user's rule gave, and how many lay below −1 or above 2 until clipped."""

    given: int = 0
    far_outside: int = 0

    def count(self, answer: Real, replications: int) -> None:
        far = np.broadcast_to((answer < -1) | (answer > 2), replications)
        self.given += replications
        self.far_outside += int(np.count_nonzero(far))


class Plan:
    """With `path`, that gives α for each cycle from 0, and the scenario's rule is not asked."""

    def __init__(self, scenario: Scenario, path: Callable[[int], Real] | None = None) -> None:
        self.scenario = scenario
        self.path = path
        self.answers = Answers()
        self.regimes = {cycle: Regime(each) for cycle, each in regimes(scenario).items()}
        self.first_alpha: Real = scenario.learning.alpha if path is None else path(0)
        # What stock is worth until a delivery gives it a price.
        cheapest = scenario.suppliers[cheapest_first(scenario)[0]]
        self.first_unit_cost = unit_cost(scenario.adoption, cheapest, self.first_alpha)

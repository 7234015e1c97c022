"""A scenario made ready to run: what both engines work out once, rather than every cycle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agents.ordering import allocation
from agents.ordering.offers import Conditions, quoter
from agents.ordering.policies import POLICIES, Policy
from sim.distributions import Distribution, History, Uncertain, is_replay
from sim.numeric import Real
from sim.scenario.costs import unit_cost
from sim.scenario.model import Scenario, regimes
from sim.scenario.tables import SMART
from sim.streams import SourceName
from sim.theory.economics import full_adoption_cost
from sim.theory.optimum import Prices, Problem
from sim.trade import clauses

DEMAND: SourceName = ("demand",)
# What is known of a replay is kept for every cycle only this far, since it grows as the square.
_KEPT_PROBLEMS = 1_000
_KEPT_COSTS = 10_000  # cycles; a longer replication has a plan to itself


class Regime:
    """The scenario in force between two changes."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.prices = Prices.of(scenario)
        self.quote = quoter(scenario)
        choice = scenario.ordering.policy
        self.policy: Policy | None = POLICIES[choice](scenario) if isinstance(choice, str) else None
        self.allocate = allocation.built_in(scenario)
        self.terms = scenario.contracts.kinds
        self._replay = scenario.demand if is_replay(scenario.demand) else None
        self._problem = Problem(self.prices, scenario.demand)
        self._full_costs: dict[int, float] = {}
        self._problems: dict[int, Problem] = {}
        self._sources: dict[tuple[int, int], list[tuple[SourceName, Uncertain]]] = {}

    def problem(self, cycles_closed: int) -> Problem:
        """The prices, with the demand distribution as the retailer knows it by then."""
        if not isinstance(self._replay, History):
            return self._problem
        key = cycles_closed if self._replay.skipped + cycles_closed < _KEPT_PROBLEMS else -1
        if key < 0 or key not in self._problems:
            self._problems[key] = Problem(self.prices, self._replay.known(cycles_closed))
        return self._problems[key]

    def full_cost(self, cycle: int, smart_units: float) -> float:
        """A₃, worked out once for all replications unless it depends on their experience."""
        if cycle in self._full_costs:
            return self._full_costs[cycle]
        adoption = self.scenario.adoption
        cost: float = full_adoption_cost(adoption, cycle, smart_units)
        if adoption.path != "experience" and cycle <= _KEPT_COSTS:
            self._full_costs[cycle] = cost
        return cost

    def known_demand(self, cycles_closed: int) -> Distribution:
        return (self._problem if self._replay is None else self.problem(cycles_closed)).demand

    def sources(self, place: int, kind: int) -> list[tuple[SourceName, Uncertain]]:
        if (place, kind) not in self._sources:
            supplier = self.scenario.suppliers[place]
            self._sources[place, kind] = clauses.sources(self.scenario.contracts, supplier, kind)
        return self._sources[place, kind]

    def fee(self, kind: int, supplier: str, conditions: Conditions | None) -> Real:
        fee = self.terms[kind].fee
        if fee and kind == SMART and conditions is not None:
            return fee * conditions.factor("network", supplier)
        return fee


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
    """With `path`, α follows those values cycle by cycle, and the scenario's rule is not asked."""

    def __init__(self, scenario: Scenario, path: Sequence[float] | None = None) -> None:
        self.scenario = scenario
        self.path = path
        self.answers = Answers()
        self.regimes = {cycle: Regime(each) for cycle, each in regimes(scenario).items()}
        self.first_alpha = scenario.learning.alpha if path is None else path[0]
        # What stock is worth until a delivery gives it a price.
        self.first_unit_cost: float = min(
            unit_cost(scenario.adoption, supplier, self.first_alpha)
            for supplier in scenario.suppliers
        )

"""A scenario made ready to run: what both engines work out once, rather than every cycle."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass

import numpy as np

from sim.accounts.consolidation import ChainCosts
from sim.accounts.valuation import StockValue
from sim.distributions import Uncertain, is_replay
from sim.distributions.discrete import Constant
from sim.errors import InputError
from sim.network import Network, StockPoint
from sim.numeric import Real
from sim.ordering import allocation
from sim.ordering.offers import quoter
from sim.ordering.policy import Policy
from sim.ordering.selling import order_streams
from sim.scenario.costs import cheapest_first, unit_cost
from sim.scenario.overrides import RETAILER
from sim.streams import SourceName
from sim.theory.optimum import Prices, Problem
from sim.time.calendar import Calendar
from sim.trade import clauses

# What is known of a replay is kept for every cycle only this far, since it grows as the square.
_KEPT_PROBLEMS = 1_000
_ONE_UNIT = Constant(value=1.0)


class Parameters:
    """The scenario in force between two changes."""

    def __init__(self, point: StockPoint) -> None:
        self.point = point
        self.quote = quoter(point)
        self.policy = point.policy.prepare(point) if isinstance(point.policy, Policy) else None
        self.review_period = point.ordering.review_period
        self.allocate = allocation.built_in(point)
        self.terms = point.contracts.kinds
        self._replay = point.demand if is_replay(point.demand) else None
        self._problem = Problem(Prices.of(point), point.demand)
        if point.buyers:
            # A seller fills every order in the end, so what its rule weighs is α for one unit.
            self._replay, self._problem = None, Problem(self._problem.prices, _ONE_UNIT, held=1.0)
        self._problems: dict[int, Problem] = {}
        self._sources: dict[tuple[int, int], list[tuple[SourceName, Uncertain]]] = {}

    def problem(self, cycles_closed: int) -> Problem:
        """The prices, with the demand distribution as the site knows it by then."""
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
            supplier = self.point.suppliers[supplier_index]
            self._sources[key] = clauses.sources(self.point.contracts, supplier, kind)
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


class PreparedPoint:
    """With `path`, that gives α for each cycle from 0, and the site's rule is not asked."""

    def __init__(
        self, site: StockPoint, path: Callable[[int], Real] | None, answers: Answers
    ) -> None:
        self.point = site
        self.path = path
        self.answers = answers
        with blaming(site.name):
            self.regimes = {cycle: Parameters(each) for cycle, each in site.regimes.items()}
        #: Units ordered from each supplier after warm-up, by all that ran under this plan.
        self.ordered: list[float] | None = None
        self.start_at(site.learning.alpha if path is None else path(0))

    def start_at(self, alpha: Real) -> None:
        site, self.first_alpha = self.point, alpha
        # What stock is worth until a delivery gives it a price.
        cheapest = site.suppliers[cheapest_first(site)[0]]
        self.first_unit_cost = unit_cost(site.adoption, cheapest, self.first_alpha)
        self.opening_value = StockValue.of(site, self.first_unit_cost).opening


class PreparedNetwork:
    """`path` is for the `steered` site: the one that the scenario names, or else the retailer."""

    def __init__(self, network: Network, path: Callable[[int], Real] | None = None) -> None:
        self.network = network
        self.target_site = network.target.name
        self.answers = Answers()
        self.sites = {
            name: PreparedPoint(point, path if name == self.target_site else None, self.answers)
            for name, point in network.points.items()
        }
        self.order_streams = order_streams(network)
        self.calendars = {
            name: Calendar.of(network, point) for name, point in network.points.items()
        }
        self._value_opening_stock()

    def _value_opening_stock(self) -> None:
        network = self.network
        alphas = {name: prepared.first_alpha for name, prepared in self.sites.items()}
        #: None where one site is judged, and the chain's own accounts are not needed.
        self.costs = ChainCosts(network, alphas) if network.is_chain and not network.site else None
        self.opening_value = (self.costs or self.sites[self.target_site]).opening_value

    def starting_at(self, alpha: Real) -> "PreparedNetwork":
        """A copy in which the steered site has this α in cycle 1."""
        plan, site = copy(self), copy(self.sites[self.target_site])
        site.start_at(alpha)
        plan.sites = self.sites | {self.target_site: site}
        plan._value_opening_stock()
        return plan

    def count_orders(self) -> None:
        """From now on, each site's plan sums its orders."""
        for site in self.sites.values():
            site.ordered = [0.0] * len(site.point.suppliers)


@contextmanager
def blaming(site: str) -> Iterator[None]:
    """Say at which site a key is at fault, unless it is the retailer."""
    try:
        yield
    except InputError as error:
        if site == RETAILER:
            raise
        raise InputError(f"In sites.{site}: {error}") from error.__cause__

"""A scenario made ready to run: what both engines work out once, rather than every cycle."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass

import numpy as np

from sim.accounts.consolidation import ChainCosts
from sim.accounts.valuation import opening_value
from sim.distributions import Uncertain, is_replay
from sim.distributions.discrete import Constant
from sim.errors import InputError
from sim.network import Network, StockPoint
from sim.numeric import Real
from sim.ordering import allocation
from sim.ordering.offers import quoter
from sim.ordering.policy import Policy
from sim.ordering.selling import order_streams
from sim.ordering.sourcing import Sourcing, Stakes, network_stakes
from sim.scenario.costs import cheapest_first, unit_cost
from sim.scenario.overrides import RETAILER
from sim.streams import SourceName
from sim.theory.optimum import Prices, Problem
from sim.time.calendar import Calendar
from sim.trade import clauses

# A replayed history has a new distribution in every cycle. Only this many are cached, because
# their total size grows as the square of their number.
_KEPT_PROBLEMS = 1_000
_ONE_UNIT = Constant(value=1.0)


class Parameters:
    """A stock point's settings between two scheduled changes, with its policy ready to call."""

    def __init__(self, point: StockPoint, stakes: Stakes) -> None:
        self.point = point
        weighs = point.ordering.allocation == "auto" and len(point.suppliers) > 1
        self.sourcing = Sourcing(point, stakes) if weighs else None
        self.quote = quoter(point)
        self.policy = point.policy.prepare(point) if isinstance(point.policy, Policy) else None
        self.review_period = point.ordering.review_period
        self.allocate = allocation.built_in(point)
        self.terms = point.contracts.kinds
        self._replay = point.demand if is_replay(point.demand) else None
        self._problem = Problem(Prices.of(point), point.demand)
        if point.buyers:
            # A seller fills every order in the end, so its rule chooses α for a single unit.
            self._replay, self._problem = None, Problem(self._problem.prices, _ONE_UNIT, held=1.0)
        if point.pooled:
            # Each item's policy sets its own order, so the rule chooses α for their usual total.
            usual = point.mean_throughput / point.mean_season
            self._problem = Problem(self._problem.prices, Constant(value=usual), held=usual)
        self._problems: dict[int, Problem] = {}
        self._sources: dict[tuple[int, int], list[tuple[SourceName, Uncertain]]] = {}

    def problem(self, cycles_closed: int) -> Problem:
        """Return the newsvendor problem, with demand as known after `cycles_closed` cycles."""
        if self._replay is None:
            return self._problem
        key = cycles_closed if self._replay.skipped + cycles_closed < _KEPT_PROBLEMS else -1
        if key < 0 or key not in self._problems:
            self._problems[key] = Problem(self._problem.prices, self._replay.known(cycles_closed))
        return self._problems[key]

    def sources(self, supplier_index: int, kind: int) -> list[tuple[SourceName, Uncertain]]:
        """Return the random sources and distributions of one supplier and kind of contract."""
        key = supplier_index, kind
        if key not in self._sources:
            supplier = self.point.suppliers[supplier_index]
            self._sources[key] = clauses.sources(self.point.contracts, supplier, kind)
        return self._sources[key]


@dataclass
class RuleAnswers:
    """Counts a user's rule's answers, and those below −1 or above 2, which are unlikely to be α."""

    given: int = 0
    far_outside: int = 0

    def count(self, answer: Real, replications: int) -> None:
        """Count an answer, before it is clipped, once for each of the `replications`."""
        far = np.broadcast_to((answer < -1) | (answer > 2), replications)
        self.given += replications
        self.far_outside += int(np.count_nonzero(far))


class PreparedPoint:
    """What is worked out once for a stock point, and shared by all its replications.

    Args:
        point: The stock point.
        path: If given, it returns α for each cycle, counted from 0, in place of the learning rule.
        answers: Where the answers of a user's rule are counted.
        stakes: What depends on the stock point, from each cycle in which that changes.
    """

    def __init__(
        self,
        point: StockPoint,
        path: Callable[[int], Real] | None,
        answers: RuleAnswers,
        stakes: Mapping[int, Stakes],
    ) -> None:
        self.point = point
        self.path = path
        self.answers = answers
        with naming_site(point.name):
            self.regimes = {
                cycle: Parameters(regime, stakes[cycle]) for cycle, regime in point.regimes.items()
            }
        #: Units ordered from each supplier after warm-up, summed over the replications run.
        self.ordered: list[float] | None = None
        self.start_at(point.learning.alpha if path is None else path(0))

    def start_at(self, alpha: Real) -> None:
        """Set α for cycle 1, and value the initial stock at the unit cost that it implies."""
        point, self.first_alpha = self.point, alpha
        # What stock is worth until a delivery gives it a price.
        cheapest = point.suppliers[cheapest_first(point)[0]]
        self.first_unit_cost = unit_cost(point.adoption, cheapest, self.first_alpha)
        self.opening_value = opening_value(point, self.first_unit_cost)


class PreparedNetwork:
    """What is worked out once for a network, and shared by all its replications.

    Args:
        network: The network to run.
        path: If given, it returns the target site's α for each cycle, counted from 0. The target
            site is the one that the scenario names, or else the retailer.
    """

    def __init__(self, network: Network, path: Callable[[int], Real] | None = None) -> None:
        self.network = network
        self.target_site = network.target.name
        self.answers = RuleAnswers()
        stakes = {cycle: network_stakes(regime) for cycle, regime in network.regimes.items()}
        self.sites = {
            name: PreparedPoint(
                point,
                path if name == self.target_site else None,
                self.answers,
                {cycle: by_name[name] for cycle, by_name in stakes.items()},
            )
            for name, point in network.points.items()
        }
        self.order_streams = order_streams(network)
        #: The sites below each seller that is shown their stock or their customers' demand.
        self.downstream = {
            name: network.downstream_of(name)
            for name, point in network.points.items()
            if point.buyers and point.ordering.general.looks_downstream
        }
        self.calendars = {
            name: Calendar.of(network, point) for name, point in network.points.items()
        }
        self._value_opening_stock()

    def _value_opening_stock(self) -> None:
        network = self.network
        alphas = {name: prepared.first_alpha for name, prepared in self.sites.items()}
        #: None where results are for one site, so that no consolidated accounts are needed.
        self.costs = ChainCosts(network, alphas) if network.is_chain and not network.site else None
        self.opening_value = (self.costs or self.sites[self.target_site]).opening_value

    def starting_at(self, alpha: Real) -> "PreparedNetwork":
        """Return a copy in which the target site has this α in cycle 1."""
        prepared, target = copy(self), copy(self.sites[self.target_site])
        target.start_at(alpha)
        prepared.sites = self.sites | {self.target_site: target}
        prepared._value_opening_stock()
        return prepared

    def count_orders(self) -> None:
        """Start summing each site's orders by supplier, in `PreparedPoint.ordered`."""
        for prepared in self.sites.values():
            prepared.ordered = [0.0] * len(prepared.point.suppliers)


@contextmanager
def naming_site(site: str) -> Iterator[None]:
    """Prefix any `InputError` raised inside with the site's name, unless it is the retailer."""
    try:
        yield
    except InputError as error:
        if site == RETAILER:
            raise
        raise InputError(f"In sites.{site}: {error}") from error.__cause__


@contextmanager
def naming_item(item: str) -> Iterator[None]:
    """Prefix any `InputError` raised inside with the item's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In items.{item}: {error}") from error.__cause__

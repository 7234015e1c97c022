"""Choosing the form of each stock point's policy, and remembering the choice."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from experiments.auto.pilot import cycle_work, horizon, simulate, steady_state, with_policies
from experiments.auto.search import Effort, Search
from experiments.auto.start import Start, rival_sources, starts
from sim.distributions import Empirical, History, is_replay
from sim.network import Network
from sim.ordering.outlook import outlooks
from sim.ordering.planned import PlannedPolicy
from sim.ordering.policies.auto import Auto
from sim.ordering.policies.safety_stock import SafetyStock
from sim.ordering.policy import Policy
from sim.scenario.model import inputs

_MOST_FORMS = 3  # that are tried besides the first
_WIDTH = 2_048  # columns in a pilot simulation; a wider one costs more than its overhead
# The work of all the rounds of a search, counted in cycles of one stock point.
_USUAL_WORK, _MOST_WORK = 1_500, 40_000
_CLEAR_GAIN = 0.01  # of the cost of stock, for a lone shop to give up the policy `safety-stock`


def _asking(network: Network) -> list[str]:
    return [name for name, point in network.points.items() if isinstance(point.policy, Auto)]


def with_choices(network: Network, model: Network, piloted: bool) -> Network:
    """Return a network without changes, with a policy for each stock point that asks for `auto`.

    Args:
        network: The network as it stands in some cycle.
        model: The network for which the choice is made. It may be `network` itself.
        piloted: Whether to refine the answer of theory by pilot simulation.
    """
    if not (names := _asking(network)):
        return network
    chosen = _choose(_Problem.of(model if set(names) <= set(_asking(model)) else network), piloted)
    policies: dict[str, Policy] = {}
    for name in names:
        target = network.points[name].policy.fill_rate_target
        policies[name] = chosen[name].model_copy(update={"fill_rate": target})
    if not any(isinstance(policy, PlannedPolicy) for policy in policies.values()):
        return with_policies(network, policies)
    return with_policies(network, _with_outlooks(with_policies(network, policies), policies))


def _with_outlooks(network: Network, policies: Mapping[str, Policy]) -> dict[str, Policy]:
    """Return the policies, each looking ahead to this network's own cycles and planned dates."""
    tables = outlooks(network)
    return {
        name: policy.model_copy(update={"outlook": tables[name]})
        if isinstance(policy, PlannedPolicy)
        else policy
        for name, policy in policies.items()
    }


@dataclass(frozen=True)
class _Problem:
    """All that the choice depends on. Networks with the same key share one search."""

    key: str
    network: Network = field(compare=False)
    adaptive: bool = field(compare=False)  # whether some demand has to be learnt during the run
    has_dates: bool = field(compare=False)  # whether a disruption is planned for one date

    @classmethod
    def of(cls, network: Network) -> "_Problem":
        steady, points = steady_state(network), network.points.values()
        adaptive = any(is_replay(p.demand) or p.ordering.general.forecast != "none" for p in points)
        has_dates = any(event.planned and event.period == math.inf for event in network.disruptions)
        tables = tuple((p.demand, p.suppliers, p.contracts) for p in steady.points.values())
        data = [source.sales.sha256 for source in inputs(tables) if isinstance(source, History)]
        known = [demand.values.tolist() for demand, *_ in tables if isinstance(demand, Empirical)]
        return cls(repr((steady, adaptive, has_dates, data, known)), steady, adaptive, has_dates)


@lru_cache(maxsize=8_192)
def _choose(problem: _Problem, piloted: bool) -> dict[str, Policy]:
    """Return the policy of every stock point that asks for `auto`, by name."""
    network, alone, forms = problem.network, {}, dict[str, Policy]()
    for name in _asking(network):
        point = network.points[name]
        target = point.policy.fill_rate_target
        alone[name] = forms[name] = SafetyStock(fill_rate=target)
        # A seller's own service target, and goods that do not outlast a cycle, leave no choice.
        if point.carries and not (target and point.buyers):
            forms[name] = PlannedPolicy(fill_rate=target, adaptive=problem.adaptive)
    if not all(point.known_demand.expectation() for point in network.shops) and problem.adaptive:
        return dict(alone)  # nothing is known of the demand yet
    first = _starts(with_policies(network, forms, cycles=_season_and_more(network)))
    if not piloted:
        return {**forms, **Search(with_policies(network, forms), first).run(Effort(0, 0, 0))}
    rivals = list(_rival_forms(network, forms, first))[:_MOST_FORMS]
    tuned = [key for start in first.values() for key in start.numbers]
    if not tuned or not (network.is_chain or rivals or problem.has_dates or tuned != ["safety"]):
        return dict(alone)

    lengths = [_horizon(network, first)]
    for name, form in rivals:
        lengths.append(_horizon(network, _starts(with_policies(network, forms | {name: form}))))
    warmup, cycles = max(lengths, key=lambda length: length[1])
    network = with_policies(network, {}, cycles=cycles, warmup=warmup)
    work = cycles * sum(
        cycle_work(point) * (1 + (0 < point.learning.alpha < 1))
        for point in network.points.values()
    )
    best, search = _tuned(network, forms, work)
    contenders = (
        [_tuned(network, forms | {name: form}, work)[0] for name, form in rivals]
        if 3 * work <= _MOST_WORK
        else []
    )
    if not (network.is_chain or problem.has_dates):
        contenders.append(dict(alone))
    return _race(network, search, best, contenders) if contenders else best


def _season_and_more(network: Network) -> int:
    """Return enough cycles to show every peak and every recurring planned disruption."""
    periods = [event.period / network.cycle_days for event in network.disruptions if event.planned]
    seasons = [len(point.season or ()) for point in network.points.values()]
    return math.ceil(min(max(periods + seasons), 10_000)) + 1


def _starts(network: Network) -> dict[str, Start]:
    return starts(network, outlooks(network))


def _rival_forms(
    network: Network, forms: Mapping[str, Policy], first: Mapping[str, Start]
) -> Iterator[tuple[str, Policy]]:
    """Yield other forms that are worth a search of their own, each with its stock point's name."""
    for name, start in reversed(list(first.items())):
        if not start.numbers:
            continue
        point, life = start.point, start.point.inventory.shelf_life
        lead = start.outlook.span - point.ordering.review_period
        if life and life <= lead + 2 and lead and not (point.inventory.backorders or point.buyers):
            yield name, forms[name].model_copy(update={"steady": start.usual_order})
        if point.ordering.allocation == "auto":
            for source in rival_sources(start, network):
                yield name, forms[name].model_copy(update={"source": source})


def _horizon(network: Network, first: Mapping[str, Start]) -> tuple[int, int]:
    delivery = max(start.echelon_span for start in first.values())
    rarest = max(start.batch / (start.outlook.rate or math.inf) for start in first.values())
    return horizon(network, delivery, rarest)


def _tuned(
    network: Network, forms: Mapping[str, Policy], work: float
) -> tuple[dict[str, Policy], Search]:
    """Return these forms with their numbers tuned, given the work of one pilot simulation."""
    network = with_policies(network, forms)
    first = _starts(network)
    search = Search(network, first)
    wanted = 3 + (search.size + 1) // 2
    rounds = int(np.clip(_USUAL_WORK // work - 1, min(wanted, 5), wanted + 2))
    rounds = min(rounds, int(_MOST_WORK // work) - 1) if 3 * work <= _MOST_WORK else 0
    # A small network is cheap to step, so it can afford to average out more of the noise.
    width = _WIDTH * (2 if work * (rounds + 1) < _USUAL_WORK / 2 else 1)
    if network.retailer.steps > 1 and work * (rounds + 1) > 3 * _USUAL_WORK:
        # Every step of a large network is costly, and the last rounds gain little.
        rounds, width = min(rounds, 3), width // 2
    candidates = 32 if search.size <= 4 else 64
    return {**forms, **search.run(Effort(rounds, candidates, width // candidates))}, search


def _race(
    network: Network, search: Search, first: dict[str, Policy], others: list[dict[str, Policy]]
) -> dict[str, Policy]:
    """Return the best of several tuned plans. A tie goes to `safety-stock`, and then to `first`."""
    plans = [first, *others]
    results = [simulate(network, plan, 1, 1_024, "race") for plan in plans]
    scores = [float(search.score(result).mean()) for result in results]
    margin = _CLEAR_GAIN * abs(float(results[int(np.argmax(scores))].stock_cost.mean()))
    scores[0] += margin / 4
    if not any(isinstance(policy, PlannedPolicy) for policy in plans[-1].values()):
        scores[-1] += margin
    return plans[int(np.argmax(scores))]

"""What a scenario has, and the textbook formula of its policy leaves out."""

from collections.abc import Iterator

import numpy as np

from experiments.notes.finding import SAFETY_STOCK, Finding, Outcome
from experiments.notes.supply import by_cost, delays
from experiments.notes.waste import MATERIAL, expired_share
from experiments.report.grid import listed
from sim.distributions import distribution_of
from sim.scenario.costs import unit_cost
from sim.scenario.model import Scenario, regimes
from sim.scenario.network import suppliers_in_use
from sim.theory.economics import expected_sales_value
from sim.theory.optimum import Prices, Problem

_MATERIAL = 0.005  # of a cycle's profit
_SHARES = (np.arange(12) + 0.5) / 12  # quantiles that stand for a shortfall's distribution
_SCALES = np.linspace(0.0, 1.5, 61)  # orders to try, as multiples of the newsvendor's


def ignored_frictions(outcome: Outcome) -> Finding | None:
    ordering, alpha = outcome.scenario.ordering, outcome.totals["alpha"]
    if ordering.policy == "newsvendor":
        subject, check = "The newsvendor's order", _beyond_newsvendor
    elif ordering.policy == "base-stock" and not any(
        value is not None for value in ordering.parameters.values()
    ):
        subject, check = "The textbook level of base-stock", _beyond_base_stock
    else:
        return None
    in_force = [s for at, s in regimes(outcome.scenario).items() if at <= outcome.scenario.cycles]
    ignored = list(dict.fromkeys(name for each in in_force for name in check(each, alpha)))
    if outcome.scenario.inventory.keeps and expired_share(outcome) >= MATERIAL:
        ignored.append("a shelf life")
    if not ignored:
        return None
    fix = SAFETY_STOCK
    if not outcome.scenario.inventory.carry_over and {"lead times"} & {*ignored}:
        fix += ", with inventory.carry_over = true and a holding_cost if goods keep"
    text = f"{subject} ignores {listed(ignored)}, which this scenario has. Set {fix}."
    return Finding(f"frictions of {ordering.policy}", text, len(ignored))


def _beyond_newsvendor(scenario: Scenario, alpha: float) -> Iterator[str]:
    if max(delays(scenario, alpha, 0.99)):
        yield "lead times"
    if scenario.inventory.keeps:
        yield "the value of carried stock"
    if scenario.inventory.backorders:
        yield "backorders"
    if scenario.ordering.review_period > 1:
        yield "cycles without an order"
    smart, conventional = (
        distribution_of(terms.shortfall).expectation() for terms in scenario.contracts.kinds
    )
    arriving = max(1 - alpha * smart - (1 - alpha) * conventional, 1e-9)
    quantity = float(Problem(Prices.of(scenario), scenario.demand).quantity(alpha)) / arriving
    if not 0 < quantity < np.inf:
        return
    if arriving < 1 and _shortfalls_matter(scenario, alpha, quantity):
        costly = any(terms.shortfall_cost for terms in scenario.contracts.kinds)
        yield "the shortfall_cost of missing units" if costly else "the spread of shortfalls"
    yield from _minimum_orders(scenario, quantity)
    yield from _recurring(scenario, ("outage", "transit", "demand"))


def _beyond_base_stock(scenario: Scenario, alpha: float) -> Iterator[str]:
    """The formula covers whole cycles: the cheapest supplier's mean delay, and a review period."""
    soonest, latest = delays(scenario, alpha, 0.01), delays(scenario, alpha, 0.99)
    mean, sd = scenario.demand.expectation(), scenario.demand.variance() ** 0.5
    if soonest != latest:
        yield "the spread of lead times"
    elif len(set(latest)) > 1:
        yield "the differing delays of suppliers or contracts"
    if any(delay % 1 for delay in latest):
        yield "demand that arrives through the cycle"
    kinds = zip(scenario.contracts.kinds, (alpha, 1 - alpha), strict=True)
    if any(used and distribution_of(terms.shortfall).expectation() for terms, used in kinds):
        yield "shortfalls"
    if by_cost(scenario)[0].capacity < mean + 2 * sd:
        yield "capacities"
    yield from _minimum_orders(scenario, max(mean - sd, mean / 2))
    yield from _recurring(scenario, ("outage", "transit", "demand", "capacity"))


def _minimum_orders(scenario: Scenario, quantity: float) -> Iterator[str]:
    parts = suppliers_in_use(scenario, quantity)
    if any(each.minimum_order - part > 0.02 * quantity for each, part in parts):
        yield "minimum orders"
    if any((each.pack or 0.0) > 0.1 * quantity for each, _ in parts):
        yield "large packs"


def _recurring(scenario: Scenario, kinds: tuple[str, ...]) -> Iterator[str]:
    if any(each.kind in kinds and each.days_between is not None for each in scenario.disruptions):
        yield "recurring disruptions"


def _shortfalls_matter(scenario: Scenario, alpha: float, quantity: float) -> bool:
    """Whether another order would earn materially more in one cycle, given the shortfalls."""
    smart, conventional = scenario.contracts.kinds
    of_smart = (
        alpha * distribution_of(smart.shortfall).quantile(_SHARES) * np.ones((len(_SHARES), 1))
    )
    of_conventional = (1 - alpha) * distribution_of(conventional.shortfall).quantile(
        _SHARES[:, None]
    )
    missing = (of_smart + of_conventional).ravel()
    claims = smart.shortfall_cost * of_smart + conventional.shortfall_cost * of_conventional
    parts = suppliers_in_use(scenario, quantity)
    price = unit_cost(scenario.adoption, parts[-1][0], alpha)
    cost = price * (1 - missing - scenario.contracts.fines.short * missing) + claims.ravel()
    capacity = sum(each.capacity for each in scenario.suppliers)
    orders = np.minimum(np.append(_SCALES, 1.0) * quantity, capacity)[:, None]
    sales = expected_sales_value(scenario.market, scenario.demand, orders * (1 - missing))
    profits = (sales - orders * cost).mean(axis=1)
    return bool(profits.max() - profits[-1] > _MATERIAL * abs(profits.max()))

"""What a scenario has, and the textbook formula of its policy leaves out."""

from collections.abc import Callable, Iterator

import numpy as np

from experiments.notes.finding import SAFETY_STOCK, Finding, Outcome
from experiments.notes.supply import by_cost, delays
from experiments.notes.waste import MATERIAL, expired_share
from experiments.report.grid import listed
from sim.distributions import distribution_of
from sim.network import StockPoint
from sim.scenario.costs import unit_cost
from sim.theory.economics import expected_sales_value
from sim.theory.optimum import Prices, Problem

_MATERIAL = 0.005  # of a cycle's profit
_SHARES = (np.arange(12) + 0.5) / 12  # quantiles that stand for a shortfall's distribution
_SCALES = np.linspace(0.0, 1.5, 61)  # orders to try, as multiples of the newsvendor's


def ignored_frictions(outcome: Outcome) -> Finding | None:
    """Name the frictions that the scenario has, among those that its policy says it `ignores`."""
    point, alpha = outcome.point, outcome.totals["alpha"]
    if not point.policy.ignores:
        return None
    in_force = [regime for cycle, regime in point.regimes.items() if cycle <= point.cycles]
    checks = [CHECKS[name] for name in point.policy.ignores]
    named = (name for regime in in_force for check in checks for name in check(regime, alpha))
    ignored = list(dict.fromkeys(named))
    if outcome.point.inventory.keeps and expired_share(outcome) >= MATERIAL:
        ignored.append("a shelf life")
    if not ignored:
        return None
    fix = SAFETY_STOCK
    if not outcome.point.inventory.carry_over and {"lead times"} & {*ignored}:
        fix += ", with inventory.carry_over = true and a holding_cost if goods keep"
    text = f"{point.policy.subject} ignores {listed(ignored)}, which this scenario has. Set {fix}."
    return Finding("ignored-frictions", text, len(ignored), point.policy.name)


def _lead_times(point: StockPoint, alpha: float) -> Iterator[str]:
    if max(delays(point, alpha, 0.99)):
        yield "lead times"


def _later_cycles(point: StockPoint, alpha: float) -> Iterator[str]:
    if point.inventory.keeps:
        yield "the value of carried stock"
    if point.inventory.backorders:
        yield "backorders"
    if point.ordering.review_period > 1:
        yield "cycles without an order"


def _risks_of_a_single_order(point: StockPoint, alpha: float) -> Iterator[str]:
    smart, conventional = (
        distribution_of(terms.shortfall).expectation() for terms in point.contracts.kinds
    )
    arriving = max(1 - alpha * smart - (1 - alpha) * conventional, 1e-9)
    quantity = float(Problem(Prices.of(point), point.demand).quantity(alpha)) / arriving
    if not 0 < quantity < np.inf:
        return
    if arriving < 1 and _shortfalls_matter(point, alpha, quantity):
        costly = any(terms.shortfall_cost for terms in point.contracts.kinds)
        yield "the shortfall_cost of missing units" if costly else "the spread of shortfalls"
    yield from _minimum_orders(point, quantity)
    yield from _recurring(point, ("outage", "transit", "demand"))


def _uneven_delays(point: StockPoint, alpha: float) -> Iterator[str]:
    """The formula covers whole cycles: the cheapest supplier's mean delay, and a review period."""
    soonest, latest = delays(point, alpha, 0.01), delays(point, alpha, 0.99)
    if soonest != latest:
        yield "the spread of lead times"
    elif len(set(latest)) > 1:
        yield "the differing delays of suppliers or contracts"
    if any(delay % 1 for delay in latest):
        yield "demand that arrives through the cycle"


def _shortfalls(point: StockPoint, alpha: float) -> Iterator[str]:
    kinds = zip(point.contracts.kinds, (alpha, 1 - alpha), strict=True)
    if any(used and distribution_of(terms.shortfall).expectation() for terms, used in kinds):
        yield "shortfalls"


def _order_limits(point: StockPoint, alpha: float) -> Iterator[str]:
    mean, sd = point.demand.expectation(), point.demand.variance() ** 0.5
    if by_cost(point)[0].capacity < mean + 2 * sd:
        yield "capacities"
    yield from _minimum_orders(point, max(mean - sd, mean / 2))


#: What a policy may list in `ignores`, and the check that says whether a stock point has it.
CHECKS: dict[str, Callable[[StockPoint, float], Iterator[str]]] = {
    "lead times": _lead_times,
    "later cycles": _later_cycles,
    "risks of a single order": _risks_of_a_single_order,
    "uneven delays": _uneven_delays,
    "shortfalls": _shortfalls,
    "order limits": _order_limits,
    "disruptions": lambda point, _: _recurring(point, ("outage", "transit", "demand", "capacity")),
}


def _minimum_orders(point: StockPoint, quantity: float) -> Iterator[str]:
    parts = point.suppliers_in_use(quantity)
    if any(each.minimum_order - part > 0.02 * quantity for each, part in parts):
        yield "minimum orders"
    if any((each.pack or 0.0) > 0.1 * quantity for each, _ in parts):
        yield "large packs"


def _recurring(point: StockPoint, kinds: tuple[str, ...]) -> Iterator[str]:
    if any(each.kind in kinds and each.days_between is not None for each in point.disruptions):
        yield "recurring disruptions"


def _shortfalls_matter(point: StockPoint, alpha: float, quantity: float) -> bool:
    """Whether another order would earn materially more in one cycle, given the shortfalls."""
    smart, conventional = point.contracts.kinds
    of_smart = (
        alpha * distribution_of(smart.shortfall).quantile(_SHARES) * np.ones((len(_SHARES), 1))
    )
    of_conventional = (1 - alpha) * distribution_of(conventional.shortfall).quantile(
        _SHARES[:, None]
    )
    missing = (of_smart + of_conventional).ravel()
    claims = smart.shortfall_cost * of_smart + conventional.shortfall_cost * of_conventional
    parts = point.suppliers_in_use(quantity)
    price = unit_cost(point.adoption, parts[-1][0], alpha)
    cost = price * (1 - missing - point.contracts.fines.short * missing) + claims.ravel()
    capacity = sum(each.capacity for each in point.suppliers)
    orders = np.minimum(np.append(_SCALES, 1.0) * quantity, capacity)[:, None]
    sales = expected_sales_value(point.market, point.demand, orders * (1 - missing))
    profits = (sales - orders * cost).mean(axis=1)
    return bool(profits.max() - profits[-1] > _MATERIAL * abs(profits.max()))

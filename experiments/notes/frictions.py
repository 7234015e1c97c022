"""Frictions that a scenario has, but that the textbook formula of its policy leaves out.

Each check takes a stock point and the run's mean α, and yields the names of the frictions present.
"""

from collections.abc import Callable, Iterator

import numpy as np

from experiments.notes.diagnosis import AUTO, Diagnosis, SimulatedOutcome, advised_policy
from experiments.notes.supply import by_cost, delays
from experiments.notes.waste import MATERIAL, expired_share
from experiments.report.grid import listed
from sim.distributions import distribution_of
from sim.network import StockPoint
from sim.scenario.costs import unit_cost
from sim.theory.economics import expected_sales_value
from sim.theory.optimum import Prices, Problem

_MATERIAL = 0.005  # the share of a cycle's profit from which a loss is worth a note
_QUANTILES = (np.arange(12) + 0.5) / 12  # these stand for a shortfall's distribution
_SCALES = np.linspace(0.0, 1.5, 61)  # orders to try, as multiples of the newsvendor's


def ignored_frictions(outcome: SimulatedOutcome) -> Diagnosis | None:
    """Name the frictions that the scenario has, among those that its policy says it `ignores`."""
    point, alpha = outcome.point, outcome.totals["alpha"]
    if not point.policy.ignores:
        return None
    in_force = [regime for cycle, regime in point.regimes.items() if cycle <= point.cycles]
    checks = [CHECKS[name] for name in point.policy.ignores]
    named = (name for regime in in_force for check in checks for name in check(regime, alpha))
    ignored = list(dict.fromkeys(named))
    if point.inventory.keeps and expired_share(outcome) >= MATERIAL:
        ignored.append("a shelf life")
    if not ignored:
        return None
    fix = advised_policy(point)
    if not point.inventory.carry_over and "lead times" in ignored:
        fix += f"; or, if goods keep, {AUTO} with inventory.carry_over = true and a holding_cost"
    text = f"{point.policy.subject} ignores {listed(ignored)}, which this scenario has. Set {fix}."
    return Diagnosis("ignored-frictions", text, len(ignored), point.policy.name)


def _lead_times(point: StockPoint, alpha: float) -> Iterator[str]:
    """Name lead times, if an order can arrive after some of the demand that it is for."""
    if max(delays(point, alpha, 0.99)):
        yield "lead times"


def _later_cycles(point: StockPoint, alpha: float) -> Iterator[str]:
    """Name whatever links one cycle to the next, which a single-period model leaves out."""
    if point.inventory.keeps:
        yield "the value of carried stock"
    if point.inventory.backorders:
        yield "backorders"
    if point.ordering.review_period > 1:
        yield "cycles without an order"


def _risks_of_a_single_order(point: StockPoint, alpha: float) -> Iterator[str]:
    """Name whatever makes the quantity received differ from the newsvendor's quantity."""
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
    """Name delays that are not one fixed, whole number of cycles, as base-stock assumes."""
    soonest, latest = delays(point, alpha, 0.01), delays(point, alpha, 0.99)
    if soonest != latest:
        yield "the spread of lead times"
    elif len(set(latest)) > 1:
        yield "the differing delays of suppliers or contracts"
    if any(delay % 1 for delay in latest):
        yield "demand that arrives through the cycle"


def _shortfalls(point: StockPoint, alpha: float) -> Iterator[str]:
    """Name shortfalls, if a kind of contract in use can deliver less than was ordered."""
    kinds = zip(point.contracts.kinds, (alpha, 1 - alpha), strict=True)
    if any(used and distribution_of(terms.shortfall).expectation() for terms, used in kinds):
        yield "shortfalls"


def _order_limits(point: StockPoint, alpha: float) -> Iterator[str]:
    """Name the capacities, minimum orders and packs that bind on an ordinary order."""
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
    """Name the minimum orders and packs that would distort an order of `quantity` units."""
    parts = point.suppliers_in_use(quantity)
    if any(supplier.minimum_order - part > 0.02 * quantity for supplier, part in parts):
        yield "minimum orders"
    if any((supplier.pack or 0.0) > 0.1 * quantity for supplier, _ in parts):
        yield "large packs"


def _recurring(point: StockPoint, kinds: tuple[str, ...]) -> Iterator[str]:
    """Name recurring disruptions, if the stock point has any of these kinds."""
    if any(
        disruption.kind in kinds and disruption.days_between is not None
        for disruption in point.disruptions
    ):
        yield "recurring disruptions"


def _shortfalls_matter(point: StockPoint, alpha: float, quantity: float) -> bool:
    """Return whether, given the shortfalls, another order earns materially more than `quantity`."""
    smart, conventional = point.contracts.kinds
    smart_missing, conventional_missing = np.meshgrid(
        alpha * distribution_of(smart.shortfall).quantile(_QUANTILES),
        (1 - alpha) * distribution_of(conventional.shortfall).quantile(_QUANTILES),
    )
    missing = (smart_missing + conventional_missing).ravel()
    claims = (
        smart.shortfall_cost * smart_missing + conventional.shortfall_cost * conventional_missing
    )
    parts = point.suppliers_in_use(quantity)
    price = unit_cost(point.adoption, parts[-1][0], alpha)
    cost = price * (1 - missing - point.contracts.fines.short * missing) + claims.ravel()
    capacity = sum(supplier.capacity for supplier in point.suppliers)
    orders = np.minimum(np.append(_SCALES, 1.0) * quantity, capacity)[:, None]
    sales = expected_sales_value(point.market, point.demand, orders * (1 - missing))
    profits = (sales - orders * cost).mean(axis=1)
    return bool(profits.max() - profits[-1] > _MATERIAL * abs(profits.max()))

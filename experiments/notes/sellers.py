"""Notes on sites that sell to other sites."""

from collections.abc import Iterator
from difflib import get_close_matches

from experiments.notes.finding import Finding, Outcome
from sim.network import StockPoint, network_of
from sim.notes import Note
from sim.scenario.checks import supplier_names
from sim.scenario.model import Scenario
from sim.time.delays import mean_delay

SHORT = 0.8  # of its buyers' orders: a seller that fills less at once is short
_ALIKE = 0.85  # how nearly two names must match, as difflib scores it


def near_misses(scenario: Scenario) -> Iterator[Note]:
    """Outside suppliers that were perhaps meant to be sites."""
    names = network_of(scenario).points if scenario.sites else {}
    sites = {name.casefold().strip(): name for name in names}
    for supplier in (name for name in supplier_names(scenario) if name not in names):
        for match in get_close_matches(supplier.casefold().strip(), sites, 1, _ALIKE):
            yield Note(
                "supplier-like-site",
                f"The supplier '{supplier}' is an outside one, with unlimited stock. If you meant "
                f"the site '{sites[match]}', give it exactly that name.",
            )


def sellers_settings(site: StockPoint) -> Iterator[Note]:
    inventory = site.inventory
    delays = [mean_delay(site.contracts, each, kind) for each in site.suppliers for kind in (0, 1)]
    if site.buyers and not inventory.carry_over and any(delays):
        yield Note(
            "seller-keeps-nothing",
            "It carries no stock, and can pass goods on to other sites only at the start of a "
            "cycle, so those that come during one are wasted. Set inventory.carry_over = true.",
        )
    elif site.buyers and not inventory.keeps and any(d % site.cycle_days for d in delays):
        yield Note(
            "seller-keeps-nothing",
            "It can pass goods on to other sites only at the start of a cycle, so those that come "
            "during one expire first. Raise inventory.shelf_life, or lower cycle_days.",
        )
    if site.has_customers:
        return
    if site.market.price:
        yield Note(
            "unused-setting",
            "market.price is not used without a demand. Other sites pay their own base_cost.",
        )
    penalty, holding = site.market.stockout_penalty, site.inventory.holding_cost
    by_costs = site.policy.optimizes and not site.policy.fill_rate_target
    if by_costs and 0 < penalty < holding:
        yield Note(
            "seller-low-service",
            f"With market.stockout_penalty = {penalty:g}, safety-stock means to fill all orders at "
            f"once in only {penalty / (penalty + holding):.0%} of cycles, whatever that costs the "
            "buyers. Raise it, remove it, or set ordering.fill_rate.",
        )
    if site.policy.ignores and not (site.market.stockout_penalty or site.market.price):
        yield Note(
            "seller-low-service",
            f"Without a market.stockout_penalty, {site.ordering.policy} holds no stock for the "
            'buyers. Set one, or a level, or ordering.policy = "safety-stock" with carried '
            "stock.",
        )


def is_short(seller: Outcome) -> bool:
    """Buyers whose orders are stuck place no more, so that only the backlog shows it."""
    totals = seller.totals
    return totals["fill_rate"] < SHORT or totals["backlog"] > totals["demand"]


def falling_behind(outcome: Outcome) -> Finding | None:
    """A seller whose own suppliers cannot give what its buyers need."""
    site, totals = outcome.point, outcome.totals
    lost = totals["penalty_rate"] if totals["missing"] else 0.0
    most = sum(each.capacity for each in site.suppliers) / site.ordering.review_period
    if site.policy.steady_order is not None:
        most = min(most, float(site.policy.steady_order) / site.ordering.review_period)
    needed = site.demand.expectation()
    if most * (1 - lost) >= needed or not totals["fill_rate"] < SHORT:
        return None
    text = (
        f"It can get {most * (1 - lost):,.1f} units a cycle, and the chain below it needs "
        f"{needed:,.1f}, so it fills only {totals['fill_rate']:.1%} of orders at once. Raise its "
        "suppliers' capacity, or what it orders."
    )
    return Finding("seller-short-of-supply", text, -totals["fill_rate"])

"""Notes on sites that sell to other sites."""

from collections.abc import Iterator
from difflib import get_close_matches

from experiments.notes.diagnosis import Diagnosis, SimulatedOutcome
from sim.network import StockPoint, network_of
from sim.notes import Note
from sim.ordering.planned import PlannedPolicy
from sim.scenario.checks import supplier_names
from sim.scenario.model import Scenario
from sim.scenario.overrides import key_prefix
from sim.time.delays import mean_delay

SHORT = 0.8  # a seller that fills less than this share of orders from stock is short
_ALIKE = 0.85  # how nearly two names must match, as difflib scores it


def misspelled_sites(scenario: Scenario) -> Iterator[Note]:
    """Note each outside supplier whose name is so like a site's that it may be a misspelling."""
    names = network_of(scenario).points if scenario.sites else {}
    sites = {name.casefold().strip(): name for name in names}
    for supplier in (name for name in supplier_names(scenario) if name not in names):
        for match in get_close_matches(supplier.casefold().strip(), sites, 1, _ALIKE):
            yield Note(
                "supplier-like-site",
                f"The supplier '{supplier}' is an outside one, with unlimited stock. If you meant "
                f"the site '{sites[match]}', give it exactly that name.",
            )


def seller_setting_notes(site: StockPoint) -> Iterator[Note]:
    """Note the settings that keep a site from serving the sites that buy from it."""
    inventory = site.inventory
    delays = [
        mean_delay(site.contracts, source, kind) for source in site.suppliers for kind in (0, 1)
    ]
    once_per_cycle = bool(site.buyers) and site.steps == 1
    if once_per_cycle and not inventory.carry_over and any(delays):
        yield Note(
            "seller-keeps-nothing",
            "The site carries no stock, and can pass goods on to other sites only at the start of "
            "a cycle, so goods that arrive during a cycle are wasted. Set inventory.carry_over = "
            "true.",
        )
    elif (
        once_per_cycle and not inventory.keeps and any(delay % site.cycle_days for delay in delays)
    ):
        yield Note(
            "seller-keeps-nothing",
            "The site can pass goods on to other sites only at the start of a cycle, so goods that "
            "arrive during a cycle expire first. Raise inventory.shelf_life, or lower cycle_days.",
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
    # Under `auto`, a seller's stock follows from what a shortage costs the whole network.
    if by_costs and not isinstance(site.policy, PlannedPolicy) and 0 < penalty < holding:
        yield Note(
            "seller-low-service",
            f"With market.stockout_penalty = {penalty:g}, safety-stock aims to fill all orders "
            f"from stock in only {penalty / (penalty + holding):.0%} of cycles, whatever that "
            "costs the buyers. Raise or remove the penalty, or set ordering.fill_rate.",
        )
    if site.policy.ignores and not (site.market.stockout_penalty or site.market.price):
        yield Note(
            "seller-low-service",
            f"Without a market.stockout_penalty, {site.ordering.policy} holds no stock for the "
            'buyers. Set one, or a level, or ordering.policy = "auto" with carried stock.',
        )


def is_short(seller: SimulatedOutcome) -> bool:
    """Return whether a seller keeps many of its buyers' orders waiting.

    A buyer whose orders are stuck places no more, so sometimes only the backlog shows the shortage.
    """
    totals, point = seller.totals, seller.point
    if isinstance(point.policy, PlannedPolicy) and not (point.sellers or point.disruptions):
        # `auto` may leave a seller without stock by design, so only its supply can be at fault.
        return falling_behind(seller) is not None
    return totals["fill_rate"] < SHORT or totals["backlog"] > totals["demand"]


def falling_behind(outcome: SimulatedOutcome) -> Diagnosis | None:
    """Diagnose a seller whose capacity or fixed order is below what its buyers need."""
    site, totals = outcome.point, outcome.totals
    most = sum(supplier.capacity for supplier in site.suppliers) / site.ordering.review_period
    if site.policy.steady_order is not None:
        most = min(most, float(site.policy.steady_order) / site.ordering.review_period)
    supply, needed = most * (1 - outcome.missing_share), site.mean_throughput
    if supply >= needed or not totals["fill_rate"] < SHORT:
        return None
    text = (
        f"The site can get {supply:,.1f} units per cycle, and the chain below it needs "
        f"{needed:,.1f}, so it fills only {totals['fill_rate']:.1%} of orders from stock. Raise "
        "its suppliers' capacity, or its order quantity."
    )
    return Diagnosis("seller-short-of-supply", text, -totals["fill_rate"])


def unused_priorities(scenario: Scenario) -> Iterator[Note]:
    """Say where buyers' priorities and their seller's rationing rule do not go together."""
    points = network_of(scenario).points
    for name, seller in points.items():
        priorities = {
            regime.supplier_named(name).priority
            for buyer in seller.buyers
            for regime in points[buyer].regimes.values()
        }
        key = f'{key_prefix(name)}inventory.rationing = "priority"'
        if len(priorities) > 1 and seller.inventory.rationing != "priority":
            yield Note("unused-setting", f"The priorities of {name}'s buyers need {key}.")
        elif len(priorities) == 1 < len(seller.buyers) and seller.inventory.rationing == "priority":
            yield Note(
                "unused-setting",
                f"{key} does nothing, since all of {name}'s buyers have the same priority. A site "
                "that is `like` another inherits its priority.",
            )

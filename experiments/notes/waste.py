"""Stock that expires: how much, and what to try."""

from collections.abc import Iterator

from experiments.notes.diagnosis import AUTO, Diagnosis, SimulatedOutcome
from experiments.notes.supply import delays
from sim.network import network_of
from sim.notes import Note
from sim.scenario.model import Scenario
from sim.scenario.overrides import key_prefix

_HEAVY = 0.2  # the expired share from which any policy gets a note
MATERIAL = 0.01  # an expired share below this never gets a note


def expired_share(outcome: SimulatedOutcome) -> float:
    """Return the units that expired, as a share of the units that were sold or expired."""
    expired, sold = outcome.totals["salvaged"], outcome.totals["sold"]
    return expired / (expired + sold) if expired and outcome.point.inventory.shelf_life else 0.0


def restarted_shelf_life(scenario: Scenario) -> Iterator[Note]:
    """Say that goods which pass from one site's stock to another's count as new on arrival."""
    sites = network_of(scenario).points
    links = [
        (seller, buyer)
        for buyer, site in sites.items()
        for seller in site.sellers
        if site.inventory.expiry != "inherited"
        and (
            site.inventory.shelf_life
            or (sites[seller].inventory.shelf_life and site.inventory.keeps)
        )
    ]
    if links:
        seller, buyer = links[0]
        yield Note(
            "shelf-life-restarts",
            f"Shelf life restarts at each site: goods that {buyer} receives from {seller} count as "
            "new, however long they were stored or in "
            f"transit{', and likewise between other sites' * (len(links) > 1)}. So goods can be "
            "sold when older than inventory.shelf_life, and waste can be understated. To carry "
            f'their age along, set {key_prefix(buyer)}inventory.expiry = "inherited", and give '
            "the seller a shelf_life.",
        )


def waste(outcome: SimulatedOutcome) -> Diagnosis | None:
    """Diagnose heavy expiry, or expiry in waves under an order-up-to level, and advise a remedy."""
    point, share = outcome.point, expired_share(outcome)
    inventory, policy = point.inventory, point.policy
    if share < MATERIAL or not (inventory.shelf_life and inventory.keeps):
        return None
    text = f"{share:.1%} of the stock expires."
    outlasted = inventory.shelf_life <= max(delays(point, outcome.totals["alpha"], 0.5))
    tops_up = policy.replaces_demand and not policy.batch and "later cycles" not in policy.ignores
    # `auto` has already weighed a steady order against a level.
    if outlasted and tops_up and not (inventory.backorders or point.chosen):
        advice = (
            "The lead time is at least as long as the shelf life, so orders up to a level come in "
            'waves. A steady order may earn more: set ordering.policy = "fixed" with a quantity, '
            f"or {AUTO}, or run `optimize`."
        )
        return Diagnosis("expiry-waves", f"{text} {advice}", share)
    if share < _HEAVY:
        return None
    if not policy.optimizes:
        advice = f"Order less, or set {AUTO}, which weighs waste against stockouts."
    elif policy.fill_rate_target is not None:
        advice = "That is the price of ordering.fill_rate, and a lower one would waste less."
    else:
        advice = (
            f"At these prices {point.ordering.policy} finds that cheaper than running out. If "
            "disposal costs money, give it as a market.salvage below 0."
        )
    if any(supplier.minimum_order or supplier.pack for supplier in point.suppliers):
        advice += " A smaller minimum_order or pack may also help."
    return Diagnosis("heavy-expiry", f"{text} {advice}", share, str(point.ordering.policy))

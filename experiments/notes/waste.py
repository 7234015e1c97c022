"""Stock that expires: how much, and what to try."""

from experiments.notes.finding import SAFETY_STOCK, Finding, Outcome
from experiments.notes.supply import delays

_HEAVY = 0.2  # of the units that leave stock
MATERIAL = 0.01


def expired_share(outcome: Outcome) -> float:
    """Of the units that were sold or expired."""
    expired, sold = outcome.totals["salvaged"], outcome.totals["sold"]
    return expired / (expired + sold) if expired and outcome.scenario.inventory.shelf_life else 0.0


def waste(outcome: Outcome) -> Finding | None:
    scenario, share = outcome.scenario, expired_share(outcome)
    inventory, policy = scenario.inventory, scenario.ordering.policy
    if share < MATERIAL or not (inventory.shelf_life and inventory.keeps):
        return None
    text = f"{share:.1%} of the stock expires."
    outlasted = inventory.shelf_life <= max(delays(scenario, outcome.totals["alpha"], 0.5))
    if outlasted and policy in ("safety-stock", "base-stock") and not inventory.backorders:
        advice = (
            "Goods take at least as long to come as they keep, so orders up to a level come in "
            'waves. A steady order may earn more: set ordering.policy = "fixed" with a quantity, '
            "and run `optimize`."
        )
        return Finding("waves", f"{text} {advice}", share)
    if share < _HEAVY:
        return None
    if policy != "safety-stock":
        advice = f"Order less, or set {SAFETY_STOCK}, which weighs waste against stockouts."
    elif scenario.ordering.parameters["fill_rate"] is not None:
        advice = "That is the price of ordering.fill_rate, and a lower one would waste less."
    else:
        advice = (
            "At these prices safety-stock finds that cheaper than running out. If disposal costs "
            "money, give it as a market.salvage below 0."
        )
    if any(each.minimum_order or each.pack for each in scenario.suppliers):
        advice += " A smaller minimum_order or pack may also help."
    return Finding(f"waste under {policy}", f"{text} {advice}", share)

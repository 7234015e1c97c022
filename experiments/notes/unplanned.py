"""What `auto` would have planned for, but the policy that was run does not."""

from collections.abc import Iterator

import numpy as np

from experiments.notes.diagnosis import AUTO, Diagnosis, SimulatedOutcome
from sim.distributions import distribution_of
from sim.network import StockPoint
from sim.notes import Note
from sim.ordering.planned import PlannedPolicy
from sim.ordering.policy import Policy
from sim.ordering.ranges import lot_savings

_MATERIAL = 0.02  # the share of a site's profit from which a saving is worth a note


def _is_named(point: StockPoint) -> bool:
    """Whether the scenario names a built-in policy other than `auto`, where stock is kept."""
    return isinstance(point.policy, Policy) and not point.chosen and point.inventory.keeps


def small_orders(outcome: SimulatedOutcome) -> Diagnosis | None:
    """Diagnose a policy that orders at every review, where larger orders would cost much less."""
    point, totals = outcome.point, outcome.totals
    if not _is_named(point) or np.any(point.policy.batch) or not totals["ordered"]:
        return None
    lot, saving, reaches_break = lot_savings(point, totals["ordered"], totals["alpha"])
    if saving <= _MATERIAL * abs(totals["profit_with_closing_value"]):
        return None
    ignored = "the supplier's price breaks" if reaches_break else "the fixed cost of an order"
    text = (
        f"The policy {point.ordering.policy} orders at every review, and ignores {ignored}. Orders "
        f"of about {lot:,.0f} units could save roughly {saving:,.{2 * (saving < 10)}f} per cycle. "
        f"Set {AUTO}, or run `optimize` without --vary."
    )
    if reaches_break:
        return Diagnosis("ignored-price-breaks", text, saving)
    return Diagnosis("ignored-order-cost", text, saving)


def planning_notes(point: StockPoint) -> Iterator[Note]:
    """Note a planned disruption that the policy ignores, and a plan that rests on theory alone."""
    if isinstance(point.policy, PlannedPolicy) and not point.policy.piloted:
        yield Note(
            "auto-theory-only",
            "The network is too large for auto to refine its choices by pilot simulation, so its "
            "levels come from theory alone. Profit may be below what tuned levels would earn, and "
            "a fill-rate target may be missed. Try `optimize --vary` on the sites that matter.",
        )
    last_day = point.cycles * point.cycle_days
    if _is_named(point) and any(
        event.planned
        and event.kind != "network"
        and event.supplier != point.name
        and distribution_of(event.start_day or event.days_between or 0.0).expectation() < last_day
        for event in point.disruptions
    ):
        yield Note(
            "ignored-planned-disruption",
            f"The policy {point.ordering.policy} does not use the dates of a planned disruption, "
            f"so the disruption may cost more than it need. Set {AUTO}, which builds stock ahead.",
        )

"""Demand that was not served: nothing ordered, a collapse of service, or a free backlog."""

from experiments.notes.diagnosis import Diagnosis, SimulatedOutcome, advised_policy
from experiments.notes.supply import by_cost, delays
from experiments.report.grid import listed
from sim.scenario.costs import unit_cost
from sim.usercode import UserCode

_COLLAPSED = 0.7  # a fill rate below this counts as a collapse of service
# A policy that weighs the costs may rightly serve less, where margins are thin or demand is lumpy.
_COLLAPSED_BY_CHOICE = 0.5
_MISSED = 0.005  # by which a fill rate may fall short of its target, beyond its interval
_UNFORESEEN = (
    "{} does not foresee {}disruptions, changes, your own processes or "
    "allocation, or a drift in a history without an ordering.forecast. Raise ordering.fill_rate, "
    "or sweep ordering.level; if neither helps, goods cannot come in time."
)


def poor_service(
    outcome: SimulatedOutcome, fill_rate: float, frictions: Diagnosis | None
) -> Diagnosis | None:
    """Diagnose a missed fill-rate target, a run without orders, or a collapse of service.

    Args:
        outcome: The results of a site that sells to end customers.
        fill_rate: The site's fill rate after any start-up, from 0 to 1.
        frictions: The diagnosis of the frictions that the policy ignores, as a possible cause.
    """
    totals, target = outcome.totals, outcome.point.policy.fill_rate_target
    if not totals["unmet"] or (target and fill_rate > target - _MISSED - outcome.fill_rate_margin):
        return None
    cause, advice = _shortage_cause(outcome, frictions)
    if target:
        text = f"The fill rate is {totals['fill_rate']:.1%}, below its target of {100 * target:g}%."
        if cause not in ("capacity", "seller"):
            which = "unplanned scripted " if outcome.point.chosen else "scripted "
            advice = _UNFORESEEN.format(outcome.point.ordering.policy, which)
        return Diagnosis("fill-rate-below-target", f"{text} {advice}", target - fill_rate, cause)
    if not totals["ordered"]:
        return Diagnosis("nothing-ordered", f"Nothing was ordered. {advice}", cause=cause)
    if not fill_rate < (_COLLAPSED_BY_CHOICE if cause == "costs" else _COLLAPSED):
        return None
    text = f"Service collapsed: the fill rate is {totals['fill_rate']:.1%}. {advice}"
    return Diagnosis("service-collapsed", text, -fill_rate, cause)


def _shortage_cause(outcome: SimulatedOutcome, frictions: Diagnosis | None) -> tuple[str, str]:
    """Return the likeliest cause of unmet demand: a short name, and advice for the reader."""
    point, totals = outcome.point, outcome.totals
    policy, keys, market = point.policy, point.policy.numbers, point.market
    demand, alpha = totals["demand"], totals["alpha"]
    lost = outcome.missing_share
    arriving = f", of which {lost:.0%} go missing" * (lost >= 0.005)
    review = point.ordering.review_period
    if review > 1 and not (point.inventory.carry_over or point.inventory.backorders):
        return "review", (
            f"ordering.review_cycles = {review} leaves cycles without an order, and no stock is "
            "carried to them. Set inventory.carry_over = true, with a holding_cost."
        )
    if (life := point.inventory.shelf_life) and life < review:
        return "shelf life", (
            f"ordering.review_cycles = {review} is longer than inventory.shelf_life = {life}, so "
            "each delivery expires before the next comes. Order more often."
        )
    capacity = sum(supplier.capacity for supplier in point.suppliers) / review
    if capacity * (1 - lost) < demand:
        return "capacity", (
            f"The suppliers can deliver {capacity:g} units per cycle{arriving}, and demand is "
            f"{demand:,.1f}. Raise a supplier's capacity, or add a supplier."
        )
    if sellers := outcome.short_sellers:
        return "seller", (
            f"The site's orders wait at {listed(sellers)}, which is short of stock. Check the "
            "levels, stockout penalties and supply there and upstream, or run `optimize`."
        )
    if isinstance(code := point.ordering.policy, UserCode):
        return "own policy", (
            f"The policy '{code.name}' orders too little or too late. Check its answers, or "
            f"compare it with {advised_policy(point)}."
        )
    steady = None if point.chosen else policy.steady_order
    if steady is not None and steady * (1 - lost) < demand * review:
        period = "per cycle" if review == 1 else f"per {review} cycles"
        return "quantity", (
            f"ordering.quantity = {steady:g} units {period}{arriving}, and demand is "
            f"{demand * review:,.1f}. Raise it, or set {advised_policy(point)}."
        )
    key = policy.service_key
    cover = demand * (max(delays(point, alpha, 0.5)) + review)
    if keys.get(key) is not None and keys[key] < cover:
        period = "one cycle" if review == 1 else f"{review} cycles"
        return key, (
            f"ordering.{key} = {keys[key]:g} is below the demand over a lead time and {period}, "
            f"about {cover:,.0f}. Raise it, or set {advised_policy(point)}."
        )
    cost = unit_cost(point.adoption, by_cost(point)[0], alpha)
    if not point.inventory.backorders and market.price + market.stockout_penalty <= cost:
        return "price", (
            f"A unit costs {cost:g}, which market.price and market.stockout_penalty together do "
            "not repay. Raise one of them, or lower the suppliers' base_cost."
        )
    if frictions and totals["ordered"]:
        return "frictions", frictions.text
    if totals["ordered"] and not point.inventory.carry_over and max(delays(point, alpha, 0.9)):
        return "no stock", (
            "Goods come after the demand that they were ordered for, and no stock is carried to "
            "meet it. Set inventory.carry_over = true, with a holding_cost."
        )
    unforeseen = (
        disruption.kind != "network"
        and (not policy.optimizes or disruption.days_between is None)
        and not (disruption.planned and point.chosen)
        for disruption in point.disruptions
    )
    if totals["ordered"] and (outcome.scenario.processes or any(unforeseen)):
        return "disruptions", (
            "Disruptions are the likely cause. Add a supplier that they spare, or hold more "
            "stock, with a higher ordering.level."
        )
    if not policy.reads_demand:
        return "setting", (
            "The policy's settings leave too little for the spread of demand and supply. Raise "
            f"them, or set {advised_policy(point)}."
        )
    switch = "" if policy.optimizes else f"{advised_policy(point)} with "
    return "costs", (
        "At these prices a stockout costs less than the stock that would prevent it. Raise "
        f"market.stockout_penalty, or set {switch}an ordering.fill_rate."
    )


def free_backlog(outcome: SimulatedOutcome) -> Diagnosis | None:
    """Diagnose a backlog of over half a cycle's demand, on which no penalty is charged."""
    totals = outcome.totals
    if totals["stockout_penalty"] or totals["backlog"] <= totals["demand"] / 2:
        return None
    text = (
        f"Backlog is free here, since market.stockout_penalty = 0, and it averages "
        f"{totals['backlog']:,.1f} units. Customers wait for ever at no cost, so holding no stock "
        "can look best. The closing value credits backlog with sales never made, up to a lead "
        "time's supply. Set a market.stockout_penalty, or inventory.backorders = false."
    )
    return Diagnosis("free-backlog", text, totals["backlog"])

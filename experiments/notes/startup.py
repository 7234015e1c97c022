"""Start-up that is counted in the totals: an empty pipeline, or a large initial stock."""

import math
from collections.abc import Iterable

import numpy as np

from experiments.notes.finding import Finding, Outcome
from experiments.notes.settling import Settling
from experiments.notes.supply import delays
from sim import limits
from sim.distributions import is_replay
from sim.network import StockPoint
from sim.time.demand import factors

_MATERIAL = 0.01  # of the demand or the profit that the totals count
_SETTLED = 3  # the fewest cycles from which a steady state is judged


def starts_short(point: StockPoint) -> bool:
    """Whether a site's initial stock may not last until its first orders arrive."""
    delay = max(delays(point, point.learning.alpha, 0.95))
    lead = math.ceil(delay)
    mean = point.demand.expectation() * max(factors(point, 1, lead + 1))
    needed = mean * delay + math.sqrt(point.demand.variance() * delay)
    life = point.inventory.shelf_life or math.inf
    carried = lead <= (life if point.inventory.carry_over else 1)
    return bool(lead) and not (carried and point.inventory.initial >= needed)


def unsettled(
    outcome: Outcome, settling: Settling | None, findings: Iterable[Finding]
) -> Finding | None:
    """The fill rate was measured to be off its steady state, and no other finding says so."""
    if not (settling and settling.distorts):
        return None
    if not settling.reached:
        text = (
            f"No steady state was found: the fill rate was still moving after {settling.warmup:,} "
            "cycles, so the figures depend on warmup and cycles. Run longer, and check in "
            "by_cycle.csv that the fill rate has levelled off."
        )
        return Finding("no-steady-state", text, settling.warmup)
    if any(finding.code == "start-up" for finding in findings):
        return None
    text = (
        f"Start-up is being counted: service takes about {settling.warmup:,} cycles to settle. The "
        f"fill rate is {outcome.totals['fill_rate']:.1%}, against {settling.steady_fill_rate:.1%} "
        f"in the steady state. {_advice(outcome.point, settling.warmup)}"
    )
    return Finding("start-up", text, settling.warmup, "shortage")


def cold_start(outcome: Outcome) -> Finding | None:
    """Demand went unmet before the first orders could arrive. The severity is the warm-up."""
    point, evidence = outcome.point, outcome.evidence
    if not starts_short(point):
        return None
    demand, unmet, warmup = evidence.demand, evidence.unmet, point.warmup
    lead = math.ceil(max(delays(point, point.learning.alpha, 0.95)))
    later = slice(max(lead, len(demand) // 2), None)
    if len(demand[later]) < _SETTLED:
        usual, end, needs = 0.0, lead, 2 * lead + 1
    else:
        usual = unmet[later].sum() / (demand[later].sum() or 1.0)
        # A backlog or a tight capacity can prolong the shortage past the first delivery.
        end = _first(unmet <= (usual + 2 * _MATERIAL) * demand, lead, later.start)
        # Lost sales leave the first delivery too large, and it takes as long again to run down.
        stock = evidence.on_hand
        settled = stock <= stock[later].mean() + demand.mean() / 4
        if not point.inventory.backorders and later.start < end + lead:
            settled[:] = False  # the later cycles still hold that surplus, so they are no guide
        needs = _first(settled, end, end + lead) + 1 if point.inventory.keeps else end
    if waves := _waves(outcome):
        end, needs = max(end, min(waves, later.start)), max(needs, waves)
    excess = (unmet - usual * demand)[warmup:end].sum()
    if excess <= _MATERIAL * outcome.totals["demand"] * (point.cycles - warmup):
        return None
    needs = max(needs, outcome.least_warmup)
    fill = f"The fill rate is {outcome.totals['fill_rate']:.1%}"
    if len(demand[later]) >= _SETTLED:
        fill += f", against {1 - usual:.1%} in the later cycles"
    text = (
        f"Start-up is being counted: inventory.initial = {point.inventory.initial:g} does not "
        f"last until the first orders arrive. {fill}. {_advice(point, needs)}"
    )
    return Finding("start-up", text, needs, "shortage")


def expired_start(outcome: Outcome) -> Finding | None:
    """Some of the initial stock could not sell within its life. The severity is the warm-up."""
    point = outcome.point
    initial, life = point.inventory.initial, point.inventory.shelf_life
    if not life or not point.warmup < life <= min(point.cycles, len(outcome.evidence.demand)):
        return None
    unsold = initial - outcome.evidence.demand[:life].sum()
    if unsold <= _MATERIAL * outcome.totals["demand"] * (point.cycles - point.warmup):
        return None
    lead = math.ceil(max(delays(point, point.learning.alpha, 0.95)))
    needs = max(life + max(lead + 1, _waves(outcome)), outcome.least_warmup)
    text = (
        f"Start-up is being counted: of inventory.initial = {initial:g}, about {unsold:,.0f} or "
        f"more expire together in cycle {life}. {_advice(point, needs)}"
    )
    return Finding("start-up", text, needs, "expiry")


def _waves(outcome: Outcome) -> int:
    """Roughly the cycles until a first order that partly expires has evened out, or 0.

    What expires is ordered again at once, and so comes back every life + lead cycles. Each time,
    sales spread it over another life − 1 cycles, until it fills the lead time.
    """
    point = outcome.point
    life = point.inventory.shelf_life or 1
    lead = math.ceil(max(delays(point, point.learning.alpha, 0.5)))
    if not 1 < life <= lead + 1 or point.policy.steady_order is not None:
        return 0
    return lead + (life + lead) * (lead // (life - 1))


def surplus_start(outcome: Outcome) -> Finding | None:
    """The policy stood idle while the initial stock ran down. The severity is the warm-up."""
    point, evidence = outcome.point, outcome.evidence
    initial, mean = (
        point.inventory.initial,
        point.customers_demand,
    )
    if not (point.inventory.carry_over and mean) or point.policy.steady_order == 0:
        return None
    idle = _first(evidence.ordered > mean / 10, 0, len(evidence.ordered))
    if not math.isnan(evidence.level[0]):
        surplus = initial - evidence.level[0]
    elif idle < len(evidence.ordered):
        surplus = min(evidence.demand[: max(idle - 1, 0)].sum(), initial)
    else:
        surplus = initial if evidence.on_hand[-1] > 0 else 0.0
    lasts = min(surplus / mean, point.inventory.shelf_life or math.inf)
    counted = point.cycles - point.warmup
    left = lasts - point.warmup  # cycles of surplus that the totals count
    holding = point.inventory.holding_cost * mean * left**2 / 2 / counted
    costly = holding > _MATERIAL * abs(outcome.totals["profit_with_closing_value"])
    if idle < 2 or left <= 1 or not (costly or left > counted / 10):
        return None
    spread = math.sqrt(point.demand.variance() * lasts) / mean
    lead = max(delays(point, point.learning.alpha, 0.95))
    needs = max(math.ceil(lasts + 3 * spread + lead) + 1, outcome.least_warmup)
    text = (
        f"Start-up is being counted: inventory.initial = {initial:g} is being run down, and "
        f"little or nothing is ordered in the first {idle} cycles. {_advice(point, needs)}"
    )
    return Finding("start-up", text, needs, "surplus")


def _first(holds: np.ndarray, start: int, stop: int) -> int:
    """The first index from `start` at which it holds, or else `stop`."""
    found = np.flatnonzero(holds[start:stop])
    return start + int(found[0]) if len(found) else stop


def _advice(point: StockPoint, warmup: int) -> str:
    """A warm-up of over half the run comes with a longer run, where one is possible."""
    cycles = warmup + point.cycles - point.warmup
    extensible = cycles <= limits.CYCLES and not is_replay(point.demand)
    if extensible and 2 * warmup > point.cycles:
        setting = f"warmup = {warmup} and cycles = {cycles}"
    elif warmup < point.cycles:
        setting = f"warmup = {warmup}"
    else:
        return "No warmup fits in the run, so change inventory.initial."
    return f"Set {setting} to measure the steady state, or change inventory.initial."

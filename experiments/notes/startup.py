"""Start-up that is counted in the totals: an empty pipeline, or a large initial stock."""

import math
from collections.abc import Iterable

import numpy as np

from experiments.notes.diagnosis import Diagnosis, SimulatedOutcome
from experiments.notes.settling import Settling
from experiments.notes.supply import opening_delay
from sim import limits
from sim.distributions import is_replay
from sim.network import StockPoint
from sim.time.demand import factors

_MATERIAL = 0.01  # the share of the counted demand or profit from which start-up gets a note
_SETTLED = 3  # the fewest cycles from which a steady state is judged


def starts_short(point: StockPoint) -> bool:
    """Return whether a site's initial stock may run out before its first orders arrive."""
    delay = opening_delay(point)
    lead = math.ceil(delay)
    mean = point.demand.expectation() * max(factors(point, 1, lead + 1))
    needed = mean * delay + math.sqrt(point.demand.variance() * delay)
    life = point.inventory.shelf_life or math.inf
    carried = lead <= (life if point.inventory.carry_over else 1)
    return bool(lead) and not (carried and point.inventory.initial >= needed)


def unsettled(
    outcome: SimulatedOutcome, settling: Settling | None, diagnoses: Iterable[Diagnosis]
) -> Diagnosis | None:
    """Diagnose a fill rate that was measured to be away from its steady state.

    Args:
        outcome: The results of a shop, or of a whole chain.
        settling: The measurement of the start-up, if one was made.
        diagnoses: The outcome's other diagnoses, so that start-up is not reported twice.
    """
    if not (settling and settling.distorts):
        return None
    if not settling.reached:
        text = (
            f"No steady state was found: the fill rate was still moving after {settling.warmup:,} "
            "cycles, so the figures depend on warmup and cycles. Run longer, and check in "
            "by_cycle.csv that the fill rate has levelled off."
        )
        return Diagnosis("no-steady-state", text, settling.warmup)
    if any(diagnosis.code == "start-up" for diagnosis in diagnoses):
        return None
    text = (
        f"Start-up is being counted: service takes about {settling.warmup:,} cycles to settle. The "
        f"fill rate is {outcome.totals['fill_rate']:.1%}, against {settling.steady_fill_rate:.1%} "
        f"in the steady state. {_warmup_advice(outcome.point, settling.warmup)}"
    )
    return Diagnosis("start-up", text, settling.warmup, "shortage")


def cold_start(outcome: SimulatedOutcome) -> Diagnosis | None:
    """Diagnose demand that went unmet before the first orders could arrive.

    The severity of the diagnosis is the advised warm-up, in cycles.
    """
    point, evidence = outcome.point, outcome.evidence
    if not starts_short(point):
        return None
    demand, unmet, warmup = evidence.demand, evidence.unmet, point.warmup
    lead = math.ceil(opening_delay(point))
    later = slice(max(lead, len(demand) // 2), None)
    if len(demand[later]) < _SETTLED:
        usual, end, advised = 0.0, lead, 2 * lead + 1
    else:
        usual = unmet[later].sum() / (demand[later].sum() or 1.0)
        # A backlog or a tight capacity can prolong the shortage past the first delivery.
        end = _first_true(unmet <= (usual + 2 * _MATERIAL) * demand, lead, later.start)
        # Lost sales leave the first delivery too large, and it takes as long again to run down.
        stock = evidence.on_hand
        settled = stock <= stock[later].mean() + demand.mean() / 4
        if not point.inventory.backorders and later.start < end + lead:
            settled[:] = False  # the later cycles still hold that surplus, so they are no guide
        advised = _first_true(settled, end, end + lead) + 1 if point.inventory.keeps else end
    if waves := _expiry_wave_cycles(outcome):
        end, advised = max(end, min(waves, later.start)), max(advised, waves)
    excess = (unmet - usual * demand)[warmup:end].sum()
    if excess <= _MATERIAL * outcome.totals["demand"] * (point.cycles - warmup):
        return None
    advised = max(advised, outcome.least_warmup)
    fill = f"The fill rate is {outcome.totals['fill_rate']:.1%}"
    if len(demand[later]) >= _SETTLED:
        fill += f", against {1 - usual:.1%} in the later cycles"
    text = (
        f"Start-up is being counted: inventory.initial = {point.inventory.initial:g} does not "
        f"last until the first orders arrive. {fill}. {_warmup_advice(point, advised)}"
    )
    return Diagnosis("start-up", text, advised, "shortage")


def expired_start(outcome: SimulatedOutcome) -> Diagnosis | None:
    """Diagnose an initial stock that is too large to sell within its shelf life.

    The severity of the diagnosis is the advised warm-up, in cycles.
    """
    point = outcome.point
    initial, life = point.inventory.initial, point.inventory.shelf_life
    if not life or not point.warmup < life <= min(point.cycles, len(outcome.evidence.demand)):
        return None
    unsold = initial - outcome.evidence.demand[:life].sum()
    if unsold <= _MATERIAL * outcome.totals["demand"] * (point.cycles - point.warmup):
        return None
    lead = math.ceil(opening_delay(point))
    advised = max(life + max(lead + 1, _expiry_wave_cycles(outcome)), outcome.least_warmup)
    text = (
        f"Start-up is being counted: of inventory.initial = {initial:g}, about {unsold:,.0f} or "
        f"more expire together in cycle {life}. {_warmup_advice(point, advised)}"
    )
    return Diagnosis("start-up", text, advised, "expiry")


def _expiry_wave_cycles(outcome: SimulatedOutcome) -> int:
    """Roughly the cycles until a first order that partly expires has evened out, or 0.

    What expires is ordered again at once, and so comes back every life + lead cycles. Each time,
    sales spread it over another life − 1 cycles, until it fills the lead time.
    """
    point = outcome.point
    life = point.inventory.shelf_life or 1
    lead = math.ceil(opening_delay(point, 0.5))
    if not 1 < life <= lead + 1 or point.policy.steady_order is not None:
        return 0
    return lead + (life + lead) * (lead // (life - 1))


def surplus_start(outcome: SimulatedOutcome) -> Diagnosis | None:
    """Diagnose an initial stock so large that the policy orders nothing while it runs down.

    The severity of the diagnosis is the advised warm-up, in cycles.
    """
    point, evidence = outcome.point, outcome.evidence
    initial, mean = point.inventory.initial, point.customers_demand
    if not (point.inventory.carry_over and mean) or point.policy.steady_order == 0:
        return None
    idle = _first_true(evidence.ordered > mean / 10, 0, len(evidence.ordered))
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
    lead = opening_delay(point)
    advised = max(math.ceil(lasts + 3 * spread + lead) + 1, outcome.least_warmup)
    text = (
        f"Start-up is being counted: inventory.initial = {initial:g} is being run down, and "
        f"little or nothing is ordered in the first {idle} cycles. {_warmup_advice(point, advised)}"
    )
    return Diagnosis("start-up", text, advised, "surplus")


def _first_true(mask: np.ndarray, start: int, stop: int) -> int:
    """Return the first index from `start` at which `mask` is true, or `stop` if there is none."""
    indices = np.flatnonzero(mask[start:stop])
    return start + int(indices[0]) if len(indices) else stop


def _warmup_advice(point: StockPoint, warmup: int) -> str:
    """Return the sentence that advises `warmup` cycles, with a longer run if that is needed."""
    cycles = warmup + point.cycles - point.warmup
    extensible = cycles <= limits.CYCLES and not is_replay(point.demand)
    if extensible and 2 * warmup > point.cycles:
        setting = f"warmup = {warmup} and cycles = {cycles}"
    elif warmup < point.cycles:
        setting = f"warmup = {warmup}"
    else:
        return "No warmup fits in the run, so change inventory.initial."
    return f"Set {setting} to measure the steady state, or change inventory.initial."


def empty_start(outcome: SimulatedOutcome) -> Diagnosis | None:
    """Diagnose one of several items that starts with nothing, and so loses its first sales."""
    point = outcome.point
    lead = math.ceil(opening_delay(point))
    lost_cycles, counted = lead - point.warmup, point.cycles - point.warmup
    has_nothing = not (point.inventory.initial or point.open_orders) and outcome.totals["unmet"]
    if not (has_nothing and lost_cycles > _MATERIAL * counted):
        return None
    text = (
        "Start-up is being counted: there is no stock and no open order, so no demand is met "
        f"until cycle {lead + 1}. If that is not how things stand, give inventory.initial, which "
        'may be "level", or a warmup.'
    )
    return Diagnosis("start-up", text, lead)

"""The note on results and verdicts that depend on timing within a cycle.

Without `step_days`, holding is charged on closing stock alone, and a selling site commits stock
only as a cycle opens. The size of both effects is estimated here from mean flows, with no further
simulation, and is weighed against the profit or against the difference between two variants.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from experiments.notes.diagnosis import Diagnosis, SimulatedOutcome
from sim.distributions import distribution_of
from sim.distributions.estimate import typical_variance
from sim.network import Network, StockPoint, network_of
from sim.notes import Note
from sim.numeric import Array
from sim.scenario.tables import Disruption, Supplier
from sim.time.delays import mean_delay
from sim.time.disruptions import strikes
from sim.time.steps import dividing_step, has_delays_within_cycles

_OF_PROFIT = 0.02  # the least effect on one result that gets a note
_OF_DIFFERENCE = 0.5  # the least effect on the difference between two variants that gets a note
_NEGLIGIBLE = 0.001  # of profit: a smaller effect gets no note, however close two variants are
_LONG_WAIT = 1 / 3  # cycles per unit; it distorts stock and service, even where holding is cheap
_NORMAL_SCORES = ndtri((np.arange(64) + 0.5) / 64)


class TimingEffect(NamedTuple):
    """How much of one variant's result comes from timing within a cycle.

    Attributes:
        profit: The simulated profit per cycle.
        excess_cost: The cost per cycle beyond what fine steps would give. It may be below 0.
            It is estimated twice: for levels that adapt to the delays, and for given levels.
            It is None if the steps are already fine.
        given_levels: Whether every shop's policy has given numbers.
        advice: The sentence that says what to set. It is empty if the delays are whole cycles, or
            the steps are already fine.
        diagnosis: Why this variant needs the note by itself, if it does.
    """

    profit: float
    excess_cost: tuple[float, float] | None
    given_levels: bool
    advice: str
    diagnosis: Diagnosis | None


def timing_effect(whole: SimulatedOutcome, sites: Mapping[str, SimulatedOutcome]) -> TimingEffect:
    """Estimate the effect of timing within a cycle on one variant.

    Args:
        whole: The outcome that is judged, of the whole network or of the scenario's `site`.
        sites: The outcome at each stock point, by name.
    """
    network, profit = network_of(whole.scenario), whole.totals["profit"]
    advice = _advice(network)
    if not advice and network.retailer.steps > 1:
        return TimingEffect(profit, None, True, "", None)
    judged = [whole.scenario.site] if whole.scenario.site else list(sites)
    adapting, given = (
        sum(_excess_holding_cost(sites[name], sites, given_level) for name in judged)
        for given_level in (False, True)
    )
    given_levels = not any(sites[shop.name].point.policy.reads_demand for shop in network.shops)
    excess_cost = given if given_levels else adapting
    material = _OF_PROFIT * abs(profit)
    reasons = [*_mistimed_outages(network, material), *_waits_at_sellers(sites, material)]
    within_cycles = has_delays_within_cycles(network)
    if within_cycles and abs(excess_cost) > material:
        reasons.append(
            "Deliveries come between boundaries, but holding is charged on closing stock alone. "
            f"That {'overstates' if excess_cost > 0 else 'understates'} the cost of stock by "
            f"roughly {_rounded(excess_cost)} per cycle."
        )
    diagnosis = None
    if reasons and advice:
        text = f"This result depends on timing within a cycle. {reasons[0]} {advice}"
        diagnosis = Diagnosis("timing-within-cycle", text, abs(excess_cost))
    return TimingEffect(profit, (adapting, given), given_levels, advice * within_cycles, diagnosis)


def timing_verdict(effects: Sequence[tuple[str, TimingEffect]]) -> Note | None:
    """Return the note if timing could decide how a variant compares with the first or the best.

    Args:
        effects: Each variant's label and effect, with the baseline first.
    """
    if len(effects) < 2:
        return None
    best = max(effects, key=lambda labelled: labelled[1].profit)
    doubts = []
    for reference_label, reference in (effects[0], best):
        for label, effect in effects:
            if not (effect.excess_cost and reference.excess_cost):
                continue
            given = effect.given_levels and reference.given_levels
            shift = abs(effect.excess_cost[given] - reference.excess_cost[given])
            difference = abs(effect.profit - reference.profit)
            least = max(_OF_DIFFERENCE * difference, _NEGLIGIBLE * abs(reference.profit))
            if shift > least and (advice := effect.advice or reference.advice):
                doubts.append((shift, difference, reference_label, label, advice))
    if not doubts:
        return None
    shift, difference, reference_label, label, advice = max(doubts)
    return Note(
        "timing-within-cycle",
        "The verdict rests on timing within a cycle. Holding is charged on closing stock alone, so "
        "it depends on where in the cycle a delivery falls. That moves the difference in profit "
        f"between {reference_label} and {label} by roughly {_rounded(shift)} per cycle, and the "
        f"difference is {_rounded(difference)}. {advice}",
    )


def outages_of_sellers(network: Network, names: str) -> Iterator[Note]:
    """Yield the note for a stress test that takes out the selling sites listed in `names`."""
    if advice := _advice(network):
        yield Note(
            "timing-within-cycle",
            f"The figures for {names} depend on timing within a cycle. A selling site commits "
            f"stock only every {_step_days(network.retailer):.3g} days, so an outage holds its "
            f"orders for a multiple of that, even if it lasts one day. {advice}",
        )


def _advice(network: Network) -> str:
    """Return the sentence that names a fine enough `step_days`, or "" if it is already set."""
    step = dividing_step(network.cycle_days)
    if step > 0.75 * network.cycle_days:  # cycles of about a day, or shorter
        if network.retailer.steps > 1 or not has_delays_within_cycles(network):
            return ""
        step = network.cycle_days / 4
    if _step_days(network.retailer) < 1.001 * step:
        return ""
    return f"Set step_days = {step:.12g} to follow events within each cycle."


def _step_days(point: StockPoint) -> float:
    return point.cycle_days / point.steps


def _rounded(amount: float) -> str:
    """Return the size of an estimate to two significant figures."""
    return f"{float(f'{abs(amount):.2g}'):,.12g}"


def _deliveries(outcome: SimulatedOutcome) -> Iterator[tuple[Supplier, float, Array]]:
    """Yield each usual flow into a stock point: its supplier, its units per cycle and its timing.

    The timing is a set of equally likely shares of a step that have passed when the goods arrive.
    """
    point, alpha = outcome.point, outcome.totals["alpha"]
    review = point.ordering.review_period
    for supplier, units in point.suppliers_in_use(point.mean_throughput * review):
        for kind, share in enumerate((alpha, 1 - alpha)):
            parts = supplier.lead_days, point.contracts.kinds[kind].paperwork_days
            spread = math.sqrt(sum(typical_variance(distribution_of(days)) for days in parts))
            days = mean_delay(point.contracts, supplier, kind) + spread * _NORMAL_SCORES
            steps = np.round(np.maximum(days, 0.0) / _step_days(point), 6)
            yield supplier, share * units / review, steps % 1


def _late_share(seller: SimulatedOutcome) -> float:
    """Return the share of a seller's orders that have to wait for goods to arrive."""
    point = seller.point
    # Orders that wait only because the seller is out are not waiting for goods.
    out = sum(
        distribution_of(event.days).expectation() / _days_per_spell(event, point)
        for event in point.disruptions
        if strikes(event, "outage", point.name)
    )
    return max(float(np.nan_to_num(1 - seller.totals["fill_rate"])) - min(out, 0.5), 0.0)


def _days_per_spell(event: Disruption, point: StockPoint) -> float:
    """Return the counted days of a run for each time that a disruption occurs."""
    counted_days = (point.cycles - point.warmup) * point.cycle_days
    return event.period if event.period < math.inf else counted_days


def _excess_holding_cost(
    outcome: SimulatedOutcome, sites: Mapping[str, SimulatedOutcome], given_level: bool
) -> float:
    """Return the holding cost per cycle that closing stock adds to that of the mean stock."""
    point, cost = outcome.point, 0.0
    for supplier, units, elapsed in _deliveries(outcome):
        if point.buyers:
            # Goods are charged for the whole step, though they come late in it and may leave at
            # once.
            excess: Array = np.sign(elapsed) * (elapsed + _late_share(outcome) * (1 - elapsed))
        else:
            excess = elapsed - 0.5 if given_level else _excess_at_shop(point, elapsed)
        cost += units * point.inventory.keeps * point.inventory.holding_cost * excess.mean()
        if supplier.name in point.sellers:  # goods in transit are charged only past a close
            inventory = sites[supplier.name].point.inventory
            rate = inventory.transit_holding_cost
            cost -= units * (inventory.holding_cost if rate is None else rate) * elapsed.mean()
    return float(cost) / point.steps


def _excess_at_shop(point: StockPoint, elapsed: Array) -> Array:
    """Return closing stock less mean stock, in steps of demand, at a shop that sets its level."""
    arrivals = point.arrivals_per_cycle / point.steps
    noticed = np.floor(elapsed * arrivals + 1e-6) / arrivals
    # The rest of the delay falls between two arrivals of demand, and needs no safety stock here.
    # With fine steps it would add about a standard deviation of demand per cycle of delay.
    mean = point.known_demand.expectation()
    variation = min(math.sqrt(typical_variance(point.known_demand)) / mean, 1.0) if mean else 0.0
    excess: Array = noticed - 0.5 - variation * (elapsed - noticed)
    return excess


def _waits_at_sellers(sites: Mapping[str, SimulatedOutcome], material: float) -> Iterator[str]:
    """Describe each seller at which orders wait for a boundary, if that matters."""
    for name, seller in sites.items():
        point = seller.point
        if not point.buyers or not point.mean_throughput:
            continue
        # Each amount is in units × steps per cycle.
        waiting = _late_share(seller) * sum(
            units * float((-elapsed % 1).mean()) for _, units, elapsed in _deliveries(seller)
        )
        cause = f"Goods that reach {name} between boundaries are not passed on"
        unseen = sum(
            units * (-round(supplier.order_days / _step_days(point), 6) % 1)
            for buyer in point.buyers
            for supplier, units, _ in _deliveries(sites[buyer])
            if supplier.name == name
        )
        if unseen > waiting:
            cause = f"Orders that reach {name} between boundaries are not filled"
        delayed_units = (waiting + unseen) / point.steps
        # A buyer that sets its own level allows for the wait. One with a given level runs short.
        shops = [
            sites[buyer] for buyer in point.buyers if not sites[buyer].point.policy.reads_demand
        ]
        shortage_cost = sum(
            min(
                shop.totals["unmet"],
                delayed_units * shop.point.mean_throughput / point.mean_throughput,
            )
            * _shortage_cost(shop.point)
            for shop in shops
        )
        cycles = delayed_units / point.mean_throughput
        if cycles > _LONG_WAIT or shortage_cost > material:
            yield (
                f"{cause} until the next one, which adds about "
                f"{_rounded(cycles * point.cycle_days)} days to its buyers' mean lead time."
            )


def _shortage_cost(point: StockPoint) -> float:
    """Return what one unit short costs a stock point: its penalty, and any margin that is lost."""
    margin = point.market.price - min(supplier.base_cost for supplier in point.suppliers)
    is_lost = point.has_customers and not point.inventory.backorders
    return point.market.stockout_penalty + max(margin, 0.0) * is_lost


def _mistimed_outages(network: Network, material: float) -> Iterator[str]:
    """Describe each outage of a seller whose rounding to boundaries puts enough sales at stake."""
    worth = max((_shortage_cost(shop) for shop in network.shops), default=0.0)
    for name, point in network.points.items():
        for event in network.disruptions:
            if point.buyers and strikes(event, "outage", name):
                units = point.mean_throughput * _mistimed_share(event, point)
                if units * worth > material:
                    yield (
                        f"{name} commits stock only every {_step_days(point):.3g} days. So its "
                        "outage holds orders until the next boundary if it covers one, however "
                        "short it is, and has no effect if it falls between two."
                    )


def _mistimed_share(event: Disruption, point: StockPoint) -> float:
    """Return the days by which an outage is lengthened or shortened, per day of the run."""
    step, days = _step_days(point), distribution_of(event.days).expectation()
    first_day, last_day = point.warmup * point.cycle_days, point.cycles * point.cycle_days
    start = distribution_of(event.start_day or event.days_between or 0.0)
    if start.variance() or distribution_of(event.days).variance():
        return min(days, step) / 2 / _days_per_spell(event, point)
    starts = np.array([start.expectation()])
    if event.period < math.inf:
        starts = starts + event.period * np.arange(min(last_day / event.period, 10_000))
    starts = starts[(starts < last_day) & (starts + days + step > first_day)]
    opens, reopens = (step * np.ceil(np.round(day / step, 6)) for day in (starts, starts + days))
    errors = np.where(reopens > opens, reopens - starts - days, days)
    return float(errors.sum()) / (last_day - first_day)

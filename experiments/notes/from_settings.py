"""Notes that follow from a scenario's settings alone."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from experiments.notes.catch_up import catch_up
from experiments.notes.patterns import pattern_notes
from experiments.notes.sellers import misspelled_sites, seller_setting_notes, unused_priorities
from experiments.notes.unplanned import planning_notes
from experiments.notes.waste import restarted_shelf_life
from experiments.report.grid import listed
from experiments.running.variants import Variant
from sim.distributions import History, is_replay
from sim.distributions.normal import Normal
from sim.network import Network, StockPoint, network_of
from sim.notes import Note
from sim.scenario.choices import RULES
from sim.scenario.costs import unit_cost
from sim.scenario.keys import quoted_name
from sim.scenario.model import Scenario, guesses, inputs
from sim.scenario.overrides import RETAILER
from sim.time.disruptions import factor_of

ONE_REPLICATION = Note(
    "one-replication", "One replication gives no interval. Ask for more with --replications."
)
_NAMED = 4  # sites that a note lists


def scenario_notes(scenario: Scenario) -> list[Note]:
    """Return the notes that need no simulation, including the reader's notes on input files.

    In a chain, a note that does not hold at every site names the sites at which it does.
    """
    histories = [source for source in inputs(scenario) if isinstance(source, History)]
    notes = [note for history in histories for note in history.sales.notes]
    network = Variant(scenario).network
    if network.items:
        notes += by_item(
            {name: _site_notes(scenario, item) for name, item in network.items.items()}
        )
    else:
        notes += [*_site_notes(scenario, network), *restarted_shelf_life(scenario)]
    notes += unused_priorities(scenario)
    return list(dict.fromkeys([*guesses(scenario), *notes, *misspelled_sites(scenario)]))


def by_item(notes: Mapping[str, Iterable[Note]]) -> Iterator[Note]:
    """Yield one note for each code, which names the items that have it and quotes the first's."""
    by_code: dict[str, dict[str, Note]] = {}
    for item, own in notes.items():
        for note in own:
            by_code.setdefault(note.code, {}).setdefault(item, note)
    for items in by_code.values():
        (first, note), *_ = items.items()
        alike = len(set(items.values())) == 1
        if alike and len(items) == len(notes):
            yield note
            continue
        names = list(items)[:_NAMED] + [f"{len(items) - _NAMED:,} more"] * (len(items) > _NAMED)
        example = ":" if alike else f". For {first}:"
        yield note.prefixed(f"For the item{'s' * (len(items) > 1)} {listed(names)}{example} ")


def _site_notes(scenario: Scenario, network: Network) -> Iterator[Note]:
    """Yield the notes on the stock points of one item."""
    sites, sites_by_note = network.points, defaultdict[Note, list[str]](list)
    for name, site in sites.items():
        site_notes = [
            *_replay(site),
            *_ineffective_settings(site),
            *_negative_demand(site),
            *[ONE_REPLICATION] * (scenario.replications == 1),
            *catch_up(site),
            *pattern_notes(site),
            *seller_setting_notes(site),
            *planning_notes(site),
        ]
        for note in dict.fromkeys(site_notes):
            sites_by_note[note].append(name)
    for note, names in sites_by_note.items():
        yield note if len(names) == len(sites) else note.prefixed(site_prefix(names))


def site_prefix(names: Sequence[str]) -> str:
    """Return the opening words of a note on the first of these sites, which holds for them all."""
    others = names[1:] if len(names) <= _NAMED else [f"{len(names) - 1} other sites"]
    also = f", and likewise at {listed(others)}" if others else ""
    keys = f" (keys under sites.{quoted_name(names[0])})" * (names[0] != RETAILER)
    return f"At {names[0]}{keys}{also}: "


def _replay(point: StockPoint) -> Iterator[Note]:
    """Explain the limits of replaying a sales history as the demand."""
    demand = point.demand
    if is_replay(demand):
        yield Note(
            "demand-replayed",
            f"Demand replays {point.cycles} of the history's {len(demand.sales.values)} values, "
            f"after the first {demand.skipped}, which are known from the start. Every replication "
            "sees the same demand, so the intervals do not cover demand uncertainty.",
        )
        period = demand.sales.period_days
        if period and abs(period / point.cycle_days - 1) > 0.1:
            yield Note(
                "period-mismatch",
                f"The history's periods are {period:g} days apart, but each is one cycle of "
                f"{point.cycle_days:g} days. If delays matter, set cycle_days = {period:g}.",
            )


def unshared(scenario: Scenario, changed: Scenario, given: Collection[str]) -> Iterator[Note]:
    """Note each parameter of the scenario's rule that a replacement rule has, but did not inherit.

    Args:
        scenario: The scenario with its original rule.
        changed: The same scenario with the replacement rule.
        given: The parameters that the user set for the replacement, which need no note.
    """
    old, new = network_of(scenario).target.learning, network_of(changed).target.learning
    if str(old.rule) == str(new.rule):
        return
    defaults = RULES[old.rule]().model_dump() if isinstance(old.rule, str) else {}
    accepted = new.parameters if isinstance(new.rule, str) else new.rule.parameters()[0]
    old_name, new_name = (getattr(table.rule, "name", table.rule) for table in (old, new))
    for key, value in old.parameters.items():
        # As text, since a user's parameter may be an array or a table.
        lost = repr(value) not in (repr(defaults.get(key)), repr(new.parameters.get(key)))
        if lost and key in accepted and key not in given:
            yield Note(
                "rule-default-used",
                f"{new_name} ran with its own default for {key}. The scenario's learning.{key} = "
                f"{value} belongs to {old_name} alone.",
            )


def overruled(scenario: Scenario | StockPoint) -> Iterator[Note]:
    """Note that `adoption.floor` overrules `adoption.full_cost`, even in the exact optimum."""
    if scenario.adoption.floor > scenario.adoption.full_cost:
        yield Note(
            "adoption-floor",
            f"adoption.floor = {scenario.adoption.floor:g} overrules a lower adoption.full_cost.",
        )


def unprofitable(scenario: Scenario | StockPoint) -> Iterator[Note]:
    """Note that the price is below every unit cost, even at α = 1.

    A price of 0 states a problem in costs alone. That is sound if a stockout can cost more than a
    unit does, as it always can with backorders, whose penalty recurs.
    """
    market = scenario.market
    lowest = min(unit_cost(scenario.adoption, supplier, 1.0) for supplier in scenario.suppliers)
    penalty = market.stockout_penalty
    worth_buying = penalty > 0 if scenario.inventory.backorders else market.price + penalty > lowest
    if market.price < lowest and (market.price or not worth_buying):
        effect = "every sale loses money" if worth_buying else "the best order is nothing"
        yield Note(
            "price-below-cost",
            f"market.price = {market.price:g} is below every unit cost (the lowest is {lowest:g}), "
            f"so {effect}. Raise the price, or lower the suppliers' base_cost.",
        )


def _ineffective_settings(point: StockPoint) -> Iterator[Note]:
    """Note the settings that are valid, but do not have the effect that the user would expect."""
    inventory, life = point.inventory, point.inventory.shelf_life
    if inventory.holding_cost and not inventory.keeps and point.steps == 1:
        key = "holding_cost" if inventory.holding_rate is None else "holding_rate"
        cause = "shelf_life is 1" if life else "carry_over is false"
        yield Note("unused-setting", f"inventory.{key} is never charged, since {cause}.")
    if inventory.issue == "newest" and not life:
        yield Note(
            "unused-setting", "inventory.issue does nothing without an inventory.shelf_life."
        )
    if life and life > point.cycles:
        yield Note(
            "shelf-life-beyond-run",
            f"Nothing can expire, since inventory.shelf_life = {life} counts cycles and the run "
            f"has {point.cycles}. Raise cycles; or, if you meant days, divide by cycle_days = "
            f"{point.cycle_days:g}.",
        )
    free = inventory.carry_over and not (inventory.holding_cost or life)
    # A seller with no stockout penalty aims at a set service instead.
    free &= bool(point.market.stockout_penalty or not point.buyers)
    if free and point.policy.optimizes and point.policy.fill_rate_target is None:
        yield Note(
            "free-holding",
            f"Stock costs nothing to hold, so {point.ordering.policy} keeps enough never to run "
            "out. Set inventory.holding_cost, or ordering.fill_rate.",
        )
    yield from overruled(point)
    has_shares = any(supplier.share for supplier in point.suppliers)
    if has_shares and point.ordering.allocation in ("auto", "cheapest"):
        yield Note(
            "unused-setting",
            'The suppliers\' shares are not used, since ordering.allocation is not "shares".',
        )
    for disruption in point.disruptions:
        struck = [other for other in point.suppliers if disruption.supplier in (None, other.name)]
        unlimited = all(supplier.capacity == float("inf") for supplier in struck)
        if disruption.kind == "capacity" and factor_of(disruption) > 0 and struck and unlimited:
            yield Note(
                "unused-setting",
                "A capacity disruption does nothing to a supplier that has no capacity set.",
            )
    if late := [cycle for cycle in point.regimes if cycle > point.cycles]:
        yield Note("change-after-end", f"The change at cycle {late[0]} comes after the last cycle.")


def _negative_demand(point: StockPoint) -> Iterator[Note]:
    """Note that a normal demand's negative draws count as zero, if they are over 0.1% of draws."""
    demand = point.demand
    if isinstance(demand, Normal) and demand.cdf(0.0) > 0.001:
        yield Note(
            "negative-demand",
            f"{demand.cdf(0.0):.1%} of the normal distribution's draws are negative and count as "
            f"zero, so mean demand is {demand.expectation():.4g}.",
        )

"""The settings that the page offers for a scenario, and the scenario that they make.

The page sends only numbers. A choice is sent as its index in a list made here, so nothing typed
can become a key, a path or the name of a user's code.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sim import InputError, Scenario
from sim.distributions import distribution_of
from sim.network import StockPoint, network_of
from sim.ordering.policies.auto import Auto
from sim.ordering.policies.safety_stock import SafetyStock
from sim.scenario.checks import supplier_names
from sim.scenario.choices import RULES
from sim.scenario.overrides import Data, key_prefix
from sim.scenario.plain import plain
from sim.scenario.policy_keys import POLICIES
from sim.scenario.written import detach_copies
from sim.time.delays import longest_delay
from sim.usercode import UserCode

_SIZES = ("value", "values", "mean", "sd", "mu", "sigma", "low", "high", "mode", "scale")
_RULES = {
    "fixed": "Keep α fixed",
    "proportional": "The paper's rule",
    "pi": "The paper's rule, damped",
    "myopic": "Best α without frictions",
    "gradient": "Follow the observed saving",
    "spsa": "Try above and below",
    "ucb": "Bandit, by confidence bound",
    "thompson": "Bandit, by sampling",
    "planner": "Learn costs, then plan",
}
_KINDS = {
    "": "None",
    "outage": "A supplier ships nothing",
    "transit": "Goods are held up on the way",
    "capacity": "A supplier's capacity falls",
    "price": "A supplier's price changes",
    "demand": "Demand jumps or falls",
}


@dataclass(frozen=True)
class Control:
    """One input on the page: a number from `low` to `high`, or the index of one of `options`."""

    name: str
    label: str
    start: float = 0
    high: float = 0
    unit: str = ""
    keys: Callable[[float], Data] = lambda value: {}  # the dotted keys that a value sets
    low: float = 0
    whole: bool = False
    options: Sequence[str] = ()
    when: tuple[str, Sequence[int]] | None = None  # shown only with these options of that choice
    hint: str = ""

    def for_page(self) -> dict[str, Any]:
        """Return the fields that the page needs to draw this control."""
        return {name: value for name, value in vars(self).items() if name != "keys"}

    def read(self, given: object) -> float:
        """Return the value that the page sent as a number, or raise `BadValue` if it is invalid."""
        high = len(self.options) - 1 if self.options else self.high
        whole = self.whole or bool(self.options)
        try:
            value = float(str(given))
        except ValueError:
            value = math.nan
        if not self.low <= value <= high or (whole and value % 1):
            kind = "whole number" if whole else "number"
            raise BadValue(self, f"give a {kind} from {self.low:.10g} to {high:.10g}.")
        return value


class BadValue(InputError):
    """An invalid value, with the name of its control so that the page can mark it."""

    def __init__(self, control: Control, problem: str) -> None:
        super().__init__(f"{control.label}: {problem}")
        self.control = control.name


def controls_of(scenario: Scenario) -> dict[str, list[Control]]:
    """Return the controls that apply to the scenario, grouped under their headings."""
    sites = {
        name: list(_site_controls(key_prefix(name), point))
        for name, point in network_of(scenario).points.items()
    }
    disruption = {"Add a disruption": list(_disruption(scenario))}
    if not scenario.sites:
        return {"Settings": [_demand(scenario), *next(iter(sites.values()))], **disruption}
    named = {f"Site: {name}": controls for name, controls in sites.items()}
    return {"Whole chain": [_demand(scenario)], **disruption, **named}


def changed(scenario: Scenario, given: Mapping[str, object]) -> Scenario:
    """Return the scenario with the controls' values applied, or the same object if none moved."""
    groups = controls_of(scenario).values()
    controls = {control.name: control for group in groups for control in group}
    if not given.keys() <= controls.keys():
        raise InputError("The page has a setting that this scenario lacks. Reload the page.")
    values: dict[str, float] = {}
    keys: Data = {}
    for name, control in controls.items():
        if control.when and values[control.when[0]] not in control.when[1]:
            continue
        values[name] = control.read(given.get(name, control.start))
        # A control that a choice has revealed applies even at its starting value.
        if values[name] != control.start or (control.when and values[control.when[0]]):
            keys |= control.keys(values[name])
    added = {key[6:]: keys.pop(key) for key in list(keys) if key.startswith("added.")}
    if added:
        keys["disruptions"] = [*plain(scenario.disruptions), added]
    if not keys:
        return scenario
    # Otherwise a site that is like another would move with it, while its own controls stood still.
    for template in {site.like for site in scenario.sites if site.like}:
        scenario = scenario.replace(sites=detach_copies(scenario, template))
    return scenario.replace(keys)


def _sets(key: str, per: float = 1) -> Callable[[float], Data]:
    return lambda value: {key: _round(value / per)}


def _picks(key: str, choices: Sequence[Any]) -> Callable[[float], Data]:
    return lambda index: {key: choices[int(index)]}


def _round(value: float) -> float:
    return float(f"{value:.12g}")


def _round_up(size: float) -> float:
    """Round up to two significant digits, the second being 0 or 5, for the end of a slider."""
    step = 10.0 ** math.floor(math.log10(size or 1)) / 2
    return _round(math.ceil((size or 1) / step) * step)


def _scaled(amount: Any, factor: float) -> Any:
    """Return a number, or a distribution as a file holds it, multiplied by a factor."""
    if isinstance(amount, dict):
        return amount | {key: _scaled(amount[key], factor) for key in _SIZES if key in amount}
    if isinstance(amount, list):
        return [_scaled(item, factor) for item in amount]
    return _round(amount * factor)


def _demand(scenario: Scenario) -> Control:
    def keys(percent: float) -> Data:
        settings = {}
        for shop in network_of(scenario).shops:
            key, demand = f"{key_prefix(shop.name)}demand", plain(shop.demand)
            if isinstance(demand, dict) and "file" in demand:  # a file cannot be scaled
                settings[f"{key}.season"] = _scaled(list(shop.season or [1]), percent / 100)
            else:
                settings[key] = _scaled(demand, percent / 100)
        return settings

    return Control("demand", "Demand", 100, 200, "% of the start", keys, low=25)


def _site_controls(prefix: str, point: StockPoint) -> Iterator[Control]:
    def number(key: str, label: str, start: float, least_high: float, unit: str) -> Control:
        high = _round_up(max(2 * start, least_high))
        return Control(prefix + key, label, start, high, unit, _sets(prefix + key))

    cost = max(supplier.base_cost for supplier in point.suppliers)
    if point.has_customers:
        yield number("market.price", "Selling price", point.market.price, cost, "money per unit")
    if point.inventory.keeps:
        holding, unit = point.inventory.holding_cost, "money per unit per cycle"
        yield number(
            "inventory.holding_cost", "Holding cost", holding, max(4 * holding, cost / 20), unit
        )
    yield from _lead_times(prefix, point)
    yield from _adoption(prefix, point, cost)
    yield from _stock(prefix, point)


def _lead_times(prefix: str, point: StockPoint) -> Iterator[Control]:
    for supplier in point.suppliers:
        key, days = f"{prefix}suppliers.{supplier.name}.lead_days", plain(supplier.lead_days)
        if isinstance(days, dict) and "file" in days:
            continue
        mean = distribution_of(supplier.lead_days).expectation()

        def keys(value: float, key: str = key, days: Any = days, mean: float = mean) -> Data:
            return {key: _scaled(days, value / mean) if value and mean else value}

        label, high = f"Lead time from {supplier.name}", _round_up(max(3 * mean, point.cycle_days))
        yield Control(key, label, float(f"{mean:.4g}"), high, "days, on average", keys)


def _adoption(prefix: str, point: StockPoint, unit_cost: float) -> Iterator[Control]:
    current, adoption = point.learning.rule, point.adoption
    rules = [current, *(rule for rule in RULES if rule != current)]
    names = [
        f"Your own ({rule.name})" if isinstance(rule, UserCode) else f"{_RULES[rule]} ({rule})"
        for rule in rules
    ]
    key = f"{prefix}learning.rule"
    yield Control(key, "Rule that moves α", keys=_picks(key, rules), options=names)
    key, hint = f"{prefix}learning.alpha", "The share of each order under smart contracts."
    yield Control(key, "α in cycle 1", point.learning.alpha, 1, "0 to 1", _sets(key), hint=hint)

    first = max(adoption.full_cost, adoption.floor)
    moving = ["full_cost", "floor", *["decline"] * (adoption.path == "linear")]

    def keys(value: float) -> Data:
        if not first:
            return {f"{prefix}adoption.full_cost": value}
        return {
            f"{prefix}adoption.{cost}": _scaled(getattr(adoption, cost), value / first)
            for cost in moving
        }

    high = _round_up(3 * first or unit_cost * point.mean_throughput / 2)
    hint = "In cycle 1. Later cycles' costs move in proportion." * bool(adoption.decline)
    name, label = f"{prefix}adoption.full_cost", "Adoption cost at α = 1"
    yield Control(name, label, first, high, "money per cycle", keys, hint=hint)


def _stock(prefix: str, point: StockPoint) -> Iterator[Control]:
    """Yield controls for the policy's parameters, and for other ways to order."""
    choice, policy, key = f"{prefix}ordering", point.ordering.policy, f"{prefix}ordering."
    parameters = point.policy.numbers
    need = point.mean_throughput * (point.ordering.review_period + longest_delay(point))
    others: dict[str, tuple[str, str, float]] = {}
    if "fill_rate" not in parameters:
        aiming = (
            point.policy if point.policy.optimizes else Auto() if point.carries else SafetyStock()
        )
        others["fill_rate"] = "Meet a fill rate", aiming.name, 0.95
    if point.inventory.keeps and not (policy == "base-stock" and "level" in parameters):
        others["level"] = "Order up to a stock level", "base-stock", float(f"{1.2 * need:.2g}")
    # These options have no number to set, so they come last.
    switches = [
        (words, kind.name)
        for words, kind in (
            ("Plan for the most profit (auto)", Auto),
            ("Order up to this site's own best level (safety-stock)", SafetyStock),
        )
        if point.inventory.keeps and (policy != kind.name or parameters)
    ]
    choices = [*((words, name) for words, name, _ in others.values()), *switches]

    def number(name: str, start: float, option: int) -> Control:
        named, when = f"{key}{name}" + ".instead" * bool(option), (choice, [option])
        if name == "fill_rate":
            label, sets, percent = "Fill rate to meet", _sets(key + name, 100), _round(100 * start)
            low, hint = min(50, percent), "Finding the stock that meets it takes a few seconds."
            return Control(named, label, percent, 100, "%", sets, low, when=when, hint=hint)
        field = (POLICIES["base-stock"] if option else type(point.policy)).model_fields[name]
        label, unit = (
            field.title or name.replace("_", " ").capitalize(),
            field.description or "units",
        )
        high, low = _round_up(2 * abs(start) or need), min(2 * start, 0)
        return Control(named, label, start, high, unit, _sets(key + name), low, when=when)

    def keys(index: float) -> Data:
        cleared = {key + name: None for name in parameters}
        return cleared | {f"{key}policy": choices[int(index) - 1][1]}

    first = f"As it starts ({policy.name if isinstance(policy, UserCode) else policy})"
    options = [first, *(words for words, _ in choices)]
    hint = (
        "auto plans again when a cost, a lead time or demand moves, which can take a few seconds."
    )
    hint *= isinstance(point.policy, Auto)
    yield Control(choice, "How much to order", keys=keys, options=options, hint=hint)
    yield from (number(name, value, 0) for name, value in parameters.items())
    yield from (number(name, others[name][2], option) for option, name in enumerate(others, 1))


def _disruption(scenario: Scenario) -> Iterator[Control]:
    """Yield the controls of one extra disruption. Their keys start with `added.`."""
    kinds, days = list(_KINDS), scenario.cycle_days
    yield Control(
        "kind", "What happens", keys=_picks("added.kind", kinds), options=list(_KINDS.values())
    )

    def during(*chosen: str) -> tuple[str, list[int]]:
        return "kind", [kinds.index(entry) for entry in chosen]

    stores = [entry.name for entry in network_of(scenario).shops]
    for key, names, when in (
        ("supplier", supplier_names(scenario), during("outage", "transit", "capacity", "price")),
        ("site", stores if len(stores) > 1 else [], during("demand")),
    ):
        if names:
            picks, options = _picks(f"added.{key}", [None, *names]), [f"Every {key}", *names]
            yield Control(key, f"Which {key}", keys=picks, options=options, when=when)

    def start_day(cycle: float) -> Data:
        return {"added.start_day": (cycle - 1) * days}

    when, cycles = during(*kinds[1:]), scenario.cycles
    first = scenario.warmup + (cycles - scenario.warmup) // 4 + 1
    yield Control("start", "Starts with", first, cycles, "cycle", start_day, 1, True, when=when)
    longest = _round_up(12 * days)
    yield Control("days", "Lasts", 2 * days, longest, "days", _sets("added.days"), when=when)
    unlimited = "A supplier with no limit on its capacity notices only 0%."
    for kind, label, start, high, hint in (
        ("capacity", "Capacity meanwhile", 50, 100, unlimited),
        ("price", "Price meanwhile", 130, 300, ""),
        ("demand", "Demand meanwhile", 150, 300, ""),
    ):
        name, sets = f"{kind}_factor", _sets("added.factor", 100)
        yield Control(name, label, start, high, "% of usual", sets, when=during(kind), hint=hint)

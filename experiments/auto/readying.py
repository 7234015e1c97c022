"""Settling all that a network leaves open: demand after a history, policies, and opening stock."""

import math
import weakref
from dataclasses import replace
from functools import partial

from agents.chain import Chain
from agents.preparation import PreparedNetwork, naming_item
from experiments.auto.joint import with_review_periods
from experiments.auto.planner import with_choices
from sim.errors import InputError
from sim.network import Network
from sim.network.network import with_changes
from sim.ordering.continuing import continuing
from sim.ordering.policy import Policy
from sim.scenario.overrides import key_prefix
from sim.scenario.tables import AtLevel
from sim.streams import Draws, Streams
from sim.time.calendar import Calendar
from sim.time.conditions import BatchConditions

#: Beyond this many items, `auto` takes each item's policy from theory, with no pilot simulation.
MOST_PILOTED_ITEMS = 100
_planned: "weakref.WeakKeyDictionary[Network, Network | None]" = weakref.WeakKeyDictionary()


def planned(network: Network, like: Network | None = None) -> Network:
    """Return the network as it is simulated, with a policy chosen wherever it asks for `auto`.

    Demand under `mode = "forecast"`, and `initial = "level"`, are worked out too.

    Args:
        network: Any network. One that leaves nothing open is returned as it is.
        like: A network that differs from it only in some numbers. If given, the choices made for
            that network are used again, which saves a search.
    """
    if like:
        return _ready(network, like)
    if network not in _planned:
        ready = _ready(network, network)
        _planned[network] = None if ready is network else ready  # or it would keep itself alive
    return _planned[network] or network


def _ready(network: Network, like: Network) -> Network:
    regimes = {
        cycle: _with_policies(regime, like.regimes.get(cycle, regime))
        for cycle, regime in network.regimes.items()
    }
    if any(regimes[cycle] is not regime for cycle, regime in network.regimes.items()):
        network = with_changes(regimes)
    if not network.items:
        return _stocked(network)
    items = {}
    for name, item in network.items.items():
        with naming_item(name):
            items[name] = _stocked(item)
    return replace(network, items=items)


def _with_policies(network: Network, like: Network, piloted: bool = True) -> Network:
    if not network.items:
        model = _continued(like)
        return with_choices(model if like is network else _continued(network), model, piloted)
    piloted = len(network.items) <= MOST_PILOTED_ITEMS
    items = with_review_periods(network.items)
    models = items if like is network else with_review_periods(like.items)
    chosen = {}
    for name, item in items.items():
        with naming_item(name):
            chosen[name] = _with_policies(item, models.get(name, item), piloted)
    return replace(network, items=chosen)


def _continued(network: Network) -> Network:
    points = {name: continuing(point) for name, point in network.points.items()}
    is_same = all(points[name] is point for name, point in network.points.items())
    return network if is_same else replace(network, points=points)


def _stocked(network: Network) -> Network:
    """Return the network with each `initial = "level"` replaced by that policy's first level."""
    names = [
        n for n, point in network.points.items() if isinstance(point.inventory.initial, AtLevel)
    ]
    if not names:
        return network
    draws = partial(Draws, Streams(0, range(1), network.cycles), 0, 1)
    chain = Chain(PreparedNetwork(network), draws, dict.fromkeys(network.points, lambda: None))
    points, undisrupted = dict(network.points), BatchConditions([], Calendar.of(network))
    for site in chain.sites.values():
        site.conditions = undisrupted
    for name in names:
        site, point = chain.sites[name], points[name]
        if not isinstance(point.policy, Policy):
            raise InputError(
                f'{key_prefix(name)}inventory.initial = "level" needs a built-in policy. Give the '
                "units."
            )
        wanted = site.wanted(site.offers(undisrupted))
        # A policy without a level starts with what it would order for an empty shelf.
        level = float(site.level)
        if math.isnan(level) and not isinstance(wanted, list):
            level = float(wanted + site.books.position)
        inventory = point.inventory.model_copy(update={"initial": max(level, 0.0)})
        points[name] = replace(point, inventory=inventory)
    return replace(network, points=points)

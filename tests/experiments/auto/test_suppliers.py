"""Under `auto`, another supplier or a better one does no harm, and price breaks are weighed."""

import pytest
from support.networks import profits
from support.suppliers import gains, supplier_case

from experiments.auto import planned
from sim import Scenario
from sim.network import network_of


@pytest.mark.parametrize(
    ("number", "label"),
    [(0, "4 days faster"), (2, "add dearer, slower"), (4, "add cheaper, slower")],
)
def test_another_or_a_better_supplier_does_not_lower_profit(number, label):
    scenario, variants = supplier_case(number)
    _, (gain,), (error,) = gains(scenario, [variants[label]], 64)
    assert gain >= -3 * error - 1e-9


def with_price_breaks(kind, **keys):
    """The quantity-discount example of stockpyl, in cycles in which 4 of 1,300 units are sold."""
    breaks = [{"units": 400, "base_cost": 0.72}, {"units": 800, "base_cost": 0.68}]
    supplier = {"name": "mill", "base_cost": 0.75, "order_cost": 8, "price_breaks": breaks}
    return Scenario(
        cycle_days=365 / 325,
        replications=1,
        demand={"distribution": "constant", "value": 4},
        market={"price": 0, "stockout_penalty": 5},
        inventory={"carry_over": True, "backorders": True, "holding_rate": 0.3},
        suppliers=[supplier | {"break_kind": kind}],
    ).replace(keys)


PUBLISHED = [("all-units", 800, 978.60), ("incremental", 304, 1043.41)]


@pytest.mark.parametrize(("kind", "quantity", "yearly_cost"), PUBLISHED)
def test_price_breaks_cost_what_is_published(kind, quantity, yearly_cost):
    ordering = {"policy": "s-S", "reorder_point": 0, "level": quantity}
    scenario = with_price_breaks(kind, cycles=quantity // 4, ordering=ordering)
    # Closing stock is half a cycle's demand below the mean stock, which the source charges for.
    uncharged = 2 * 0.3 * (0.68 if kind == "all-units" else 0.75)
    cost = -325 * profits([scenario], 1).item()
    assert cost + uncharged == pytest.approx(yearly_cost, abs=0.01)


@pytest.mark.parametrize(("kind", "quantity", "yearly_cost"), PUBLISHED)
def test_auto_finds_the_published_order_sizes(kind, quantity, yearly_cost):
    policy = planned(network_of(with_price_breaks(kind, cycles=10))).retailer.policy
    reorder_point, level = policy.levels(1, 0.0)
    assert level - reorder_point == pytest.approx(quantity, rel=0.1)

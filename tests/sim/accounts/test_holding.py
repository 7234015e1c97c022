"""`holding_rate` and `transit_holding_cost`, in cases worked by hand."""

import pytest
from support.runs import shop, worked

from sim import InputError, Scenario
from sim.network import network_of

# In a cycle of ten days, this rate is a tenth of the stock's cost.
BY_VALUE = {"inventory": {"carry_over": True, "holding_rate": 3.65, "initial": 10}}


def test_the_rate_applies_to_the_moving_average_of_the_prices_paid():
    # Ten units stay in stock, and each cycle mixes them with ten new ones: 10, then 8, then 7.
    cheaper = [{"cycle": 2, "set": {"suppliers.A.base_cost": 6}}]
    result = worked(shop(BY_VALUE, changes=cheaper))
    assert list(result.cycles.holding_cost) == pytest.approx([10, 8, 7])


def test_policies_see_the_rate_as_a_cost_per_unit():
    assert network_of(shop(BY_VALUE)).retailer.inventory.holding_cost == pytest.approx(1)


def test_a_change_can_switch_between_a_cost_and_a_rate():
    changes = [
        {"cycle": 2, "set": {"inventory.holding_cost": 3}},
        {"cycle": 3, "set": {"inventory.holding_rate": 7.3}},
    ]
    result = worked(shop(BY_VALUE, changes=changes))
    assert list(result.cycles.holding_cost) == pytest.approx([10, 30, 20])


def test_a_cost_and_a_rate_together_are_refused():
    with pytest.raises(InputError, match="holding_rate takes the place of holding_cost"):
        shop(inventory={"holding_cost": 0, "holding_rate": 0.2})
    with pytest.raises(InputError, match="takes the place of"):
        shop({"inventory.holding_cost": 1, "inventory.holding_rate": 0.2})


def test_each_overrides_the_other_and_survives_saving():
    sites = [
        {"name": "same", "like": "retailer"},
        {"name": "fixed", "like": "retailer", "inventory": {"holding_cost": 0}},
        {"name": "again", "like": "fixed", "inventory": {"holding_rate": 7.3}},
    ]
    scenario = shop({"inventory.holding_cost": 5}).replace(BY_VALUE, sites=sites)
    for version in (scenario, Scenario(**scenario.to_dict())):
        points = network_of(version).points.values()
        assert [point.inventory.holding_cost for point in points] == pytest.approx([1, 1, 0, 2])
    assert Scenario(base="disrupted", inventory={"holding_rate": 0.2}).inventory.holding_cost == 0


@pytest.mark.parametrize(
    ("inventory", "cost"),
    [
        ({"holding_cost": 2}, 20),
        ({"holding_cost": 2, "transit_holding_cost": 0.5}, 5),
        ({"holding_cost": 2, "transit_holding_cost": 0}, 0),
        ({"holding_rate": 3.65}, 4),
    ],
)
def test_a_seller_pays_for_goods_in_transit(inventory, cost):
    depot = {"name": "A", "inventory": inventory, "ordering": {"level": 0}}
    depot["suppliers"] = [{"name": "mill", "base_cost": 4}]
    rows = worked(shop({"suppliers.A.lead_days": 10}, sites=[depot])).cycles
    assert list(rows[rows.site == "A"].holding_cost) == pytest.approx([cost] * 3)

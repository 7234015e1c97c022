"""A seller's level, where demand is certain and so the right one is plain."""

import pytest
from support.runs import run, shop, worked

from sim import Scenario

CARRIED = {"carry_over": True, "holding_cost": 1}


def store(name, **keys):
    """Sells 4 a cycle, and buys them from the retailer with no delay."""
    return {
        "name": name,
        "demand": {"distribution": "constant", "value": 4},
        "market": {"price": 30},
        "ordering": {"policy": "fixed", "quantity": 4},
        "suppliers": [{"name": "retailer", "base_cost": 15}],
    } | keys


def with_depot(settings=None, lead_days=20, **keys):
    depot = {
        "name": "depot",
        "inventory": {"holding_cost": 1, "initial": 80},
        "suppliers": [{"name": "A", "base_cost": 5, "lead_days": lead_days}],
    }
    plain = shop(sites=[depot], suppliers=[{"name": "depot", "base_cost": 10}], **keys)
    return plain.replace(settings)


def rows(result, site):
    return result.cycles[result.cycles.site == site].set_index("cycle")


@pytest.fixture
def no_first_error(monkeypatch):
    monkeypatch.setattr("agents.ordering.selling.OrderForecast._FIRST_ERROR", 0.0)


@pytest.mark.parametrize("policy", ["safety-stock", "base-stock"])
@pytest.mark.parametrize(
    ("lead_days", "levels"),
    # Its customers' 10 or 30 over the delay and a cycle, and the store's 4 at each later
    # boundary before the next order's goods can be passed on.
    [(0, [30, 10]), (10, [44, 44]), (15, [48, 48]), (20, [78, 58])],
)
def test_a_shop_that_also_sells_to_a_site(no_first_error, policy, lead_days, levels):
    scenario = shop(
        {"demand.season": [1, 3], "ordering.policy": policy},
        inventory=CARRIED | {"initial": 100},
        suppliers=[{"name": "A", "base_cost": 10, "lead_days": lead_days}],
        sites=[store("kiosk")],
        cycles=6,
    )
    own = rows(worked(scenario), "retailer")
    assert list(own.level[[2, 3]]) == pytest.approx(levels)
    assert own.unmet.sum() == pytest.approx(0, abs=1e-9)


def test_a_newsvendor_keeps_its_order_when_a_site_buys_from_it():
    scenario = shop({"ordering.policy": "newsvendor"}, sites=[store("kiosk")])
    assert list(rows(worked(scenario), "retailer").ordered) == pytest.approx([14, 14, 14])


@pytest.mark.parametrize(
    ("review", "lead_days", "orders"), [(1, 20, 1), (1, 50, 2), (4, 20, 1), (4, 0, 0), (4, 50, 2)]
)
def test_buyers_that_order_every_four_cycles(no_first_error, review, lead_days, orders):
    settings = {
        "ordering.quantity": 40,
        "ordering.review_cycles": 4,
        "sites.depot.ordering.review_cycles": review,
    }
    depot = rows(worked(with_depot(settings, lead_days, inventory=CARRIED, cycles=13)), "depot")
    assert list(depot.level.loc[5:]) == pytest.approx([40 * orders] * 9)
    assert depot.unmet.sum() == pytest.approx(0, abs=1e-9)


def test_a_late_delivery_may_miss_a_whole_order(no_first_error):
    lead_days = {"distribution": "discrete", "values": [20, 50], "weights": [0.7, 0.3]}
    settings = {"ordering.quantity": 40, "ordering.review_cycles": 4}
    depot = rows(run(with_depot(settings, lead_days, inventory=CARRIED, cycles=6)), "depot")
    assert depot.level[6] >= 80


def test_a_seller_may_salvage_what_expires():
    settings = {"sites.depot.inventory.shelf_life": 2, "sites.depot.market.salvage": 3}
    assert rows(worked(with_depot(settings)), "depot").salvage[2] == pytest.approx(3 * 60)


def test_a_seller_whose_goods_expire_before_it_can_pass_them_on():
    settings = {"sites.depot.inventory.shelf_life": 1, "sites.depot.inventory.initial": 0}
    ordering = {"policy": "base-stock", "level": 10}
    scenario = with_depot(settings, 5, inventory=CARRIED, ordering=ordering, cycles=8, warmup=3)
    notes = " ".join(run(scenario).notes)
    assert "those that come during one expire first" in notes
    assert "Its orders wait at depot" in notes


def test_a_change_that_gives_the_first_level_can_be_saved():
    changes = [{"cycle": 2, "set": {"sites.depot.ordering.level": 70}}]
    saved = Scenario(**with_depot(changes=changes).to_dict())
    assert list(rows(run(saved), "depot").level) == [80, 70, 70]


def test_a_key_of_demand_passes_over_sites_without_one():
    scenario = with_depot({"sites.*.demand.growth": 0.1})
    assert (scenario.growth, scenario.sites[0].growth) == (0.1, None)


def test_a_new_choice_drops_the_parameters_of_an_inherited_one():
    like = {
        "name": "north",
        "like": "retailer",
        "demand": {"value": 3},
        "ordering": {"quantity": 3},
    }
    settings = {
        "sites.north.demand": {"distribution": "poisson", "mean": 5},
        "sites.north.ordering.policy": "newsvendor",
    }
    north = shop(sites=[like]).replace(settings).sites[0]
    assert (north.demand.expectation(), north.ordering.parameters) == (5, {})

"""A seller's level, where demand is certain and so the right one is plain."""

import numpy as np
import pytest
from support.runs import run, run_without_notes, shop, worked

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
        "ordering": {"policy": "safety-stock"},
        "suppliers": [{"name": "A", "base_cost": 5, "lead_days": lead_days}],
    }
    plain = shop(sites=[depot], suppliers=[{"name": "depot", "base_cost": 10}], **keys)
    return plain.replace(settings)


def rows(result, site):
    return result.cycles[result.cycles.site == site].set_index("cycle")


@pytest.mark.parametrize("policy", ["safety-stock", "base-stock"])
@pytest.mark.parametrize(
    ("lead_days", "levels"),
    # Its customers' 10 or 30 over the delay and a cycle, and the store's 4 at each later
    # boundary before the next order's goods can be passed on.
    [(0, [30, 10]), (10, [44, 44]), (15, [48, 48]), (20, [78, 58])],
)
def test_a_shop_that_also_sells_to_a_site(policy, lead_days, levels):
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
def test_buyers_that_order_every_four_cycles(review, lead_days, orders):
    settings = {
        "ordering.quantity": 40,
        "ordering.review_cycles": 4,
        "sites.depot.ordering.review_cycles": review,
    }
    depot = rows(worked(with_depot(settings, lead_days, inventory=CARRIED, cycles=13)), "depot")
    assert list(depot.level.loc[5:]) == pytest.approx([40 * orders] * 9)
    assert depot.unmet.sum() == pytest.approx(0, abs=1e-9)


def test_a_late_delivery_may_miss_a_whole_order():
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
    assert "goods that arrive during a cycle expire first" in notes
    assert "The site's orders wait at depot" in notes


def test_a_change_that_gives_the_first_level_can_be_saved():
    changes = [{"cycle": 2, "set": {"sites.depot.ordering.level": 70}}]
    depot = {"name": "depot", "inventory": {"holding_cost": 1, "initial": 80}}
    depot["suppliers"] = [{"name": "A", "base_cost": 5, "lead_days": 20}]
    unchanged = with_depot().replace(sites=[depot])
    saved = Scenario(**unchanged.replace(changes=changes).to_dict())
    planned_level = rows(run(unchanged), "depot").level[1]
    assert list(rows(run(saved), "depot").level) == [planned_level, 70, 70]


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


def line(count, ordering=None, upstream=None, **keys):
    """A shop that sells 12 per cycle, behind `count` − 1 sellers that are each 3 cycles apart."""

    def supplier(tier):
        return [{"name": f"tier{tier + 1}", "base_cost": 10, "lead_days": 30}]

    sellers = [
        {
            "name": f"tier{tier}",
            "inventory": {"holding_cost": 0.15, "initial": 60},
            "ordering": {"policy": "safety-stock"} | (upstream or {}),
            "suppliers": supplier(tier),
        }
        for tier in range(1, count)
    ]
    return shop(
        {"cycles": 50, "warmup": 25, "replications": 10} | keys,
        demand={"distribution": "poisson", "mean": 12},
        inventory={"carry_over": True, "holding_cost": 0.3, "initial": 60},
        ordering=ordering or {"policy": "base-stock", "level": 60},
        suppliers=supplier(0),
        sites=sellers,
    )


def test_a_long_line_passes_on_its_customers_demand_and_no_more():
    cycles = run(line(50, cycles=26, replications=2), engine="batch", trace=0).cycles
    assert cycles.ordered.max() <= cycles[cycles.site == "retailer"].demand.max() + 1e-9


def test_a_line_earns_about_as_much_as_fixed_levels():
    def profit(scenario):
        return (
            run_without_notes(scenario, engine="batch", columns=[], trace=0)
            .totals["mean"]
            .profit_with_closing_value
        )

    # A lead time's demand is 36 ± 6.
    fixed = [line(6, upstream={"policy": "base-stock", "level": level}) for level in (36, 39, 42)]
    assert profit(line(6)) > 0.95 * max(map(profit, fixed))


def test_a_shops_forecast_is_not_amplified_again_at_every_tier():
    scenario = line(12, {"policy": "safety-stock", "forecast": "smoothing"}, replications=2)
    cycles = run(scenario, engine="batch", trace=0).cycles
    assert cycles[cycles.site == "tier11"].ordered.max() < 150


def test_a_seller_stocks_for_its_buyers_season():
    ordering = {"policy": "safety-stock"}
    settings = {"demand.season": [1, 1, 1, 5], "sites.depot.inventory.initial": 200}
    inventory = CARRIED | {"initial": 10}
    scenario = with_depot(settings, ordering=ordering, inventory=inventory, cycles=16)
    result = worked(scenario)
    # The shop has no delay, so the depot covers the demand of the next two cycles.
    assert list(rows(result, "depot").level.loc[13:]) == pytest.approx([20, 60, 60, 20])
    assert np.allclose(rows(result, "retailer").unmet, 0, atol=1e-6)

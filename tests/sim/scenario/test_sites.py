import tomllib

import pytest
import tomli_w
from support.runs import run, shop, worked

from sim import InputError, Scenario, limits

MILL = [{"name": "mill", "base_cost": 4}]
DEPOT = {"name": "A", "suppliers": MILL}
NORTH = {"name": "north", "like": "retailer"}
DEMAND = {"kind": "demand", "start_day": 10, "days": 10, "factor": 3}


def buying(name, seller):
    return {"name": name, "suppliers": [{"name": seller, "base_cost": 1}]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sites": [buying("A", "B"), buying("B", "A")]}, "loop: (A → B → A|B → A → B)"),
        ({"sites": [buying("A", "retailer")]}, "loop: .*retailer"),
        ({"sites": [buying("A", "A")]}, "loop: A → A"),
        ({"sites": [DEPOT, DEPOT]}, 'sites: 2 have name = "A"'),
        ({"sites": [DEPOT | {"name": "retailer"}]}, "name of the top level"),
        ({"sites": [DEPOT | {"name": "a"}]}, "sites.a has no demand, and no site buys from it"),
        ({"sites": [NORTH | {"like": "retaler"}]}, "sites.north.like .* not a site.*retailer"),
        ({"sites": [NORTH | {"like": "north"}]}, "loop: north → north"),
        ({"sites": [{"name": "A"}]}, "sites.A.suppliers is missing"),
        ({"sites": [DEPOT | {"cycles": 3}]}, "sites.A.cycles is not a known key"),
        ({"sites": [DEPOT | {"suppliers": MILL * 2}]}, "sites.A.suppliers: 2 have"),
        ({"sites": [NORTH | {"demand": {"arrivals_per_cycle": 0}}]}, "north.demand.arrivals_per"),
        ({"sites": [DEPOT], "site": "B"}, 'site = "B" is not a site'),
        ({"sites": [DEPOT], "disruptions": [DEMAND | {"site": "A"}]}, "site with a demand"),
        ({"sites": [NORTH] * (limits.SITES + 1)}, f"the limit is {limits.SITES}"),
        ({"sites": [DEPOT], "sites.B.ordering.level": 1}, "no entry 'B'"),
        (
            {"sites": [DEPOT], "changes": [{"cycle": 2, "set": {"sites.A.inventory.initial": 1}}]},
            "cannot change",
        ),
    ],
)
def test_a_network_that_cannot_run_is_refused_with_the_cause(keys, message):
    with pytest.raises(InputError, match=message):
        shop(keys)


def test_a_policy_that_cannot_start_names_its_site():
    with pytest.raises(InputError, match=r"In sites\.A: inventory\.holding_cost"):
        run(shop(sites=[DEPOT | {"ordering": {"policy": "base-stock"}}]))


def test_alone_a_retailer_may_have_a_supplier_of_its_name():
    assert run(shop(suppliers=[{"name": "retailer", "base_cost": 10}])).cycles.profit[0] == 100


def test_a_site_follows_the_one_that_it_is_like_even_once_saved():
    own = {"ordering": {"policy": "s-S", "level": 9, "reorder_point": 3}, "market": {"price": 20}}
    scenario = shop({"sites.north.suppliers.A.lead_days": 4}, sites=[NORTH | own])
    saved = Scenario(**tomllib.loads(tomli_w.dumps(scenario.to_dict())))
    assert saved == scenario
    for each in (scenario, saved):
        north = each.replace({"demand.value": 7, "market.price": 30}).sites[0]
        assert (north.demand.value, north.market.price) == (7, 20)
        assert (north.suppliers[0].lead_days, each.suppliers[0].lead_days) == (4, 0)


def test_changes_and_demand_disruptions_reach_the_site_that_they_name():
    change = {"cycle": 3, "set": {"sites": {"north": {"demand": {"value": 4}}}}}
    result = worked(shop(sites=[NORTH], changes=[change], disruptions=[DEMAND | {"site": "north"}]))
    assert result.cycles.demand.tolist() == [10, 10, 10, 30, 10, 4]


def test_a_new_site_has_draws_of_its_own_and_moves_none_of_the_retailers():
    alone = shop(demand={"distribution": "exponential", "mean": 9})
    demand = worked(alone.replace(sites=[NORTH])).cycles.demand.tolist()
    assert demand[::2] == run(alone).cycles.demand.tolist()
    assert len(set(demand)) == 6


def test_users_code_runs_at_any_site():
    shown = []

    def pass_on(now):
        shown.append((now.site, now.backlog))
        return -now.position

    def close_the_mill(world):
        yield world.env.timeout(5)
        shown.append(world.sites["A"].on_hand)
        world.disrupt("outage", 10, supplier="mill")

    depot = DEPOT | {"ordering": {"policy": pass_on}}
    rows = run(shop(sites=[depot], processes=[close_the_mill])).cycles
    assert shown == [("A", 10), 0, ("A", 10), ("A", 20)]
    assert rows.received[rows.site == "retailer"].tolist() == [10, 0, 20]

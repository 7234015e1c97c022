import pytest
from support.runs import run, shop


def chain(settings=None):
    depot = {
        "name": "depot",
        "inventory": {"holding_cost": 0.1, "initial": 40},
        "suppliers": [{"name": "mill", "base_cost": 4, "lead_days": 30}],
    }
    healthy = shop(
        {"suppliers.A.name": "depot", "ordering": {"policy": "base-stock", "level": 10}},
        cycles=24,
        replications=2,
        inventory={"carry_over": True, "holding_cost": 1},
        sites=[depot],
    )
    return healthy.replace(settings)


def test_a_healthy_chain_gets_no_note():
    assert run(chain()).notes == []


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        (
            {"sites.depot.suppliers.mill.capacity": 4},
            "At depot (keys under sites.depot): The site can get 4",
        ),
        ({"sites.depot.suppliers.mill.capacity": 4}, "The site's orders wait at depot"),
        ({"sites.depot.inventory.initial": 0}, "sites.depot): Start-up is being counted"),
        ({"sites.depot.suppliers.mill.name": "Depot "}, "If you meant the site 'depot'"),
        (
            {
                "sites.depot.market.stockout_penalty": 0.025,
                "sites.depot.ordering.policy": "safety-stock",
            },
            "in only 20% of cycles",
        ),
        ({"sites.depot.market.price": 10}, "market.price is not used"),
        ({"sites.depot.ordering.policy": "base-stock"}, "holds no stock for the buyers"),
    ],
)
def test_a_fault_is_noted_at_its_site(settings, said):
    assert said in " ".join(run(chain(settings)).notes)


def test_a_buyer_that_rationing_starves_is_told_that_its_orders_wait():
    depot = {"name": "depot", "inventory": {"rationing": "priority"}}
    depot["suppliers"] = [{"name": "mill", "base_cost": 4, "capacity": 10}]
    depot["ordering"] = {"level": 20}
    outlet = {"name": "outlet", "like": "retailer"}
    outlet["suppliers"] = [{"name": "depot", "base_cost": 6, "priority": 0}]
    scenario = chain({"suppliers.depot.priority": 1, "sites": [outlet, depot], "warmup": 6})
    (note,) = (note for note in run(scenario).notes if note.code == "nothing-ordered")
    assert "outlet" in note
    assert "orders wait at depot" in note

"""The studies on a chain of sites."""

import pandas as pd
import pytest
from support.runs import run, shop

from experiments import compare, fit, load, optimize, stress, sweep
from sim import InputError, Scenario, limits, solve
from sim.network import network_of

NET = """
cycles = 14
warmup = 4
replications = 6
demand = { distribution = "poisson", mean = 20 }
market = { price = 30, stockout_penalty = 5 }
inventory = { carry_over = true, holding_cost = 0.4, initial = 50 }
ordering = { level = 40 }
suppliers = [{ name = "depot", base_cost = 18, lead_days = 10 }]

[[sites]]
name = "north"
like = "retailer"
learning = { rule = "pi" }

[[sites]]
name = "depot"
inventory = { holding_cost = 0.2, initial = 150 }
suppliers = [{ name = "factory", base_cost = 12, lead_days = 60 }]
"""


def depot(**tables):
    """It buys at 4 what it sells to the shop at 10, and holds nothing."""
    mill = {"name": "mill", "base_cost": 4}
    return {"name": "A", "ordering": {"level": 0}, "suppliers": [mill], **tables}


def chain(settings=None, /, **keys):
    return shop(**{"sites": [depot()], "replications": 2, **keys}).replace(settings)


@pytest.fixture
def net(tmp_path):
    (tmp_path / "net.toml").write_text(NET)
    return tmp_path / "net.toml"


def test_a_key_is_set_at_every_site_but_one_that_has_its_own(net):
    settings = {"learning.alpha": 0.1, "sites.*.learning.alpha": 0.7}
    sites = network_of(Scenario.load(net, settings)).points
    assert [each.learning.alpha for each in sites.values()] == [0.1, 0.7, 0.7]
    with pytest.raises(InputError, match="cannot change during a run"):
        chain(changes=[{"cycle": 2, "set": {"sites.*.learning.alpha": 1}}])


def test_a_transfer_price_moves_profit_between_sites_and_leaves_the_chains():
    variants = {"as is": {}, "dearer": {"suppliers.A.base_cost": 13}}
    whole = compare(chain(), variants=variants)
    assert whole.verdict.startswith("For the whole chain: ")
    assert whole.table.profit.tolist() == pytest.approx([160, 160])
    assert whole.sites.site.tolist() == ["retailer", "A"] * 2
    assert whole.sites.profit.tolist() == pytest.approx([100, 60, 70, 90])
    assert whole.sites.difference_low.tolist() == pytest.approx([0, 0, -30, 30])
    seller = compare(chain(), variants=variants, site="A")
    assert seller.verdict.startswith("For A alone: dearer wins. It earns 30.00")


def test_a_site_that_the_baseline_lacks_has_no_difference():
    result = compare(variants={"alone": shop(replications=2), "chain": chain()})
    assert result.sites.profit.tolist() == pytest.approx([100, 100, 60])
    assert result.sites.difference.isna().tolist() == [False, False, True]
    assert compare(shop(), ["fixed"], regret=False).sites is None


def test_the_oracle_steers_the_site_that_is_named():
    # The depot earns 2α on each of ten units, less 20α²: 5 at α = 0.5, and nothing at 0.
    adoption = {"unit_saving": 2, "full_cost": 20, "exponent": 2}
    scenario = chain(sites=[depot(adoption=adoption, learning={"alpha": 0})])
    result = compare(scenario, ["fixed", "fixed:alpha=0.5"], site="A")
    assert result.table.regret.tolist() == pytest.approx([5, 0], abs=1e-6)
    whole = compare(scenario, ["fixed"])
    assert whole.table.regret.isna().all()
    assert any(note.startswith("Regret is left out") for note in whole.notes)


def test_what_compare_refuses(net):
    with pytest.raises(InputError, match="north is like it"):
        compare(net, ["fixed"], site="retailer", regret=True)
    with pytest.raises(InputError, match="differ in site"):
        compare(net, variants={"a": {}, "b": {"site": "depot"}})
    with pytest.raises(InputError, match="a score for each site"):
        compare(net, ["fixed", "pi"], replications=limits.SCORES // 4)
    with pytest.raises(InputError, match="would overrule it"):
        compare(net, ["pi"], variants={"a": {}, "b": {"sites.*.learning.rule": "fixed"}})


def test_a_rules_parameter_goes_to_the_site_that_is_named(cli, net):
    flags = "--site", "depot", "--rule", "pi", "--set", "sites.depot.learning.gain=0.3"
    assert cli("run", net, *flags, "--out", "out", "--no-report").status == 0
    sites = network_of(load("out").scenario).points
    assert sites["depot"].learning.parameters["gain"] == 0.3
    assert sites["retailer"].learning.rule == "fixed"
    assert cli("compare", net, "--site", "depo").status == 2


def test_a_sweep_says_whose_profit_it_gives(cli, net):
    vary = {"suppliers.A.base_cost": [10, 13]}
    assert sweep(chain(), vary).table.profit.tolist() == pytest.approx([160, 160])
    seller = sweep(chain(), vary, site="A")
    assert seller.table.profit.tolist() == pytest.approx([60, 90])
    assert seller.manifest["whose"] == "For A alone: "
    with pytest.raises(InputError, match="retailer alone"):
        sweep(chain(), vary, site="A", exact=True)
    assert "sites" in solve(net).left_out
    assert "for the retailer alone" in " ".join(cli("solve", net).out.split())


def test_a_fitted_demand_is_the_retailers_alone(net):
    fitted = fit([31, 28, 35, 40, 26, 33, 37, 29, 30, 36], scenario=net).scenario
    assert fitted.demand.expectation() > 30
    assert network_of(fitted).points["north"].demand.expectation() == pytest.approx(20)


def serial():
    """Snyder and Shen's Example 6.1, whose best cost is 27.65 here, from far too much stock."""

    def stage(holding, lead, seller):
        return {
            "inventory": {"carry_over": True, "backorders": True, "holding_cost": holding},
            "ordering": {"level": 20},
            "suppliers": [{"name": seller, "base_cost": 0, "lead_days": 30 * lead}],
        }

    return Scenario(
        cycles=50,
        warmup=10,
        replications=100,
        demand={"distribution": "normal", "mean": 5, "sd": 1},
        market={"price": 0, "stockout_penalty": 37.12},
        **stage(7, 0, "two"),
        sites=[{"name": "two", **stage(4, 1, "three")}, {"name": "three", **stage(2, 2, "mill")}],
    )


def test_every_level_of_a_series_is_tuned_to_within_a_hundredth_of_the_optimum():
    result = optimize(serial())
    assert result.finding.startswith("For the whole chain: Set ordering.level = ")
    unseen = run(result.scenario, engine="batch", seed=77, replications=8000, columns=[], trace=0)
    assert -unseen.totals.loc["profit", "mean"] == pytest.approx(27.65, rel=0.01)


def test_one_site_is_tuned_alone_and_the_best_file_judges_the_chain_again(tmp_path):
    north = {"name": "north", "like": "retailer"}
    start = chain({"ordering.quantity": 7}, sites=[north, depot()])
    result = optimize(start, site="retailer", out=tmp_path / "out", report=False)
    best = Scenario.load(tmp_path / "out" / "best.toml")
    assert best.site is None
    assert [s.ordering.parameters["quantity"] for s in (best, best.sites[0])] == [10, 7]
    # Three more units earn the shop 10 each, and the depot 6.
    assert result.gain.mean == pytest.approx(30)
    assert any("other sites' profit by +18.00" in note for note in result.notes)


def test_too_many_policies_are_refused():
    stores = [{"name": f"s{at}", "like": "retailer"} for at in range(limits.SEARCHED_KEYS)]
    with pytest.raises(InputError, match="policies have 31 keys"):
        optimize(shop(sites=stores))


def test_an_outage_takes_as_long_to_reach_customers_as_the_stock_below_it_lasts():
    # Two shops sell 10 a cycle each, and hold one cycle's more. The depot holds three cycles'.
    stocked = {"ordering": {"policy": "base-stock", "level": 20}, "inventory.carry_over": True}
    sites = [{"name": "north", "like": "retailer"}, depot(ordering={"level": 60})]
    result = stress(chain(stocked, sites=sites, replications=1), [40], start=4)
    assert result.manifest["tolerance"] == pytest.approx(0.2)
    survived = dict(zip(result.survival.supplier, result.survival.days_survived, strict=True))
    assert survived == {"A": 10, "mill": 40}
    # Three cycles' sales are lost, at the chain's margin of 16.
    assert result.table.units_lost.tolist() == pytest.approx([60, 0])
    assert result.table.profit_lost.tolist() == pytest.approx([960, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("table", "command"),
    [
        ("sites", "compare --vary sites.*.learning.alpha=0,1 --site depot"),
        # The depot's default policy follows its level, and north's α the retailer's.
        ("sweep", "sweep --vary sites.depot.ordering.level=60,90 --vary learning.alpha=0,1"),
    ],
)
def test_a_saved_folder_gives_its_rows_again(cli, net, monkeypatch, table, command):
    name, *flags = command.split()
    assert cli(name, net, *flags, "--out", "out", "--no-report").status == 0
    first = load("out")
    expected = first[table]
    monkeypatch.chdir("out")
    assert cli(name, *first.manifest["arguments"], "--out", "../again", "--no-report").status == 0
    again = load("../again")[table]
    pd.testing.assert_frame_equal(
        *(t.drop(columns="scenario", errors="ignore") for t in (expected, again))
    )

import pickle
from pathlib import Path

import pandas as pd
import pytest
from scipy.stats import poisson
from support.runs import shop
from support.tuning import KNOWN

from experiments import Optimization, load, optimize, simulate
from experiments.running.job import Job
from experiments.studies.optimize import figures
from experiments.studies.optimize.ranges import policy_axes
from experiments.studies.optimize.requirements import Requirement
from sim import InputError, Scenario
from sim.network import network_of
from sim.scenario.policy_keys import POLICIES

pytestmark = pytest.mark.usefixtures("cli")  # for its empty folder


def stall(settings=None, /, **keys):
    """A newsvendor with Poisson(10) demand and a critical fractile of a half, who orders 3."""
    demand = {"distribution": "poisson", "mean": 10}
    return shop({"ordering.quantity": 3}, demand=demand, replications=200).replace(settings, **keys)


def sold(quantity):
    return poisson.sf(range(quantity), 10).sum()


def profit(quantity):
    return 20 * sold(quantity) - 10 * quantity


@pytest.mark.parametrize("case", KNOWN)
def test_from_a_poor_start_it_comes_within_a_hundredth_of_the_published_cost(case):
    scenario, best, cost = KNOWN[case]
    result = optimize(scenario, cycles=130, replications=100)
    unseen = simulate(result.scenario, seed=99, replications=2_000, columns=[], trace=0).totals
    assert -unseen["mean"]["profit"] == pytest.approx(cost, rel=0.01)
    assert tuple(result.found.values()) == best


def test_r_q_finds_the_least_cost_of_the_textbook_formula():
    """The position is uniform on r + 1 … r + Q, and an order of n × Q costs only one order."""

    def cost(point, quantity):
        demand = pd.Series(range(40))
        net = [level - demand for level in range(point + 1, point + quantity + 1)]
        held = sum(poisson.pmf(demand, 2) @ (x.clip(lower=0) - 9 * x.clip(upper=0)) for x in net)
        return (held + 8 * poisson.sf(range(quantity), 2).sum()) / quantity

    keys = {"demand.mean": 2, "market.stockout_penalty": 9, "suppliers.A.order_cost": 8}
    keys |= {"ordering": {"policy": "r-Q", "reorder_point": 20, "quantity": 1}}
    found = optimize(KNOWN["s-S"][0].replace(keys), cycles=100, replications=50).found
    least = min(cost(point, quantity) for point in range(3) for quantity in range(4, 9))
    assert cost(*found.values()) < 1.01 * least


def test_every_policy_with_keys_of_its_own_has_ranges_for_them():
    for policy in POLICIES.keys() - {"auto", "newsvendor", "safety-stock"}:
        keys = {name: 5 for name in POLICIES[policy].model_fields if name not in ("fast", "slow")}
        keys.pop("cover", None)  # which takes the place of a level
        if policy == "anchor-and-adjust":  # its weights describe people, and are not decisions
            keys = {"target": 5}
        names = {"fast": "F", "slow": "S"} if policy == "dual-index" else {}
        scenario = KNOWN["dual index"][0].replace(ordering={"policy": policy, **names, **keys})
        assert {a.key for a in policy_axes(network_of(scenario))["retailer"]} == {
            f"ordering.{k}" for k in keys
        }


def test_a_cover_is_tuned_where_a_level_would_not_follow_demand():
    for keys in ({"cover": 2}, {"forecast": "auto"}):
        scenario = KNOWN["dual index"][0].replace(ordering={"policy": "base-stock", **keys})
        assert [axis.key for axis in policy_axes(network_of(scenario))["retailer"]] == [
            "ordering.cover"
        ]


def test_the_gain_is_the_true_one_and_comes_from_other_random_numbers_than_the_search():
    result = optimize(stall())
    assert result.found == {"ordering.quantity": 10}
    assert result.gain.low < profit(10) - profit(3) < result.gain.high
    assert result.scenario == stall({"ordering.quantity": 10})
    assert result.finding.startswith("Set ordering.quantity = 10: that earns ")
    tried = result.trials.set_index("ordering.quantity").profit[10]
    # With as many replications as the confirmation had, the same numbers would give the same mean.
    longer = optimize(stall(replications=800)).trials.set_index("ordering.quantity").profit[10]
    assert result.comparison.profit[1] not in (pytest.approx(tried), pytest.approx(longer))


def test_where_no_setting_matters_a_gain_is_seldom_claimed():
    """Each unit sells half the time, at twice its cost, so every order is worth nothing."""
    demand = {"distribution": "discrete", "values": [0, 4]}
    scenario = shop({"ordering.quantity": 1}, demand=demand, cycles=1, replications=8)
    vary = {"ordering.quantity": (0, 2)}
    results = [optimize(scenario, vary, seed=seed, engine="batch") for seed in range(100)]
    assert sum(each.found != {"ordering.quantity": 1} for each in results) > 60
    assert sum(each.changed for each in results) <= 8
    kept = next(each for each in results if each.gain.low < 0 < each.gain.mean)
    assert "no gain that can be told from zero" in kept.finding
    assert kept.scenario.ordering == scenario.ordering


def test_a_continuous_key_reaches_the_exact_optimum():
    """α saves 2α on each of ten units, and costs 30α²: the best is 1/3, which gains 10/3."""
    scenario = shop(adoption={"unit_saving": 2, "full_cost": 30, "exponent": 2})
    result = optimize(scenario, {"learning.alpha": "0:1"})
    assert result.found == {"learning.alpha": 0.333}
    assert tuple(result.gain) == pytest.approx([10 / 3] * 3, abs=1e-4)


def test_a_key_in_whole_numbers_gets_only_those_and_an_edge_is_pointed_out():
    keys = {"suppliers.A.order_cost": 1_000, "inventory.carry_over": True, "cycles": 12}
    scenario = shop(keys, ordering={"policy": "base-stock", "level": 100})
    result = optimize(scenario, {"ordering.review_cycles": "0.5:4.5"})
    assert set(result.trials["ordering.review_cycles"]) == {1, 2, 3, 4}
    assert result.found == {"ordering.review_cycles": 4}
    assert "ordering.review_cycles = 4 lies at the edge of its range" in result.notes[0]


def test_a_requirement_is_met_by_the_least_order_that_does_and_its_cost_is_stated():
    assert sold(12) / 10 < 0.955 < sold(13) / 10
    result = optimize(stall({"ordering.quantity": 10}), require="fill_rate >= 95.5%")
    assert result.found == {"ordering.quantity": 13}
    assert result.met
    assert result.gain.low < profit(13) - profit(10) < result.gain.high
    assert "to meet fill_rate>=0.955, which the scenario as it stands does not" in result.finding
    assert "per cycle less" in result.finding
    assert not any("--replications" in note for note in result.notes)
    frontier = figures.frontier(result).set_index("ordering.quantity").profit
    assert frontier.max() - frontier[13] == pytest.approx(profit(10) - profit(13), rel=0.15)


def test_the_search_leaves_a_margin_so_that_a_requirement_truly_holds():
    """An order q fills 1 − (1 − q/20)² of a demand that is uniform up to 20."""
    scenario = stall(demand={"distribution": "uniform", "low": 0, "high": 20}, cycles=1)
    for seed in range(5):
        result = optimize(
            scenario, {"ordering.quantity": "10:20"}, require="fill_rate>=0.96", seed=seed
        )
        assert 16 < result.found["ordering.quantity"] < 17
        assert any("margin for sampling error" in note for note in result.notes)


def test_a_requirement_that_nothing_meets_gives_the_nearest_and_never_passes(cli):
    scenario = shop({"suppliers.A.capacity": 8, "ordering.quantity": 3})
    result = optimize(scenario, require=["fill_rate>=0.9"], out="out", report=False)
    assert result.finding.startswith("No setting was found that meets fill_rate>=0.9: the nearest")
    assert result.comparison.fill_rate[1] == pytest.approx(0.8)
    assert not result.met
    assert not result.trials.feasible.any()
    assert "NOT shown to meet" in Path("out/best.toml").read_text()


@pytest.mark.parametrize(
    ("estimate", "status"),
    [
        ((0.91, 0.9 - 1e-14, 0.92), "met"),
        ((0.91, 0.89, 0.93), "unsure"),
        ((0.89, 0.87, 0.91), "missed"),
        ([float("nan")] * 3, "missed"),
    ],
)
def test_a_requirement_is_met_only_if_its_whole_interval_is(estimate, status):
    mean, low, high = estimate
    assert Requirement.of("turns>=0.9").status({"mean": mean, "low": low, "high": high}) == status
    mirrored = {"mean": -mean, "low": -high, "high": -low}
    assert Requirement.of("profit<=-0.9").status(mirrored) == status


def test_a_policy_that_sets_its_own_order_is_kept_if_no_given_one_beats_it():
    scenario = stall(ordering={"policy": "newsvendor"})
    result = optimize(scenario)
    assert (result.found, result.changed) == ({"ordering.quantity": 10}, False)
    assert result.scenario == scenario


def test_a_cover_that_orders_late_for_a_peak_gets_a_note():
    keys = {"demand.season": [0.5, 0.5, 2], "suppliers.A.lead_days": 30, "cycle_days": 30}
    keys |= {"inventory.carry_over": True, "inventory.holding_cost": 1}
    scenario = stall(keys, ordering={"policy": "safety-stock"}, cycles=9, replications=4)
    notes = optimize(scenario, {"ordering.cover": "1:4"}, engine="batch").notes
    assert any("--vary ordering.fill_rate" in note for note in notes)


def test_the_fill_rate_of_safety_stock_becomes_a_requirement():
    result = optimize(stall(ordering={"policy": "safety-stock", "fill_rate": 0.955}))
    assert result.requirements.requirement[0] == "fill_rate>=0.955"
    assert result.found == {"ordering.quantity": 13}


def test_a_range_that_leaves_out_the_start_gives_its_own_best_and_admits_the_loss():
    result = optimize(shop(), {"ordering.quantity": "12:20"})
    assert result.scenario.ordering.parameters == {"quantity": 12}
    assert "earns 20.00 per cycle less" in result.finding


def test_a_short_run_and_a_change_of_the_key_get_notes():
    changes = [{"cycle": 3, "set": {"ordering.level": 9}}]
    scenario = KNOWN["lost sales"][0].replace(cycles=6, warmup=0, replications=8, changes=changes)
    notes = " ".join(optimize(scenario).notes)
    assert "set warmup = 6 and cycles = 78" in notes
    assert "A change sets ordering.level at cycle 3" in notes


def test_a_policy_of_ones_own_is_tuned_by_its_parameters():
    scenario = shop(ordering={"policy": lambda situation, units: len(range(units)), "units": 3})
    assert optimize(scenario, {"ordering.units": "0:14"}).found == {"ordering.units": 10}
    with pytest.raises(InputError, match="Name the keys"):
        optimize(scenario)


def test_the_command_writes_a_folder_that_loads_and_reproduces(cli, monkeypatch):
    Path("sales.csv").write_text("units\n" + "40\n60\n" * 14)
    quick = ("--replications", 4, "--require", "ordered<=55")
    done = cli("optimize", "--demand", "sales.csv", *quick, "--out", "out")
    assert done.status == 0
    assert max(map(len, done.out.splitlines())) <= 80
    Path("sales.csv").unlink()
    result = pickle.loads(pickle.dumps(load("out")))
    assert isinstance(result, Optimization)
    assert any("hindsight" in note for note in result.notes)
    assert result.scenario == Scenario.load("out/best.toml") != Scenario.load("out/scenario.toml")
    assert {"trials.csv", "along-1.png", "service.png"} < set(result.manifest["files"])
    monkeypatch.chdir("out")
    for again in ([], ["--force"]):
        arguments = *result.manifest["arguments"], "--out", "again", "--no-report", *again
        assert cli("optimize", *arguments).status == 0
    for name in ("best.toml", "trials.csv", "comparison.csv", "requirements.csv"):
        assert Path("again", name).read_bytes() == Path(name).read_bytes()


def test_a_best_toml_of_the_users_is_refused_before_anything_runs(monkeypatch):
    Path("best.toml").write_text("# mine")
    monkeypatch.setattr(Job, "run", lambda *_: pytest.fail("it ran"))
    with pytest.raises(InputError, match=r"best\.toml exists"):
        optimize(stall(), out=".", force=True)
    assert Path("best.toml").read_text() == "# mine"


def test_a_resumed_search_runs_only_the_rest_and_equals_an_unbroken_one(monkeypatch):
    run, ran = Job.run, []

    def counted(job, piece):
        ran.append(piece)
        if len(ran) == 3:
            raise KeyboardInterrupt
        return run(job, piece)

    def search(**options):
        return optimize(stall(), {"ordering.quantity": "0.0:20.0"}, report=False, **options)

    monkeypatch.setattr(Job, "run", counted)
    with pytest.raises(KeyboardInterrupt):
        search(out="out")
    search(out="out", resume=True)
    in_two_goes = len(ran)
    whole = search(out="whole")
    assert len(ran) - in_two_goes == in_two_goes - 1
    for name in whole.manifest["files"]:
        assert Path("out", name).read_bytes() == Path("whole", name).read_bytes()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--require", "fillrate>=0.9"], "Did you mean 'fill_rate'?"),
        (["--require", "fill_rate"], "in quotes"),
        (["--require", "fill_rate=0.9"], "not a requirement"),
        (["--vary", "ordering.level=9:3"], "empty range"),
        (["--vary", "ordering.level=5:5"], "empty range"),
        (["--vary", "ordering.level=1,2"], "compare --vary"),
        (["--vary", "ordering.level=0:inf"], "not a range"),
        (["--vary", "ordering.level=0:1e30"], "past the limit"),
        (["--vary", "ordering.levle=1:9"], "levle is not a key"),
        (["--vary", "ordering.policy=1:2"], "not a number"),
        (["--vary", "inventory.carry_over=0:1"], "not a number"),
        (["--vary", "suppliers.C.lead_days=9:30"], "as suppliers.C.lead_days.mean"),
        (["--vary", "learning.alpha=2:3"], "No setting in the ranges can run"),
        (["--vary", "cycles=9:30"], "cannot be searched"),
        (["--replications", 1_000_000], "limit of 10,000,000 cycles"),
        ([f"--vary=learning.key{at}=0:1" for at in range(31)], "limit of 30"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(cli, monkeypatch, arguments, cause):
    monkeypatch.setattr(Job, "run", lambda *_: pytest.fail("it ran"))
    done = cli("optimize", "disrupted", *arguments)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err
    assert not list(Path().iterdir())

"""Season, growth and correlation, and a scenario that suits the item."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.patterns import MONTHS, history

from experiments import fit, simulate
from experiments.studies.fit.pattern import Pattern, find_pattern, season_lengths
from sim import InputError, Scenario

SHOP = Scenario(
    demand=1,
    market={"price": 10, "salvage": 2, "stockout_penalty": 1},
    suppliers=[{"name": "A", "base_cost": 5}],
)
SEASONAL = history(np.random.default_rng(1), 77, season=MONTHS, growth=0.01)
SLOW = np.random.default_rng(1).poisson(2, 40)


def test_a_known_pattern_is_recovered_and_continued(tmp_path):
    size, truth = 605, {"season": MONTHS, "growth": 0.002, "correlation": 0.5}
    result = fit(history(np.random.default_rng(1), size, **truth), scenario_out=tmp_path / "a.toml")
    scenario = Scenario.load(tmp_path / "a.toml")
    assert scenario == result.scenario
    error = 0.2 / np.sqrt(size / 12)  # the standard error of a factor, as a share
    assert np.array(scenario.season) == pytest.approx(np.roll(MONTHS, -size), rel=3.5 * error)
    assert scenario.growth == pytest.approx(0.002, abs=0.0002)
    assert scenario.correlation == pytest.approx(0.5, abs=0.1)
    assert result.adjusted.std() / result.adjusted.mean() == pytest.approx(0.2, rel=0.1)
    cycles = simulate(scenario, replications=400, engine="batch").cycles
    ahead = np.arange(size, size + 12)
    expected = 100 * MONTHS[ahead % 12] * 1.002**ahead
    assert cycles.groupby("cycle").demand.mean().tolist() == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize("noise", [stats.gamma(4), stats.poisson(0.5), stats.lognorm(1)])
def test_independent_samples_seldom_show_any(noise):
    rng = np.random.default_rng(2)
    found = [find_pattern(history(rng, size, noise), None, None) for size in range(12, 212, 2)]
    assert found.count(Pattern()) >= 90


def test_runs_pass_for_neither_growth_nor_a_season():
    rng = np.random.default_rng(3)
    found = [find_pattern(history(rng, 120, correlation=0.8), None, None) for _ in range(50)]
    assert sum(each.scales for each in found) <= 5


def test_ties_do_not_hide_the_correlation():
    values = history(np.random.default_rng(4), 5000, stats.poisson(0.7), correlation=0.5)
    assert find_pattern(values, None, None).correlation == pytest.approx(0.5, abs=0.05)


def test_a_season_that_has_stopped_is_not_fitted():
    rng = np.random.default_rng(5)
    values = np.append(history(rng, 108, season=MONTHS), history(rng, 36))
    assert not find_pattern(values, None, None).season


def test_fitted_factors_do_not_swallow_the_noise():
    values = history(np.random.default_rng(6), 2000)
    adjusted = find_pattern(values, None, 1000).adjusted(values)
    assert adjusted.std() == pytest.approx(20, rel=0.07)


@pytest.mark.parametrize(("days", "length"), [(1, 7), (7, 52), (30.4375, 12), (91.3125, 4)])
def test_the_spacing_gives_the_length(days, length):
    assert season_lengths(days)[0] == length


def test_a_closed_day_has_no_demand_and_counts_stay_counts():
    values = np.random.default_rng(7).poisson(np.resize([30, 30, 30, 30, 45, 60, 0], 140))
    result = fit(values)
    assert result.pattern.season[6] == 0
    assert len(result.adjusted) == 120
    assert result.manifest["counts"]
    assert not result.manifest["assumed"][1:]  # zeros on closed days make no slow mover


def test_the_trial_order_follows_a_pattern_from_the_earlier_periods_alone():
    earlier, later = SEASONAL[:58], SEASONAL[58:]
    known = fit(earlier, scenario=SHOP)
    orders = known.best.quantity * known.pattern.factors(0, 19)
    sold = np.minimum(orders, later)
    profit = np.mean(10 * sold + 2 * (orders - sold) - (later - sold) - 5 * orders)
    trial = fit(SEASONAL, scenario=SHOP).table.set_index("distribution")
    assert known.pattern.season
    assert trial.holdout_quantity[known.best.distribution] == pytest.approx(orders.mean())
    assert trial.holdout_profit[known.best.distribution] == pytest.approx(profit)


def test_the_user_may_state_the_season_or_switch_all_off():
    assert fit(SEASONAL, pattern=False).pattern == Pattern()
    assert not fit(SEASONAL, season=1).pattern.season
    forced = fit(SEASONAL, season=5)
    assert len(forced.scenario.season) == 5
    assert "may be chance" in " ".join(forced.notes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"season": 52}, "has 77 values, but a season of 52 periods needs 104"),
        ({"season": 0}, "not valid"),
        ({"season": 2.5}, "not valid"),
        ({"season": 12, "pattern": False}, "conflict"),
    ],
)
def test_a_bad_season_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        fit(SEASONAL, **keys)


def test_an_exact_season_leaves_nothing_to_fit():
    assert "no spread" in " ".join(fit([10, 20, 35, 50] * 8).notes)


def test_growth_that_is_carried_far_is_warned_of():
    assert "seldom last" not in " ".join(fit(SEASONAL).notes)
    assert "seldom last" in " ".join(fit(SEASONAL, settings={"cycles": 100}).notes)


def test_a_site_like_the_retailer_keeps_its_own_demand():
    chain = SHOP.replace(sites=[{"name": "north", "like": "retailer"}])
    (north,) = fit(SEASONAL, scenario=chain).scenario.sites
    assert (north.season, north.growth, north.demand) == ((1,), 0, SHOP.demand)


def test_the_command_shows_the_pattern(cli):
    months = pd.date_range("2018-01-01", periods=77, freq="MS")
    pd.DataFrame({"month": months, "units": SEASONAL.round()}).to_csv("sales.csv", index=False)
    assert len(json.loads(cli("fit", "sales.csv", "--json").out)["pattern"]["season"]) == 12
    said = " ".join(cli("fit", "sales.csv", "--out", "out").out.split())
    assert "a season of 12 periods" in said
    assert "cycle 1 is period 78" in said
    assert Path("out/pattern.png").exists()


def test_a_slow_mover_carries_stock_at_an_assumed_cost(tmp_path):
    path = tmp_path / "a.toml"
    result = fit(SLOW, settings={"market.price": 150}, scenario_out=path)
    scenario = Scenario.load(path)
    assert (scenario.inventory.carry_over, scenario.ordering.policy) == (True, "auto")
    assert scenario.inventory.holding_cost == pytest.approx(0.25 * 98 * 30 / 365.25, rel=0.01)
    assert scenario.adoption.full_cost == pytest.approx(2000 * SLOW.mean() / 50, rel=0.01)
    assert "assumption" in path.read_text(encoding="utf-8")
    papers = result.manifest["from_paper"]
    assert papers["market.salvage"] == 22.4
    assert not papers.keys() & {"market.price", "adoption.full_cost"}


def test_what_the_user_set_stands():
    own = {"inventory.carry_over": False, "adoption.full_cost": 2000}
    scenario = fit(SLOW, settings=own).scenario
    assert (scenario.inventory.carry_over, scenario.adoption.full_cost) == (False, 2000)
    assert fit(SLOW, settings={"inventory.holding_cost": 7}).scenario.inventory.holding_cost == 7

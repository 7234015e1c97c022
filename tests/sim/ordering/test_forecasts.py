"""Demand over time, and the policies that know it or forecast it."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import gamma, kstest, norm
from support.runs import run, shop, worked
from support.scenarios import FORECASTS

from experiments import compare
from sim import InputError, Scenario

CHAMPAGNE = Path(__file__).resolve().parents[4] / "shared/demand-files/champagne_footer.csv"
KEPT = {"carry_over": True, "backorders": True, "holding_cost": 1}
NORMAL = {"distribution": "normal", "mean": 100, "sd": 10}


def replay(tmp_path, values, training, **keys):
    path = tmp_path / f"{hash(tuple(values))}.csv"
    path.write_text("sales\n" + "\n".join(map(str, values)))
    demand = {"distribution": "history", "file": path, "training": training}
    return shop(demand=demand, cycles=len(values) - training, **keys)


def test_season_and_growth_multiply_demand_and_the_newsvendor_orders_for_the_arrival():
    scenario = shop(
        {"demand.season": [1, 0, 3], "demand.growth": 0.1, "suppliers.A.lead_days": 10},
        cycles=4,
        ordering={"policy": "newsvendor"},
    )
    rows = worked(scenario).cycles
    assert rows.demand.tolist() == pytest.approx([10, 0, 36.3, 13.31])
    assert rows.ordered.tolist() == pytest.approx([0, 36.3, 13.31, 0])


def test_correlation_keeps_the_distribution_and_ties_the_normal_scores():
    demand = {"distribution": "gamma", "mean": 8, "sd": 4, "correlation": 0.7}
    worked(shop(demand=demand, replications=2))
    rows = run(shop(demand=demand, replications=20_000), engine="batch", trace=0).cycles
    shares = gamma.cdf(rows.demand.to_numpy().reshape(-1, 3), 4, scale=2)
    assert min(kstest(each, "uniform").pvalue for each in shares.T) > 0.01
    assert np.corrcoef(norm.ppf(shares).T)[0] == pytest.approx([1, 0.7, 0.49], abs=0.015)


@pytest.mark.parametrize("policy", ["base-stock", "safety-stock"])
@pytest.mark.parametrize("rho", [0, 0.6])
def test_a_level_covers_the_coming_cycles(policy, rho):
    season = np.array([0.5, 0.5, 0.5, 2.5])
    scenario = shop(
        {"suppliers.A.lead_days": 10, "market.stockout_penalty": 9},
        cycles=4,
        demand=NORMAL | {"season": season, "correlation": rho},
        inventory=KEPT,
        ordering={"policy": policy},
    )
    first, second = season, np.roll(season, -1)
    sd = 10 * np.sqrt(first**2 + second**2 + 2 * rho * first * second)
    exact = norm.ppf(0.9, 100 * (first + second), sd)
    assert worked(scenario).cycles.level.tolist() == pytest.approx(exact, rel=0.004)


@pytest.mark.parametrize("rho", [0, 0.9])
def test_the_bullwhip_of_a_moving_average_is_that_of_chen_and_others(rho):
    # Chen and others (2000), as the R package SCperf gives it: a cover of 2 and a window of 4.
    scenario = shop(
        {"suppliers.A.lead_days": 10},
        cycles=220,
        warmup=20,
        replications=1000,
        demand=NORMAL | {"correlation": rho},
        inventory=KEPT,
        ordering={"policy": "base-stock", "cover": 2, "forecast": "moving-average", "window": 4},
    )
    found = run(scenario, engine="batch", columns=[], trace=0).totals.loc["bullwhip"]
    assert found["mean"] == pytest.approx(1 + 2 * (1 - rho**4) * (2 / 4 + 4 / 16), abs=0.015)


@pytest.mark.parametrize(
    ("keys", "values", "expected"),
    [
        ({"forecast": "moving-average", "window": 2}, [9, 2, 4, 8, 0], [3, 6]),
        ({"forecast": "croston"}, [0, 0, 6, 0, 0, 0, 0, 10, 0], [2, 2]),
        ({"forecast": "seasonal", "season_cycles": 3}, [1, 5, 9] * 3, [5, 9]),
        ({"forecast": "auto"}, [3, 1, 4, 1, 5, 9, 2] * 6, [9, 2]),
    ],
)
def test_forecasts_worked_by_hand(tmp_path, keys, values, expected):
    ordering = {"policy": "base-stock", "cover": 1, **keys}
    scenario = replay(tmp_path, values, len(values) - 2, ordering=ordering, inventory=KEPT)
    assert worked(scenario).cycles.level.tolist() == pytest.approx(expected)


def test_smoothing_follows_a_trend(tmp_path):
    ordering = {"policy": "base-stock", "cover": 1, "forecast": "smoothing"}
    scenario = replay(tmp_path, list(range(100, 500, 10)), 39, ordering=ordering, inventory=KEPT)
    # Nearer to the coming 490 than even the last value is.
    assert run(scenario).cycles.level[0] == pytest.approx(490, abs=9)


@pytest.mark.parametrize("policy", ["newsvendor", "base-stock", "safety-stock"])
@pytest.mark.parametrize("forecast", FORECASTS)
def test_no_order_depends_on_the_future(tmp_path, forecast, policy):
    past = np.random.default_rng(1).poisson([20, 5, 0, 40] * 5).tolist()
    keys = {"ordering": {"policy": policy, "forecast": forecast}, "inventory": KEPT}
    first, second = (
        run(replay(tmp_path, past + future, 6, **keys).replace({"market.stockout_penalty": 9}))
        for future in ([0] * 6, [900] * 9)
    )
    assert first.cycles.ordered[:15].tolist() == second.cycles.ordered[:15].tolist()
    assert first.cycles.ordered[15] != second.cycles.ordered[15]


def mismatch(scenario, forecast, **options):
    """What leftovers and lost sales cost a cycle."""
    totals = run(scenario.replace({"ordering.forecast": forecast}), columns=[], **options).totals
    market, cost = scenario.market, (totals["mean"].procurement_cost / totals["mean"].received)
    over, under = cost - market.salvage, market.price + market.stockout_penalty - cost
    return over * totals["mean"].salvaged + under * totals["mean"].unmet


@pytest.mark.skipif(not CHAMPAGNE.exists(), reason="the real sales files are not here")
def test_a_forecast_removes_most_of_the_cost_of_a_real_season():
    demand = {"distribution": "history", "file": CHAMPAGNE, "training": 24}
    scenario = Scenario.load("baseline", {"demand": demand, "replications": 1})
    assert mismatch(scenario, "auto") < 0.4 * mismatch(scenario, "none")
    assert "a season of 12 periods" in " ".join(run(scenario).notes)


def test_a_forecast_costs_little_where_there_is_nothing_to_find():
    scenario = Scenario.load("baseline", {"cycles": 105, "warmup": 24})
    assert mismatch(scenario, "auto", engine="batch") < 1.15 * mismatch(
        scenario, "none", engine="batch"
    )


def test_safety_stock_under_a_forecast_meets_its_fill_rate():
    scenario = shop(
        {"suppliers.A.lead_days": 20},
        cycles=150,
        warmup=50,
        replications=100,
        demand=NORMAL,
        inventory=KEPT,
        ordering={"policy": "safety-stock", "fill_rate": 0.97, "forecast": "smoothing"},
    )
    totals = run(scenario, engine="batch", columns=[]).totals["mean"]
    assert totals.fill_rate == pytest.approx(0.97, abs=0.005)


def test_only_a_history_with_a_pattern_gets_the_advice(tmp_path):
    noise = np.random.default_rng(2).poisson(50, 60)
    for values, advised in ((noise, False), (noise + 3 * np.arange(60), True)):
        notes = run(replay(tmp_path, values.tolist(), 12, ordering={"policy": "newsvendor"})).notes
        assert ('ordering.forecast = "auto"' in " ".join(notes)) == advised


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"demand.season": [0, 0]}, "demand.season has only zeros"),
        ({"demand.season": [1, -1]}, "demand.season.2 = -1"),
        ({"demand.growth": -1}, "demand.growth = -1"),
        ({"demand.growth": 5, "cycles": 50}, "2% is 0.02"),
        ({"demand.correlation": 1}, "demand.correlation = 1"),
        ({"season": [1]}, r"belongs in the \[demand\] table"),
        ({"ordering.forecast": "smothing"}, "smoothing"),
        ({"ordering": {"policy": "base-stock", "cover": 1, "level": 1}}, "place of level"),
    ],
)
def test_bad_keys_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        shop(settings)


def test_a_history_too_short_for_its_season_is_refused(tmp_path):
    ordering = {"policy": "newsvendor", "forecast": "seasonal", "season_cycles": 12}
    with pytest.raises(InputError, match=r"season_cycles = 12 needs two whole seasons.* 20 values"):
        replay(tmp_path, [5] * 20, 4, ordering=ordering)


def test_a_level_and_a_cover_do_not_share_a_batch():
    variants = {key: {"ordering": {"policy": "base-stock", key: 20}} for key in ("level", "cover")}
    table = compare(shop(inventory=KEPT), variants=variants, engine="batch")["comparison"]
    assert table.on_hand.tolist() == [10, 190]


SPARE = {
    "market": {"price": 90, "stockout_penalty": 12},
    "inventory": KEPT | {"holding_cost": 0.4},
    "suppliers": [{"name": "A", "base_cost": 60, "lead_days": 30}],
}


def last_levels(tmp_path, values, forecast="auto"):
    ordering = {"policy": "safety-stock", "forecast": forecast}
    scenario = replay(tmp_path, values, len(values) - 4, ordering=ordering, **SPARE)
    return worked(scenario).cycles.level.tolist()


@pytest.mark.parametrize("forecast", FORECASTS)
def test_one_large_sale_does_not_buy_years_of_a_slow_mover(tmp_path, forecast):
    values = [5, *[0] * 9, 1, *[0] * 7, 2, *[0] * 6, 7, 1, 0, 0]
    levels = last_levels(tmp_path, values, forecast)
    assert max(levels) <= sum(values)
    assert levels == list(map(round, levels))


def test_a_freak_sale_barely_counts_but_a_lasting_rise_is_followed(tmp_path):
    usual = np.random.default_rng(3).poisson(30, 40).tolist()
    before, *after = last_levels(tmp_path, [*usual, 3000, 30, 30, 30])
    assert max(after) < 1.25 * before
    assert last_levels(tmp_path, usual + [90] * 8)[-1] >= 4 * 90 * 0.9


@pytest.mark.parametrize(
    ("demand", "least_share"),
    [
        ({"distribution": "negative-binomial", "mean": 2, "sd": 2.2}, 0.94),
        ({"distribution": "gamma", "mean": 40, "sd": 25}, 0.98),
        ({"distribution": "discrete", "values": [0, 1, 5], "weights": [0.8, 0.15, 0.05]}, 0.75),
    ],
)
def test_with_lost_sales_a_forecast_earns_nearly_what_the_best_level_earns(demand, least_share):
    scenario = shop(
        {"suppliers.A.lead_days": 30},
        cycles=130,
        warmup=60,
        replications=40,
        demand=demand,
        inventory={"carry_over": True, "holding_cost": 0.7},
        ordering={"policy": "safety-stock"},
    )
    variants = {name: {"ordering.forecast": name} for name in ("none", "auto")}
    known, forecast = compare(scenario, variants=variants, engine="batch")["comparison"].profit
    assert forecast > least_share * known


@pytest.mark.parametrize("backorders", [False, True])
def test_a_fill_rate_is_met_for_erratic_demand_and_a_long_lead_time(backorders):
    scenario = shop(
        {"suppliers.A.lead_days": 40},
        cycles=120,
        warmup=40,
        replications=60,
        demand={"distribution": "gamma", "mean": 30, "sd": 20},
        inventory=KEPT | {"backorders": backorders},
        ordering={"policy": "safety-stock", "fill_rate": 0.9, "forecast": "smoothing"},
    )
    totals = run(scenario, engine="batch", columns=[], trace=0).totals["mean"]
    assert totals.fill_rate == pytest.approx(0.9, abs=0.025)


@pytest.mark.parametrize("shape", [1.5, 2.05])
@pytest.mark.parametrize("keys", [{"ordering.forecast": "auto"}, {"demand.season": [1, 1.01]}])
def test_a_huge_or_infinite_variance_gives_an_ordinary_level(shape, keys):
    scenario = shop(
        {"suppliers.A.lead_days": 10},
        demand={"distribution": "pareto", "shape": shape, "scale": 8},
        inventory={"carry_over": True, "holding_cost": 0.5},
        ordering={"policy": "safety-stock"},
    )
    plain = run(scenario).cycles.level[0]
    assert run(scenario.replace(keys)).cycles.level[0] == pytest.approx(plain, rel=0.35)

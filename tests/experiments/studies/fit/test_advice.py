"""The cost of the choice, and the warnings."""

import numpy as np
import pytest
from scipy import stats

from experiments import fit
from experiments.studies.fit.checks import autocorrelation, trend
from sim import InputError, Scenario

SHOP = Scenario(
    demand=1,
    market={"price": 10, "salvage": 2, "stockout_penalty": 1},
    suppliers=[{"name": "A", "base_cost": 5}],
)
FRACTILE = (10 + 1 - 5) / (10 + 1 - 2)
VALUES = np.random.default_rng(1).normal(50, 8, 80)


def profit(order, demand):
    sold = np.minimum(order, demand)
    return np.mean(10 * sold + 2 * (order - sold) - (demand - sold) - 5 * order)


def test_orders_and_held_out_profits_follow_the_newsvendor():
    result = fit(VALUES, scenario=SHOP)
    normal = result.table.set_index("distribution").loc["normal"]
    assert normal.quantity == pytest.approx(stats.norm.ppf(FRACTILE, *stats.norm.fit(VALUES)))
    trial = stats.norm.ppf(FRACTILE, *stats.norm.fit(VALUES[:60]))
    assert normal.holdout_quantity == pytest.approx(trial)
    for each in result.fits:
        assert each.holdout_profit == pytest.approx(profit(each.holdout_quantity, VALUES[60:]))
    hindsight = max(profit(order, VALUES[60:]) for order in VALUES[60:])
    assert result.manifest["holdout"]["hindsight"]["profit"] == pytest.approx(hindsight)


def test_held_out_periods_do_not_reach_the_trial_order():
    def trial_orders(values):
        return {each.distribution: each.holdout_quantity for each in fit(values).fits}

    counts = VALUES.round()
    before, after = trial_orders(counts), trial_orders(np.append(counts[:60], 2.01 * VALUES[60:]))
    assert "truncated-normal" in after
    assert after == {name: before[name] for name in after}


def test_a_short_history_holds_nothing_out():
    result = fit(VALUES[:11])
    assert result.table.holdout_profit.isna().all()
    assert any("too few" in note for note in result.notes)


def test_prices_that_leave_the_order_unbounded_are_refused():
    with pytest.raises(InputError, match="no bound"):
        fit(VALUES, scenario=SHOP.replace({"market.salvage": 5}))


def test_a_price_below_cost_is_named_as_the_reason_for_ordering_nothing():
    result = fit(VALUES, scenario=SHOP.replace({"market.price": 3}))
    assert not result.table.quantity.any()
    assert "market.price = 3 is below every unit cost" in result.notes[0]
    assert not any("unit cost" in note for note in fit(VALUES, scenario=SHOP).notes)


def test_trend_runs_and_seasons_are_warned_of():
    def notes(values):
        return " ".join(fit(values, pattern=False).notes)

    periods = np.arange(80)
    assert "rising trend" in notes(VALUES + 0.3 * periods)
    assert "falling trend" in notes(VALUES - 0.3 * periods)
    assert "at lag 1)" in notes(np.convolve(VALUES, np.ones(3), "valid"))
    assert "at lag 7)" in notes(VALUES + 40 * (periods % 7 > 4))
    assert "assume" not in notes(VALUES)


def test_false_alarms_are_as_rare_as_stated():
    samples = np.random.default_rng(2).poisson(5, (300, 100)).astype(float)
    for check, level in ((trend, 0.01), (autocorrelation, 0.02)):
        alarms = sum(check(each) is not None for each in samples)
        assert alarms <= stats.binom.ppf(0.999, 300, level)


def test_a_poor_best_fit_is_warned_of():
    two_humps = VALUES + 200 * np.random.default_rng(3).integers(0, 2, 80)
    assert any("fits poorly" in note for note in fit(two_humps).notes)

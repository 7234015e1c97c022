import pytest
from support.scenarios import batching_shop

from experiments import load, optimize
from experiments.auto import planner


@pytest.mark.parametrize("ordering", [{"policy": "safety-stock"}, {"level": 30}])
def test_a_policy_that_pays_the_order_cost_every_cycle_is_replaced_by_batches(ordering):
    result = optimize(batching_shop().replace(ordering=ordering), engine="batch")
    assert result.scenario.ordering.policy in ("s-S", "r-Q")
    # Ordering costs 80 per cycle now. In lots of 80, it costs 10 and the cycle stock about 9 more.
    assert result.gain.mean == pytest.approx(61, abs=5)
    assert result.trials.form.nunique() >= 3


def test_auto_is_advised_where_no_plain_numbers_can_prepare_for_a_shutdown(cli):
    shutdown = {"kind": "outage", "start_day": 280, "days": 56, "planned": True}
    keys = {"suppliers.A.order_cost": 0, "ordering.level": 30, "disruptions": [shutdown]}
    optimize(batching_shop().replace(keys), engine="batch", out="out")
    result = load("out")
    assert (result.scenario.ordering.policy, result.found) == ("auto", {})


def test_trials_share_one_plan_and_say_so():
    planner._choose.cache_clear()
    result = optimize(batching_shop(), {"suppliers.A.base_cost": "9:11"}, engine="batch")
    assert planner._choose.cache_info().misses <= 2  # as it stands, and for the setting found
    assert "plan-reused" in [note.code for note in result.notes]


def test_the_fill_rate_of_auto_becomes_a_requirement():
    scenario = batching_shop().replace({"ordering.fill_rate": 0.99})
    result = optimize(scenario, {"ordering.level": "10:60"}, engine="batch")
    assert result.requirements.requirement[0] == "fill_rate>=0.99"

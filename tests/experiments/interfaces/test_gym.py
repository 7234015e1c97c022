import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from support.runs import run, shop

from experiments import agent_rule, compare, make_env, make_vector_env
from experiments.interfaces.gym import making
from sim import InputError, Scenario

ACTIONS = {"alpha": [0.75], "order": [61.0], "both": [0.75, 61.0]}
ALONE = {"sites.north.learning.alpha": 0.3, "sites.south.learning.alpha": 0.3}


def short(name, **keys):
    """Each site of the chain has its own policy and α, so that none follows the retailer's."""
    own = {"cycles": 8, "warmup": 0, "replications": 4, "seed": 5, **keys}
    if name == "chain":
        own |= ALONE | {"sites.*.ordering": {"policy": "base-stock", "level": 400}}
    return Scenario.load(name, own | ({"ordering.level": 160} if name == "disrupted" else {}))


def episode(env, act, **seed):
    """Its rewards summed, and all its observations."""
    observation, _ = env.reset(**seed)
    total, seen, over = 0.0, [observation], False
    while not np.all(over):
        observation, reward, over, _, info = env.step(act(observation))
        assert all(np.isfinite(each).all() for each in (observation, *info.values()))
        total, seen = total + reward, [*seen, observation]
    return total, np.array(seen)


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")  # an order is in units
@pytest.mark.parametrize("control", ACTIONS)
@pytest.mark.parametrize("name", ["adaptive", "disrupted", "chain"])
def test_gymnasiums_checker_passes(name, control):
    check_env(make_env(short(name), control))


@pytest.mark.parametrize("control", ACTIONS)
@pytest.mark.parametrize(
    ("name", "keys"),
    [("adaptive", {}), ("disrupted", {}), ("disrupted", {"warmup": 3}), ("chain", {})],
)
def test_rewards_sum_to_simulates_profit_with_the_closing_value(name, keys, control):
    scenario, action = short(name, **keys), np.array(ACTIONS[control])
    same = {"learning": {"rule": "fixed", "alpha": 0.75}} if control != "order" else {}
    same |= {"ordering": {"policy": "fixed", "quantity": 61}} if control != "alpha" else {}
    totals = run(scenario.replace(same)).totals.loc["profit_with_closing_value"]

    env, envs = make_env(scenario.replace(seed=1), control), make_vector_env(scenario, 2, control)
    singly = [episode(env, lambda _: action, **seed) for seed in ({"seed": 5}, {}, {}, {})]
    paired = [episode(envs, lambda _: np.tile(action, (2, 1))) for _ in range(2)]
    sums = np.array([total for total, _ in singly]) / (8 - scenario.warmup)
    assert (sums.mean(), sums.std(ddof=1)) == pytest.approx((totals["mean"], totals.sd), rel=1e-9)
    for at, (total, seen) in enumerate(singly):
        assert paired[at // 2][0][at % 2] == pytest.approx(total, rel=1e-9)
        np.testing.assert_allclose(paired[at // 2][1][:, at % 2], seen, atol=1e-5)


def test_an_agent_sees_its_open_orders_by_the_day_that_they_are_due():
    env = make_env(
        shop({"suppliers.A.lead_days": 25, "inventory.carry_over": True}, cycles=5), "order"
    )
    env.reset()
    env.step([30])
    seen = dict(zip(env.observation_names, env.step([10])[0], strict=True))
    assert [seen[f"due_in_{cycles}"] for cycles in (1, 2, 3)] == [3, 1, 0]
    assert (seen["position"], seen["last_unmet"], seen["A_cost"]) == (4, 1, 0.5)


def test_an_agent_sees_nothing_of_the_future():
    def seen(future):
        demand = {"distribution": "history", "values": [4, 9, 2, 7, *future], "training": 2}
        return episode(make_env(shop(demand=demand, cycles=4), "both"), lambda _: [0.5, 6])[1]

    np.testing.assert_array_equal(seen([1, 1])[:3], seen([90, 500])[:3])


def test_the_step_after_an_episode_starts_the_next_replications():
    envs = make_vector_env(shop(cycles=1), 3)
    envs.reset(seed=1)
    assert envs.step(np.zeros((3, 1)))[2].all()
    _, rewards, over, _, info = envs.step(np.zeros((3, 1)))
    assert (rewards.any(), over.any(), info["replication"].tolist()) == (False, False, [4, 5, 6])


@pytest.mark.parametrize("engine", ["events", "batch"])
def test_an_agent_earns_in_compare_what_it_does_in_the_environment(engine):
    scenario = short("disrupted")
    env = make_vector_env(scenario, 4)
    unmet, cycle = map(env.observation_names.index, ("last_unmet", "cycle"))

    def act(rows):
        return 0.1 + rows[:, [unmet]] + 0.7 * rows[:, [cycle]]

    rules = {"agent": agent_rule(env, act)}
    table = compare(scenario, rules, regret=False, engine=engine).table
    assert table.profit[0] == pytest.approx(episode(env, act)[0].mean() / 8, rel=1e-9)


def test_a_users_allocation_still_splits_the_agents_order():
    scenario = shop({"ordering.allocation": lambda units, now: {"A": units / 2}})
    env = make_env(scenario, "order")
    env.reset()
    assert env.step([8])[4]["ordered"] == 4
    with pytest.raises(InputError, match="SyncVectorEnv"):
        make_vector_env(scenario, 2)


NOISY = {"distribution": "gamma", "mean": 10, "sd": 3}


def first_demand(env, **seed):
    env.reset(**seed)
    return np.ravel(env.step(np.zeros(env.action_space.shape))[4]["demand"]).tolist()


@pytest.mark.parametrize("scenario", ["baseline", "calm", shop(demand=NOISY)], ids=range(3))
def test_unseeded_copies_differ(scenario):
    copies = gymnasium.vector.SyncVectorEnv([lambda: make_env(scenario)] * 3)
    demands = first_demand(copies) + first_demand(gymnasium.make_vec(make_env(scenario).spec, 2))
    demands += first_demand(make_vector_env(scenario, 2))
    demands += first_demand(make_vector_env(scenario, 2))
    assert len(set(demands)) == 9


@pytest.mark.parametrize("seed", [0, 1, 7])
def test_a_seed_in_the_scenario_fixes_the_episodes_even_if_it_equals_the_default(seed, tmp_path):
    (tmp_path / "seeded.toml").write_text(f'base = "baseline"\nseed = {seed}')
    expected = run("baseline", seed=seed, cycles=1, replications=2).cycles.demand.tolist()
    for scenario in (tmp_path / "seeded.toml", Scenario.load("baseline").replace(seed=seed)):
        env = gymnasium.make(make_env(scenario).spec)
        assert first_demand(env) + first_demand(env) == pytest.approx(expected)
        assert first_demand(make_vector_env(scenario, 2)) == pytest.approx(expected)


def test_the_seed_that_an_unseeded_environment_drew_repeats_its_episodes():
    scenario = shop(demand=NOISY, cycles=1)
    env = make_env(scenario)
    demands = first_demand(env) + first_demand(env)
    repeated = run(scenario, seed=env.np_random_seed, replications=2).cycles.demand
    assert demands == pytest.approx(repeated.tolist())


@pytest.mark.parametrize("shape", [(2, 4), (8,), (2, 2, 2), (2,), ()])
def test_an_action_of_the_wrong_shape_is_refused(shape):
    envs = make_vector_env(shop(), 4, "both")
    envs.reset(seed=1)
    with pytest.raises(InputError, match=r"shape \(4, 2\).* This one has shape"):
        envs.step(np.full(shape, 0.5))
    info = envs.step([[0.1, 5], [0.2, 6], [0.3, 7], [0.4, 8]])[4]
    assert (info["cycle"][0], info["alpha"].tolist()) == (1, [0.1, 0.2, 0.3, 0.4])
    assert info["ordered"] == pytest.approx([5, 6, 7, 8])


def test_an_axis_of_length_one_may_be_left_out():
    env, envs = make_env(shop()), make_vector_env(shop(), 2)
    env.reset(seed=1)
    envs.reset(seed=1)
    assert env.step(0.25)[4]["alpha"] == 0.25
    assert envs.step([0.25, 0.5])[4]["alpha"].tolist() == [0.25, 0.5]


def test_an_agent_that_gives_two_numbers_per_observation_is_refused_as_a_rule():
    with pytest.raises(InputError, match=r"This one has shape \(1, 2\)"):
        agent_rule(make_env(shop()), lambda rows: rows[:, :2])


@pytest.mark.filterwarnings("ignore:.*not in the possible render_modes")
def test_the_only_render_mode_is_none():
    spec = make_env(shop()).spec
    env = gymnasium.make(spec, render_mode=None)
    assert (env.render_mode, first_demand(env)) == (None, [10])
    with pytest.raises(InputError, match="draws nothing"):
        gymnasium.make(spec, render_mode="human")


def test_bad_input_is_named(monkeypatch):
    env = make_env(shop(cycles=1))
    with pytest.raises(InputError, match="Call reset"):
        env.step([0.5])
    env.reset()
    for action, message in (([np.nan], "NaN"), ([1, 2], r"shape \(1,\)")):
        with pytest.raises(InputError, match=message):
            env.step(action)
    with pytest.raises(InputError, match="Did you mean 'alpha'"):
        make_env(control="alfa")
    with pytest.raises(InputError, match='control="alpha"'):
        agent_rule(make_env(control="both"), abs)
    monkeypatch.setattr(making, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install "\.\[gym\]"'):
        make_env()

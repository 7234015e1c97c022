"""Train PPO to set α, and compare it with the built-in rules: `python train_ppo.py [SCENARIO]`.

It needs `pip install ".[gym]" stable-baselines3`, and takes a few minutes.
"""

import sys

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from experiments import agent_rule, compare, make_env
from sim import Scenario

scenario = Scenario.load(sys.argv[1] if len(sys.argv) > 1 else "calm")

# Each copy gets a seed from 1,000 on, so training never meets the draws that judge it.
envs = VecNormalize(make_vec_env(lambda: make_env(scenario), 8, seed=1_000), gamma=0.5)
# An α bears mostly on its own cycle, so later rewards are discounted steeply.
model = PPO(
    "MlpPolicy",
    envs,
    gamma=0.5,
    n_steps=500,
    batch_size=500,
    policy_kwargs={"log_std_init": -1},
    seed=1_000,
)
model.learn(400_000)


def act(observations):
    return model.predict(envs.normalize_obs(observations), deterministic=True)[0]


rules = {
    "planner": "planner",
    "paper's": "proportional",
    "ppo": agent_rule(make_env(scenario), act),
}
result = compare(scenario, rules, replications=1_000)
print(result.verdict)
print(
    result.table[["rule", "profit", "regret", "regret_low", "regret_high"]].to_string(index=False)
)

"""The public functions, which say how to install Gymnasium if it is missing."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from agents import Seen, vectorized
from agents.views.seen import closed_of
from experiments.interfaces.gym.task import AgentTask, shaped_action
from experiments.running.options import whole_number
from sim.errors import InputError
from sim.scenario.model import Scenario
from sim.theory.solution import as_scenario

if TYPE_CHECKING:
    from experiments.interfaces.gym.environments import Environment, VectorEnvironment


def make_env(scenario: Scenario | str | Path = "adaptive", control: str = "alpha") -> "Environment":
    """Return a Gymnasium environment in which a step is a cycle, and an episode a replication.

    The reward is the cycle's accrued profit. `reset(seed=s)` starts replication 1 of seed s, and
    each later `reset()` the next. A first `reset()` without a seed uses the scenario's `seed` if
    you gave one, and otherwise a random seed. This needs the extra `gym`.

    Args:
        scenario: A `Scenario`, a built-in name or the path of a file.
        control: What the action holds: "alpha", "order" for the units to order, or "both".
    """
    _require_extra()
    from experiments.interfaces.gym.environments import Environment

    return Environment(as_scenario(scenario), control)


def make_vector_env(
    scenario: Scenario | str | Path = "adaptive", num_envs: int = 1024, control: str = "alpha"
) -> "VectorEnvironment":
    """Return a vector environment that runs `num_envs` replications on the batch engine.

    The other arguments, the reward and the seeding are those of `make_env`.
    """
    _require_extra()
    from experiments.interfaces.gym.environments import VectorEnvironment

    return VectorEnvironment(as_scenario(scenario), control, whole_number("num_envs", num_envs, 1))


def agent_rule(
    env: Any, act: Callable[[Any], Any]
) -> tuple[Callable[[Seen], Any], dict[str, float]]:
    """Turn an agent that was trained to set α into a learning rule for `compare` or `simulate`.

    Args:
        env: The environment that it was trained on, made with `control="alpha"`.
        act: A function from observations, one per row, to an action for each row.

    Returns:
        The rule and its parameters, which hold the agent's α for cycle 1. Pass the pair as a rule.
    """
    task = getattr(getattr(env, "unwrapped", None), "task", None)
    if not isinstance(task, AgentTask) or task.control != "alpha":
        raise InputError('A rule sets α alone. Give an environment made with control="alpha".')

    def alphas(observations: Any) -> Any:
        rows = np.atleast_2d(observations)
        actions = act(rows)
        count = 1 if np.size(actions) == 1 else len(rows)  # a single α serves for every row
        return shaped_action(actions, (count, 1), "alpha")[:, 0]

    @vectorized
    def agent(seen: Seen) -> Any:
        width = None if isinstance(seen.replication, int) else len(seen.replication)
        chosen = alphas(task.packed(task.as_a_rule_sees(closed_of(seen)), width))
        return chosen if width else float(chosen[0])

    # No cycle has closed before the first, so there the agent's α is the rule's starting one.
    first = alphas(task.packed(task.as_a_rule_sees(None), None))[0]
    return agent, {"alpha": float(np.clip(first, 0, 1))}


def _require_extra() -> None:
    if not find_spec("gymnasium"):
        raise InputError('An environment needs Gymnasium. Install it: pip install ".[gym]"')

"""The two environments: one replication on the event engine, and many on the batch engine."""

from typing import Any, TypeAlias

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.spaces import Box
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from agents.stockholder import Stockholder
from experiments.engines.batch import BatchEngine, obstacle
from experiments.engines.events import EventEngine, Replication
from experiments.interfaces.gym.task import AgentTask
from sim.errors import InputError
from sim.network import network_of
from sim.numeric import Real
from sim.scenario.model import Scenario
from sim.streams import BLOCK, Streams

Values: TypeAlias = NDArray[np.float32]
Info: TypeAlias = dict[str, Any]
_DRAWN_CYCLES = 100_000  # the most cycles that are drawn ahead for future episodes
_BOUND = 1e38  # observations are limited only by the range of float32
_SEED_LIMIT = 2**63  # a scenario accepts any seed below this, so `simulate` can repeat the episodes
_NO_EPISODE = "No episode is under way. Call reset() first."


def _spaces(task: AgentTask) -> tuple[Any, Any]:
    """Return the observation space and the action space of one replication."""
    highs = np.array(task.highs, dtype=np.float32)
    return Box(-_BOUND, _BOUND, (len(task.names),)), Box(np.zeros_like(highs), highs)


def _first_seed(scenario: Scenario, generator: np.random.Generator) -> int:
    """Return the seed for a first `reset()` that names none.

    A seed that the user wrote in the scenario is kept. The default seed is not, because unseeded
    copies of an environment must differ.
    """
    if "seed" in scenario.model_fields_set:
        return scenario.seed
    return int(generator.integers(_SEED_LIMIT))


def _act(site: Stockholder, alpha: Real | None, units: Real | None) -> None:
    if alpha is not None:
        site.alpha = alpha
    site.imposed_order = units


class Environment(gymnasium.Env[Values, Values]):
    """One replication per episode. `observation_names` says what each observation is.

    Args:
        scenario: The scenario to simulate.
        control: What the action holds: "alpha", "order" or "both".
        render_mode: Only None is accepted, because the environment draws nothing.
    """

    def __init__(self, scenario: Scenario, control: str, render_mode: str | None = None) -> None:
        if render_mode is not None:
            raise InputError(
                f"render_mode = {render_mode!r} is not available, because this environment draws "
                "nothing. Give None, or leave it out."
            )
        self.task = AgentTask(scenario, control)
        self.observation_names = self.task.names
        self.observation_space, self.action_space = _spaces(self.task)
        keys = {"scenario": scenario, "control": control}
        self.spec = EnvSpec("procuresim/Procurement-v0", f"{__name__}:Environment", kwargs=keys)
        self._seed, self._episode = 0, -1  # the first reset chooses the seed
        self._drawn = range(0)  # the replications that the engine has draws for
        self._run: Replication | None = None

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Values, Info]:
        """Start the next replication, and return its first observation and info.

        Args:
            seed: If given, start again from replication 1 of this seed.
            options: Ignored.
        """
        if seed is None and self._episode < 0:
            seed = _first_seed(self.task.scenario, self.np_random)
        super().reset(seed=seed)
        self._episode += 1
        if seed is not None:
            self._seed, self._episode, self._drawn = seed, 0, range(0)
        if self._episode not in self._drawn:
            cycles = self.task.scenario.cycles
            count = max(min(self._episode, BLOCK, _DRAWN_CYCLES // cycles), 1)
            self._drawn = range(self._episode, self._episode + count)
            self._engine = EventEngine(self.task.plan, Streams(self._seed, self._drawn, cycles))
        run = self._run = self._engine.start(self._drawn.index(self._episode))
        return self._observe(run), {"replication": self._episode + 1}

    def step(self, action: Values) -> tuple[Values, float, bool, bool, Info]:
        """Simulate one cycle. Return the observation, reward, terminated, truncated and info."""
        task, run = self.task, self._run
        if run is None or run.site.finished:
            raise InputError(_NO_EPISODE)
        alpha, units = task.read(action, None)
        if alpha is not None and task.needs_new_start(run.site):
            index = self._drawn.index(self._episode)
            run = self._run = self._engine.start(index, prepared=task.plan.starting_at(alpha))
        _act(run.site, alpha, units)
        reward, info = task.outcome(run.advance().target, run.buyers[run.site.name].log.last)
        return self._observe(run), float(reward), run.site.finished, False, info

    def _observe(self, run: Replication) -> Values:
        return self.task.observe(run.site, run.world.disruptions, None)


class VectorEnvironment(VectorEnv[Values, Values, NDArray[Any]]):
    """`num_envs` replications at once, with the other arguments as in `Environment`.

    All episodes end together, and the step after that starts the next replications.
    """

    def __init__(self, scenario: Scenario, control: str, num_envs: int) -> None:
        if reason := obstacle(network_of(scenario)):
            raise InputError(
                f"The batch engine cannot run this: {reason}. Use make_env, or several of those "
                "in gymnasium.vector.SyncVectorEnv."
            )
        self.task, self.num_envs = AgentTask(scenario, control), num_envs
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.observation_names = self.task.names
        self.single_observation_space, self.single_action_space = _spaces(self.task)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._seed, self._replications = 0, range(0)  # the first reset chooses the seed
        self._run: BatchEngine | None = None

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Values, Info]:
        """Start the next `num_envs` replications, and return their first observations and info.

        Args:
            seed: If given, start again from the first replications of this seed.
            options: Only "reset_mask" is read. It must select every environment, since all start
                and end together.
        """
        if options and not np.all(options.get("reset_mask", True)):
            raise InputError("These environments start and end together. Reset them all.")
        if seed is None and not self._replications:
            seed = _first_seed(self.task.scenario, self.np_random)
        super().reset(seed=seed)
        first = self._replications.stop
        if seed is not None:
            self._seed, first = seed, 0
        self._replications = range(first, first + self.num_envs)
        run = self._start(None)
        return self._observe(run), self._masked({"replication": run.site.draws.replication})

    def step(
        self, actions: Values
    ) -> tuple[Values, NDArray[Any], NDArray[Any], NDArray[Any], Info]:
        """Simulate one cycle of every replication, given one row of `actions` for each.

        Return the observations, rewards, terminated, truncated and info. The step after the last
        cycle ignores `actions`, starts the next replications, and returns rewards of 0.
        """
        task, run, falses = self.task, self._run, np.zeros(self.num_envs, dtype=bool)
        if run is None:
            raise InputError(_NO_EPISODE)
        if run.site.finished:
            observations, info = self.reset()
            return observations, np.zeros(self.num_envs), falses, falses.copy(), info
        alpha, units = task.read(actions, self.num_envs)
        if task.needs_new_start(run.site):
            run = self._start(alpha)
        _act(run.site, alpha, units)
        closing = run.advance()
        record = closing.sites[list(run.chain.sites).index(run.site.name)]
        reward, info = task.outcome(closing.target, record)
        rewards = np.full(self.num_envs, reward, dtype=float)
        return self._observe(run), rewards, falses | run.site.finished, falses, self._masked(info)

    def _start(self, alpha: Real | None) -> BatchEngine:
        plan = self.task.plan if alpha is None else self.task.plan.starting_at(alpha)
        streams = Streams(self._seed, self._replications, plan.network.cycles)
        self._run = BatchEngine(plan, streams, listing=self.task.orders)
        return self._run

    def _observe(self, run: BatchEngine) -> Values:
        return self.task.observe(run.site, run.conditions, self.num_envs)

    def _masked(self, info: Info) -> Info:
        """Return `info` in Gymnasium's vector layout: an array and a mask for each key."""
        values = {name: np.full(self.num_envs, value) for name, value in info.items()}
        return values | {f"_{name}": np.ones(self.num_envs, dtype=bool) for name in info}

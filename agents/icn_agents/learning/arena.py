"""The environments that `icn train` learns in. Nothing here changes a reported outage."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from icn_agents.inference import HEADS, device_features, head_name
from icn_agents.learning.channels import draw_channel
from icn_agents.learning.run import Run
from icn_agents.search import SHARE_OF_LIMIT
from icn_env import Estimates, Scenario
from icn_env.base import Floats, Floats32, Record
from icn_env.vector import IcnVectorEnv

_MEMORY = 0.995  # of the running mean, per step
_BRIEF_MEMORY = 0.8  # where the channel changes with each episode, and with it the scale of costs
_CHANNELS_AT_ONCE = 8
_FIRST_COST, _MOST_COST = 0.05, 0.5  # of a risk at the limit, in cycles
_PRICE_STEP, _MOST_EXCESS = 0.005, 5.0


class Shaper:
    """−ln(1 + cost/floor), less its mean in sub-environments that had the same draws.

    The floor is `floor_ratio` times the running mean cost, so one recipe serves outages of 1e-2
    and 1e-10. Risk varies between cycles by many decades and between actions by percents; groups
    of `group` sub-environments share a seed and explore apart, and comparing within a group leaves
    only the action's effect.
    """

    def __init__(self, group: int, floor_ratio: float, memory: float = _MEMORY) -> None:
        self._group, self._floor_ratio, self._memory = group, floor_ratio, memory
        self.forget()

    def forget(self) -> None:
        self._log_mean_cost: float | None = None

    def __call__(self, costs: Floats) -> Floats:
        level = np.log(abs(costs).mean() + 1e-30)
        previous = level if self._log_mean_cost is None else self._log_mean_cost
        self._log_mean_cost = self._memory * previous + (1 - self._memory) * level
        if np.isinf(self._floor_ratio):  # a Lagrangian must stay linear
            shaped = -(costs / np.exp(previous)).reshape(-1, self._group)
        else:
            ratios = costs / (self._floor_ratio * np.exp(previous))
            shaped = -(np.sign(ratios) * np.log1p(abs(ratios))).reshape(-1, self._group)
        if self._group > 1:
            shaped -= (shaped.sum(axis=1, keepdims=True) - shaped) / (self._group - 1)
        return shaped.ravel()


class Lagrangian:
    """Occupancy + λ·risk. The multiplier λ rises while the risk is over its limit, or falls."""

    def __init__(self, limit: float) -> None:
        self._aim, self._log_price = SHARE_OF_LIMIT * limit, np.log(_FIRST_COST / limit)

    def costs(self, occupancy: Floats, risk: Floats, weights: Floats | float) -> Floats:
        excess = np.mean(weights * risk) / self._aim - 1
        self._log_price += _PRICE_STEP * min(excess, _MOST_EXCESS)
        self._log_price = min(self._log_price, np.log(_MOST_COST / self._aim))
        return weights * (occupancy + np.exp(self._log_price) * risk)


class _DeviceView:
    """The shared network's inputs as an observation, so that they are computed once."""

    def __init__(self, scenario: Scenario, action: str) -> None:
        self._head = head_name(action, scenario)
        self.space = spaces.Box(-20, 20, (scenario.devices, HEADS[self._head].features), np.float32)
        self.reads_outlook = action == "adaptive"

    def observe(self, estimates: Estimates) -> Floats32:
        return device_features(estimates, self._head)


class Arena(VecEnv):
    """Equal blocks of sub-environments, with shaped rewards. They reset in the same step."""

    def __init__(
        self,
        blocks: Sequence[IcnVectorEnv],
        group: int,
        floor_ratio: float,
        seed: int,
        memory: float = _MEMORY,
    ) -> None:
        self._blocks = [(block, Shaper(group, floor_ratio, memory)) for block in blocks]
        self._group, self._seed, first = group, seed, blocks[0]
        super().__init__(
            first.num_envs * len(blocks), first.single_observation_space, first.single_action_space
        )

    def reset(self) -> np.ndarray:
        sequence = np.random.SeedSequence(self._seed)
        seeds = sequence.generate_state(self.num_envs // self._group, np.uint64).repeat(self._group)
        parts = zip(self._blocks, np.split(seeds, len(self._blocks)), strict=True)
        self._prepare_next_episodes()
        observations = [block.reset(seed=own.tolist())[0] for (block, _), own in parts]
        self._prepare_next_episodes()
        return np.concatenate(observations)

    def _prepare_next_episodes(self) -> None:
        pass

    def _costs(self, rewards: Floats, info: Record) -> Floats:
        return -rewards

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = np.split(actions, len(self._blocks))

    def step_wait(self) -> VecEnvStepReturn:
        steps: list[tuple[np.ndarray, ...]] = []
        infos: list[Record] = []
        for (block, shaper), actions in zip(self._blocks, self._actions, strict=True):
            observations, rewards, _, ended, info = block.step(actions)
            costs = self._costs(rewards, info.get("final_info", info))
            steps.append((observations, shaper(costs).astype(np.float32), ended))
            # Rewards within a group have a mean of zero, which leaves no value to bootstrap from.
            if "final_obs" in info and self._group == 1:
                cut = {"TimeLimit.truncated": True}
                infos += [cut | {"terminal_observation": each} for each in info["final_obs"]]
        observations, rewards, ended = map(np.concatenate, zip(*steps, strict=True))
        if ended.all():
            self._prepare_next_episodes()
        return observations, rewards, ended, infos or [{}] * self.num_envs

    def close(self) -> None:
        for block, _ in self._blocks:
            block.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[None]:
        if attr_name != "render_mode":
            raise AttributeError(attr_name)
        return [None] * self.num_envs

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        raise AttributeError(attr_name)

    def env_method(self, method_name: str, *args: object, **kwargs: object) -> list[None]:
        raise AttributeError(method_name)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False] * self.num_envs


class RunArena(Arena):
    """For `icn train`: a block for each of a run's loads.

    Across channels there are more blocks, and each draws a channel for each of its episodes.
    """

    def __init__(
        self, run: Run, envs: int, cycles: int, group: int, floor_ratio: float, seed: int
    ) -> None:
        tasks = run.tasks()
        self._channels = np.random.default_rng([seed, 1]) if run.across else None
        if run.across:
            tasks *= _CHANNELS_AT_ONCE // len(tasks)
        self._scenarios = [config.scenario for config in tasks]
        limit = run.scenario.outage_limit if run.config.reward == "spare" else None
        self._lagrangian = Lagrangian(limit) if limit else None
        size, blocks = group * max(envs // (group * len(tasks)), 1), []
        for config in tasks:
            if run.network == "shared":
                config = replace(
                    config, observation=_DeviceView(config.scenario, str(config.action))
                )
            mode = AutoresetMode.SAME_STEP
            blocks.append(IcnVectorEnv(size, cycles, run.env, mode, **vars(config)))
        super().__init__(blocks, group, floor_ratio, seed, _BRIEF_MEMORY if run.across else _MEMORY)

    def _prepare_next_episodes(self) -> None:
        if self._channels:
            for (block, shaper), scenario in zip(self._blocks, self._scenarios, strict=True):
                block.configure(scenario=draw_channel(scenario, self._channels))
                shaper.forget()

    def _costs(self, rewards: Floats, info: Record) -> Floats:
        """A run has a reward of its choice, and stressed draws that have weights."""
        weights = info.get("weight", 1.0)
        if self._lagrangian:
            return self._lagrangian.costs(1 - rewards, info["cost"], weights)
        return -rewards * weights

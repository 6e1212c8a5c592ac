"""The reward that `icn train` learns from. It changes no reported outage."""

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from icn_agents.adapters import Sb3VecEnv

_MEMORY = 0.995  # of the running mean, a step


class RelativeReward(VecEnvWrapper):
    """−ln(1 + cost/floor), less its mean in sub-environments that had the same draws.

    The cost is minus the reward, times the likelihood weight. The floor is `floor_ratio` times
    the running mean cost, so one recipe serves outages of 1e-2 and 1e-10. Risk varies between
    cycles by many decades and between actions by percents; groups of `group` sub-environments
    share a seed and explore apart, and comparing within a group leaves only the action's effect.
    """

    def __init__(self, venv: Sb3VecEnv, group: int, floor_ratio: float, seed: int) -> None:
        super().__init__(venv)
        self._source, self._group, self._floor_ratio, self._seed = venv, group, floor_ratio, seed
        self.log_mean_cost: float | None = None

    def reset(self) -> np.ndarray:
        seeds = np.random.SeedSequence(self._seed).generate_state(
            self.num_envs // self._group, np.uint64
        )
        self._source.seed_each(seeds.repeat(self._group).tolist())
        return self._source.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, infos = self._source.step_wait()
        costs = -rewards.astype(float) * self._source.values.get("weight", 1.0)
        level = np.log(abs(costs).mean() + 1e-30)
        previous = level if self.log_mean_cost is None else self.log_mean_cost
        self.log_mean_cost = _MEMORY * previous + (1 - _MEMORY) * level
        ratios = costs / (self._floor_ratio * np.exp(previous))
        shaped = -(np.sign(ratios) * np.log1p(abs(ratios))).reshape(-1, self._group)
        if self._group > 1:
            shaped -= (shaped.sum(axis=1, keepdims=True) - shaped) / (self._group - 1)
        return observations, shaped.ravel().astype(np.float32), ended, infos

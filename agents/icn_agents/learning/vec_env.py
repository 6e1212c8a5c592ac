"""Our vector environment as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from icn_env import InputError, Scenario
from icn_env.base import near_miss, unknown
from icn_env.config import SETTINGS, preset_name
from icn_env.task import CONFIG_SETTINGS
from icn_env.vector import IcnVectorEnv


class Sb3VecEnv(VecEnv):
    """Sub-environments share one object, so attributes and methods are the same for all."""

    def __init__(self, env: IcnVectorEnv) -> None:
        if env.autoreset_mode is not AutoresetMode.SAME_STEP:
            raise InputError(f"autoreset_mode is {env.autoreset_mode}; SB3 needs 'SameStep'")
        self.env = env
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)
        self.metadata["render_fps"] = env.metadata["render_fps"]

    @property
    def scenario(self) -> Scenario:
        return self.env.scenario

    @scenario.setter
    def scenario(self, scenario: Scenario) -> None:
        self.env.scenario = scenario

    def reset(self) -> np.ndarray:
        if any(repr(each) != repr(self._options[0]) for each in self._options):
            raise InputError(
                "the options differ between sub-environments of one shared batch; give one"
            )
        observations, _ = self.env.reset(seed=self._seeds, options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, ended, info = self.env.step(self._actions)
        if rewards.ndim > 1:
            raise InputError("SB3 takes one reward, and not a vector; use another, such as 'spare'")
        # All sub-environments reset together here, so they also end together.
        source = info.get("final_info", info)
        columns = {name: array.tolist() for name, array in source.items() if name[0] != "_"}
        columns["TimeLimit.truncated"] = ended.tolist()
        if "final_obs" in info:
            columns["terminal_observation"] = info["final_obs"]
        infos = [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self.env.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        value = self.env.get_attr(attr_name)[0]
        return [value for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        self._require_all(indices)
        if attr_name in CONFIG_SETTINGS:
            self.env.configure(**{attr_name: value})
        elif attr_name not in dir(self.env) and near_miss(attr_name, (*SETTINGS, *CONFIG_SETTINGS)):
            raise unknown("setting", attr_name, (*SETTINGS, *CONFIG_SETTINGS))
        else:
            setattr(self.env, attr_name, value)

    def env_method(
        self, method_name: str, *args: object, indices: VecEnvIndices = None, **kwargs: object
    ) -> list[Any]:
        self._require_all(indices)
        return [self.get_attr(method_name)[0](*args, **kwargs)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _require_all(self, indices: VecEnvIndices) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise InputError(f"indices={indices} picks part of one shared batch; leave it as None")


def make_sb3_env(env: str, n_envs: int = 1, seed: int | None = None, **settings: Any) -> Sb3VecEnv:
    """`n_envs` sub-environments of an ID, with the settings that `gymnasium.make_vec` takes."""
    mode = AutoresetMode.SAME_STEP
    vec_env = Sb3VecEnv(
        IcnVectorEnv(n_envs, preset=preset_name(env), autoreset_mode=mode, **settings)
    )
    if seed is not None:
        vec_env.seed(seed)
    return vec_env

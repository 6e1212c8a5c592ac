"""Our tuned PPO, under the suite's rules: no stress, and only the task's observations.

Its settings were chosen for each kind of action, on seeds and episodes that no report uses.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvStepReturn, VecEnvWrapper

from icn_agents.inference import HEADS, actor_spec, device_features
from icn_agents.learning.arena import Arena
from icn_agents.learning.features import GivenFeatures
from icn_agents.learning.networks import Tower
from icn_agents.learning.policies import SharedPolicy
from icn_env import ChannelMemory, to_estimates
from icn_env.base import Actions, Floats32, Record
from icn_env.task import LEAST_MEAN_SNR, EnvConfig
from icn_env.task.actions import encode_backoff
from icn_env.vector import IcnVectorEnv


@dataclass(frozen=True)
class Plan:
    envs: int
    group: int
    floor_ratio: float
    rollout_steps: int
    epochs: int
    learning_rate: float
    discount: float
    log_std: float
    """Of exploration. For a shared network, it is added to the network's own."""
    last_share: float = 0.05
    """Of the learning rate, at the end."""
    has_history: bool = True
    looks: int = 0
    """Resets before each episode, to find bad layouts by the observation `compact`. Each is paid
    for with a step of the budget."""


# By the action; or `adaptive`, for margins on a channel whose past tells of its future.
PLANS = {
    "backoff": Plan(64, 4, 0.1, 4, 4, 2e-3, 0.3, -2.5, last_share=1e-3, looks=4),
    "ranked": Plan(128, 2, 4.0, 10, 4, 1e-3, 0.8, -1.0, looks=4),
    "robust": Plan(128, 2, 4.0, 5, 2, 4e-3, 0.7, 0.5),
    "priority": Plan(64, 4, 2.0, 10, 2, 5e-3, 0.85, 1.0),
    "adaptive": Plan(64, 4, 4.0, 4, 1, 8e-3, 0.4, 0.0),
}


class _PickyArena(Arena):
    """In place of stress, it plays the worst of the layouts that a few resets show."""

    def __init__(self, blocks: list[IcnVectorEnv], plan: Plan, seed: int) -> None:
        super().__init__(blocks, plan.group, plan.floor_ratio, seed)
        self._looks, self._random = plan.looks, np.random.default_rng(seed)

    def reset(self) -> np.ndarray:
        return np.concatenate([self._picked(block) for block, _ in self._blocks])

    def _picked(self, block: IcnVectorEnv) -> Floats32:
        seeds = self._random.integers(2**63, size=(self._looks, block.num_envs))
        seen = np.concatenate([block.reset(seed=each.tolist())[0] for each in seeds])
        worst = seeds.ravel()[seen[:, LEAST_MEAN_SNR].argsort()[: block.num_envs // self._group]]
        return block.reset(seed=worst.repeat(self._group).tolist())[0]

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, infos = super().step_wait()
        return self.reset() if ended.all() else observations, rewards, ended, infos


class _Translator:
    """Between the task's spaces and the network's."""

    def __init__(self, task: EnvConfig, kind: str, has_history: bool) -> None:
        self._scenario, self._kind, self._has_history = task.scenario, kind, has_history
        self.is_shared = task.observation != "compact"
        self.memory = ChannelMemory()

    def inputs(self, observations: Floats32) -> Floats32:
        if not self.is_shared:
            return observations
        estimates = to_estimates(observations, self._scenario)
        if self._kind == "adaptive":
            if not self._has_history:
                self.memory.reset()
            estimates = self.memory.update(estimates)
        return device_features(estimates, self._kind)

    def actions(self, outputs: Actions) -> Actions:
        """A backoff is learned on a log scale, as in `icn train`."""
        if self._kind != "backoff":
            return outputs
        usual = self._scenario.backoff
        backoffs = encode_backoff(usual * np.exp(outputs[:, :1]), usual)
        return np.hstack([backoffs, outputs[:, 1:]], dtype=np.float32)


class _Translated(VecEnvWrapper):
    def __init__(self, arena: VecEnv, translator: _Translator, space: spaces.Space) -> None:
        super().__init__(arena, space)
        self._translator = translator

    def reset(self) -> Floats32:
        return self._translator.inputs(np.asarray(self.venv.reset()))

    def step_async(self, actions: Actions) -> None:
        self.venv.step_async(self._translator.actions(actions))

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, infos = self.venv.step_wait()
        if ended.all():
            self._translator.memory.reset()
        return self._translator.inputs(np.asarray(observations)), rewards, ended, infos


class _TowerPolicy(ActorCriticPolicy):
    """It starts at the zero action, and has a linear path from observation to action."""

    def _build(self, lr_schedule: Callable[[float], float]) -> None:
        super()._build(lr_schedule)
        self.action_net = Tower(self.features_dim, 32, spaces.flatdim(self.action_space))
        options: Any = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)


class RecipeAgent:
    icn_episodic = icn_batches = True

    def __init__(self, policy: BasePolicy, translator: _Translator) -> None:
        self._policy, self._translator = policy, translator

    def reset(self, networks: int) -> None:
        self._translator.memory.reset()

    def predict(self, observations: Floats32) -> Actions:
        outputs = self._policy.predict(self._translator.inputs(observations), deterministic=True)
        return self._translator.actions(outputs[0])


def _network(task: EnvConfig, kind: str, plan: Plan) -> tuple[Any, Record]:
    if task.observation != "compact":
        spec = actor_spec(kind, task.scenario, tracks=False)
        return SharedPolicy, {"spec": spec, "features_extractor_class": GivenFeatures}
    policy, hidden = ("MlpPolicy", [64, 64]) if kind == "backoff" else (_TowerPolicy, [])
    return policy, {"log_std_init": plan.log_std, "net_arch": {"pi": hidden, "vf": [32]}}


def train(
    make_env: Any, steps: int, seed: int, one_channel: bool = False, **changes: Any
) -> RecipeAgent:
    """`changes` are to the `Plan`, for ablations."""
    task, channels = make_env().unwrapped.config, make_env.channels[: 1 if one_channel else None]
    kind = "adaptive" if task.scenario.is_smooth else task.action
    plan = replace(PLANS[kind], **changes)
    size = plan.envs // len(channels)
    blocks = [make_env(size, autoreset_mode="SameStep", **each).unwrapped for each in channels]
    arena: Arena
    if plan.looks:
        arena, cycles = _PickyArena(blocks, plan, seed), blocks[0].max_episode_steps
        steps = steps * cycles // (cycles + plan.looks + 1)
    else:
        arena = Arena(blocks, plan.group, plan.floor_ratio, seed)
    translator, space = _Translator(task, kind, plan.has_history), arena.observation_space
    if translator.is_shared:
        space = spaces.Box(-20, 20, (task.scenario.devices, HEADS[kind].features), np.float32)
    policy, policy_kwargs = _network(task, kind, plan)
    rate, batch = plan.learning_rate, arena.num_envs * plan.rollout_steps
    model = PPO(
        policy, _Translated(arena, translator, space),
        LinearSchedule(rate, rate * plan.last_share, 1.0), plan.rollout_steps, batch, plan.epochs,
        plan.discount, gae_lambda=1.0, policy_kwargs=policy_kwargs, seed=seed, device="cpu",
    )  # fmt: skip
    if translator.is_shared:
        model.policy.get_parameter("network.log_std").data += plan.log_std
    return RecipeAgent(model.learn(steps // batch * batch).policy, translator)

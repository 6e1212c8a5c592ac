"""Our tuned PPO. It sees only the task's observations and rewards.

It does know what the manual says of their form: which entries belong to which device, and how
actions stand for shares. Its settings were chosen on seeds and episodes that no report uses.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvStepReturn, VecEnvWrapper
from torch import Tensor, nn

from icn_agents.learning.arena import Arena
from icn_agents.learning.networks import Tower
from icn_agents.learning.references.checkpoints import Checkpoints
from icn_env.base import Actions, Floats32
from icn_env.task.actions import encode_shares


@dataclass(frozen=True)
class Hyperparameters:
    envs: int = 128
    group: int = 4
    """Sub-environments that meet the same draws, and are rewarded relative to each other."""
    floor_ratio: float = 0.3
    """Rewards are on a log scale above so many times their running mean."""
    rollout_steps: int = 4
    epochs: int = 3
    learning_rate: float = 1e-2
    last_share: float = 0.05
    """Of the learning rate, at the end."""
    discount: float = 0.0
    log_std: float = -1.3
    """Of exploration, at the start."""
    frames: int = 1
    """The network sees so many of the latest observations."""
    shares_weights: bool = True
    """Whether one network serves every device."""
    gives_log_shares: bool = True
    """Otherwise the network's outputs are the actions themselves."""


_USUAL = Hyperparameters()
_BOLD = replace(_USUAL, floor_ratio=0.1, log_std=-1.0, learning_rate=5e-3)
_PLANNING = replace(_BOLD, gives_log_shares=False, rollout_steps=10, envs=64)
BY_TASK = {
    "paper": replace(_PLANNING, shares_weights=False, discount=0.6, log_std=-2.5, group=8),
    "rare": _BOLD,
    "credit": replace(_PLANNING, discount=0.7, learning_rate=1.5e-2),
    "memory": replace(_USUAL, frames=4),
    "transfer": _BOLD,
    "airtime": replace(_USUAL, gives_log_shares=False, floor_ratio=np.inf, log_std=-2.5),
}


class _DeviceTower(nn.Module):
    """One small network for all devices. It sees a device's entries, and their means over all."""

    def __init__(self, inputs: int, devices: int) -> None:
        super().__init__()
        self._devices, self.tower = devices, Tower(2 * inputs // devices, 32)

    def forward(self, observations: Tensor) -> Tensor:
        own = observations.unflatten(1, (-1, self._devices)).transpose(1, 2)
        return self.tower(torch.cat([own, own.mean(1, keepdim=True).expand_as(own)], dim=2))


class _TowerPolicy(ActorCriticPolicy):
    """It starts at the zero action, and has a linear path from observation to action."""

    def __init__(self, *args: Any, shares_weights: bool, **kwargs: Any) -> None:
        self._shares_weights = shares_weights
        kwargs["net_arch"] = {"pi": [], "vf": []}
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Callable[[float], float]) -> None:
        super()._build(lr_schedule)
        inputs, outputs = self.features_dim, spaces.flatdim(self.action_space)
        shared = self._shares_weights
        self.action_net = _DeviceTower(inputs, outputs) if shared else Tower(inputs, 32, outputs)
        nn.init.zeros_(self.value_net.weight)  # rewards within a group have a mean of zero
        self.value_net.requires_grad_(False)
        options: Any = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)


class _Translator:
    """Between the task's spaces and the network's."""

    def __init__(self, settings: Hyperparameters) -> None:
        self._gives_log_shares = settings.gives_log_shares
        self.frames: deque[Floats32] = deque(maxlen=settings.frames)

    def inputs(self, observations: Floats32) -> Floats32:
        if not self.frames:
            self.frames.extend([np.zeros_like(observations)] * (self.frames.maxlen or 1))
        self.frames.append(observations)
        return np.hstack(self.frames)

    def actions(self, outputs: Actions) -> Actions:
        return encode_shares(outputs) if self._gives_log_shares else outputs.clip(-1, 1)


class _Translated(VecEnvWrapper):
    def __init__(self, arena: VecEnv, settings: Hyperparameters) -> None:
        inputs = settings.frames * spaces.flatdim(arena.observation_space)
        seen = spaces.Box(-np.inf, np.inf, (inputs,), np.float32)
        super().__init__(arena, seen, spaces.Box(-10, 10, arena.action_space.shape, np.float32))
        self._translator = _Translator(settings)

    def reset(self) -> Floats32:
        return self._translator.inputs(np.asarray(self.venv.reset()))

    def step_async(self, actions: Actions) -> None:
        self.venv.step_async(self._translator.actions(actions))

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, infos = self.venv.step_wait()
        if ended.all():
            self._translator.frames.clear()
        return self._translator.inputs(np.asarray(observations)), rewards, ended, infos


class TunedAgent:
    icn_episodic = icn_batches = True

    def __init__(self, policy: BasePolicy, settings: Hyperparameters) -> None:
        self._policy, self._translator = policy, _Translator(settings)

    def reset(self, networks: int) -> None:
        self._translator.frames.clear()

    def predict(self, observations: Floats32) -> Actions:
        outputs = self._policy.predict(self._translator.inputs(observations), deterministic=True)
        return self._translator.actions(outputs[0]).astype(np.float32)


def train(make_env: Any, steps: int, seed: int, **changes: Any) -> TunedAgent:
    """`changes` are to the `Hyperparameters`, for ablations."""
    settings, channels = replace(BY_TASK.get(make_env.task, _USUAL), **changes), make_env.channels
    size = settings.envs // len(channels)
    blocks = [make_env(size, autoreset_mode="SameStep", **each) for each in channels]
    arena = Arena(blocks, settings.group, settings.floor_ratio, seed)
    rate, batch = settings.learning_rate, arena.num_envs * settings.rollout_steps
    model = PPO(
        _TowerPolicy, _Translated(arena, settings),
        LinearSchedule(rate, rate * settings.last_share, 1.0), settings.rollout_steps, batch,
        settings.epochs, settings.discount, gae_lambda=1.0, seed=seed, device="cpu",
        policy_kwargs={"log_std_init": settings.log_std, "shares_weights": settings.shares_weights},
    )  # fmt: skip
    agent = TunedAgent(model.policy, settings)
    model.learn(steps // batch * batch, Checkpoints(partial(make_env.checkpoint, agent), steps))
    return agent

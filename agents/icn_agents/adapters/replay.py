"""A user's wrappers around environments that play the evaluator's episodes."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import gymnasium
import numpy as np

from icn_agents.adapters.stack import Layer, Stack, frozen_copy, is_a
from icn_env import InputError
from icn_env.base import Actions, Floats, Floats32, Keys, Record, Settings
from icn_env.env import IcnEnv
from icn_env.task import Game, Task

_COPIES = 32  # of a single environment, so that an agent is called on batches


class Replay(IcnEnv):
    """Plays the episode that it was cued with, and keeps what happened."""

    def cue(self, keys: Keys, mean_snr: Floats, cycles: int) -> None:
        if cycles != self._episode_cycles:
            self._episode_cycles, self._game = cycles, Game(self.task, 1, cycles=cycles)
        self._episode, self._cycles = (keys, mean_snr, 1.0), cycles
        self.seen: list[Floats32] = []
        self.taken: list[Actions] = []
        self.infos: list[Record] = []

    def reset(self, *, seed: int | None = None, options: Settings | None = None) -> tuple:
        self._game.begin(self._game.network.rows, *self._episode)
        self.seen = self.seen or [self._game.observe()[0]]
        return self._game.observe()[0], {}

    def step(self, action: object) -> tuple:
        observation, reward, _, _, info = super().step(action)
        if len(self.infos) < self._cycles:
            self.seen.append(observation.copy())
            self.taken.append(self._game.check_actions(action)[0])
            self.infos.append(dict(info))
        return observation, reward, False, len(self.infos) >= self._cycles, info


class Rehearsal:
    """Frozen copies of a stack's wrappers, as one vector."""

    def __init__(self, stack: Stack, task: Task, size: int | None = None) -> None:
        if stack.out_of_reach:
            raise InputError(
                f"the wrapper {stack.out_of_reach[0]} lives in another process; pass the same "
                "wrappers in a DummyVecEnv, or around a single environment"
            )
        self.size = cast(int, stack.size) if stack.vectors else size or _COPIES
        settings = vars(replace(task, stress=0.0))
        self.replays = [Replay(stack.preset, **settings) for _ in range(self.size)]

        def wrapped(env: object, layers: Sequence[Layer]) -> Layer:
            return functools.reduce(lambda inner, layer: frozen_copy(layer, inner), layers, env)

        makers = [partial(wrapped, each, stack.singles) for each in self.replays]
        self._sb3 = any(is_a(layer, "VecEnvWrapper") for layer in stack.vectors)
        if self._sb3:
            from stable_baselines3.common.vec_env import DummyVecEnv

            self.env = wrapped(DummyVecEnv(list(makers)), stack.vectors)
            self.spaces = self.env.observation_space, self.env.action_space
        else:
            self.env = wrapped(gymnasium.vector.SyncVectorEnv(makers), stack.vectors)
            self.spaces = self.env.single_observation_space, self.env.single_action_space

    def play(
        self, act: Callable[[Any], Actions], keys: Keys, mean_snr: Floats, cycles: int
    ) -> None:
        """An episode in each replay. With fewer keys than replays, the episodes repeat."""
        for index, replay in enumerate(self.replays):
            row = slice(index % len(keys), index % len(keys) + 1)
            replay.cue(keys[row], mean_snr[row], cycles)
            replay.np_random = np.random.default_rng(keys[row])  # for wrappers that draw numbers
        observations = self.env.reset() if self._sb3 else self.env.reset()[0]
        while any(len(each.infos) < cycles for each in self.replays):
            observations, _, *ends, _ = self.env.step(act(observations))
            for ended, replay in zip(np.any(ends, axis=0), self.replays, strict=True):
                if ended and len(replay.infos) < cycles:
                    raise InputError(
                        f"a wrapper ended an episode after {len(replay.infos)} of {cycles} cycles, "
                        "which would bias the outage; pass the environment without it"
                    )

"""What wrappers do to observations and actions, redone on batches of any size.

The evaluator can then branch a cycle, which importance sampling needs.
"""

import copy
import functools
import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Self

import gymnasium
import numpy as np
from gymnasium import spaces

from icn_agents.adapters.replay import Rehearsal
from icn_agents.adapters.stack import Layer, Stack, frozen_copy, is_a, library_name
from icn_agents.rollout import TUNING, Episodes
from icn_env import InputError
from icn_env.base import Actions
from icn_env.numerics import seed_keys
from icn_env.task import Task, task_spaces
from icn_env.task.actions import ActionChecker

Transform = Callable[[np.ndarray], np.ndarray]
_HARMLESS = {"NormalizeReward", "ClipReward", "TransformReward", "ClipAction", "DictInfoToList"}
_CHECKED_CYCLES = 24


def _same(values: np.ndarray) -> np.ndarray:
    return values


class Stage:
    """Without memory, so that all copies of a policy may share it."""

    def __init__(self, observe: Transform = _same, act: Transform = _same) -> None:
        self.observe, self.act = observe, act

    def __deepcopy__(self, _: object) -> Self:
        return self


class Frames:
    """The latest observations, along a new axis or joined on the last one."""

    act = staticmethod(_same)

    def __init__(self, count: int, padding: np.ndarray | None, joined: bool) -> None:
        self._count, self._padding, self._joined = count, padding, joined
        self.history: list[np.ndarray] = []

    def observe(self, observations: np.ndarray) -> np.ndarray:
        if not self.history:
            first = observations if self._padding is None else self._padding
            self.history = [np.broadcast_to(first, observations.shape)] * self._count
        self.history = [*self.history[1:], observations]
        return np.concatenate(self.history, -1) if self._joined else np.stack(self.history, 1)

    def __deepcopy__(self, _: object) -> Self:
        return copy.copy(self)  # the history is replaced, never changed


def _inherits(layer: Layer, base: type) -> bool:
    """Whether it leaves stepping and resetting to a base class, and so only transforms."""
    own = itertools.takewhile(lambda each: each is not base, type(layer).__mro__)
    stepping = any({"step", "reset"} & vars(each).keys() for each in own)
    return isinstance(layer, base) and (
        not stepping or library_name(layer) == "NormalizeObservation"
    )


def is_harmless(layer: Layer) -> bool:
    """Whether an agent sees and does the same without it."""
    if library_name(layer) == "VecNormalize":
        return not layer.norm_obs
    return library_name(layer) in _HARMLESS or _inherits(layer, gymnasium.RewardWrapper)


def _each_row(transform: Transform, values: np.ndarray) -> np.ndarray:
    return np.array([np.array(transform(row)) for row in values])


def _each_batch(transform: Transform, size: int, values: np.ndarray) -> np.ndarray:
    padded = np.resize(values, (-(-len(values) // size), size, *values.shape[1:]))
    return np.concatenate(_each_row(transform, padded))[: len(values)]


def _stage(layer: Layer) -> Stage | Frames | None:
    name = library_name(layer)
    if name == "VecNormalize":
        return Stage(observe=layer.normalize_obs)
    if name == "VecFrameStack":
        return Frames(layer.stacked_obs.n_stack, np.zeros((), np.float32), joined=True)
    if name == "FrameStackObservation":
        padding = None if layer.padding_type == "reset" else layer.padding_value
        return Frames(layer.stack_size, padding, joined=False)
    if _inherits(layer, gymnasium.ObservationWrapper):
        return Stage(observe=partial(_each_row, layer.observation))
    if _inherits(layer, gymnasium.ActionWrapper):
        return Stage(act=partial(_each_row, layer.action))
    if _inherits(layer, gymnasium.vector.VectorObservationWrapper):
        return Stage(observe=partial(_each_batch, layer.observations, layer.num_envs))
    if _inherits(layer, gymnasium.vector.VectorActionWrapper):
        return Stage(act=partial(_each_batch, layer.actions, layer.num_envs))
    return None


class Pipeline:
    def __init__(self, stages: Sequence[Stage | Frames]) -> None:
        self._stages = stages
        self.remembers = any(isinstance(each, Frames) for each in stages)

    def reset(self) -> None:
        for stage in self._stages:
            if isinstance(stage, Frames):
                stage.history = []

    def observe(self, observations: np.ndarray) -> np.ndarray:
        return functools.reduce(lambda x, stage: stage.observe(x), self._stages, observations)

    def act(self, actions: np.ndarray) -> np.ndarray:
        return functools.reduce(lambda x, stage: stage.act(x), self._stages[::-1], actions)


def refuse_altering_wrappers(stack: Stack, user: str) -> None:
    """For our own policies, which read the raw observation and give the raw action."""
    altering = (
        "ObservationWrapper",
        "ActionWrapper",
        "VectorObservationWrapper",
        "VectorActionWrapper",
        "VecNormalize",
        "VecFrameStack",
        "FrameStackObservation",
    )
    raw = task_spaces(stack.task)
    for layer in stack.layers:
        if is_harmless(layer) or library_name(layer) == "FlattenObservation":
            continue
        own = layer.observation_space, layer.action_space
        if isinstance(layer, gymnasium.vector.VectorWrapper):
            own = layer.single_observation_space, layer.single_action_space
        if is_a(layer, *altering) or own[0] != raw[0] or own[1].shape != raw[1].shape:
            raise InputError(
                f"{user} needs the environment's own observations and actions, which "
                f"{type(layer).__name__} changes; use the environment without that wrapper"
            )


def make_pipeline(stack: Stack, task: Task) -> Pipeline | None:
    """None unless it is seen to do just what the wrappers do."""
    stages = []
    for layer in (each for each in stack.layers if not is_harmless(each)):
        inner = layer.venv if is_a(layer, "VecEnvWrapper") else layer.env
        if (stage := _stage(frozen_copy(layer, inner))) is None:
            return None
        stages.append(stage)
    pipeline = Pipeline(stages)
    return pipeline if not stages or _agrees(pipeline, Rehearsal(stack, task, 1)) else None


def _agrees(pipeline: Pipeline, rehearsal: Rehearsal) -> bool:
    """Two episodes at once through the pipeline, against one at a time through the wrappers.

    A wrapper with a hidden memory, or one that draws random numbers, gives itself away.
    """
    if not all(
        isinstance(space, spaces.Box | spaces.Discrete | spaces.MultiDiscrete)
        for space in rehearsal.spaces
    ):
        return False
    space, replay = copy.deepcopy(rehearsal.spaces[1]), rehearsal.replays[0]
    space.seed(0)
    episodes = Episodes(replay.scenario, "risk", 1, seed_keys([0], TUNING), range(2))
    shown: list[np.ndarray] = []
    chosen: list[np.ndarray] = []
    seen, taken = list[np.ndarray](), list[np.ndarray]()

    def act(observations: np.ndarray) -> Actions:
        shown.append(np.array(observations[0]))
        chosen.append(space.sample())
        return np.array([chosen[-1]] * rehearsal.size)

    for row in (slice(0, 1), slice(1, 2)):
        rehearsal.play(act, episodes.keys[row], episodes.mean_snr[row], _CHECKED_CYCLES)
        seen, taken = [*seen, *replay.seen[:-1]], [*taken, *replay.taken]
    check = ActionChecker(replay.action_space)
    for cycle in range(_CHECKED_CYCLES):
        both = slice(cycle, None, _CHECKED_CYCLES)
        ours = (
            pipeline.observe(np.array(seen[both])),
            check(pipeline.act(np.array(chosen[both])), (2,)),
        )
        for found, wanted in zip(ours, (np.array(shown[both]), np.array(taken[both])), strict=True):
            if found.shape != wanted.shape or not np.allclose(found, wanted, 1e-5, 1e-6):
                return False
    return True

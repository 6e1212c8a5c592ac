"""What wrappers do to observations and actions, redone on batches of any size.

The evaluator can then branch a cycle, which importance sampling needs.
"""

import copy
import functools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorActionWrapper, VectorObservationWrapper, VectorRewardWrapper

from icn_agents.adapters.batches import each_array, each_row, pick, size_of
from icn_agents.adapters.copies import frozen_copy
from icn_agents.adapters.stack import Layer, Stack, link_of
from icn_agents.adapters.trust import is_a, library_name, only_transforms
from icn_env import InputError
from icn_env.env import IcnEnv
from icn_env.task import task_spaces

Transform = Callable[[Any], Any]
_HARMLESS = {"NormalizeReward", "ClipReward", "TransformReward", "DictInfoToList"}
_LEAVE_OURS = ("FlattenObservation", "ClipAction")
_ALTERING = (
    "ObservationWrapper", "ActionWrapper", "VectorObservationWrapper", "VectorActionWrapper",
    "VecNormalize", "VecFrameStack", "FrameStackObservation",
)  # fmt: skip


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


def is_harmless(layer: Layer) -> bool:
    """Whether an agent is known to see and do the same without it."""
    name = library_name(layer)
    return not layer.norm_obs if name == "VecNormalize" else name in _HARMLESS


def _only_rewards(layer: Layer) -> bool:
    return any(only_transforms(layer, x) for x in (gymnasium.RewardWrapper, VectorRewardWrapper))


def _in_full_batches(transform: Transform, size: int, values: Any) -> Any:
    """For a vector's wrapper, which may count on its number of rows."""
    count = size_of(values)
    padded = each_array(lambda x: np.resize(x, (-(-count // size), size, *x.shape[1:])), values)
    return pick(each_array(np.concatenate, each_row(transform, padded)), slice(count))


def stage_of(layer: Layer) -> Stage | Frames | None:
    """None for a wrapper that does more than transform."""
    name, is_vector = library_name(layer), not isinstance(layer, gymnasium.Env)
    if is_harmless(layer) or _only_rewards(layer):
        return Stage()
    if name and is_vector and "wrapper" in vars(layer):  # Gymnasium's, around one for each row
        return stage_of(layer.wrapper)
    if name == "VecNormalize":
        return Stage(observe=layer.normalize_obs)
    if name in ("NormalizeObservation", "RescaleObservation") and _is_box(layer):
        return Stage(observe=layer.observations if is_vector else layer.observation)
    if name in ("RescaleAction", "ClipAction"):
        return Stage(act=layer.action)
    if name == "VecFrameStack" and _is_box(layer) and not layer.stacked_obs.channels_first:
        return Frames(layer.stacked_obs.n_stack, np.zeros((), np.float32), joined=True)
    if name == "FrameStackObservation" and _is_box(layer):
        padding = None if layer.padding_type == "reset" else layer.padding_value
        return Frames(layer.stack_size, padding, joined=False)
    if only_transforms(layer, gymnasium.ObservationWrapper):
        return Stage(observe=partial(each_row, layer.observation))
    if only_transforms(layer, gymnasium.ActionWrapper):
        return Stage(act=partial(each_row, layer.action))
    if only_transforms(layer, VectorObservationWrapper):
        return Stage(observe=partial(_in_full_batches, layer.observations, layer.num_envs))
    if only_transforms(layer, VectorActionWrapper):
        return Stage(act=partial(_in_full_batches, layer.actions, layer.num_envs))
    return None


def _is_box(layer: Layer) -> bool:
    return isinstance(layer.observation_space, spaces.Box)


def spaces_of(env: Any) -> tuple[gymnasium.Space, gymnasium.Space]:
    """Of one sub-environment's observations and actions."""
    if isinstance(env, gymnasium.vector.VectorEnv):
        return env.single_observation_space, env.single_action_space
    return env.observation_space, env.action_space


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


def vector_stages(stack: Stack, single: gymnasium.Env) -> list[Stage | Frames]:
    """From what `single` gives to what the vector's outermost wrapper does."""
    stages: list[Any] = []
    if isinstance(space := single.observation_space, spaces.Box):  # as a vector's buffer does
        stages.append(Stage(observe=partial(np.asarray, dtype=space.dtype)))
    for layer in (each for each in stack.vectors if not is_harmless(each)):
        stages.append(stage_of(frozen_copy(layer, vars(layer)[str(link_of(layer))])))
    return stages


def make_pipeline(stack: Stack) -> Pipeline:
    """Of a stack whose every layer has a stage."""
    env: Layer = IcnEnv(stack.preset, **vars(stack.task))
    env.np_random = np.random.default_rng(0)  # for wrappers that draw numbers
    stages: list[Any] = []
    for layer in stack.singles:
        env = frozen_copy(layer, env)
        stages.append(stage_of(env))
    return Pipeline(stages + (vector_stages(stack, env) if stack.is_vector else []))


def alters(layer: Layer, stack: Stack) -> bool:
    """Whether it shows by its type or its spaces that observations or actions are not the raw."""
    if library_name(layer) in _LEAVE_OURS or is_harmless(layer) or _only_rewards(layer):
        return False
    own, raw = spaces_of(layer), task_spaces(stack.task)
    return is_a(layer, *_ALTERING) or own[0] != raw[0] or own[1].shape != raw[1].shape


def refuse_altering_wrappers(stack: Stack, user: str) -> None:
    """For our own policies, which read the raw observation and give the raw action."""
    for layer in (each for each in stack.layers if alters(each, stack)):
        raise InputError(
            f"{user} needs the environment's own observations and actions, which "
            f"{type(layer).__name__} changes; use the environment without that wrapper"
        )

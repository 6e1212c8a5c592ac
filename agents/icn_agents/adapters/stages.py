"""What wrappers do to observations and actions, redone on batches of any size.

The evaluator can then branch a cycle, which importance sampling needs.
"""

import copy
import functools
import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorRewardWrapper

from icn_agents.adapters.batches import each_array, each_row, pick, size_of
from icn_agents.adapters.copies import frozen_copy
from icn_agents.adapters.stack import Layer, Stack, link_of
from icn_agents.adapters.trust import is_a, is_standard, library_name, names_of, only_transforms
from icn_env import InputError
from icn_env.env import IcnEnv
from icn_env.task import spaces_in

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


Stages = Sequence[Stage | Frames]


def is_harmless(layer: Layer) -> bool:
    """Whether an agent is known to see and do the same without it."""
    if (name := library_name(layer)) == "VecNormalize":
        return not layer.norm_obs
    of_rewards = gymnasium.RewardWrapper, VectorRewardWrapper
    return name in _HARMLESS or any(only_transforms(layer, each) for each in of_rewards)


def stage_of(layer: Layer) -> Stage | Frames | None:
    """None for a wrapper that does more than transform."""
    name, is_vector = library_name(layer), not isinstance(layer, gymnasium.Env)
    if is_harmless(layer):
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
    return None


def _is_box(layer: Layer) -> bool:
    return isinstance(layer.observation_space, spaces.Box)


def spaces_of(env: Any) -> tuple[gymnasium.Space, gymnasium.Space]:
    """Of one sub-environment's observations and actions."""
    if isinstance(env, gymnasium.vector.VectorEnv):
        return env.single_observation_space, env.single_action_space
    return env.observation_space, env.action_space


class Pipeline:
    """`workers` holds the stages of each kind of sub-environment, which take the rows in turn."""

    def __init__(self, workers: list[Stages], vector: Stages) -> None:
        self._workers, self._vector = workers, vector
        self._frames = [x for each in (*workers, vector) for x in each if isinstance(x, Frames)]
        self.remembers = bool(self._frames)

    def reset(self) -> None:
        for stage in self._frames:
            stage.history = []

    def observe(self, observations: object) -> Any:
        return _observed(self._vector, self._by_worker(_observed, observations))

    def act(self, actions: object) -> Any:
        return self._by_worker(_acted, _acted(self._vector, actions))

    def _by_worker(self, apply: Callable[[Stages, Any], Any], batch: object) -> Any:
        step, size = len(self._workers), size_of(batch)
        if step == 1:
            return apply(self._workers[0], batch)
        rows = [slice(first, size, step) for first in range(min(step, size))]
        parts = [apply(x, pick(batch, own)) for x, own in zip(self._workers, rows, strict=False)]
        request = np.argsort(np.concatenate([np.arange(size)[own] for own in rows]))
        return each_array(lambda *arrays: np.concatenate(arrays)[request], *parts)


def _observed(stages: Stages, observations: Any) -> Any:
    return functools.reduce(lambda x, stage: stage.observe(x), stages, observations)


def _acted(stages: Stages, actions: Any) -> Any:
    return functools.reduce(lambda x, stage: stage.act(x), stages[::-1], actions)


def _is_alike(layer: Layer, other: Layer) -> bool:
    """Known only of standard wrappers that have no statistics of their own."""
    arguments = [repr(vars(each).get("_saved_kwargs")) for each in (layer, other)]
    is_fixed = is_standard(layer) and "obs_rms" not in vars(layer)
    return is_fixed and type(layer) is type(other) and arguments[0] == arguments[1]


def make_pipeline(stack: Stack) -> Pipeline:
    """Of a stack whose every layer has a stage."""
    first, *others = chains = [[x for x in w.layers if not is_harmless(x)] for w in stack.workers]
    if all(len(each) == len(first) and all(map(_is_alike, first, each)) for each in others):
        chains = [first]
    bare: Layer = IcnEnv(stack.preset, **vars(stack.config))
    bare.np_random = np.random.default_rng(0)  # for wrappers that draw numbers
    workers: list[Any] = []
    for chain in chains:
        env, *frozen = itertools.accumulate(chain, lambda x, y: frozen_copy(y, x), initial=bare)
        workers.append(list(map(stage_of, frozen)))
    vector: list[Any] = []
    space = (frozen[-1] if frozen else env).observation_space
    if stack.is_vector and isinstance(space, spaces.Box):  # as a vector's buffer does
        vector.append(Stage(observe=partial(np.asarray, dtype=space.dtype)))
    for layer in (each for each in stack.vectors if not is_harmless(each)):
        vector.append(stage_of(frozen_copy(layer, vars(layer)[str(link_of(layer))])))
    return Pipeline(workers, vector)


def alters(layer: Layer, stack: Stack) -> bool:
    """Whether it shows by its type or its spaces that observations or actions are not the raw."""
    if library_name(layer) in _LEAVE_OURS or is_harmless(layer):
        return False
    own, raw = spaces_of(layer), spaces_in(stack.config)
    return is_a(layer, *_ALTERING) or own[0] != raw[0] or own[1].shape != raw[1].shape


def refuse_altering_wrappers(stack: Stack, user: str) -> None:
    """For our own policies, which read the raw observation and give the raw action."""
    for layer in (each for each in stack.layers if alters(each, stack)):
        raise InputError(
            f"{user} needs the environment's own observations and actions, which "
            f"{type(layer).__name__} changes; use the environment without that wrapper"
        )


def refuse_skipped_wrappers(stack: Stack, name: str) -> None:
    """For a policy that decides from estimates, and so would not meet them."""
    skipped = [each for each in stack.layers if not (is_harmless(each) or is_standard(each))]
    if names := ", ".join(stack.out_of_reach) or names_of(skipped):
        raise InputError(
            f"{name} decides from estimates, and so would skip {names}; to play it through the "
            "environment, pass make_policy(policy, env.unwrapped), or else evaluate it by itself "
            "on an environment without that"
        )

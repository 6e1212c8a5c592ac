"""One of our environments under a user's wrappers, taken apart."""

import copy
import pickle
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec

from icn_env import InputError
from icn_env.base import Record
from icn_env.config import PRESETS, preset_name
from icn_env.env import IcnEnv
from icn_env.task import Configurable, Task
from icn_env.vector import IcnVectorEnv

Layer = Any
"""A wrapper of Gymnasium's, Stable-Baselines3's or the user's."""
_RECORDERS = {
    "TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "Monitor", "RecordEpisodeStatistics",
    "RecordVideo", "RenderCollection", "HumanRendering", "VecMonitor", "VecCheckNan",
    "VecVideoRecorder",
}  # fmt: skip
# A worker can send these back: their arguments are plain values.
_REBUILT = {
    "ClipAction", "RescaleAction", "RescaleObservation", "NormalizeObservation", "NormalizeReward",
    "FrameStackObservation", "FlattenObservation", "ClipReward",
}  # fmt: skip


def is_a(thing: object, *classes: str) -> bool:
    """`isinstance` by name, for classes of libraries that may not be installed."""
    return any(each.__name__ in classes for each in type(thing).__mro__)


def library_name(layer: object) -> str | None:
    """The name of one of the libraries' own wrappers; None for a user's, even a subclass."""
    library = type(layer).__module__.partition(".")[0]
    return type(layer).__name__ if library in ("gymnasium", "stable_baselines3") else None


@dataclass(frozen=True)
class Stack:
    preset: str
    task: Task
    cycles: int
    """The length of an episode."""
    singles: tuple[Layer, ...] = ()
    """Wrappers of each environment, from the inside out, without those that only record."""
    vectors: tuple[Layer, ...] = ()
    """The same for wrappers of the vector."""
    size: int | None = None
    """The vector's; None for a single environment."""
    base: Configurable | None = None
    """The environment itself, unless it lives in another process."""
    out_of_reach: tuple[str, ...] = ()
    """Wrappers in another process that cannot be copied from there."""

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.singles + self.vectors


def plain_stack(env_id: str, task: Task) -> Stack:
    return Stack(preset_name(env_id), task, PRESETS[preset_name(env_id)].cycles)


def take_apart(env: Any) -> Stack:
    outer, vectors = env, list[Layer]()
    while isinstance(env, gymnasium.vector.VectorWrapper) or is_a(env, "VecEnvWrapper"):
        if library_name(env) not in _RECORDERS:
            vectors.insert(0, env)
        env = env.env if isinstance(env, gymnasium.vector.VectorWrapper) else env.venv
    env = env.env if is_a(env, "Sb3VecEnv") else env
    if isinstance(env, gymnasium.Env):
        return _single(env, outer)
    if isinstance(env, IcnVectorEnv):
        stack = Stack(env.preset, env.next_task, env.max_episode_steps, base=env)
    elif is_a(env, "DummyVecEnv", "SyncVectorEnv"):
        stack, *others = (_single(each, outer) for each in env.envs)
        _require_alike([each.task.scenario.settings() for each in (stack, *others)])
    elif is_a(env, "SubprocVecEnv"):
        stack = _remote(env.env_method, env.get_attr, outer)
    elif is_a(env, "AsyncVectorEnv"):
        stack = _remote(env.call, env.get_attr, outer)
    else:
        raise _not_ours(outer)
    return replace(stack, vectors=tuple(vectors), size=env.num_envs)


def _not_ours(env: object) -> InputError:
    return InputError(f"{env!r} is not an icn-env environment; pass one from make")


def _require_alike(scenarios: Sequence[Record]) -> None:
    if any(each != scenarios[0] for each in scenarios):
        warnings.warn(
            "the sub-environments differ in their settings; using the first", stacklevel=4
        )


def _single(env: Any, outer: object) -> Stack:
    singles: list[Layer] = []
    limits = []
    while isinstance(env, gymnasium.Wrapper):
        if isinstance(env, gymnasium.wrappers.TimeLimit):
            limits.append(vars(env)["_max_episode_steps"])
        if library_name(env) not in _RECORDERS:
            singles.insert(0, env)
        env = env.env
    if not isinstance(env, IcnEnv):
        raise _not_ours(outer)
    cycles = min(limits, default=PRESETS[preset_name(env.preset)].cycles)
    return Stack(env.preset, env.next_task, cycles, tuple(singles), base=env)


def _remote(
    call: Callable[[str], Sequence], get: Callable[[str], Sequence], outer: object
) -> Stack:
    """Asks only for what a worker can send: anything else would end it."""
    names = re.findall(r"<(\w+)", call("__str__")[0])
    if "IcnEnv" not in names:
        raise _not_ours(outer)
    preset, task = pickle.loads(call("pickled_task")[0])
    wrappers = [name for name in names[: names.index("IcnEnv")] if name not in _RECORDERS]
    if lost := tuple(name for name in wrappers if name not in _REBUILT):
        return replace(plain_stack(preset, task), out_of_reach=lost)
    spec: EnvSpec | None = get("spec")[0]
    env: Layer = IcnEnv(preset, **vars(task))
    if spec and spec.max_episode_steps:
        env = gymnasium.wrappers.TimeLimit(env, spec.max_episode_steps)
    for wrapper in spec.additional_wrappers if spec else ():
        if wrapper.name in _REBUILT:
            env = vars(gymnasium.wrappers)[wrapper.name](env, **wrapper.kwargs or {})
        if wrapper.name == "NormalizeObservation":
            env.obs_rms = get("obs_rms")[0]
    return replace(_single(env, outer), base=None, out_of_reach=() if spec else tuple(wrappers))


def frozen_copy(layer: Layer, inner: object) -> Layer:
    """A wrapper around another environment, with its running statistics held still."""
    link = "venv" if "venv" in vars(layer) else "env"
    twin = object.__new__(type(layer))
    known = {id(layer): twin, id(vars(layer)[link]): inner}
    if "class_attributes" in vars(layer):  # SB3 keeps its class's members on each wrapper
        known[id(layer.class_attributes)] = layer.class_attributes
    try:
        vars(twin).update(copy.deepcopy(vars(layer), known))
    except (TypeError, RuntimeError, copy.Error) as error:
        raise InputError(
            f"the wrapper {type(layer).__name__} cannot be copied ({error}), and evaluation must "
            "leave yours as it is; make it copyable, or pass the environment without it"
        ) from error
    if is_a(twin, "VecNormalize"):
        twin.training = False
    elif is_a(twin, "NormalizeObservation", "NormalizeReward"):
        twin.update_running_mean = False
    return twin

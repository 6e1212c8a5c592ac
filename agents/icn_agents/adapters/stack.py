"""One of our environments under a user's wrappers, taken apart."""

import pickle
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec

from icn_agents.adapters.trust import changes, is_a, library_name
from icn_env import InputError
from icn_env.base import Settings, plugins
from icn_env.config import PRESETS, SETTINGS, preset_name
from icn_env.env import IcnEnv
from icn_env.task import TASK_SETTINGS, Configurable, Order, Task, check_same_spaces, make_order
from icn_env.vector import IcnVectorEnv

Layer = Any
"""A wrapper of Gymnasium's, Stable-Baselines3's or the user's."""
CAMERAS = {"RecordVideo", "RenderCollection", "HumanRendering", "VecVideoRecorder"}
_RECORDERS = CAMERAS | {
    "TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "Monitor", "RecordEpisodeStatistics",
    "VecMonitor", "VecCheckNan",
}  # fmt: skip
# A worker can send these back: their arguments are plain values.
_REBUILT = {
    "ClipAction", "RescaleAction", "RescaleObservation", "NormalizeObservation", "NormalizeReward",
    "FrameStackObservation", "FlattenObservation", "ClipReward",
}  # fmt: skip
_LONGEST_EPISODE = 10_000
_UNLIKE = "the sub-environments differ in their settings or wrappers; using the first"


@dataclass(frozen=True)
class Stack:
    order: Order
    cycles: int
    """The length of an episode."""
    single: Callable[[], gymnasium.Env]
    """Gives the user's first single environment, or one like it where there is none to hand."""
    singles: tuple[Layer, ...] = ()
    """Its wrappers, from the inside out, without those that only record. A subclass that changes
    our environment comes first."""
    vectors: tuple[Layer, ...] = ()
    """The same for the vector."""
    outermost: Any = None
    base: Configurable | None = None
    """The environment itself, unless it lives in another process."""
    out_of_reach: tuple[str, ...] = ()
    """Wrappers in another process that cannot be copied from there."""
    doubts: tuple[str, ...] = ()
    settings: Settings = field(default_factory=dict)
    """Those that the evaluation changes. `order` has them already."""

    @property
    def preset(self) -> str:
        return self.order.env_id

    @property
    def task(self) -> Task:
        return self.order.task

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.singles + self.vectors

    @property
    def scored_length(self) -> int:
        """A longer episode than `_LONGEST_EPISODE` is as good as endless, and gets the ID's."""
        usual = PRESETS[preset_name(self.preset)].cycles
        return self.cycles if 2 <= self.cycles <= _LONGEST_EPISODE else usual

    @property
    def is_vector(self) -> bool:
        return self.outermost is not None and not isinstance(self.outermost, gymnasium.Env)

    def changed(self, settings: Settings, others: tuple[str, ...] = ()) -> "Stack":
        if not settings:
            return self
        order = self.order.changed(settings, others)
        check_same_spaces(self.task, order.task, settings)
        return replace(self, order=order, settings={**self.settings, **settings})


def plain_stack(env_id: str, task: Task) -> Stack:
    return _bare(make_order(preset_name(env_id), vars(task)))


def _bare(order: Order) -> Stack:
    return Stack(order, PRESETS[preset_name(order.env_id)].cycles, partial(_made, order))


def _made(order: Order) -> IcnEnv:
    env = IcnEnv(order.env_id, **vars(order.task))
    env.order = order  # so that it takes changes as the original does
    return env


def link_of(layer: Layer) -> str | None:
    """The attribute that holds what a wrapper wraps."""
    if isinstance(layer, gymnasium.Wrapper | gymnasium.vector.VectorWrapper):
        return "env"
    return "venv" if is_a(layer, "VecEnvWrapper") else "env" if is_a(layer, "Sb3VecEnv") else None


def is_remote(env: object) -> bool:
    return is_a(env, "SubprocVecEnv", "AsyncVectorEnv")


def _unwrapped(env: Any) -> tuple[Any, list[Layer]]:
    wrappers: list[Layer] = []
    while link := link_of(env):
        wrappers.insert(0, env)
        env = vars(env)[link]
    return env, wrappers


def _that_matter(wrappers: Sequence[Layer]) -> tuple[Layer, ...]:
    return tuple(
        each
        for each in wrappers
        if library_name(each) not in _RECORDERS and type(each).__name__ != "Sb3VecEnv"
    )


def take_apart(env: Any) -> Stack:
    core, wrappers = _unwrapped(env)
    if isinstance(core, gymnasium.Env):
        return _single(env)
    others: list[Stack] = []
    if isinstance(core, IcnVectorEnv):
        stack = replace(_bare(core.order), cycles=core.max_episode_steps, base=core)
    elif is_a(core, "DummyVecEnv", "SyncVectorEnv"):
        stack, *others = map(_single, core.envs)
    elif is_remote(core):
        stack, *others = _in_workers(core)
    else:
        raise _not_ours(env)
    if changes(core):
        wrappers.insert(0, core)
        if is_remote(core):
            stack = replace(stack, out_of_reach=(f"what {type(core).__name__} steps",))
    unlike = any(_identity(each) != _identity(stack) for each in others)
    stack = replace(stack, vectors=_that_matter(wrappers), outermost=env)
    # SB3 keeps what set_options gave until the next reset.
    pending = [vars(each)["_options"] for each in (core, *wrappers) if "_options" in vars(each)]
    options = pending[0] if pending else [{}]
    if unlike or len({*map(repr, options)}) > 1:
        warnings.warn(_UNLIKE, stacklevel=3)
        stack = replace(stack, doubts=(_UNLIKE,))
    return stack.changed({k: v for k, v in options[0].items() if k in SETTINGS + TASK_SETTINGS})


def _identity(stack: Stack) -> tuple:
    scenario, wrappers = stack.task.scenario, [type(each).__name__ for each in stack.singles]
    parts = [
        plugins.describe(vars(stack.task)[name] or "links") for name in ("action", "observation")
    ]
    return scenario.settings(), scenario.hashes(), parts, stack.cycles, wrappers, stack.out_of_reach


def _not_ours(env: object) -> InputError:
    return InputError(f"{env!r} is not an icn-env environment; pass one from make")


def _single(env: Any) -> Stack:
    base, wrappers = _unwrapped(env)
    if not isinstance(base, IcnEnv):
        raise _not_ours(env)
    limits = [vars(each)["_max_episode_steps"] for each in wrappers if is_a(each, "TimeLimit")]
    cycles = min(limits, default=PRESETS[preset_name(base.preset)].cycles)
    subclass = (base,) if changes(base) else ()
    singles = subclass + _that_matter(wrappers)
    return Stack(base.order, cycles, lambda: env, singles, outermost=env, base=base)


def _in_workers(vector: Any) -> list[Stack]:
    """Asks only for what a worker can send: anything else would end it."""
    is_sb3s = is_a(vector, "SubprocVecEnv")
    call = vector.env_method if is_sb3s else vector.call
    chains = [re.findall(r"<(\w+)(?![\w-])", text) for text in call("__str__")]
    if not all("IcnEnv" in names for names in chains):
        name = "pickled_order"
        if not (vector.has_attr(name) if is_sb3s else all(call("has_wrapper_attr", name))):
            raise _not_ours(vector)
    nothing = [None] * len(chains)
    specs = nothing if any(map(_unknown, chains)) else vector.get_attr("spec")
    normalised = all("NormalizeObservation" in names for names in chains)
    statistics = vector.get_attr("obs_rms") if normalised else nothing
    orders = map(pickle.loads, call("pickled_order"))
    return list(map(_in_worker, chains, orders, specs, statistics))


def _unknown(names: Sequence[str]) -> tuple[str, ...]:
    return tuple(name for name in names if name not in {*_RECORDERS, *_REBUILT, "IcnEnv"})


def _in_worker(names: list[str], order: Order, spec: EnvSpec | None, statistics: object) -> Stack:
    wrappers = spec.additional_wrappers if spec else ()
    namesakes = [
        each.name
        for each in wrappers
        if not each.entry_point.startswith(("gymnasium.", "stable_baselines3."))
    ]
    rebuilt = [name for name in names if name in _REBUILT]
    if lost := _unknown(names) or tuple(namesakes if spec else rebuilt):
        return replace(_bare(order), out_of_reach=lost)

    def single() -> gymnasium.Env:
        env: Layer = _made(order)
        if spec and spec.max_episode_steps:
            env = gymnasium.wrappers.TimeLimit(env, spec.max_episode_steps)
        for wrapper in (each for each in wrappers if each.name in _REBUILT):
            env = vars(gymnasium.wrappers)[wrapper.name](env, **wrapper.kwargs or {})
            if wrapper.name == "NormalizeObservation":
                env.obs_rms = statistics
        return env

    return replace(_single(single()), order=order, single=single, base=None)

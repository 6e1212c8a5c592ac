"""One of our environments under a user's wrappers, taken apart."""

import pickle
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import gymnasium
from gymnasium.envs.registration import EnvSpec

from icn_agents.adapters.trust import STANDARD_WRAPPERS, changes, is_a, library_name
from icn_env import InputError
from icn_env.base import Settings, plugins
from icn_env.config import PRESETS, SETTINGS, preset_name
from icn_env.env import IcnEnv
from icn_env.task import (
    CONFIG_SETTINGS,
    Configurable,
    EnvConfig,
    Request,
    check_same_spaces,
    make_request,
)
from icn_env.vector import IcnVectorEnv

Layer = Any
"""A wrapper of Gymnasium's, Stable-Baselines3's or the user's."""
CAMERAS = {"RecordVideo", "RenderCollection", "HumanRendering", "VecVideoRecorder"}
_RECORDERS = CAMERAS | {
    "TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "Monitor", "RecordEpisodeStatistics",
    "VecMonitor", "VecCheckNan", "PatchedTimeLimit",
}  # fmt: skip
LONGEST_EPISODE = 10_000


class Worker(NamedTuple):
    """A single environment."""

    env: Callable[[], gymnasium.Env]
    """Gives the user's own, or one like it where there is none to hand."""
    layers: tuple[Layer, ...] = ()
    """Its wrappers, from the inside out, without those that only record. A subclass that changes
    our environment comes first."""


@dataclass(frozen=True)
class Stack:
    request: Request
    cycles: int
    """The time limit."""
    workers: tuple[Worker, ...]
    vectors: tuple[Layer, ...] = ()
    """The layers around the vector."""
    outermost: Any = None
    base: Configurable | None = None
    """The environment itself, unless it lives in another process."""
    out_of_reach: tuple[str, ...] = ()
    """Wrappers in another process that cannot be copied from there."""
    is_cut: bool = True
    """Whether we end episodes, after `scored_length`. Otherwise the user's wrappers do."""
    settings: Settings = field(default_factory=dict)
    """Those that the evaluation changes. `request` has them already."""

    @property
    def preset(self) -> str:
        return self.request.env_id

    @property
    def config(self) -> EnvConfig:
        return self.request.config

    @property
    def layers(self) -> tuple[Layer, ...]:
        return (*(x for each in self.workers for x in each.layers), *self.vectors)

    @property
    def scored_length(self) -> int:
        """A longer episode than `LONGEST_EPISODE` is as good as endless, and gets the ID's."""
        usual = PRESETS[preset_name(self.preset)].cycles
        return self.cycles if 2 <= self.cycles <= LONGEST_EPISODE else usual

    @property
    def is_vector(self) -> bool:
        return self.outermost is not None and not isinstance(self.outermost, gymnasium.Env)

    def changed(self, settings: Settings, others: tuple[str, ...] = ()) -> "Stack":
        if not settings:
            return self
        request = self.request.changed(settings, others)
        check_same_spaces(self.config, request.config, settings)
        return replace(self, request=request, settings={**self.settings, **settings})


def plain_stack(env_id: str, config: EnvConfig) -> Stack:
    return _bare(make_request(preset_name(env_id), vars(config)))


def _bare(request: Request) -> Stack:
    return Stack(
        request, PRESETS[preset_name(request.env_id)].cycles, (Worker(partial(_made, request)),)
    )


def _made(request: Request) -> IcnEnv:
    env = IcnEnv(request.env_id, **vars(request.config))
    env.request = request  # so that it takes changes as the original does
    return env


def link_of(layer: Layer) -> str | None:
    """The attribute that holds what a wrapper wraps."""
    if isinstance(layer, gymnasium.Wrapper | gymnasium.vector.VectorWrapper):
        return "env"
    return "venv" if is_a(layer, "VecEnvWrapper") else "env" if is_a(layer, "Sb3VecEnv") else None


def is_remote(env: object) -> bool:
    return is_a(env, "SubprocVecEnv", "AsyncVectorEnv")


def _unwrapped(env: object) -> tuple[Any, list[Layer]]:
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


def take_apart(env: object) -> Stack:
    core, wrappers = _unwrapped(env)
    if isinstance(core, gymnasium.Env):
        return _single(env)
    others: list[Stack] = []
    if isinstance(core, IcnVectorEnv):
        stack = replace(_bare(core.request), cycles=core.max_episode_steps, base=core, is_cut=False)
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
    # SB3 keeps what set_options gave until the next reset.
    pending = [vars(each)["_options"] for each in (core, *wrappers) if "_options" in vars(each)]
    known = (*SETTINGS, *CONFIG_SETTINGS)
    options = [{k: v for k, v in x.items() if k in known} for x in (pending[0] if pending else [])]
    every = [stack, *others]
    _refuse_unlike(list(map(_identity, every)))
    _refuse_unlike(options)
    stack = replace(
        stack,
        workers=tuple(worker for each in every for worker in each.workers),
        vectors=_that_matter(wrappers),
        outermost=env,
        out_of_reach=tuple(dict.fromkeys(name for each in every for name in each.out_of_reach)),
        is_cut=all(each.is_cut for each in every) and not _that_matter(wrappers),
    )
    return stack.changed(options[0] if options else {})


def _identity(stack: Stack) -> Settings:
    scenario = stack.config.scenario
    parts = {
        x: plugins.describe(vars(stack.config)[x] or "links") for x in ("action", "observation")
    }
    objects = {x: vars(scenario)[x] for x in ("site", "fading")}
    states = {x: getattr(y, "__dict__", y) for x, y in objects.items() if not isinstance(y, type)}
    found = scenario.settings() | scenario.hashes() | parts | {"max_episode_steps": stack.cycles}
    return found | {f"the state of {name}": state for name, state in states.items()}


def _refuse_unlike(workers: list[Settings]) -> None:
    """A result is that of one scenario."""
    for other in workers[1:]:
        for name in workers[0] | other:
            # Equal objects differ in their addresses.
            first, second = (
                re.sub(r" at 0x\w+", "", repr(x.get(name))) for x in (workers[0], other)
            )
            if first != second:
                raise InputError(
                    f"the sub-environments differ in {name}, with {first:.60} and {second:.60}; "
                    "evaluate each kind by itself"
                )


def _not_ours(env: object) -> InputError:
    return InputError(f"{env!r} is not an icn-env environment; pass one from make")


def _single(env: Any) -> Stack:
    base, wrappers = _unwrapped(env)
    if not isinstance(base, IcnEnv):
        raise _not_ours(env)
    limits = [vars(each)["_max_episode_steps"] for each in wrappers if is_a(each, "TimeLimit")]
    cycles = min(limits, default=PRESETS[preset_name(base.preset)].cycles)
    subclass = (base,) if changes(base) else ()
    worker = Worker(lambda: env, subclass + _that_matter(wrappers))
    is_endless = not (limits or worker.layers)
    return Stack(base.request, cycles, (worker,), outermost=env, base=base, is_cut=is_endless)


def _in_workers(vector: Any) -> list[Stack]:
    """Asks only for what a worker can send, such as the arguments of standard wrappers. Anything
    else would end it."""
    is_sb3s = is_a(vector, "SubprocVecEnv")
    call = vector.env_method if is_sb3s else vector.call
    chains = [re.findall(r"<(\w+)(?![\w-])", text) for text in call("__str__")]
    if not all("IcnEnv" in names for names in chains):
        name = "pickled_request"
        if not (vector.has_attr(name) if is_sb3s else all(call("has_wrapper_attr", name))):
            raise _not_ours(vector)
    nothing = [None] * len(chains)
    specs = nothing if any(map(_unknown, chains)) else vector.get_attr("spec")
    normalised = all("NormalizeObservation" in names for names in chains)
    statistics = vector.get_attr("obs_rms") if normalised else nothing
    requests = map(pickle.loads, call("pickled_request"))
    return list(map(_in_worker, chains, requests, specs, statistics))


def _unknown(names: Sequence[str]) -> tuple[str, ...]:
    return tuple(name for name in names if name not in {*_RECORDERS, *STANDARD_WRAPPERS, "IcnEnv"})


def _in_worker(
    names: list[str], request: Request, spec: EnvSpec | None, statistics: object
) -> Stack:
    wrappers = spec.additional_wrappers if spec else ()
    namesakes = [
        each.name
        for each in wrappers
        if not each.entry_point.startswith(("gymnasium.", "stable_baselines3.", "rl_zoo3."))
    ]
    rebuilt = [name for name in names if name in STANDARD_WRAPPERS]
    if lost := _unknown(names) or tuple(namesakes if spec else rebuilt):
        return replace(_bare(request), out_of_reach=lost)

    def single() -> gymnasium.Env:
        env: Layer = _made(request)
        if spec and spec.max_episode_steps:
            env = gymnasium.wrappers.TimeLimit(env, spec.max_episode_steps)
        for wrapper in (each for each in wrappers if each.name in STANDARD_WRAPPERS):
            env = vars(gymnasium.wrappers)[wrapper.name](env, **wrapper.kwargs or {})
            if wrapper.name == "NormalizeObservation":
                env.obs_rms = statistics
        return env

    stack = _single(single())
    return replace(
        stack, request=request, workers=(stack.workers[0]._replace(env=single),), base=None
    )

"""What may take a shortcut unchecked: types that we know, and what a user has promised."""

import inspect
from collections.abc import Iterable
from functools import partial
from typing import Any

import gymnasium

from icn_env.base import plugins

EPISODIC, BATCHES = "icn_episodic", "icn_batches"
MEANINGS = {
    EPISODIC: "that any memory is in its own attributes, and cleared by reset or episode_start",
    BATCHES: "that each row of a batch is treated by itself",
}
"""The attributes by which a user promises, and what."""
_LIBRARIES = ("gymnasium", "stable_baselines3", "sb3_contrib", "rl_zoo3")
_ROWWISE_LAYERS = {
    "Sequential", "Identity", "Linear", "LayerNorm", "Dropout", "ReLU", "LeakyReLU", "ELU", "GELU",
    "SiLU", "Softplus", "Tanh", "Hardtanh", "Sigmoid",
}  # fmt: skip
STANDARD_WRAPPERS = {
    "ClipAction", "RescaleAction", "RescaleObservation", "NormalizeObservation", "NormalizeReward",
    "FrameStackObservation", "FlattenObservation", "DtypeObservation", "ReshapeObservation",
    "ClipReward", "VecNormalize", "VecFrameStack",
}  # fmt: skip
_OUTSIDE_THE_EPISODE = {"metadata", "render", "close", "_abc_impl", "_is_protocol"}


def is_a(thing: object, *classes: str) -> bool:
    """`isinstance` by name, for classes of libraries that may not be installed."""
    return any(each.__name__ in classes for each in type(thing).__mro__)


def is_sb3(agent: object) -> bool:
    return is_a(agent, "BaseAlgorithm", "BasePolicy")


def _is_from(thing: object, *packages: str) -> bool:
    return str(getattr(thing, "__module__", "")).partition(".")[0] in packages


def _is_patched(env: object) -> bool:
    return bool({"step", "reset"} & vars(env).keys())


def _library_class(env: object) -> type:
    """The nearest ancestor that is ours or a library's."""
    return next(x for x in type(env).__mro__ if _is_from(x, "icn_env", *_LIBRARIES))


def changes(env: object) -> bool:
    """Whether a subclass or a patch replaces something that an episode may use."""
    parent = _library_class(env)
    own = set(type(env).__mro__) - set(parent.__mro__)
    names = {name for each in own for name in vars(each) if not name.startswith("__")}
    return _is_patched(env) or bool(names.intersection(dir(parent)) - _OUTSIDE_THE_EPISODE)


def library_name(layer: object) -> str | None:
    """The name of the libraries' wrapper that it behaves as; None if a user has changed that."""
    return None if changes(layer) else _library_class(layer).__name__


def only_transforms(layer: object, base: type) -> bool:
    """Whether a wrapper leaves stepping and resetting to `base`."""
    return (
        isinstance(layer, base)
        and not _is_patched(layer)
        and all(getattr(type(layer), name) is getattr(base, name) for name in ("step", "reset"))
    )


def owner_of(agent: object) -> Any:
    """The object behind a method or a partial one; otherwise the agent itself."""
    while isinstance(agent, partial):
        agent = agent.func
    return agent.__self__ if inspect.ismethod(agent) else agent


def is_known(given: object) -> bool:
    """A library's model or plain layers, whole or as the method that gives their action."""
    agent = owner_of(given)
    usual = "predict" if is_sb3(agent) else "forward"
    if given is not agent and getattr(given, "func", given) != getattr(agent, usual, None):
        return False
    if is_sb3(agent):
        policy = agent if is_a(agent, "Module") else agent.policy
        methods = agent.predict, policy.predict, policy._predict  # noqa: SLF001
        return all(_is_from(each, *_LIBRARIES) for each in methods)
    return is_a(agent, "Module") and all(
        _is_from(each.forward, "torch")
        and _is_from(type(each), "torch")
        and type(each).__name__ in _ROWWISE_LAYERS
        and not (vars(each)["_forward_hooks"] or vars(each)["_forward_pre_hooks"])
        for each in agent.modules()
    )


def is_promised(thing: object, promise: str) -> bool:
    """Read from the object or its class, since SB3's wrappers pass unknown names inwards."""
    return any(inspect.getattr_static(x, promise, False) is True for x in (thing, owner_of(thing)))


def agent_keeps(agent: object, promise: str) -> bool:
    return is_promised(agent, promise) or is_known(agent)


def is_standard(layer: object) -> bool:
    """Whether it is one of the libraries' ways to present observations and actions."""
    if library_name(layer) and isinstance(layer, gymnasium.vector.VectorWrapper):
        layer = vars(layer).get("wrapper", layer)  # Gymnasium's may hold one for each row
    return library_name(layer) in STANDARD_WRAPPERS


def layer_is_episodic(layer: object) -> bool:
    return is_promised(layer, EPISODIC) or is_standard(layer)


def names_of(things: Iterable[object], joint: str = " and ") -> str:
    return joint.join(dict.fromkeys(map(plugins.describe, things)))

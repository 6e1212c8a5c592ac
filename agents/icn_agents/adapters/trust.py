"""What may take a shortcut unchecked: types that we know, and what a user has promised."""

from collections.abc import Iterable
from typing import Any

import gymnasium

from icn_env.base import plugins

EPISODIC, BATCHES = "icn_episodic", "icn_batches"
MEANINGS = {
    EPISODIC: "that any memory is in its own attributes, and cleared by reset or episode_start",
    BATCHES: "that each row of a batch is treated by itself",
}
"""The attributes by which a user promises, and what."""
_LIBRARIES = ("gymnasium", "stable_baselines3", "sb3_contrib")
_ROWWISE_LAYERS = {
    "Sequential", "Identity", "Linear", "LayerNorm", "Dropout", "ReLU", "LeakyReLU", "ELU", "GELU",
    "SiLU", "Softplus", "Tanh", "Hardtanh", "Sigmoid",
}  # fmt: skip
_RUN_USERS_CODE = {"TransformObservation", "TransformAction"}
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


def library_name(layer: object) -> str | None:
    """The name of one of the libraries' own wrappers; None for a user's, even a subclass."""
    is_theirs = _is_from(type(layer), *_LIBRARIES) and not _is_patched(layer)
    return type(layer).__name__ if is_theirs else None


def changes(env: object) -> bool:
    """Whether a subclass or a patch replaces something that an episode may use."""
    parent = next(x for x in type(env).__mro__ if _is_from(x, "icn_env", *_LIBRARIES))
    own = set(type(env).__mro__) - set(parent.__mro__)
    names = {name for each in own for name in vars(each) if not name.startswith("__")}
    return _is_patched(env) or bool(names.intersection(dir(parent)) - _OUTSIDE_THE_EPISODE)


def only_transforms(layer: object, base: type) -> bool:
    """Whether a wrapper leaves stepping and resetting to `base`."""
    return (
        isinstance(layer, base)
        and not _is_patched(layer)
        and all(getattr(type(layer), name) is getattr(base, name) for name in ("step", "reset"))
    )


def is_known(agent: Any) -> bool:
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
    owner = getattr(thing, "__self__", thing)
    own = getattr(owner, "__dict__", {})
    return own.get(promise, getattr(type(owner), promise, False)) is True


def agent_keeps(agent: object, promise: str) -> bool:
    return is_promised(agent, promise) or is_known(agent)


def layer_is_episodic(layer: Any) -> bool:
    name = library_name(layer)
    if name and isinstance(layer, gymnasium.vector.VectorWrapper) and "wrapper" in vars(layer):
        return is_promised(layer, EPISODIC) or layer_is_episodic(vars(layer)["wrapper"])
    return is_promised(layer, EPISODIC) or name not in (None, *_RUN_USERS_CODE)


def names_of(things: Iterable[object], joint: str = " and ") -> str:
    return joint.join(dict.fromkeys(map(plugins.describe, things)))

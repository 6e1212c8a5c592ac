"""Checks that a model meets what it was trained on."""

from dataclasses import replace

import gymnasium
from gymnasium import spaces

from icn_agents.adapters.stack import Stack, take_apart
from icn_agents.adapters.stages import alters, is_harmless, stage_of
from icn_agents.adapters.trust import is_a
from icn_env import InputError
from icn_env.base import plugins
from icn_env.task import Compact, Links, make_view, spaces_in

_WELL_FITTED = 1000  # observations
_FIX = "pass the environment that it was trained on, with its wrappers, as env= in Python"


def training_stack(model: object, plain: Stack) -> Stack:
    """The wrappers of the environment that a model still holds, or else none."""
    config = plain.config
    try:
        own = take_apart(vars(model).get("env"))
    except (InputError, OSError, EOFError):  # none, someone else's, or closed
        return plain
    for name in ("action", "observation"):
        trained, given = (
            plugins.describe(vars(each)[name] or "links") for each in (own.config, config)
        )
        if trained.rpartition(":")[2] != given.rpartition(":")[2]:
            raise InputError(
                f"the model was trained with {name}={trained!r}, not {given!r}; {_FIX}"
            )
    if spaces_in(own.config) != spaces_in(config):
        return plain
    return replace(own.changed(vars(config)), cycles=plain.cycles, is_cut=True)


def check_fit(
    model: object, stack: Stack, observations: gymnasium.Space, actions: gymnasium.Space
) -> None:
    known = vars(model)
    for name, space in (("observation", observations), ("action", actions)):
        if not _fits(known[f"{name}_space"], space, name == "action"):
            raise InputError(
                f"the model's {name} space is {known[f'{name}_space']}, but the environment's is "
                f"{space}; {_FIX}"
            )
    if any(is_a(x, "VecNormalize") or not stage_of(x) or alters(x, stack) for x in stack.layers):
        return
    view, last = make_view(stack.config.observation, stack.config.scenario), known.get("_last_obs")
    if last is not None:
        altered = isinstance(view, Links | Compact) and not view.is_raw(last)
    else:  # on-policy algorithms fill this in only under VecNormalize
        altered = is_a(model, "OnPolicyAlgorithm") and known.get("_last_original_obs") is not None
    if altered:
        raise InputError(
            f"the model was trained on altered observations, as under VecNormalize; {_FIX}"
        )


def check_normalisers(agent: object, stack: Stack) -> None:
    steps = vars(agent).get("num_timesteps", 0) if is_a(agent, "BaseAlgorithm") else 0
    for layer in (each for each in stack.layers if not is_harmless(each)):
        found = vars(layer).get("obs_rms", {})
        share = 1 if any(layer is each for each in stack.vectors) else len(stack.workers)
        for statistics in found.values() if isinstance(found, dict) else [found]:
            if statistics.count < max(min(steps / 2, _WELL_FITTED) / share, 1):
                raise InputError(
                    f"{type(layer).__name__} has seen {statistics.count:.0f} observations, so it "
                    "does not normalise as in training; load its saved statistics"
                )


def _fits(trained: gymnasium.Space, offered: gymnasium.Space, is_action: bool) -> bool:
    """`ClipAction` only widens an action space."""
    unbounded = isinstance(offered, spaces.Box) and not offered.is_bounded()
    return trained == offered or (is_action and unbounded and trained.shape == offered.shape)

"""A user's `train`: checking it, and packing it for a worker."""

import contextlib
import importlib.metadata
import importlib.util
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import cloudpickle

from icn_env import InputError
from icn_env.base import Record, missing_extra, plugins
from icn_experiments.execution import UsersCode, by_value, fingerprinted

REFERENCES = {
    name: f"icn_agents.learning.references.{where}"
    for name, where in {
        "ppo": "stock:ppo",
        "a2c": "stock:a2c",
        "sac": "stock:sac",
        "recurrent-ppo": "stock:recurrent_ppo",
        "recipe": "tuned:train",
    }.items()
}
_LIBRARIES = ("gymnasium", "numpy", "torch", "stable-baselines3", "sb3-contrib", "torchrl", "jax")


class Algorithm(NamedTuple):
    name: str
    packed: bytes
    code: UsersCode
    libraries: Record
    """The versions of the usual ones."""


def pack(train: object) -> Algorithm:
    function = _found(train)
    core = getattr(function, "func", function)
    try:
        with by_value(getattr(core, "__module__", None)):
            code, packed = fingerprinted(function), cloudpickle.dumps(function)
    except Exception as error:  # a user's object may fail to pickle in any way
        raise InputError(
            f"train cannot be sent to a worker process ({error}); make what it holds inside train"
        ) from error
    name = Path(train).name if isinstance(train, str) else plugins.describe(core)
    return Algorithm(name, packed, code, _versions())


def _versions() -> Record:
    found = {}
    for name in _LIBRARIES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    return found


def _found(train: object) -> Callable:
    if isinstance(train, str) and train in REFERENCES:
        _check_installed(train)
        train = REFERENCES[train]
    elif isinstance(train, str) and train.endswith(".py"):
        raise InputError(f"{train} names no function; write {train}:train")
    elif isinstance(train, str) and plugins.is_reference(train):
        _put_on_path(train.rpartition(":")[0])
    function = plugins.find("algorithm", train, REFERENCES)
    try:
        inspect.signature(function).bind("make_env", "steps", "seed")
    except (TypeError, ValueError):
        raise InputError(
            f"{plugins.describe(train)} is not a function of (make_env, steps, seed); give one "
            "that takes those and returns an agent"
        ) from None
    return function


def _check_installed(reference: str) -> None:
    if not importlib.util.find_spec("stable_baselines3"):
        raise missing_extra(reference, "train", ImportError(name="stable_baselines3"))
    if reference == "recurrent-ppo" and not importlib.util.find_spec("sb3_contrib"):
        raise InputError("recurrent-ppo needs sb3-contrib; run pip install sb3-contrib")


def _put_on_path(source: str) -> None:
    """As Python does for a script, so that it can import its neighbours. Workers inherit it."""
    folder = str(Path(source).resolve().parent if source.endswith(".py") else Path.cwd())
    if folder not in sys.path:
        sys.path.insert(0, folder)

"""A user's `train`: checking it, packing it for a worker, and telling whether it has changed."""

import contextlib
import hashlib
import importlib.metadata
import importlib.util
import inspect
import io
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from icn_agents import learning
from icn_env import InputError
from icn_env.base import Record, missing_extra, plugins
from icn_experiments.studies.suite.footprint import users_modules

REFERENCES = {
    name: f"icn_agents.learning.{where}"
    for name, where in {
        "ppo": "stock:ppo",
        "a2c": "stock:a2c",
        "sac": "stock:sac",
        "recurrent-ppo": "stock:recurrent_ppo",
        "recipe": "suite_recipe:train",
    }.items()
}
_LIBRARIES = ("gymnasium", "numpy", "torch", "stable-baselines3", "sb3-contrib", "torchrl", "jax")


class Algorithm(NamedTuple):
    name: str
    packed: bytes
    fingerprint: str
    """Of its code and of every value that it holds; the same in each process."""
    libraries: Record
    """The versions of the usual ones."""


def pack(train: object) -> Algorithm:
    function = _found(train)
    core = getattr(function, "func", function)
    try:
        with _by_value(getattr(core, "__module__", None)):
            _Fingerprinter(stream := io.BytesIO()).dump(function)
            packed = cloudpickle.dumps(function)
    except Exception as error:  # a user's object may fail to pickle in any way
        raise InputError(
            f"train cannot be sent to a worker process ({error}); make what it holds inside train"
        ) from error
    # Our references travel by name, and a checkout invites edits to them.
    for file in sorted(Path(learning.__file__).parent.glob("*.py")):
        stream.write(file.read_bytes())
    name = Path(train).name if isinstance(train, str) else plugins.describe(core)
    return Algorithm(name, packed, hashlib.sha256(stream.getvalue()).hexdigest(), _versions())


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


@contextlib.contextmanager
def _by_value(own: str | None) -> Iterator[None]:
    """The function's own module travels whole, with its globals as they are now. So do the user's
    modules that a worker could not import."""
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in users_modules().items()
        if name not in already and (name == own or not _can_be_imported(module))
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _can_be_imported(module: ModuleType) -> bool:
    top = module.__name__.partition(".")[0]
    for finder in sys.meta_path:
        with contextlib.suppress(Exception):  # finders are anyone's code
            if finder.find_spec(top, None):
                return True
    return False


class _Fingerprinter(cloudpickle.Pickler):
    """Its pickle cannot be loaded, but leaves out all that differs between two processes."""

    def persistent_id(self, thing: object) -> object:
        if type(thing) is str:  # whether equal strings are one object is an accident
            return thing.encode(errors="backslashreplace")
        if type(thing) in (set, frozenset):
            return ["set", *sorted(thing, key=repr)]  # type: ignore[call-overload]
        if type(thing) is dict and "__slotnames__" in thing:  # copying an instance adds that
            return {name: value for name, value in thing.items() if name != "__slotnames__"}
        if isinstance(thing, CodeType):  # a notebook's file names change
            names = thing.co_names + thing.co_varnames + thing.co_freevars
            return [thing.co_code, thing.co_exceptiontable, *thing.co_consts, *names]
        return None

    def reducer_override(self, thing: object) -> Any:
        reduced = super().reducer_override(thing)
        if not isinstance(thing, type) or reduced is NotImplemented:
            return reduced
        kept = tuple(x for x in reduced[1] if not _is_tracking_id(x))
        return reduced[0], kept, *reduced[2:]


def _is_tracking_id(value: object) -> bool:
    """cloudpickle gives each class a random one."""
    return isinstance(value, str) and bool(re.fullmatch("[0-9a-f]{32}", value))

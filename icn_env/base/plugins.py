"""Finding a part by its name, or in a user's code as `module:Name` or `file.py:Name`."""

import functools
import hashlib
import importlib
import importlib.util
import os
import site
import sys
import sysconfig
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from icn_env.base.checks import InputError, unknown


def is_reference(value: object) -> bool:
    return isinstance(value, str) and ":" in value and value.rpartition(":")[2].isidentifier()


def is_built_in(value: object) -> bool:
    """Whether a setting's value is neither a user's object nor the name of one."""
    return isinstance(value, str | bool | None) and not is_reference(value)


def find(kind: str, value: object, built_in: Mapping[str, object]) -> Any:
    """The built-in part or the user's object that `value` names. Objects pass through."""
    if not isinstance(value, str):
        return value
    if value in built_in:
        return built_in[value]
    if not is_reference(value):
        raise unknown(kind, value, built_in)
    source, _, name = value.rpartition(":")
    try:
        module = _run(Path(source)) if source.endswith(".py") else importlib.import_module(source)
    except (ImportError, OSError, SyntaxError, ValueError, TypeError) as error:
        raise InputError(f"cannot load {kind} {value!r}: {error}; use file.py:Name") from error
    try:
        return getattr(module, name)
    except AttributeError:
        public = (each for each in vars(module) if each[0] != "_")
        raise unknown(f"name in {source}", name, public) from None


def describe(value: object) -> str:
    if isinstance(value, str):
        return value
    return getattr(value, "__name__", type(value).__name__)


@functools.cache
def _installed_folders() -> tuple[str, ...]:
    python = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib", "scripts")]
    folders = [*python, *site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.realpath(x) + os.sep for x in [*folders, *map(str, own_folders())])


def own_folders() -> list[Path]:
    specs = map(importlib.util.find_spec, ("icn_env", "icn_agents", "icn_experiments"))
    return [Path(spec.origin).parent for spec in specs if spec and spec.origin]


@functools.cache
def is_installed(path: str) -> bool:
    """Whether a file belongs to Python, to an installed library or to this package."""
    return path.startswith("<frozen") or os.path.realpath(path).startswith(_installed_folders())


def is_users_code(thing: object) -> bool:
    """Of a class or a function."""
    name = str(getattr(thing, "__module__", ""))
    file = getattr(sys.modules.get(name), "__file__", None)
    return not (is_installed(file) if file else name in sys.builtin_module_names)


def _run(path: Path) -> ModuleType:
    name = "icn_plugin_" + hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None and spec.loader is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
        cloudpickle.register_pickle_by_value(module)  # remote workers do not have the file
    return sys.modules[name]

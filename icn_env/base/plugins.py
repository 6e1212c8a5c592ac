"""Finding a part by its name, or in a user's code as `module:Name` or `file.py:Name`."""

import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from icn_env.base.checks import InputError, unknown


def is_reference(value: object) -> bool:
    return isinstance(value, str) and ":" in value and value.rpartition(":")[2].isidentifier()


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


def source_of(reference: str) -> bytes:
    """The file that holds a user's part."""
    source = reference.rpartition(":")[0]
    find("part", reference, {})
    path = source if source.endswith(".py") else sys.modules[source].__file__
    return Path(path).read_bytes() if path else b""


def describe(value: object) -> str:
    if isinstance(value, str):
        return value
    return getattr(value, "__name__", type(value).__name__)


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

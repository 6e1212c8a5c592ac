"""A user's code on its way to a worker, and a fingerprint that tells whether it has changed."""

import contextlib
import hashlib
import io
import os
import re
import sys
from collections.abc import Iterator
from pathlib import PurePath
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from icn_env.base import plugins


class UsersCode(NamedTuple):
    fingerprint: str
    """Of the code and of every value that it holds; the same in each process."""
    named_files: list[str]
    """Its strings and paths that are the names of files."""


def fingerprinted(thing: object) -> UsersCode:
    (pickler := _Fingerprinter(stream := io.BytesIO())).dump(thing)
    files = sorted(filter(os.path.isfile, pickler.strings))
    return UsersCode(hashlib.sha256(stream.getvalue()).hexdigest(), files)


def users_modules() -> dict[str, ModuleType]:
    found = {}
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if type(module) is ModuleType else None
        is_named = isinstance(file, str) and name == module.__name__ != "__main__"
        if is_named and not plugins.is_installed(file):
            found[name] = module
    return found


@contextlib.contextmanager
def by_value(own: str | None) -> Iterator[None]:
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

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.strings: set[str] = set()

    def persistent_id(self, thing: object) -> object:
        if isinstance(thing, PurePath):
            thing = str(thing)
        if type(thing) is str:  # whether equal strings are one object is an accident
            self.strings.add(thing)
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

"""Where compiled kernels are kept: one short-named file each, keyed on all that it depends on.

numba's own cache checks only a kernel's file, so it keeps stale code after a callee or a constant
changes. Its paths can pass Windows' limit, and a damaged index breaks every later run.
"""

import contextlib
import functools
import hashlib
import pickle
import pkgutil
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.caching import NullCache
from numba.core.codegen import CPUCodegen
from numba.core.compiler import CompileResult
from numba.core.cpu import CPUContext
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from icn_env.base.caches import cache_folder, read_cached, write_cached

_COMPILER = [pkgutil.get_data(__name__, f"{x}.py") for x in ("intrinsics", "calls", "pipeline")]


def _parts(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _parts(constant)


@functools.cache
def _fingerprint(kernel: Dispatcher) -> str:
    """Of a kernel's code and options, and of each constant and kernel that it uses, in any file."""
    function = kernel.py_func
    codes, scope = list(_parts(function.__code__)), function.__globals__
    names = sorted({name for code in codes for name in code.co_names})
    used = [scope[name] for name in names if name in scope]
    for module in [each for each in used if isinstance(each, ModuleType)]:
        used += [vars(module)[name] for name in names if name in vars(module)]
    own = [
        (code.co_code, code.co_names, [x for x in code.co_consts if not isinstance(x, CodeType)])
        for code in codes
    ]
    values = [
        _comparable(x)
        for x in used
        if isinstance(x, Dispatcher) or not (callable(x) or isinstance(x, ModuleType))
    ]
    options = kernel.targetoptions, vars(kernel).get("is_apart")
    facts = function.__module__, function.__name__, function.__defaults__, options
    return hashlib.sha256(repr((facts, own, values)).encode()).hexdigest()


def _comparable(value: object) -> object:
    if isinstance(value, Dispatcher):
        return _fingerprint(value)
    return value.tolist() if isinstance(value, np.ndarray) else value


def _field_names(kind: Any) -> list[Any]:
    """Of the named tuples in a type, at any depth. Its name shows only their members' types."""
    if isinstance(kind, types.StructRef):
        return [_field_names(each) for each in kind.field_dict.values()]
    if isinstance(kind, types.BaseTuple):
        return [vars(kind).get("fields"), *map(_field_names, kind.types)]  # type: ignore[attr-defined]
    return []


def serialised(compiled: CompileResult) -> bytes:
    return dumps(compiled._reduce())  # noqa: SLF001


def restored(payload: bytes, target_context: CPUContext) -> object:
    rtsys.initialize(target_context)
    return CompileResult._rebuild(target_context, *pickle.loads(payload))  # noqa: SLF001


class KernelCache(NullCache):
    def __init__(self, kernel: Dispatcher) -> None:
        self._kernel, self.was_asked = kernel, False

    def _path(self, signature: Sequence[object], codegen: CPUCodegen) -> Path | None:
        versions = sys.version, numba.__version__, np.__version__, codegen.magic_tuple()
        fields = [_field_names(each) for each in getattr(signature, "args", signature)]
        key = repr(
            (
                _fingerprint(self._kernel),
                signature,
                fields,
                versions,
                _COMPILER,
                vars(numba.config)["BOUNDSCHECK"],
            )
        )
        folder = cache_folder("kernels")
        return folder and folder / hashlib.sha256(key.encode()).hexdigest()[:24]

    def load_overload(self, sig: Sequence[object], target_context: CPUContext) -> object:
        """It does not load the compiler, which would be half of the time to start."""
        path, self.was_asked = self._path(sig, target_context.codegen()), True
        with contextlib.suppress(Exception):  # whatever is missing or damaged is compiled again
            if payload := path and read_cached(path):
                return restored(payload, target_context)
        return None

    def save_overload(self, sig: Sequence[object], cres: Any) -> None:
        try:
            if (path := self._path(sig, cres.codegen)) and not cres.library.has_dynamic_globals:
                write_cached(path, serialised(cres))
        except Exception as error:  # a changed internal can fail in any way
            message = f"with this numba, each process compiles its kernels again ({error!r:.200})"
            warnings.warn(message, RuntimeWarning, stacklevel=1)

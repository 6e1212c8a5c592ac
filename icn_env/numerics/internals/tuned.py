"""Compiling with our own cache and options."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from llvmlite.binding import set_option
from numba.core.compiler_lock import global_compiler_lock

from icn_env.numerics.internals.cache import KernelCache, restored, serialised
from icn_env.numerics.internals.intrinsics import Bundle, contents_of, flat, on_stack

_compiling: list[object] = []
_LLVM_OPTIONS = {  # ours, and the default
    "--force-vector-interleave": (4, 0),
    "--epilogue-vectorization-force-VF": (2, 1),
}


def _set_llvm_options(default: bool) -> None:
    for name, values in _LLVM_OPTIONS.items():
        set_option("", f"{name}={values[default]}")


def _interleaved(compile_: Callable[[object], object], signature: object) -> object:
    """Our loops are long chains of dependent steps, which LLVM runs one vector at a time unless
    told otherwise. The options are the whole process's, so they are set only while we compile."""
    with global_compiler_lock:
        if not _compiling:
            _set_llvm_options(default=False)
        _compiling.append(signature)
        try:
            return compile_(signature)
        finally:
            _compiling.pop()
            if not _compiling:
                _set_llvm_options(default=True)


def compile_tuned(function: Callable, counts_references: bool, inline: bool, **options: Any) -> Any:
    compiled: Any = numba.njit(_nrt=counts_references, forceinline=inline, **options)(function)  # type: ignore[call-overload]
    compiled._cache = KernelCache(compiled)  # noqa: SLF001
    compiled.compile = partial(_interleaved, compiled.compile)
    return compiled


@partial(compile_tuned, counts_references=False, inline=True)
def _last_through_stack(bundle: Any) -> float:
    room: Any = on_stack(2)  # type: ignore[call-arg]
    room[1] = flat(contents_of(bundle)[0])[3]
    return room[1]


@partial(compile_tuned, counts_references=True, inline=False)
def _trial(values: Any) -> tuple:
    bundle = Bundle((values,))
    return _last_through_stack(bundle), bundle


def check_internals() -> None:
    """A tiny kernel uses every one. Once it is cached, that takes a few milliseconds."""
    with global_compiler_lock:
        _set_llvm_options(default=True)
    values = np.array([[1.0, 2.0], [3.0, 4.0]])
    if _trial(values)[0] != values[-1, -1] or not _trial._cache.was_asked:  # noqa: SLF001
        raise RuntimeError("a trial kernel gave a wrong result, or passed by our cache")
    if not _trial.stats.cache_hits:
        for compiled in _trial.overloads.values():
            restored(serialised(compiled), _trial.targetctx)

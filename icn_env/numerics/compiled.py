"""The one decorator behind every numba kernel."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core.compiler_lock import global_compiler_lock

from icn_env.numerics.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
_compiling: list[object] = []
_LLVM_OPTIONS = {  # ours, and the default
    "--force-vector-interleave": (4, 0),
    "--epilogue-vectorization-force-VF": (2, 1),
}


def _set_llvm_options(default: bool) -> None:
    for name, values in _LLVM_OPTIONS.items():
        llvmlite.binding.set_option("", f"{name}={values[default]}")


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


def _compile(function: Function, **options: Any) -> Function:
    # Of the fast-math flags, only fused multiply-add: the others can cut off deep fades.
    options.setdefault("fastmath", {"contract"})
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if compiled is not function:  # which it is under NUMBA_DISABLE_JIT
        compiled._cache = KernelCache(compiled)  # noqa: SLF001
        compiled.compile = partial(_interleaved, compiled.compile)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use. Serial, because numba's own threads do not survive a fork."""
    return _compile(function, _nrt=True)


def kernel_in_place(function: Function) -> Function:
    """A kernel that allocates nothing, so its array views need no atomic reference counts."""
    return _compile(function, _nrt=False)


def kernel_inline(function: Function) -> Function:
    """A small kernel that is merged into its callers, so that their loops vectorise."""
    return _compile(function, _nrt=False, forceinline=True)


def kernel_reordered(function: Function) -> Function:
    """A kernel whose sums may run in any order, so that they vectorise. For terms of one sign."""
    return _compile(function, _nrt=False, fastmath={"reassoc"})

"""The one decorator behind every numba kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from icn_env.numerics.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    # Of the fast-math flags, only fused multiply-add: the others can cut off deep fades.
    compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"}, **options)(
        function
    )
    if compiled is not function:  # which it is under NUMBA_DISABLE_JIT
        compiled._cache = KernelCache(compiled)  # noqa: SLF001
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

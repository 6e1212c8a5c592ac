"""The one decorator behind every numba kernel."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _working_internals() -> Any:
    if vars(numba.config).get("DISABLE_JIT"):
        return None
    try:
        from icn_env.numerics import internals
    except Exception as error:  # a changed internal can fail in any way
        warnings.warn(
            f"numba {numba.__version__} has changed an internal that icn-env uses, so kernels "
            "are compiled plainly. They give the same results, but are slower, and each process "
            f"compiles them again; update icn-env, or install an older numba ({error!r:.200})",
            RuntimeWarning,
            stacklevel=2,
        )
        return None
    return internals


INTERNALS = _working_internals()
"""None where kernels make do with what numba documents."""


def _compile(
    function: Function,
    counts_references: bool = False,
    inline: bool = False,
    fast: str = "contract",
    apart: bool = False,
) -> Function:
    # Of the fast-math flags, by default only fused multiply-add: the others can cut off deep fades.
    options: Any = {"nogil": True, "error_model": "numpy", "fastmath": {fast}}
    if INTERNALS:
        return INTERNALS.compile_tuned(function, counts_references, inline, apart, **options)
    return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile on first use. Serial, because numba's own threads do not survive a fork."""
    return _compile(function, counts_references=True)


def kernel_in_place(function: Function) -> Function:
    """A kernel that allocates nothing, so its array views need no atomic reference counts."""
    return _compile(function)


def kernel_apart(function: Function) -> Function:
    """A large `kernel_in_place` that callers share, and that is compiled once a call reaches it.

    It returns None, a number or a tuple of numbers, and its annotation says which.
    """
    return _compile(function, apart=True)


def kernel_inline(function: Function) -> Function:
    """A small kernel that is merged into its callers, so that their loops vectorise."""
    return _compile(function, inline=True)


def kernel_reordered(function: Function) -> Function:
    """A kernel whose sums may run in any order, so that they vectorise. For terms of one sign."""
    return _compile(function, fast="reassoc")

"""Compiling with our own cache and options."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from icn_env.numerics.internals.cache import KernelCache, restored, serialised
from icn_env.numerics.internals.calls import Apart, Merged, type_of
from icn_env.numerics.internals.intrinsics import Bundle, by_device, contents_of, flat, on_stack
from icn_env.numerics.internals.pipeline import Pipeline, set_llvm_options


class _Kernel(CPUDispatcher):
    def __init__(
        self, function: Callable, options: dict[str, object], is_apart: bool = False
    ) -> None:
        super().__init__(function, locals={}, targetoptions=options, pipeline_class=Pipeline)
        self._cache, self.is_apart = KernelCache(self), is_apart

    def __reduce__(self) -> Any:
        return self.py_func.__qualname__  # by name, as a function is

    @cached_property
    def as_callee(self) -> Merged | Apart:
        if not self.is_apart:
            return Merged(self)
        return Apart(_Kernel(self.py_func, self.targetoptions | {"no_cpython_wrapper": True}))

    @cached_property
    def _numba_type_(self) -> Any:
        return type_of(self.as_callee)


def compile_tuned(
    function: Callable, counts_references: bool, inline: bool, apart: bool = False, **options: Any
) -> Any:
    own = {"_nrt": counts_references, "forceinline": inline, "no_cfunc_wrapper": True}
    return _Kernel(function, {"nopython": True} | own | options, apart)


@partial(compile_tuned, counts_references=False, inline=False, apart=True)
def _last(values: np.ndarray) -> float:
    return values[3]


@partial(compile_tuned, counts_references=False, inline=True)
def _last_through_stack(bundle: object) -> float:
    room: Any = on_stack(2)  # type: ignore[call-arg]
    room[1] = _last(flat(by_device(contents_of(bundle)[0])))
    return room[1]


@partial(compile_tuned, counts_references=True, inline=False)
def _trial(values: np.ndarray) -> tuple:
    bundle = Bundle((values,))
    return _last_through_stack(bundle), bundle


def check_internals() -> None:
    """A tiny kernel uses every one. Once it is cached, that takes a few milliseconds."""
    with global_compiler_lock:
        set_llvm_options(default=True)
    values = np.array([[[1.0, 2.0]], [[3.0, 4.0]]])
    if _trial(values)[0] != values[-1, -1, -1] or not _trial._cache.was_asked:  # noqa: SLF001
        raise RuntimeError("a trial kernel gave a wrong result, or passed by our cache")
    if not _trial.stats.cache_hits:
        for compiled in _trial.overloads.values():
            restored(serialised(compiled), _trial.targetctx)

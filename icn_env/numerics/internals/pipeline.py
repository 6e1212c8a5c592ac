"""What holds while a kernel is compiled, and not while one is loaded from the cache."""

import contextlib
import gc
from collections.abc import Callable, Iterator

from llvmlite.binding import ModuleRef, set_option
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from icn_env.base.caches import cache_folder
from icn_env.base.progress import progress

_LLVM_OPTIONS = {  # ours, and the default
    "--force-vector-interleave": (4, 0),
    "--epilogue-vectorization-force-VF": (2, 1),
}
# No kernel has a `with`, a closure or a comprehension, or gains from numba's own inlining,
# unrolling or fusing of array expressions.
_NEEDLESS_PASSES = {
    "WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables",
    "FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass",
    "NopythonRewrites", "InlineOverloads",
}  # fmt: skip
_COMPILING = "icn-env is compiling its kernels. " + (
    "That happens once, and later runs reuse them."
    if cache_folder("kernels")
    else "To make that happen once, set NUMBA_CACHE_DIR to a folder that can be written to."
)


def set_llvm_options(default: bool) -> None:
    for name, values in _LLVM_OPTIONS.items():
        set_option("", f"{name}={values[default]}")


@contextlib.contextmanager
def _our_settings() -> Iterator[None]:
    """Our loops are long chains of dependent steps, which LLVM runs one vector at a time unless
    told otherwise. Both settings are the whole process's, so they last only while we compile."""
    was_collecting = gc.isenabled()
    set_llvm_options(default=False)
    gc.disable()  # it would search the compiler's many objects again and again
    try:
        yield
    finally:
        set_llvm_options(default=True)
        if was_collecting:
            gc.enable()


class _Whole(JITCodeLibrary):
    def _optimize_functions(self, ll_module: ModuleRef) -> None:
        """The wrapper that Python calls is long and has no loop, so the module's passes will do."""
        if ll_module.name == "wrapper":
            ll_module.data_layout = self.codegen._data_layout  # noqa: SLF001
        else:
            super()._optimize_functions(ll_module)


class Pipeline(Compiler):
    """It runs under numba's global lock."""

    _is_nested = False

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)
        if self.state.library is None:
            self.state.library = _Whole(self.state.targetctx.codegen(), "kernel")
            self.state.library.enable_object_caching()

    def define_pipelines(self) -> list:
        managers = super().define_pipelines()
        for manager in managers:
            manager.passes = [x for x in manager.passes if x[0].__name__ not in _NEEDLESS_PASSES]
        return managers

    def compile_extra(self, func: Callable) -> object:
        if Pipeline._is_nested:
            return super().compile_extra(func)
        Pipeline._is_nested = True
        try:
            with progress(_COMPILING), _our_settings():
                return super().compile_extra(func)
        finally:
            Pipeline._is_nested = False

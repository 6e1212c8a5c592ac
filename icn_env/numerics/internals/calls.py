"""How one kernel calls another.

numba optimises a callee and turns it into machine code on its own, and again inside every caller
up the chain, for each constant that it is passed, and whether or not the call is ever made. Here
a callee is either merged into its caller as an unoptimised draft, or kept apart and compiled when
a call first reaches it.
"""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any, cast, get_args, get_type_hints

from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags, compile_extra
from numba.core.cpu import CPUContext
from numba.core.registry import CPUDispatcher
from numba.core.typing import Signature
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin

from icn_env.numerics.internals.pipeline import Pipeline

_SCALARS = {type(None): types.none, float: types.float64, int: types.int64, bool: types.boolean}


class _Draft(JITCodeLibrary):
    """Code that is only ever linked into a caller, which optimises the whole."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Merged:
    def __init__(self, kernel: CPUDispatcher) -> None:
        self._kernel = kernel
        self._drafts: dict[tuple, Any] = {}

    def result_type(self, arguments: tuple) -> types.Type:
        if arguments not in self._drafts:
            kernel, context = self._kernel, cast(CPUContext, self._kernel.targetctx)
            flags: Any = Flags()
            kernel.targetdescr.options.parse_as_flags(flags, kernel.targetoptions)
            flags.no_compile = flags.no_cpython_wrapper = True
            self._drafts[arguments] = compile_extra(
                kernel.typingctx, kernel.targetctx, kernel.py_func, arguments, None, flags, {},
                _Draft(context.codegen(), kernel.py_func.__name__), Pipeline,
            )  # fmt: skip
        return self._drafts[arguments].signature.return_type

    def call(
        self, context: CPUContext, builder: IRBuilder, signature: Signature, values: list[Value]
    ) -> object:
        draft = self._drafts[signature.args]
        context.add_linking_libs([draft.library])
        return context.call_internal(builder, draft.fndesc, signature, values)


class Apart:
    """`unwrapped` is the kernel again, without the wrapper through which Python calls it."""

    def __init__(self, unwrapped: CPUDispatcher) -> None:
        self.unwrapped = unwrapped

    def result_type(self, _: tuple) -> types.Type:
        """From the annotation, since nothing is compiled yet."""
        result = get_type_hints(self.unwrapped.py_func)["return"]
        return _SCALARS.get(result) or types.Tuple([_SCALARS[each] for each in get_args(result)])

    def call(
        self, context: CPUContext, builder: IRBuilder, signature: Signature, values: list[Value]
    ) -> object:
        function, calling = self.unwrapped.py_func, context.call_conv
        pointer = calling.get_function_type(signature.return_type, signature.args).as_pointer()
        find = partial(_address, function.__module__, function.__name__, signature)
        callee = builder.bitcast(_found_once(context, builder, find), pointer)
        status, result = calling.call_function(
            builder, callee, signature.return_type, signature.args, values
        )
        with cgutils.if_unlikely(builder, status.is_error):
            calling.return_status_propagate(builder, status)
        return result


def _address(module: str, name: str, signature: Signature) -> int:
    unwrapped = getattr(importlib.import_module(module), name).as_callee.unwrapped
    unwrapped.compile(signature)
    compiled = unwrapped.overloads[signature.args]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def _found_once(context: CPUContext, builder: IRBuilder, find: Callable[[], int]) -> Value:
    """Code that asks Python for an address the first time, so that none is in the cached code."""
    module, python = builder.module, context.get_python_api(builder)
    slot = cgutils.add_global_variable(module, cgutils.voidptr_t, module.get_unique_name("apart"))
    slot.linkage, slot.initializer = "internal", cgutils.voidptr_t(None)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
        lock = python.gil_ensure()
        finder = python.unserialize(python.serialize_object(find))
        with builder.if_then(cgutils.is_not_null(builder, finder)):
            address = python.call_function_objargs(finder, [])
            with builder.if_then(cgutils.is_not_null(builder, address)):
                builder.store(python.long_as_voidptr(address), slot)
                python.decref(address)
            python.decref(finder)
        python.gil_release(lock)
        with builder.if_then(cgutils.is_null(builder, builder.load(slot))):
            context.call_conv.return_exc(builder)  # such as Ctrl-C while it compiled
    return builder.load(slot)


def type_of(callee: Merged | Apart) -> types.Function:
    """What numba takes a kernel for, where another kernel names it."""

    class Template(AbstractTemplate):
        key = callee

        def generic(self, arguments: tuple, _: object) -> Signature:
            plain = tuple(map(types.unliteral, arguments))
            return callee.result_type(plain)(*plain)

    lower_builtin(callee, types.VarArg(types.Any))(callee.call)
    return types.Function(Template)

"""Room for kernels that work on many devices side by side, one in each lane of a SIMD loop."""

from typing import Any

import numba
import numpy as np
from numba.core import cgutils, imputils, types
from numba.extending import intrinsic

LANES = 64
INTERPRETED = vars(numba.config)["DISABLE_JIT"]


def _vector(context: Any, builder: Any, kind: Any, data: Any, count: Any, owner: Any) -> object:
    stride = context.get_constant(types.intp, context.get_abi_sizeof(data.type.pointee))
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array, data=data, shape=[count], strides=[stride], itemsize=stride, meminfo=owner
    )
    return imputils.impl_ret_borrowed(context, builder, kind, array._getvalue())  # noqa: SLF001


@intrinsic
def _flat(_: object, array: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> object:
        old = context.make_array(array)(context, builder, arguments[0])
        return _vector(context, builder, signature.return_type, old.data, old.nitems, old.meminfo)

    return (array.copy(ndim=1)(array), build) if array.layout == "C" else None


@intrinsic(prefer_literal=True)
def _on_stack(_: object, size: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, _: object) -> object:
        count = context.get_constant(types.intp, size.literal_value)
        data = cgutils.alloca_once(builder, context.get_data_type(types.float64), count)
        return _vector(context, builder, signature.return_type, data, count, None)

    return (types.float64[::1](size), build) if isinstance(size, types.IntegerLiteral) else None


flat: Any = np.ravel if INTERPRETED else _flat
"""In a kernel, a contiguous array as one axis. Unlike `reshape`, it costs nothing."""
on_stack: Any = np.empty if INTERPRETED else _on_stack
"""In a kernel, `np.empty` of a constant size, which lasts until that kernel returns.

It costs nothing, and LLVM knows that it overlaps no other array.
"""

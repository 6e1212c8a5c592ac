"""Operations for kernels that cost nothing, where numba's own would allocate or count."""

from typing import Any

from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core.cgutils import alloca_once, create_struct_proxy, unpack_tuple
from numba.core.cpu import CPUContext
from numba.core.imputils import impl_ret_borrowed
from numba.core.runtime.context import NRTContext
from numba.core.typing import Signature
from numba.experimental.structref import StructRefProxy, define_proxy, register
from numba.extending import intrinsic


def _vector(
    context: CPUContext,
    builder: IRBuilder,
    kind: types.Array,
    data: Value,
    count: Value,
    owner: object,
) -> object:
    stride = context.get_constant(types.intp, context.get_abi_sizeof(data.type.pointee))
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array, data=data, shape=[count], strides=[stride], itemsize=stride, meminfo=owner
    )
    return impl_ret_borrowed(context, builder, kind, array._getvalue())  # noqa: SLF001


@intrinsic
def flat(_: object, array: types.Array) -> tuple | None:
    def build(
        context: CPUContext, builder: IRBuilder, signature: Signature, arguments: list[Value]
    ) -> object:
        old = context.make_array(array)(context, builder, arguments[0])
        return _vector(context, builder, signature.return_type, old.data, old.nitems, old.meminfo)

    return (array.copy(ndim=1)(array), build) if array.layout == "C" else None


@intrinsic
def by_device(_: object, links: types.Array) -> tuple | None:
    def build(
        context: CPUContext, builder: IRBuilder, signature: Signature, arguments: list[Value]
    ) -> object:
        old = context.make_array(links)(context, builder, arguments[0])
        networks, devices, aps = unpack_tuple(builder, old.shape)
        new = context.make_array(signature.return_type)(context, builder)
        context.populate_array(
            new, data=old.data, shape=[builder.mul(networks, devices), aps],
            strides=[builder.mul(aps, old.itemsize), old.itemsize], itemsize=old.itemsize,
            meminfo=old.meminfo,
        )  # fmt: skip
        return impl_ret_borrowed(context, builder, signature.return_type, new._getvalue())  # noqa: SLF001

    return (links.copy(ndim=2)(links), build) if (links.layout, links.ndim) == ("C", 3) else None


def _stacked(kind: types.Number, size: Any) -> tuple | None:
    def build(context: CPUContext, builder: IRBuilder, signature: Signature, _: object) -> object:
        count = context.get_constant(types.intp, size.literal_value)
        data = alloca_once(builder, context.get_data_type(kind), count)
        return _vector(context, builder, signature.return_type, data, count, None)

    return (kind[::1](size), build) if isinstance(size, types.IntegerLiteral) else None


@intrinsic(prefer_literal=True)
def on_stack(_: object, size: types.Type) -> tuple | None:
    return _stacked(types.float64, size)


@intrinsic(prefer_literal=True)
def keys_on_stack(_: object, size: types.Type) -> tuple | None:
    return _stacked(types.uint64, size)


@register
class _BundleType(types.StructRef):
    pass


class Bundle(StructRefProxy):
    """A tuple that kernels read with `contents_of`. It shares its arrays, and cannot be pickled."""


define_proxy(Bundle, _BundleType, ["contents"])


@intrinsic
def contents_of(_: object, bundle: types.StructRef) -> tuple:
    kind = bundle.field_dict["contents"]

    def build(context: CPUContext, builder: IRBuilder, _: object, arguments: list[Value]) -> object:
        owner = create_struct_proxy(bundle)(context, builder, arguments[0]).meminfo
        data = NRTContext(context, True).meminfo_data(builder, owner)
        value = builder.load(builder.bitcast(data, context.get_value_type(kind).as_pointer()))
        return impl_ret_borrowed(context, builder, kind, value)

    return kind(bundle), build

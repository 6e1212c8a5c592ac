"""Many arrays as one argument. Passing each to a kernel would cost more than a small step does."""

from functools import cached_property
from typing import Any

from numba.core import cgutils, imputils, types
from numba.core.runtime.context import NRTContext
from numba.experimental import structref
from numba.extending import intrinsic

from icn_env.numerics.compiled import kernel
from icn_env.numerics.lanes import INTERPRETED


@structref.register
class _BundleType(types.StructRef):
    pass


class Bundle(structref.StructRefProxy):
    """A tuple that kernels read with `contents_of`. It shares its arrays, and cannot be pickled."""


structref.define_proxy(Bundle, _BundleType, ["contents"])


@kernel
def _bundled(contents: Any) -> Bundle:
    return Bundle(contents)


class Bundled:
    """A tuple beside its bundle, which a pickled or deep copy makes anew."""

    def __init__(self, contents: Any) -> None:
        self.contents = contents

    @cached_property
    def bundle(self) -> Bundle:
        return self.contents if INTERPRETED else _bundled(self.contents)

    def __getstate__(self) -> dict[str, Any]:
        return {"contents": self.contents}


@intrinsic
def _contents_of(_: object, bundle: Any) -> Any:
    kind = bundle.field_dict["contents"]

    def build(context: Any, builder: Any, _: object, arguments: Any) -> object:
        owner = cgutils.create_struct_proxy(bundle)(context, builder, arguments[0]).meminfo
        data = NRTContext(context, True).meminfo_data(builder, owner)
        value = builder.load(builder.bitcast(data, context.get_value_type(kind).as_pointer()))
        return imputils.impl_ret_borrowed(context, builder, kind, value)

    return kind(bundle), build


contents_of: Any = (lambda contents: contents) if INTERPRETED else _contents_of
"""Unlike the attribute, this works in a `kernel_in_place`, which counts no references."""

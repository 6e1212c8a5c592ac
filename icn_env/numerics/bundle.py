"""Many arrays as one argument. Passing each to a kernel would cost more than a small step does."""

from typing import Any

from numba.core import types
from numba.experimental import structref

from icn_env.numerics.compiled import kernel


@structref.register
class _BundleType(types.StructRef):
    pass


class Bundle(structref.StructRefProxy):
    """A tuple that kernels read as `contents`. It shares its arrays, and cannot be pickled."""


structref.define_proxy(Bundle, _BundleType, ["contents"])


@kernel
def bundled(contents: Any) -> Bundle:
    return Bundle(contents)

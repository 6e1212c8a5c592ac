"""All that rests on the internals of numba, which any release of it may change.

Importing this package tries them, and raises if one is gone or works otherwise.
"""

from icn_env.numerics.internals.intrinsics import (
    Bundle,
    by_device,
    contents_of,
    flat,
    keys_on_stack,
    on_stack,
)
from icn_env.numerics.internals.tuned import check_internals, compile_tuned

check_internals()

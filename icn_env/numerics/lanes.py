"""Room for kernels that work on many devices side by side, one in each lane of a SIMD loop."""

from typing import Any

import numpy as np

from icn_env.numerics.compiled import INTERNALS

LANES = 64

flat: Any = INTERNALS.flat if INTERNALS else np.ravel
"""In a kernel, a contiguous array as one axis. Unlike `reshape`, it costs nothing."""
on_stack: Any = INTERNALS.on_stack if INTERNALS else np.empty
"""In a kernel, `np.empty` of a constant size, which lasts until that kernel returns.

It costs nothing, and LLVM knows that it overlaps no other array.
"""

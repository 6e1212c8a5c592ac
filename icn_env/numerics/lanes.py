"""Room for kernels that work on many devices side by side, one in each lane of a SIMD loop."""

from typing import Any

import numpy as np

from icn_env.numerics.compiled import INTERNALS, kernel

LANES = 64


@kernel
def _by_device(links: Any) -> Any:
    return links.reshape(-1, links.shape[2])


@kernel
def _empty_keys(size: int) -> Any:
    return np.empty(size, np.uint64)


flat: Any = INTERNALS.flat if INTERNALS else np.ravel
"""In a kernel, a contiguous array as one axis. Unlike `reshape`, it costs nothing."""
by_device: Any = INTERNALS.by_device if INTERNALS else _by_device
"""The same for (networks, devices, APs) as (all devices, APs)."""
keys_on_stack: Any = INTERNALS.keys_on_stack if INTERNALS else _empty_keys
"""`on_stack`, for random keys."""
on_stack: Any = INTERNALS.on_stack if INTERNALS else np.empty
"""In a kernel, `np.empty` of a constant size, which lasts until that kernel returns.

It costs nothing, and LLVM knows that it overlaps no other array.
"""

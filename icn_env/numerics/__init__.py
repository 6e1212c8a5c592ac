"""Compiling and caching, hashed draws, elementary functions and threads.

Arithmetic is float64, with our own branch-free logarithm and exponential, which SIMD can run.
Fast-math is off but for fused multiply-add. Long loops are split and interleaved, because a chain
of dependent steps leaves most of a core idle.

A callee is compiled as part of its caller, but a `kernel_apart` is shared by all, and waits until
a call reaches it. Only `internals` uses numba's internals, for that and for the cache, which is
keyed on all the code and constants that a kernel uses. If an internal has changed, a warning says
so, and each process compiles plainly, with the same results.
"""

from icn_env.numerics.bundle import Bundled, contents_of
from icn_env.numerics.compiled import (
    INTERNALS,
    kernel,
    kernel_apart,
    kernel_in_place,
    kernel_inline,
    kernel_reordered,
)
from icn_env.numerics.draws import Streams, seed_keys
from icn_env.numerics.elementary import LN2, clamp, exp, expm1, log, log1p, unit_circle
from icn_env.numerics.lanes import LANES, by_device, flat, keys_on_stack, on_stack
from icn_env.numerics.law import BranchLaw, Law
from icn_env.numerics.ranks import count_below, least_of, place_of, write_weakest
from icn_env.numerics.sums import sum_of, write_moments, write_products, write_totals
from icn_env.numerics.threads import Team

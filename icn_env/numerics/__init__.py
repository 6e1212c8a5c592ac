"""Compiling and caching, hashed draws, elementary functions and threads."""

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

__all__ = [
    "INTERNALS", "LANES", "LN2", "BranchLaw", "Bundled", "Law", "Streams", "Team", "by_device",
    "clamp", "contents_of", "count_below", "exp", "expm1", "flat", "kernel", "kernel_apart",
    "kernel_in_place", "kernel_inline", "kernel_reordered", "keys_on_stack", "least_of", "log",
    "log1p", "on_stack", "place_of", "seed_keys", "sum_of", "unit_circle", "write_moments",
    "write_products", "write_totals", "write_weakest",
]  # fmt: skip

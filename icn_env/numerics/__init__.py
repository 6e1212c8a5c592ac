"""Compiling and caching, hashed draws, elementary functions and threads."""

from icn_env.numerics.compiled import kernel, kernel_in_place, kernel_inline
from icn_env.numerics.draws import Streams, seed_keys
from icn_env.numerics.elementary import LN2, exp, expm1, log, log1p, unit_circle
from icn_env.numerics.ranks import ranking_scratch, write_weakest
from icn_env.numerics.sums import write_products, write_totals
from icn_env.numerics.threads import Team

__all__ = [
    "LN2", "Streams", "Team", "exp", "expm1", "kernel", "kernel_in_place", "kernel_inline", "log",
    "log1p", "ranking_scratch", "seed_keys", "unit_circle", "write_products", "write_totals",
    "write_weakest",
]  # fmt: skip

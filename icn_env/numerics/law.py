"""The distribution that channels describe, and that delivery works from."""

from typing import NamedTuple

from icn_env.base import Floats


class Law(NamedTuple):
    """Each link's SNR is |√signal + e|², with e ~ CN(0, noise). Both are (N, D, A)."""

    signal: Floats
    noise: Floats

"""The distributions that channels describe, and that delivery works from."""

from typing import NamedTuple

from icn_env.base import Floats


class Law(NamedTuple):
    """Each link's SNR is |√signal + e|², with e ~ CN(0, noise). Both are (N, D, A)."""

    signal: Floats
    noise: Floats


class BranchLaw(NamedTuple):
    """The same for each antenna and sub-band of a link. Devices come last, so that loops vectorise.

    A link's branches share their noise, so only the sum of its antennas' signals matters.
    """

    signal: Floats
    """(N, K, A, D), summed over the antennas."""
    noise: Floats
    """(N, A, D)"""
    antennas: int
